"""What the description of a result is made of, for the terminal and the report alike.

All text in it is plain, and users' names go in as they are: each renderer escapes them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from sparring.studies.pages.chart import Chart
from sparring.studies.pages.words import name_of


@dataclass(frozen=True)
class Headline:
    """The sentence to read first."""

    text: str


@dataclass(frozen=True)
class Table:
    """Rows whose first cell names them. A table of `prose` wraps, and stacks on a narrow screen."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    prose: bool = False
    narrow: bool = False
    """Whether it may stand beside another."""


@dataclass(frozen=True)
class Facts:
    """Names with their values."""

    values: Mapping[str, object]


@dataclass(frozen=True)
class Command:
    """A line to paste into a shell."""

    line: str


@dataclass(frozen=True)
class Mixture:
    """Weights over names, of which the `most` heaviest are shown."""

    title: str
    names: Sequence[str]
    weights: Sequence[float]
    most: int = 8
    shown: Callable[[str], str] = name_of

    @property
    def rows(self) -> list[tuple[str, str]]:
        """A percentage and a name for each that is shown, and one row for the rest."""
        support = [i for i, weight in enumerate(self.weights) if weight > 5e-7]
        support.sort(key=lambda i: -self.weights[i])
        rows = [(f"{self.weights[i]:.2%}", self.shown(self.names[i])) for i in support[: self.most]]
        if rest := support[self.most :]:
            rows.append((f"{sum(self.weights[i] for i in rest):.2%}", f"on {len(rest):,} more"))
        return rows


@dataclass(frozen=True)
class Sparkline:
    """A value for each iteration. The terminal draws it, and a report has a `Chart` instead."""

    title: str
    values: Sequence[float]


@dataclass(frozen=True)
class Moment:
    """A player's view of a game, its moves with their probabilities, and the move that it made."""

    title: str
    view: Sequence[str]
    moves: Sequence[tuple[str, float]] = ()
    made: str | None = None


@dataclass(frozen=True)
class Moments:
    """A report shows them side by side or, if they are `stepped`, one at a time."""

    title: str
    moments: Sequence[Moment]
    stepped: bool = False


Block: TypeAlias = str | Headline | Table | Facts | Mixture | Command | Sparkline | Chart | Moments


@dataclass(frozen=True)
class Section:
    """Blocks under a heading."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """A whole report."""

    title: str
    sections: Sequence[Section]

    @property
    def charts(self) -> list[Chart]:
        """The figures, in order."""
        blocks = (block for section in self.sections for block in section.blocks)
        return [block for block in blocks if isinstance(block, Chart)]
