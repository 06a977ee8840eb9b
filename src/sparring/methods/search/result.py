"""What a search reports."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self, TypeAlias, TypedDict

from sparring.core.layout import Counts

NamedMixtures: TypeAlias = dict[str, dict[str, float]]
Bounds: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class SearchStep:
    """A candidate that is about to be put to the test, and the cost so far."""

    candidate: int
    mixtures: NamedMixtures
    profiles_evaluated: int
    simulations: int


class DeviationCurve(TypedDict):
    """What one player earns along one number of a family, with the others held fixed."""

    role: str
    family: str
    number: int
    """Which of the family's numbers varies, counted from 0."""
    along: str
    """The family's name with the other numbers filled in."""
    strategies: list[str]
    values: list[float]
    gains: list[float]
    """What each strategy earns above the role's mixture."""
    errors: list[float]
    """The standard error of each gain."""
    samples: int
    """The simulations behind each gain."""
    played: list[list[float]]
    """That number and the probability, for each of the family's strategies in the mixture."""


@dataclass(frozen=True, kw_only=True)
class SearchEquilibrium:
    """An equilibrium, and what happens in it, by simulations that played no part in choosing it.

    Every interval is at 95%. If the budget left too few samples, the figures are None or empty.
    """

    mixtures: NamedMixtures
    """Role to strategy to probability."""
    regret: float | None = None
    """Summed over all players."""
    regret_interval: Bounds | None = None
    """The interval on the true regret."""
    payoffs: dict[str, float] = field(default_factory=dict)
    """What a player of each role expects."""
    payoff_intervals: dict[str, Bounds] = field(default_factory=dict)
    """Their intervals."""
    welfare: float | None = None
    """The sum of all players' payoffs."""
    welfare_interval: Bounds | None = None
    """Its interval."""
    deviation_payoffs: dict[str, dict[str, float]] = field(default_factory=dict)
    """By role, what each strategy earns while the others keep to the equilibrium."""
    deviation_intervals: dict[str, dict[str, Bounds]] = field(default_factory=dict)
    """Their intervals."""
    features: dict[str, float] = field(default_factory=dict)
    """The mean of each number in the replies' `features`."""
    feature_intervals: dict[str, Bounds] = field(default_factory=dict)
    """Their intervals."""
    basin: float | None = None
    """The share of random mixtures from which the replicator dynamics lead here, as estimated."""
    stable: bool | None = None
    """Whether those dynamics stay near it once they are near."""
    confirmed: bool = False
    """Whether every deviation was measured closely, and none gained more than noise explains."""
    reason: str | None = None
    """Why it is not confirmed."""
    regret_is_lower_bound: bool = False
    """With families, the regret and its interval are those of the best deviations found."""
    merged_mixtures: NamedMixtures = field(default_factory=dict)
    """With families, the mixtures with near twins merged, as in `price_{0.2..0.4}`."""
    mean_numbers: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    """By role and family, the mean of each number among the members that are played."""
    deviation_curves: list[DeviationCurve] = field(default_factory=list, repr=False)
    """With families, the deviation payoff along each number."""


@dataclass(frozen=True)
class SweepPoint:
    """The equilibria at one value of the swept key."""

    value: Any
    equilibria: list[SearchEquilibrium]


@dataclass(frozen=True, kw_only=True)
class SearchResult(SearchEquilibrium):
    """What a search found, how sure it is, and what it cost. It reads as its first equilibrium."""

    equilibria: list[SearchEquilibrium] = field(repr=False)
    """All that were found: the stable ones first, by welfare."""
    sweep_key: str | None = None
    """The key of the configuration that was swept."""
    sweep: list[SweepPoint] = field(default_factory=list, repr=False)
    """For each of its values, the `value` and its `equilibria`."""
    would_narrow: bool = True
    """Whether a larger budget would be used, and so would narrow the intervals."""
    missing_profiles: list[Counts] = field(default_factory=list, repr=False)
    """Those needed next that were never simulated, the likeliest first; at most 10,000."""
    profiles_missing: int = 0
    """The number of such profiles, listed or not."""
    profiles_evaluated: int
    """The number of profiles that were simulated."""
    profiles_total: int | None
    """The number of profiles in the whole game, or None if it has families."""
    simulations: int
    """All on which the result rests, of which `new_simulations` were not already saved."""
    new_simulations: int
    """The simulations that this call ran."""
    retries: int
    """How often the simulator failed, and then succeeded when started again."""
    seconds: float
    """The time taken."""

    def to_json(self) -> dict[str, Any]:
        """The fields, as `sparring search --json` prints them."""
        return asdict(self)

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> Self:
        """The result that gave these values."""

        def listed(holder: dict[str, Any]) -> list[SearchEquilibrium]:
            return [SearchEquilibrium(**each) for each in holder["equilibria"]]

        sweep = [SweepPoint(point["value"], listed(point)) for point in values["sweep"]]
        parts: dict[str, Any] = {"equilibria": listed(values), "sweep": sweep}
        return cls(**values | parts)


def joined_sweep(key: str, values: list[Any], results: list[SearchResult]) -> SearchResult:
    """The result at the first value, with the equilibria and the cost of all."""
    costs = "profiles_evaluated", "simulations", "new_simulations", "retries", "seconds"
    totals: dict[str, Any] = {name: sum(getattr(each, name) for each in results) for name in costs}
    totals["profiles_total"] = (total := results[0].profiles_total) and total * len(results)
    points = [
        SweepPoint(value, each.equilibria) for value, each in zip(values, results, strict=True)
    ]
    return replace(results[0], sweep_key=key, sweep=points, **totals)
