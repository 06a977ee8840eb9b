"""The part of an EGTA JSON file that describes the game: roles, strategies and configuration."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sparring.core.checks import check_count
from sparring.core.errors import InputError, printable, quoted
from sparring.core.layout import Layout

MOST_PLAYERS = 100_000
_SHAPE = 'Give "players" (role to count) and "strategies" (role to a list of names).'


@contextmanager
def placed(place: object) -> Iterator[None]:
    """Put the place in front of any refusal raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{printable(str(place))}: {error}") from None


def read_document(path: Path, shape: str = _SHAPE) -> Mapping[str, Any]:
    """The JSON object in a file. `shape` says what to give if it holds something else."""
    try:
        document = json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise InputError(f"It cannot be read ({error.strerror}). Check the path.") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"It is not JSON ({error}). Correct it there.") from None
    if not isinstance(document, dict):
        raise InputError(f"It holds {quoted(json.dumps(document))}, not a JSON object. {shape}")
    return document


def parse_layout(document: Mapping[str, Any]) -> Layout:
    """The roles, from `players` and `strategies`, or from EGTA Online's list of `roles`."""
    if "roles" in document and "players" not in document:
        document = _from_role_list(document["roles"])
    for key in ("players", "strategies"):
        if not isinstance(document.get(key), Mapping) or not document[key]:
            found = f"is {quoted(document[key])}" if key in document else "is missing"
            raise InputError(f'"{key}" {found}. {_SHAPE}')
    players, strategies = document["players"], document["strategies"]
    for role in (*players, *strategies):
        _check_name("A role", role)
        if role not in players or role not in strategies:
            lacking = "strategies" if role in players else "players"
            raise InputError(f'The role {quoted(role)} is missing from "{lacking}". Add it there.')
    for role, count in players.items():
        check_count(f"The number of players in {quoted(role)}", count, 1, MOST_PLAYERS)
    names = tuple(_strategy_names(role, strategies[role]) for role in players)
    return Layout(tuple(players), tuple(map(int, players.values())), names)


def parse_configuration(document: Mapping[str, Any]) -> dict[str, Any]:
    """What the simulator is told with each profile, as plain JSON values."""
    configuration = document.get("configuration")
    if configuration is None:
        return {}
    try:
        # EGTA Online writes it as a list of pairs.
        pairs = dict(configuration)
        plain: dict[str, Any] = json.loads(json.dumps(pairs, allow_nan=False, default=_listed))
    except (TypeError, ValueError):
        raise InputError(
            f'"configuration" is {quoted(configuration)}. Give an object of JSON values, with no '
            "NaN or infinity."
        ) from None
    return plain


def _listed(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's."""
    if not hasattr(value, "tolist"):
        raise TypeError(value)
    return value.tolist()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"The key {quoted(key)} appears twice in one object. Keep one.")
    return found


def _from_role_list(roles: Any) -> Mapping[str, Any]:
    try:
        players = _without_repeats([(role["name"], role["count"]) for role in roles])
        return {"players": players, "strategies": {r["name"]: r["strategies"] for r in roles}}
    except (TypeError, KeyError):
        raise InputError(
            f'"roles" is {quoted(roles)}. Give each role a "name", a "count" and "strategies".'
        ) from None


def _strategy_names(role: str, names: object) -> tuple[str, ...]:
    if not isinstance(names, list | tuple) or not names:
        raise InputError(
            f"The strategies of {quoted(role)} are {quoted(names)}. Give a list of names."
        )
    for name in names:
        _check_name(f"A strategy of {quoted(role)}", name)
    [(commonest, times)] = Counter(names).most_common(1)
    if times > 1:
        raise InputError(f"{quoted(role)} lists {quoted(commonest)} twice. Keep one.")
    return tuple(names)


def _check_name(what: str, name: object) -> None:
    if not isinstance(name, str):
        raise InputError(f"{what} is {printable(repr(name)[:60])}. Give its name as text.")
