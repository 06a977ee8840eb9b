"""Cells that hold lists: the members of a team, or all the sides of a match."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparring.formats.matches.columns import Column
from sparring.formats.text.cells import name_in

TEAMMATES = "\udfff"
"""What joins the members' names in the name of a team. No encoded text can hold it."""

_BETWEEN_SIDES = (r"\s(?:vs?\.?|versus)\s", ">", r"\|", ";", ",", r"\s-\s", "/")
_BETWEEN_MEMBERS = (";", r"\|", r"\+", ",|&| and ", "/")
_ALSO_IN_NAMES = ("-", "_", r"\s")
_BRACKETS = " \t[]{}'\""
_SCORED = re.compile(r"(.*?[^\s:=(])(?:\s*+[:=]\s*+|\s*+\(|\s++)([-+−]?\d++(?:\.\d++)?)\)?")


def side_separator(column: Column) -> str | None:
    """The pattern that parts the sides in a column, if nearly every cell has one."""
    return _separator(column.cells, _BETWEEN_SIDES, 0.8)


def parts(cell: str, separator: str | None) -> list[str]:
    """The items of a list, which may be written as Python prints it."""
    if re.search(r"\]\s*+,\s*+\[", cell):
        separator = r"\]\s*+,\s*+\["
    items = (item.strip(_BRACKETS) for item in (re.split(separator, cell) if separator else [cell]))
    return [item for item in items if item]


def values_in(cell: str, count: int) -> list[str]:
    """The places or scores in a cell like `0;1`, `[3, 5, 2]` or `2-1`, if there are `count`."""
    for separator in (r"[;|]", r"[,/\s]", r"[-–:]"):
        if len(values := parts(cell.strip("()"), separator)) == count:
            return values
    return []


def scored(item: str) -> tuple[str, str] | None:
    """The name and the number in an item like `Ash 10`, `Ash: 10` or `Ash (10)`."""
    found = _SCORED.fullmatch(item) if len(item) < 200 else None
    return (found[1], found[2]) if found else None


def are_scored(lists: Sequence[Sequence[str]]) -> bool:
    """Whether the number after each name is a result, and not part of a name like `GPT 4`."""
    items = [[scored(item) for item in each] for each in lists if each]
    pairs = {pair for each in items for pair in each if pair}
    distinct = sum(
        all(each) and len({pair[0] for pair in each if pair}) == len(each) for each in items
    )
    return distinct >= 0.9 * len(items) and len(pairs) > 1.5 * len({name for name, _ in pairs})


def are_placed(lists: Sequence[Sequence[str]]) -> bool:
    """Whether the numbers after the names are places in each list."""
    numbers = [[pair[1] for pair in map(scored, each) if pair] for each in lists if each]
    return all("1" in own and {*own} <= {*map(str, range(1, len(own) + 1))} for own in numbers)


def fits(column: Column, lists: Sequence[Sequence[str]]) -> bool:
    """Whether a column's cells mostly have a value for each item of these lists."""
    cells = zip(column.by_row(str.strip), lists, strict=True)
    return bool(np.mean([bool(values_in(c, len(each))) for c, each in cells if c] or [False]) > 0.8)


def with_members(columns: Sequence[Column], *, asked: bool) -> Sequence[Column]:
    """The columns with each cell as a team, if that was asked for or is plainly so."""
    cells = list(dict.fromkeys(cell for column in columns for cell in column.cells))
    separator = _separator(cells, _BETWEEN_MEMBERS, 0 if asked else 0.3)
    sure = [(separator, 0 if asked else 0.2)] if separator else []
    for pattern, evidence in (*sure, *((each, 0.6) for each in _ALSO_IN_NAMES)):
        if pattern != separator and not _separator(cells, [pattern], 0.5):
            continue
        teams = {cell: [name_in(name) for name in parts(cell, pattern)] for cell in cells}
        if not evidence or _are_teams(teams, columns, evidence):
            return [
                replace(each, cells=[team_of(teams[cell]) for cell in each.cells])
                for each in columns
            ]
    return columns


def team_of(members: Sequence[str]) -> str:
    return TEAMMATES.join(sorted(filter(None, members)))


def tidied(side: str) -> str:
    return side if TEAMMATES in side else name_in(side)


def _separator(cells: Sequence[str], patterns: Sequence[str], least: float) -> str | None:
    some = [cell for cell in cells[:2000] if cell.strip()]
    shares = {
        each: np.mean([bool(re.search(each, cell)) for cell in some or [""]]) for each in patterns
    }
    most = max(shares.values())
    return next((each for each in patterns if shares[each] > max(least, 0.8 * most)), None)


def _are_teams(teams: dict[str, list[str]], columns: Sequence[Column], evidence: float) -> bool:
    """Whether members change teams, and at least the share `evidence` of them change position.

    `Surname, Name` and `maker/model` also have parts that recur, but each part keeps its position,
    or the same part turns up on both sides of a match.
    """
    lineups = {frozenset(team) for team in teams.values()}
    memberships = Counter(name for lineup in lineups for name in lineup)
    changing = sum(count > 1 for count in memberships.values())
    first = {team[0] for team in teams.values() if team}
    later = {name for team in teams.values() for name in team[1:]}
    first_rows = (column.at(np.s_[:2000]).by_row(teams.__getitem__) for column in columns)
    matches = [[name for team in row for name in team] for row in zip(*first_rows, strict=True)]
    torn = np.mean([len(set(names)) < len(names) for names in matches])
    mixed = len(first & later) >= evidence * len(memberships) and changing >= 0.4 * len(memberships)
    return bool(mixed and torn < 0.02)
