"""Every side in one cell: `Ash,Birch;Cedar,Elm` beside `0;1`, or `Ash 10, Birch 8, Cedar 7`."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np

from sparring.formats.matches import lists, titles
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.results import Column
from sparring.formats.matches.roles import Roles
from sparring.formats.matches.sides import are_twins
from sparring.formats.matches.titles import seat_in, titled


def listed_roles(sample: Sequence[Column]) -> Roles | None:
    """The roles, if one column lists the sides and no two columns have a side each."""
    texts = [at for at, column in enumerate(sample[:60]) if column.holds_text]
    if titled(sample, "entrant", [at for at in texts if seat_in(sample[at].title)]):
        return None
    for at in titled(sample, "list", [at for at in texts if not seat_in(sample[at].title)]):
        column = sample[at]
        named = column.share(lambda cell: any(map(str.isalpha, cell))) > 0.8
        if not (named and (separator := lists.side_separator(column))) or column.holds_scores:
            continue
        if any(_are_sides(sample[one], sample[other]) for one, other in combinations(texts, 2)):
            return None
        items = column.by_row(partial(lists.parts, separator=separator))
        if roles := _with_ending(sample, at, items):
            return roles
        if separator == ">" or column.words & titles.ORDER:
            return Roles([[at]])
    return None


def _with_ending(sample: Sequence[Column], at: int, items: list[list[str]]) -> Roles | None:
    def listing(role: str) -> list[int]:
        return [
            other for other in titled(sample, role) if other != at and _fits(sample[other], items)
        ]

    if places := listing("place"):
        return Roles([[at]], places=places[:1])
    if scores := listing("score"):
        return Roles([[at]], scores[:1])
    if lists.are_scored(items):
        numbers = [[pair[1] for pair in map(lists.scored, each) if pair] for each in items if each]
        placed = all(
            "1" in each and {*each} <= {*map(str, range(1, len(each) + 1))} for each in numbers
        )
        return Roles([[at]], places=[at]) if placed else Roles([[at]], [at])
    winners = [other for other, column in enumerate(sample) if column.words & known.WINNER]
    return Roles([[at]], results=winners[:1]) if winners and at not in winners else None


def _fits(column: Column, items: list[list[str]]) -> bool:
    """Whether a column's cells mostly have a value for each side."""
    cells = zip(column.by_row(str.strip), items, strict=True)
    return bool(
        np.mean([bool(lists.values_in(c, len(each))) for c, each in cells if c] or [False]) > 0.8
    )


def _are_sides(one: Column, other: Column) -> bool:
    twins = bool(seat_in(one.title)) and are_twins(one.words, other.words)
    return twins or (one.overlaps(other) and one.agreement([other]) < 0.9)
