"""Names the rules, and runs those that one graph has chosen, a step at a time."""

from ocvc_transforms.algorithms import ledger
from ocvc_transforms.algorithms.adaptive import AdaptiveCover
from ocvc_transforms.algorithms.allocation import Allocation
from ocvc_transforms.algorithms.balanced import Balanced
from ocvc_transforms.algorithms.boosted import Boosted
from ocvc_transforms.algorithms.greedy_allocation import GreedyAllocation
from ocvc_transforms.algorithms.ledger import Ledger
from ocvc_transforms.algorithms.local_ratio import Greedy
from ocvc_transforms.algorithms.mixed import MixedCover
from ocvc_transforms.algorithms.primal_dual import PrimalDual
from ocvc_transforms.algorithms.ranking import Ranking
from ocvc_transforms.algorithms.rounding import Rounding
from ocvc_transforms.algorithms.rounds import Rounds
from ocvc_transforms.algorithms.rule import Cover, Needs, Rule
from ocvc_transforms.errors import OptionError
from ocvc_transforms.native.columns import Column, Floats, Ints, Octets

COVER_RULES: dict[str, type[Cover]] = {
    "paper": GreedyAllocation,
    "adaptive": AdaptiveCover,
    "mixed": MixedCover,
}
MATCHING_RULES: dict[str, type[Rule]] = {
    "paper": PrimalDual,
    "boosted": Boosted,
    "balanced": Balanced,
    "integral": Ranking,
}
# Each is one rule for an integral cover and a matching. No allocation or threshold applies.
INTEGRAL_ALGORITHMS: dict[str, type[Cover]] = {"greedy": Greedy, "rounds": Rounds}

ALGORITHMS = ("primal-dual", "greedy-allocation", *INTEGRAL_ALGORITHMS)
COVERS, MATCHINGS = tuple(COVER_RULES), tuple(MATCHING_RULES)
MAX_FINITE_WEIGHT = 1e290  # Sums of billions of such weights stay finite.
NO_SIDE, LEFT, RIGHT = ledger.NO_SIDE, ledger.LEFT, ledger.RIGHT
_NO_SIDE = NO_SIDE  # A copy that the .pxd makes a C variable.
# The constants of SplitMix64. The mask is for the interpreter, whose integers do not wrap.
_STEP, _MIX, _REMIX = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_MASK = 0xFFFFFFFFFFFFFFFF


def check_options(algorithm: str, allocation: Allocation, matching: str, cover: str) -> None:
    """Raise OptionError unless these rules exist and go together."""
    for name, value, choices in (
        ("algorithm", algorithm, ALGORITHMS),
        ("matching", matching, MATCHINGS),
        ("cover", cover, COVERS),
    ):
        if value not in choices:
            raise OptionError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    if algorithm in INTEGRAL_ALGORITHMS and allocation.name != "general":
        raise OptionError(f"allocation does not apply to the {algorithm} algorithm; leave it out")
    if algorithm in INTEGRAL_ALGORITHMS and cover != "paper":
        raise OptionError(f"cover does not apply to the {algorithm} algorithm; leave it out")
    if algorithm != "primal-dual" and matching != "paper":
        raise OptionError(f"matching {matching!r} needs the primal-dual algorithm")
    needs = needs_of(algorithm, matching, cover)
    if needs.one_sided and not allocation.one_sided:
        raise OptionError(f"matching {matching!r} needs the one-sided allocation")
    if needs.two_sided and allocation.one_sided:
        raise OptionError(
            f"cover {cover!r} is for late edges, which a one-sided allocation rejects; "
            "leave out one of the two"
        )
    if needs.two_sided and allocation.beta > 2.0 + 1e-12:
        raise OptionError(
            f"cover {cover!r} needs an allocation with a ratio of at most 2, "
            f"not {allocation.beta:.4g}"
        )
    if matching == "boosted" and cover != "paper":
        raise OptionError(
            f"matching 'boosted' needs the paper's cover; with cover {cover!r} use 'balanced'"
        )


def written_matching(matching: str, cover: str) -> str:
    """The paper's matching is tied to the paper's cover, so another cover has the balanced one."""
    return "balanced" if matching == "paper" and cover != "paper" else matching


def needs_of(algorithm: str, matching: str = "paper", cover: str = "paper") -> Needs:
    """All that the rules of these names need.

    >>> needs_of("primal-dual", "integral").whole_weights
    True
    """
    cover_rule, matching_rule = _rules(algorithm, matching, cover)
    return Needs(*map(max, cover_rule.needs, matching_rule.needs))


def first_guarantee(algorithm: str, allocation: Allocation) -> float:
    """The guarantee while no edge has been late."""
    return 2.0 if algorithm in INTEGRAL_ALGORITHMS else allocation.beta


def _rules(algorithm: str, matching: str, cover: str) -> tuple[type[Cover], type[Rule]]:
    writes_matching = algorithm == "primal-dual"
    return (
        INTEGRAL_ALGORITHMS.get(algorithm, COVER_RULES[cover]),
        MATCHING_RULES[written_matching(matching, cover)] if writes_matching else Rule,
    )


class Kernel(Ledger):
    """A ledger and its rules, on vertices that are slots which the caller assigns and reuses.

    Nothing here is checked. The options must pass ``check_options``. Neighbours must be distinct
    live slots, weights must not be negative, and no edge may join two infinite weights or two
    vertices of one side. If it is ``ranked``, ``set_rank`` must come before ``arrive``. Weights
    must be whole if it has ``whole_weights``. No edge may be late if ``late_edge_obstacle`` names
    an option. If it is ``in_rounds``, vertices arrive alone and edges go to ``decide_round``.

    After a step, ``level``, ``raised``, ``joined``, ``matched`` and ``amounts`` describe it, and
    no row has changed but the vertex's own and those in ``changed``.
    """

    def __init__(
        self,
        algorithm: str,
        allocation: Allocation,
        matching: str,
        threshold: float,
        cover: str = "paper",
        rank_key: float = 0.0,
    ) -> None:
        Ledger.__init__(self, allocation.curve, threshold)
        cover_rule, matching_rule = _rules(algorithm, matching, cover)
        self.cover, self.matching = cover_rule(allocation), matching_rule(allocation)
        self.greedy = algorithm in INTEGRAL_ALGORITHMS
        self.without_sides = self.cover.integral_rule(allocation)
        self.with_sides = Rule(allocation) if self.greedy else Rounding(allocation)
        needs = needs_of(algorithm, matching, cover)
        self.ranked, self.whole_weights = needs.ranks, needs.whole_weights
        self.in_rounds = needs.rounds
        # Its proof takes a RIGHT vertex to have no edges after its own.
        self.late_edge_obstacle = (
            f"allocation={allocation.name!r}" if allocation.one_sided else None
        )

        self.rule_columns: list[Column] = []
        self.rule_totals: list[Floats] = []
        for rule in self.cover, self.without_sides, self.matching:
            self.rule_columns += rule.columns
            if rule.totals is not None:
                self.rule_totals.append(rule.totals)
        if self.ranked:
            self.rule_columns.append(self.rank)
        self.rank_key: Floats | None = None
        if needs.random_ranks:
            self.rank_key = Floats()
            self.rank_key.append(rank_key)
            self.rule_totals.append(self.rank_key)

    def arrive(self, vertex: int, weight: float, side: int, neighbors: Ints) -> None:
        self.weight.at[vertex] = self.residual.at[vertex] = weight
        self.potential.at[vertex] = self.load.at[vertex] = 0.0
        self.side.at[vertex], self.covered.at[vertex] = side, False
        self._start_report(1.0)
        if self.rule_columns:
            self.cover.enter(self, vertex)
            self.without_sides.enter(self, vertex)
            self.matching.enter(self, vertex)
        if neighbors.size > 0:
            self.cover.arrive(self, vertex, neighbors)
            self.matching.arrive(self, vertex, neighbors)
            self.cover.lift(self, vertex, neighbors)
            integral = self.without_sides if side == _NO_SIDE else self.with_sides
            integral.arrive(self, vertex, neighbors)

    def connect(self, vertex: int, neighbor: int) -> None:
        """A late edge, in O(1). Afterwards ``level`` is the neighbour's potential."""
        self._start_report(self.potential.at[neighbor])
        self.late_edges += 1
        self.cover.connect(self, vertex, neighbor)
        self.matching.connect(self, vertex, neighbor)
        integral = self.without_sides if self.side.at[vertex] == _NO_SIDE else self.with_sides
        integral.connect(self, vertex, neighbor)

    def decide_round(self, tails: Ints, heads: Ints) -> int:
        """Decide a round's edges together, and return how many were distinct.

        They may come in any order, and repeat in either direction. Afterwards ``matched`` holds
        indices into ``tails`` and ``heads``, and ``changed`` has every end.
        """
        self._start_report(1.0)
        return self.cover.decide_round(self, tails, heads)

    def depart(self, vertex: int) -> None:
        """The vertex gains no more edges. What it cost and what it matched stay counted."""
        self.cover.depart(self, vertex)
        self.without_sides.depart(self, vertex)
        self.matching.depart(self, vertex)

    def set_rank(self, vertex: int, text: Octets, start: int, size: int) -> None:
        """Rank the vertex that is about to arrive, by the bytes of its id.

        Ranks are stored, so this hash must never change.
        """
        if not self.ranked:
            return
        state = 0 if self.rank_key is None else int(self.rank_key.at[0] * 2.0**53)
        for i in range(start, start + size):
            state = (state + _STEP + text.at[i]) & _MASK
            state = ((state ^ (state >> 30)) * _MIX) & _MASK
            state = ((state ^ (state >> 27)) * _REMIX) & _MASK
            state ^= state >> 31
        self.rank.at[vertex] = state >> 1

    def lower_bound(self) -> float:
        """The value of the best feasible matching known, which no cover can cost less than."""
        return max(self.charged, self.matching_value, self.cover.lower_bound(self))

    def guarantee(self) -> float:
        return self.cover.late_guarantee if self.late_edges else self.cover.beta

    def columns(self) -> list[Column]:
        own = [self.weight, self.potential, self.load, self.residual, self.side, self.covered]
        return own + self.rule_columns

    def resize(self, slots: int) -> None:
        self.weight.resize(slots)
        self.potential.resize(slots)
        self.load.resize(slots)
        self.residual.resize(slots)
        self.side.resize(slots)
        self.covered.resize(slots)
        for column in self.rule_columns:
            column.resize(slots)

    def reset(self, threshold: float, rank_key: float = 0.0) -> None:
        """Start another graph under the same rules, in the room that this one had."""
        self.resize(0)
        self.threshold, self.late_edges = threshold, 0
        self.cover_cost = self.integral_cover_cost = self.matching_value = 0.0
        self.charged = self.surplus = self.shortfall = 0.0
        for own in self.rule_totals:
            for i in range(own.size):
                own.at[i] = 0.0
        if self.rank_key is not None:
            self.rank_key.at[0] = rank_key

    def totals(self) -> tuple[float, ...]:
        """Every running number. This is stored state: its layout may only grow at its end."""
        numbers = [self.cover_cost, self.integral_cover_cost, self.matching_value]
        numbers += [self.charged, self.surplus]
        for own in self.rule_totals:
            for i in range(own.size):
                numbers.append(own.at[i])
        if self.late_edges:
            numbers += [float(self.late_edges), self.shortfall]
        return tuple(numbers)

    def restore_totals(self, totals: tuple[float, ...]) -> None:
        self.cover_cost, self.integral_cover_cost, self.matching_value, *rest = totals
        self.charged, self.surplus, *rest = rest
        for own in self.rule_totals:
            for i in range(own.size):
                own.at[i] = rest.pop(0)
        late_edges, self.shortfall = rest or [0, 0.0]
        self.late_edges = int(late_edges)

    def _start_report(self, level: float) -> None:
        self.level, self.due = level, 0.0
        self.raised.size = self.joined.size = self.changed.size = 0
        self.matched.size = self.amounts.size = 0
