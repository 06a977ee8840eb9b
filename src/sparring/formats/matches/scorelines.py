"""Results typed as plain lines, such as `Real Madrid 2-1 Real Betis`."""

import re
from collections.abc import Iterable, Iterator, Sequence

from sparring.core.errors import InputError

_SCORE = re.compile(r" ([\d½/]++ ?[-–—:] ?[\d½/]++(?: \([^()]*+\))?|vs?\.?) ")
_NAME = re.compile(r"(?=.*[^\W\d_])[^,;|\t]++")


def are_scorelines(sample: Sequence[str]) -> bool:
    """Whether most lines are like that, and not the rows of a table with spaces between cells."""
    lines = [line.strip() for line in sample if line.strip()]
    found = [cells for line in lines if (cells := _cells(line))]
    numbered = all(cells[0][0].isdigit() for cells in found)
    tabular = len({len(line.split()) for line in lines}) == 1 and len(found) < len(lines)
    return 2 * len(found) > len(lines) and not numbered and not tabular


def scorelines(lines: Iterable[str], source: str) -> Iterator[tuple[int, list[str]]]:
    """The sides and score on each line. A line with no score, such as a heading, is passed over."""
    for number, line in enumerate(lines, 1):
        if cells := _cells(line.strip()):
            yield number, cells
        elif _SCORE.search(f" {line.strip()} "):
            raise InputError(
                f"{source}, line {number}: this is not a name, a score and a name, as the other "
                "lines are. Correct it, or save the results as CSV."
            )


def _cells(line: str) -> list[str] | None:
    parts = [part.strip() for part in _SCORE.split(line)] if len(line) < 500 else []
    return parts if len(parts) == 3 and all(map(_NAME.fullmatch, parts[::2])) else None
