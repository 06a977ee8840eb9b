"""Role-symmetric games in the JSON formats of the egtaonline tools.

A file describes roles, strategies and a configuration, and may list profiles. A profile is
`{role: [[strategy, count, payoff or samples], ...]}`, as gameanalysis writes it, or has
`symmetry_groups`, as in EGTA Online's summary, observations and full downloads.
"""

import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.checks import check_count
from sparring.core.errors import InputError, printable, quoted, unknown_name
from sparring.core.layout import Layout
from sparring.core.samples import Samples
from sparring.core.table import LARGEST_PAYOFF
from sparring.formats.contents import Contents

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


class SymmetryGroup(NamedTuple):
    """The players of a profile who share a role and a strategy."""

    role: Any
    strategy: Any
    players: Any
    payoffs: Any


def is_role_symmetric(path: Path) -> bool:
    """Whether a JSON file describes roles and their strategies, as EGTA Online's do."""
    with path.open("rb") as file:
        if not file.read(4096).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
            return False
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        return False
    described = any(isinstance(document.get(key), dict) for key in ("players", "strategies"))
    return "profiles" in document or "roles" in document or (described and "strategies" in document)


def read_egta(path: str | Path) -> Contents:
    """The profiles in a file that have payoffs. Samples are averaged."""
    with placed(path):
        document = read_document(Path(path))
        layout = parse_layout(document)
        entries = document.get("profiles")
        if not isinstance(entries, list) or not entries:
            raise InputError(
                'It describes a game but has no list of "profiles" with payoffs. To have them '
                "simulated, use `sparring search FILE --simulator COMMAND`."
            )
    rows = []
    for number, entry in enumerate(entries, start=1):
        with placed(f"{path}, profile {number}"):
            rows.append(_row(layout, entry))
    rows = [row for row in rows if all(row.samples.values())]
    counts = np.array([row.counts for row in rows], dtype=np.int64).reshape(-1, len(layout.labels))
    means = np.zeros(counts.shape)
    for own, row in zip(means, rows, strict=True):
        for column, values in row.samples.items():
            own[column] = math.fsum(values) / len(values)
    samples = _samples(rows, len(layout.labels))
    return Contents(printable(str(path)), means, by_counts=(layout, counts), samples=samples)


class _Row(NamedTuple):
    counts: Ints
    samples: dict[int, list[float]]
    """By column."""

    summaries: dict[int, tuple[float, float]]
    """Where the one sample is a mean: the number and the standard deviation of its observations."""


def _samples(rows: list[_Row], width: int) -> Samples | None:
    """None if the file shows no payoff's noise."""
    draws: list[int] = []
    values, means, repeats, first = [], [], [], 0
    for number, row in enumerate(rows):
        for column, own in row.samples.items():
            times, start = 1.0, first
            if (
                column in row.summaries
            ):  # two values with that mean and spread, in draws of their own
                count, deviation = row.summaries[column]
                spread = deviation * math.sqrt(1 - 1 / count)
                own, times = [own[0] - spread, own[0] + spread], count / 2
                start += 2 * column
            values += own
            means += [number * width + column] * len(own)
            draws += range(start, start + len(own))
            repeats += [times] * len(own)
        first += max(2 * width, *map(len, row.samples.values()))
    if len(set(means)) == len(means):
        return None
    cells = np.arange(len(rows) * width).reshape(-1, width)
    return Samples(np.array(values), np.array(means), np.array(draws), np.array(repeats), cells)


def _summaries(layout: Layout, entry: Mapping[str, Any]) -> dict[int, tuple[float, float]]:
    count = entry.get("observations_count", entry.get("sample_count"))
    if "observations" in entry or not (_is_payoff(count) and count > 1):
        return {}
    return {
        layout.columns[group["role"], group["strategy"]]: (count, group["payoff_sd"])
        for group in entry["symmetry_groups"]
        if _is_payoff(group["payoff"]) and _is_payoff(group.get("payoff_sd"))
    }


def _is_payoff(value: Any) -> TypeGuard[float]:
    return type(value) in (int, float) and abs(value) <= LARGEST_PAYOFF


def _row(layout: Layout, entry: Any) -> _Row:
    counts, samples = np.zeros(len(layout.labels), dtype=np.int64), {}
    try:
        groups = list(groups_in(entry))
    except (TypeError, KeyError, AttributeError, OverflowError):
        raise InputError(
            f"{quoted(entry)} is not a profile. Give each role a list of "
            "[strategy, count, payoff], where a payoff is a number or a list of samples."
        ) from None
    for group in groups:
        column = _column(layout, group)
        check_count(f"The count of {quoted(group.strategy)}", group.players, 0, MOST_PLAYERS)
        if counts[column]:
            raise InputError(f"{quoted(group.strategy)} is listed twice. Merge the two entries.")
        if group.players:
            counts[column], samples[column] = group.players, _values(group)
    for role, size, span in zip(layout.roles, layout.role_sizes, layout.spans, strict=True):
        if (found := counts[span].sum()) != size:
            raise InputError(f"The counts of {quoted(role)} add up to {found}. Make it {size}.")
    return _Row(counts, samples, _summaries(layout, entry) if "symmetry_groups" in entry else {})


def groups_in(entry: Mapping[str, Any]) -> Iterator[SymmetryGroup]:
    """The groups of a profile in either form, unchecked."""
    if "symmetry_groups" not in entry:
        for role, listed in entry.items():
            yield from (SymmetryGroup(role, *triple) for triple in listed)
        return
    for group in entry["symmetry_groups"]:
        if "observations" in entry:
            payoffs = [pay for seen in entry["observations"] for pay in _seen(seen, group["id"])]
        else:
            payoffs = group["payoff"]
        yield SymmetryGroup(group["role"], group["strategy"], group["count"], payoffs)


def _seen(observation: Mapping[str, Any], group: object) -> list[Any]:
    """A group's mean payoff in one observation, if that has the group."""
    if "symmetry_groups" in observation:
        return [one["payoff"] for one in observation["symmetry_groups"] if one["id"] == group]
    payoffs = [player["p"] for player in observation["players"] if player["sid"] == group]
    return [math.fsum(payoffs) / len(payoffs)] if payoffs else []


def _column(layout: Layout, group: SymmetryGroup) -> int:
    if group.role not in layout.roles:
        raise unknown_name("role", str(group.role), layout.roles, 'List it under "players".')
    names = layout.strategies[layout.roles.index(group.role)]
    if group.strategy not in names:
        way_out = f'List it under "strategies" for {quoted(group.role)}.'
        raise unknown_name("strategy", str(group.strategy), names, way_out)
    return layout.columns[group.role, group.strategy]


def _values(group: SymmetryGroup) -> list[float]:
    if group.payoffs is None:  # a profile that is scheduled, and has no observation yet
        return []
    samples = group.payoffs if isinstance(group.payoffs, list) else [group.payoffs]
    for sample in samples:
        if not _is_payoff(sample):
            raise InputError(
                f"{quoted(sample)} is not a payoff for {quoted(group.strategy)}. Give a finite "
                f"number, of size at most {LARGEST_PAYOFF:g}, or a list of them."
            )
    return samples
