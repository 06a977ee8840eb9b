"""Role-symmetric games in the JSON formats of the egtaonline tools.

A profile is `{role: [[strategy, count, payoff or samples], ...]}`, as gameanalysis writes it, or
has `symmetry_groups`, as in EGTA Online's summary, observations and full downloads.
"""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.checks import check_count
from sparring.core.errors import InputError, quoted, unknown_name
from sparring.core.layout import Layout
from sparring.core.roles import RoleSymmetricGame
from sparring.core.table import LARGEST_PAYOFF
from sparring.formats.egta.layout import MOST_PLAYERS, parse_layout, placed, read_document


class SymmetryGroup(NamedTuple):
    """The players of a profile who share a role and a strategy."""

    role: Any
    strategy: Any
    players: Any
    payoffs: Any


def read_egta(path: str | Path) -> RoleSymmetricGame:
    """The game in a file, which must hold every profile. Samples are averaged."""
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
    observed = [(counts, payoffs) for counts, payoffs in rows if not np.isnan(payoffs).any()]
    with placed(path):
        return RoleSymmetricGame(layout, [row[0] for row in observed], [row[1] for row in observed])


def _row(layout: Layout, entry: Any) -> tuple[Ints, Floats]:
    """One profile's counts and mean payoffs, which are NaN where there is no sample."""
    counts, payoffs = np.zeros(len(layout.labels), dtype=np.int64), np.zeros(len(layout.labels))
    try:
        groups = list(groups_in(entry))
    except (TypeError, KeyError, AttributeError):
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
            counts[column], payoffs[column] = group.players, _mean(group)
    for role, size, span in zip(layout.roles, layout.role_sizes, layout.spans, strict=True):
        if (found := counts[span].sum()) != size:
            raise InputError(f"The counts of {quoted(role)} add up to {found}. Make it {size}.")
    return counts, payoffs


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
    """A group's payoffs in one observation: its mean, or one for each of its players."""
    if "symmetry_groups" in observation:
        return [one["payoff"] for one in observation["symmetry_groups"] if one["id"] == group]
    return [player["p"] for player in observation["players"] if player["sid"] == group]


def _column(layout: Layout, group: SymmetryGroup) -> int:
    if group.role not in layout.roles:
        raise unknown_name("role", str(group.role), layout.roles, 'List it under "players".')
    names = layout.strategies[layout.roles.index(group.role)]
    if group.strategy not in names:
        way_out = f'List it under "strategies" for {quoted(group.role)}.'
        raise unknown_name("strategy", str(group.strategy), names, way_out)
    return layout.columns[group.role, group.strategy]


def _mean(group: SymmetryGroup) -> float:
    samples = group.payoffs if isinstance(group.payoffs, list) else [group.payoffs]
    for sample in samples:
        if type(sample) not in (int, float) or not abs(sample) <= LARGEST_PAYOFF:
            raise InputError(
                f"{quoted(sample)} is not a payoff for {quoted(group.strategy)}. Give a finite "
                f"number, of size at most {LARGEST_PAYOFF:g}, or a list of them."
            )
    return math.fsum(samples) / len(samples) if samples else math.nan
