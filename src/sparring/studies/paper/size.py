"""How large an experiment is."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Self

from sparring.core.checks import check_count


@dataclass(frozen=True)
class Size:
    """What an experiment has no use for is None."""

    iterations: int | None = None
    seeds: int | None = None
    episodes: int | None = None
    """To train one response."""
    population: int | None = None
    """The agents from which a matrix is built."""

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            check_count(name, value, low=2 if name in ("iterations", "population") else 1)

    def given(self) -> dict[str, int]:
        """The dimensions that have a value."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    def changed(self, changes: "Size") -> Self:
        """This size with the values of `changes`, where it has a use for them."""
        return replace(self, **{k: v for k, v in changes.given().items() if k in self.given()})

    def flags(self) -> Iterator[str]:
        """The words of a command line that ask for this size."""
        for name, value in self.given().items():
            yield from (f"--{name}", str(value))

    def __str__(self) -> str:
        units = {"episodes": "episodes a response", "population": "agents a population"}
        units |= {"seeds": "seed"} if self.seeds == 1 else {}
        return ", ".join(f"{n:,} {units.get(name, name)}" for name, n in self.given().items())
