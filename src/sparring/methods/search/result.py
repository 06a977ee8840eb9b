"""What a search reports."""

from dataclasses import asdict, dataclass, field
from typing import Any, TypeAlias

from sparring.core.layout import Counts

NamedMixtures: TypeAlias = dict[str, dict[str, float]]


@dataclass(frozen=True)
class SearchStep:
    """A candidate that is about to be put to the test, and the cost so far."""

    candidate: int
    mixtures: NamedMixtures
    profiles_evaluated: int
    simulations: int


@dataclass(frozen=True)
class SearchResult:
    """What a search found, how sure it is, and what it cost."""

    mixtures: NamedMixtures
    """Role to strategy to probability."""

    regret: float | None
    """Summed over all players, from samples that were not used to choose the mixtures."""

    regret_interval: tuple[float, float] | None
    """A 95% interval on the true regret. Both are None if the budget left too few samples."""

    confirmed: bool
    """Whether every deviation was simulated, and none gained more than noise explains."""

    reason: str | None
    """Why it is not confirmed."""

    missing_profiles: list[Counts] = field(repr=False)
    """Those needed next that were never simulated, the likeliest first; at most 10,000."""

    profiles_missing: int
    """The number of such profiles, listed or not."""
    profiles_evaluated: int
    """The number of profiles that were simulated."""
    profiles_total: int
    """The number of profiles in the whole game."""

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
