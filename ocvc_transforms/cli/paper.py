"""Compute the paper's numbers, and play its adversaries against each algorithm.

Exits with status 1 if anything disagrees with the paper.
"""

import argparse
from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

from ocvc_transforms.algorithms.allocation import Allocation, resolve_allocation
from ocvc_transforms.analysis.comparison import ANY_GRAPH, ONE_SIDED
from ocvc_transforms.analysis.hardness.adversaries import play_cover, play_matching
from ocvc_transforms.analysis.hardness.arguments import require_count
from ocvc_transforms.analysis.hardness.best_allocation import fixed_point, optimal_k
from ocvc_transforms.analysis.hardness.bounds import cover_bound, matching_bound
from ocvc_transforms.analysis.hardness.referee import EnginePlayer, Outcome
from ocvc_transforms.analysis.inputs import one_table
from ocvc_transforms.analysis.ski_rental import SkiRental, Slopes
from ocvc_transforms.cli.terminal import format_table
from ocvc_transforms.engine.options import Options
from ocvc_transforms.memory.solve import solve

# Large enough for the finite bounds to have settled in every digit that the paper prints.
_LIMIT_SIZE = 100_000
_SLACK = 1e-9


class _Game(NamedTuple):
    name: str
    printed: str
    play: Callable[..., Outcome]
    bound: Callable[[int, int], float]
    alternations: int


_COVER_GAMES = [
    _Game("1 alternation", "1.582", play_cover, cover_bound, 1),
    _Game("2 alternations", "1.707", play_cover, cover_bound, 2),
    _Game("3 alternations", "1.753", play_cover, cover_bound, 3),
]
_MATCHING_GAMES = [
    _Game("1 alternation", "0.632", play_matching, matching_bound, 1),
    _Game("2 alternations", "0.6252", play_matching, matching_bound, 2),
]

_ALGORITHMS = ANY_GRAPH | ONE_SIDED
_COVER_PLAYERS = [name for name, options in _ALGORITHMS.items() if "matching" not in options]
# The adaptive cover writes the balanced matching. The integral matching is random, and its
# guarantee is for input that is fixed before the draw, so it plays no adversary that watches it.
_MATCHING_PLAYERS = [name for name in _ALGORITHMS if not name.endswith(("adaptive", "integral"))]
_DRAWS = 50

_Outcomes = dict[tuple[_Game, int], dict[str, Outcome]]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--size",
        type=int,
        default=100,
        help="offline vertices in the larger games; time grows with its square (default: 100)",
    )


def execute(args: argparse.Namespace) -> int:
    require_count("--size", args.size, least=1, most=10_000)
    sizes = sorted({max(1, args.size // 10), args.size})
    print("Wang and Wong, Online Vertex Cover and Matching: Beating the Greedy Algorithm\n")

    constants = _constants()
    rows = [(name, printed, f"{ours:.6f}", how) for name, printed, ours, how in constants]
    print(format_table(["", "paper", "ours", "computed from"], rows), flush=True)
    faults = [name for name, printed, ours, _ in constants if not _rounds_to(ours, printed)]

    covers = _play(_COVER_GAMES, sizes, _COVER_PLAYERS)
    _show("Cover / optimum that each adversary forces. Nothing can stay below the bound.", covers)
    matchings = _play(_MATCHING_GAMES, sizes, _MATCHING_PLAYERS)
    _show("Matching / optimum that each adversary forces. Nothing can stay above it.", matchings)
    faults += _escapes(covers, sign=1) + _escapes(matchings, sign=-1)
    whole, greedy = _whole_assignments(args.size)
    print(
        f"\nOn the triangular graph of size {args.size} that holds greedy to {greedy:.4f},"
        f"\nthe integral matching averages {whole:.4f} of the optimum over {_DRAWS} seeds."
    )

    general, greedy = (
        max(outcomes[name].ratio for outcomes in covers.values()) for name in ("general", "greedy")
    )
    print(
        f"\nThe worst cover forced on the general allocation is {general:.4f} times the optimum,"
        f"\nagainst a guarantee of {resolve_allocation('general').beta:.4f}."
        f" The worst forced on greedy is {greedy:.4f}."
    )
    for fault in faults:
        print(f"DISAGREES with the paper: {fault}")
    return 1 if faults else 0


def _constants() -> list[tuple[str, str, float, str]]:
    k = optimal_k()
    beta = Allocation.family(k).beta
    limit = f"the proof's sums at size {_LIMIT_SIZE:,}"
    return [
        ("one-sided cover", "1.582", resolve_allocation("one-sided").beta, "the largest charge"),
        ("ski rental", "1.582", _worst_ski_rental(), "the worst day to stop, with three slopes"),
        ("best k", "1.1997", k, "minimising beta over the family"),
        ("general cover", "1.901", beta, "beta at that k"),
        ("general cover, again", "1.901", 1 + fixed_point().gamma, "the fixed-point iteration"),
        ("general matching", "0.526", 1 / beta, "1 / beta"),
        *(
            (
                f"{kind}, {game.name}",
                game.printed,
                game.bound(game.alternations, _LIMIT_SIZE),
                limit,
            )
            for kind, games in (("cover bound", _COVER_GAMES), ("matching bound", _MATCHING_GAMES))
            for game in games
        ),
    ]


def _worst_ski_rental() -> float:
    policy = SkiRental(Slopes(buy=[0, 100, 400], rent=[2, 1, 0]), seed=0)
    worst = 0.0
    for _ in range(1000):
        policy.step()
        worst = max(worst, policy.expected_cost / policy.slopes.optimum(policy.time))
    return worst


def _whole_assignments(size: int) -> tuple[float, float]:
    """The integral matching's mean ratio, and greedy's, on the graph that is worst for greedy."""
    greedy = play_matching(EnginePlayer(algorithm="greedy"), alternations=1, size=size)
    table, options = one_table(greedy.events), _ALGORITHMS["one-sided, integral"]
    runs = (solve([table], seed=seed, **options).summaries[0] for seed in range(_DRAWS))
    return fmean(run.matching_value for run in runs) / greedy.optimum, greedy.ratio


def _rounds_to(value: float, printed: str) -> bool:
    return f"{value:.{len(printed.partition('.')[2])}f}" == printed


def _play(games: list[_Game], sizes: list[int], names: list[str]) -> _Outcomes:
    return {
        (game, size): {
            name: game.play(
                EnginePlayer(**_ALGORITHMS[name]),
                alternations=game.alternations,
                size=size,
            )
            for name in names
            if name in ANY_GRAPH or game.alternations == 1
        }
        for game in games
        for size in sizes
    }


def _show(title: str, played: _Outcomes) -> None:
    columns = list(played.values())
    rows = [
        ["size", *(str(size) for _, size in played)],
        ["bound at that size", *(f"{outcomes['general'].bound:.4f}" for outcomes in columns)],
        *(
            [name, *(f"{each[name].ratio:.4f}" if name in each else "-" for each in columns)]
            for name in columns[0]
        ),
    ]
    header = ["alternations", *(str(game.alternations) for game, _ in played)]
    print(f"\n{title}\n\n{format_table(header, rows)}", flush=True)


def _escapes(played: _Outcomes, sign: int) -> list[str]:
    """The games that did not end between the adversary's bound and the player's guarantee."""
    faults = []
    for (game, size), outcomes in played.items():
        for name, outcome in outcomes.items():
            if sign * (outcome.bound - outcome.ratio) > _SLACK:
                faults.append(f"{name} beat the bound for {game.name} at size {size}")
            if outcome.ratio**sign > Options(**_ALGORITHMS[name]).guarantee + _SLACK:
                faults.append(f"{name} broke its guarantee in {game.name} at size {size}")
    return faults
