"""The paper's hardness proofs as adversaries that watch a player and choose the next arrival."""

from ocvc_transforms.analysis.hardness.arguments import require_count
from ocvc_transforms.analysis.hardness.bounds import cover_bound, matching_bound, offline_budgets
from ocvc_transforms.analysis.hardness.referee import (
    CoverPlayer,
    CoverReferee,
    MatchingPlayer,
    MatchingReferee,
    Outcome,
)
from ocvc_transforms.engine.events import Side

LEFT, RIGHT = Side.LEFT, Side.RIGHT


def play_cover(player: CoverPlayer, *, alternations: int = 3, size: int = 200) -> Outcome:
    """Force a costly cover on ``player``, on a bipartite graph with ``size`` offline vertices.

    Every player ends with ``ratio >= bound``. As ``size`` grows the bound tends to 1.582, 1.707
    or 1.753 for 1, 2 or 3 ``alternations``. A game has O(size²) edges. An answer that lowers a
    potential or leaves an edge uncovered raises ``InputError``.

    >>> class TakeTheNewcomer:
    ...     def cover(self, event):
    ...         return {event.vertex_id: 1.0} if event.neighbors else {}
    >>> play_cover(TakeTheNewcomer(), alternations=2, size=100)
    Outcome(ratio=1.7100, bound=1.7046, value=171.0000, optimum=100, events=<271 arrivals>)

    Reference: Wang and Wong, Lemma 1 and Propositions 1 and 2.
    """
    require_count("alternations", alternations, least=1, most=3)
    require_count("size", size, least=1)
    bound = cover_bound(alternations, size)
    game = CoverReferee(player)
    game.send(LEFT, size)
    if alternations == 1:
        game.send(RIGHT, 2 * size)
    else:
        _alternate(game, alternations, size, excess=bound - 1)
    return game.outcome(bound)


def _alternate(game: CoverReferee, alternations: int, size: int, excess: float) -> None:
    """Wait until the player has spent too much on one side, then make that side the wrong one."""
    left, right = game.vertices[LEFT], game.vertices[RIGHT]

    def overspent_on_right() -> bool:
        return game.spent[RIGHT] >= excess * len(left)

    for budget in offline_budgets(alternations, size, excess):
        game.send(RIGHT)
        if overspent_on_right() or game.spent[LEFT] >= budget:
            break
    if alternations == 3:
        # Each of these must pay for itself, unless the player raises the right side too far.
        for _ in range(int(len(right) / excess) - size):
            if overspent_on_right() or game.spent[LEFT] >= excess * len(right):
                break
            game.send(LEFT)

    # As many newcomers as the other side has vertices cost the whole optimum over again.
    if overspent_on_right():
        game.send(RIGHT, len(left))
    else:
        game.send(LEFT, len(right))


def play_matching(player: MatchingPlayer, *, alternations: int = 2, size: int = 200) -> Outcome:
    """Force a small matching on ``player``, on a bipartite graph with ``size`` offline vertices.

    Every player ends with ``ratio <= bound``. As ``size`` grows the bound tends to 0.632 for one
    alternation (the triangular graph) and 0.6252 for two. A game has O(size²) edges. An answer
    that overloads a vertex or uses a missing edge raises ``InputError``.

    >>> from ocvc_transforms.analysis.hardness.referee import EnginePlayer
    >>> play_matching(EnginePlayer(algorithm="greedy"), alternations=1, size=100).ratio
    0.5

    Reference: Wang and Wong, Propositions 3 and 4.
    """
    require_count("alternations", alternations, least=1, most=2)
    require_count("size", size, least=1)
    game = MatchingReferee(player)
    for _ in range(size):
        game.send(LEFT, (), optimum=0)
    left = tuple(game.vertices[LEFT])
    if alternations == 1:
        _triangle(game, RIGHT, left, optima=list(range(1, size + 1)))
    else:
        for arrived in range(1, size + 1):
            game.send(RIGHT, left, optimum=arrived)
        right = tuple(game.vertices[RIGHT])
        _triangle(game, RIGHT, left, optima=[size] * size)
        _triangle(game, LEFT, right, optima=list(range(size + 1, 2 * size + 1)))
    return game.outcome(matching_bound(alternations, size))


def _triangle(game: MatchingReferee, side: Side, base: tuple[str, ...], optima: list[int]) -> None:
    """After each arrival, withdraw the neighbour that the player has used least."""
    remaining = list(base)
    for optimum in optima:
        game.send(side, remaining, optimum)
        remaining.remove(min(remaining, key=game.loads.__getitem__))
