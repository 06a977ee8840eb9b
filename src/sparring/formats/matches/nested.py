"""Matches as programs keep them: records with lists inside, replays, and finishing orders."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np

from sparring.core.errors import InputError, quoted
from sparring.formats.limits import check_size
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.lists import team_of
from sparring.formats.matches.log import Log, by_sign
from sparring.formats.matches.vocabulary import ENTRANT, ORDER, Words, seat_in, words
from sparring.formats.text.cells import is_text, name_in, score

_PLAIN = frozenset({str, int, float, bool, type(None)})
_ENDINGS = known.PAYOFF | ORDER
_OF_SIDES = ENTRANT | _ENDINGS | known.RESULT
_TABLES = frozenset({"matches", "games", "matrix", "results", "payoffs", "wins", "table"})
_TITLES = known.WINNER | known.LOSER | known.RESULT | known.HOME | known.AWAY | known.PLAYER


def flattened(record: Mapping[Any, Any], *, deep: bool) -> Mapping[Any, Any]:
    """A record with `{"home": {"name": x}}` as `home name`, and `"scores": [1, 2]` as two keys.

    If `deep`, lists of sides and of their results may have any length and any depth.
    """
    if _PLAIN.issuperset(map(type, record.values())):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if not isinstance(value, dict | list | tuple):
            flat[key] = value
        elif deep and _scores_by_name(key, value, record):
            for seat, (name, points) in enumerate(value.items(), 1):  # type: ignore[union-attr]
                flat |= {f"player {seat}": name, f"{key} {seat}": points}
        elif deep and (words(str(key)) & _OF_SIDES or seat_in(str(key))) and not _is_talk(key):
            flat |= _leaves(str(key), value, 3)
        elif isinstance(value, dict):
            inner = {f"{key} {name}": each for name, each in value.items()}
            flat |= flattened(inner, deep=True) if deep and len(str(key)) < 40 else inner
        elif len(value) == 2:
            flat |= {f"{key} {seat}": each for seat, each in enumerate(value, 1)}
        else:
            flat[key] = None
    return flat


def _is_talk(key: object) -> bool:
    return bool(words(str(key)) & known.TEXTS)


def _scores_by_name(key: object, value: object, record: Mapping[Any, Any]) -> bool:
    """Whether this is like `"scores": {"ash": 3, "birch": 5}`, and no other key names the sides."""
    if not isinstance(value, dict) or not words(str(key)) & _OF_SIDES or seat_in(str(key)):
        return False
    numbers = all(isinstance(each, int | float) for each in value.values())
    seated = any(seat_in(str(other)) not in ("", "winner") for other in record)
    return numbers and not seated and not any(words(str(name)) & known.OPPONENT for name in record)


def _leaves(key: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if depth and isinstance(value, dict | list | tuple):
        for name, each in value.items() if isinstance(value, dict) else enumerate(value[:250], 1):
            yield from _leaves(f"{key} {name}", each, depth - 1)
    else:
        yield key, value


def replay_rows(document: Mapping[Any, Any]) -> tuple[str, list[Sequence[object]]] | None:
    """A role and a table of names and that role, if the document is the record of one match."""
    inner = [(key, value) for key, value in document.items() if isinstance(value, dict)]
    items = [*document.items(), *(item for _, value in inner for item in value.items())]
    lists = {str(key): value for key, value in items if isinstance(value, list) and len(value) > 1}
    if any(
        key.casefold() in _TABLES and isinstance(each[0], list | dict)
        for key, each in lists.items()
    ):
        return None

    def having(said: Words, kind: Any) -> list[str]:
        return [
            key
            for key in lists
            if words(key) & said and all(isinstance(each, kind) for each in lists[key])
        ]

    names = having(ENTRANT | known.OPPONENT, str)
    size = len(lists[names[0]]) if len(names) == 1 else 0
    ends = [key for key in having(_ENDINGS, int | float | None) if len(lists[key]) == size]
    by_column = all(isinstance(value, list) and len(value) == size for value in document.values())
    if not ends or (by_column and len(document) > 2):
        return None
    values = lists[ends[0]]
    failed = "no result" if any(value is not None for value in values) else ""
    rows = zip(lists[names[0]], (failed if each is None else each for each in values), strict=True)
    return "place" if words(ends[0]) & ORDER - {"final"} else "score", [
        [names[0], ends[0]],
        *rows,
    ]


def are_orders(items: Sequence[Sequence[Any]]) -> bool:
    """Whether lists such as (winner, loser) each hold sides from the first to the last."""
    sides = [[_members(side) for side in item] for item in items]
    names = [[name for side in item for name in side] for item in sides]
    everyone = [name for item in names for name in item]
    if not all(len(item) > 1 and all(item) for item in sides):
        return False
    if all(isinstance(name, Integral) for name in everyone):  # pairs that cannot be a square table
        return len(items) > 2 and all(
            len(each) == 2 and 0 <= min(each) < max(each) for each in names
        )
    if not all(
        isinstance(name, str) and is_text(name) and not score(name)
        for name in set(map(_hashable, everyone))
    ):
        return False
    header = all(words(name) & _TITLES for name in names[0]) and len(items) > 1
    if header and set(names[0]).isdisjoint(everyone[len(names[0]) :]):
        return False
    if all(len(item) == 2 for item in sides):
        return True
    positions = defaultdict(set)  # a result or a venue would keep to one position
    for item in sides:
        for at, name in ((at, name) for at, side in enumerate(item) for name in side):
            positions[name].add(at)
    moving = [len(each) > 1 for each in positions.values() if max(each) > 1]
    return all(len(set(each)) == len(each) for each in names) and 2 * sum(moving) >= len(moving)


def _hashable(value: object) -> object:
    return value if isinstance(value, str) else None


def _members(side: Any) -> list[Any]:
    return list(side) if isinstance(side, list | tuple | set | frozenset) else [side]


def read_orders(items: Iterable[Sequence[Any]], source: str) -> Log:
    """The matches in lists that each hold the sides from the first to the last."""
    numbers: dict[str, int] = {}
    orders = []

    @cache
    def named(*members: str) -> str:
        return team_of([*map(name_in, members)])

    for count, item in enumerate(items, 1):
        sides = [named(*[str(n) for n in _members(side) if n is not None]) for side in item]
        if len(sides) < 2 or not all(sides):
            raise InputError(f"{source}, item {count}: {quoted(item)} lacks a side. Correct it.")
        orders.append([numbers.setdefault(side, len(numbers)) for side in sides])
    width = max(map(len, orders))
    check_size(source, (len(orders), width))
    profiles = np.array([order + [-1] * (width - len(order)) for order in orders])
    names, origin = [tuple(numbers)] * width, "with the winner first"
    if width == 2:
        return Log(
            source, names, profiles, origin, outcomes=by_sign(np.ones(len(orders))), seated=False
        )
    places = np.where(profiles < 0, np.nan, np.arange(width))
    return Log(
        source, names, profiles, "with the sides in finishing order", seated=False, places=places
    )
