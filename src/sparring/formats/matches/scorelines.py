"""Results typed as plain lines, such as `Ash 2-1 Birch` or `Ash 10, Birch 8, Cedar 7`."""

import re
from collections.abc import Iterable, Iterator, Sequence

from sparring.core.errors import InputError
from sparring.formats.matches import lists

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


def are_standings(sample: Sequence[str]) -> bool:
    """Whether most lines list the entrants of a match, with their scores or as in `A > B > C`."""
    items = [lists.parts(_standing(line)[1], "[,;>]") for line in sample if line.strip()]
    several = [each for each in items if len(each) > 1]
    ordered = sum(" > " in line and "," not in _standing(line)[1] for line in sample)
    scored = [each for each in several if all(map(lists.scored, each))]
    if ordered > 0.8 * len(items):
        return True
    return (
        len(scored) > 0.8 * len(items)
        and len(several) - len(scored) < 2
        and (items[0] in scored or len(items[0]) < 2)
        and lists.are_scored(scored)
    )


def standings(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """A header, and the date and the list on each line. A heading is passed over."""
    yield 0, ["date", "entrants"]
    for number, line in enumerate(lines, 1):
        cells = _standing(line)
        if re.search("[,;>]", cells[1]) and not line.startswith("#"):
            yield number, [cells[0], cells[1].replace(";", ",")]


def _standing(line: str) -> list[str]:
    """What comes first on a line, such as a date, and the list that ends it."""
    start = re.split("[,;>]", line.strip(), maxsplit=1)[0]
    prefix = re.match(r".*(?:[:|\t]\s*+(?=[^\W\d_]))", start[:300])
    prefix = prefix or re.match(r"\d[-./\d]{7,9}[\s;,]++", line.strip())
    date = re.search(r"\d++[-./]\d++[-./]\d++", prefix[0]) if prefix else None
    return [date[0] if date else "", line.strip()[prefix.end() if prefix else 0 :]]


def _cells(line: str) -> list[str] | None:
    parts = [part.strip() for part in _SCORE.split(line)] if len(line) < 500 else []
    return parts if len(parts) == 3 and all(map(_NAME.fullmatch, parts[::2])) else None
