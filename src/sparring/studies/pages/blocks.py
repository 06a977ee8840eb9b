"""What a report is made of. All text in it is plain: the writers escape it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from sparring.studies.pages.chart import Chart


@dataclass(frozen=True)
class Table:
    """Rows whose first cell names them. A table of `prose` wraps, and stacks on a narrow screen."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    prose: bool = False


@dataclass(frozen=True)
class Facts:
    """Names with their values."""

    values: Mapping[str, object]


@dataclass(frozen=True)
class Command:
    """A line to paste into a shell."""

    line: str


Block: TypeAlias = str | Table | Facts | Command | Chart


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
