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
    profiles_evaluated: int
    profiles_total: int

    simulations: int
    """All on which the result rests, of which `new_simulations` were not already saved."""

    new_simulations: int

    retries: int
    """How often the simulator failed, and then succeeded when started again."""

    seconds: float

    def to_json(self) -> dict[str, Any]:
        """The fields, as `sparring search --json` prints them."""
        return asdict(self)
