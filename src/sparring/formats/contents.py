"""What every reader returns, how a file's parts are chosen, and how players' tables are joined."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, quoted, unknown_name
from sparring.core.layout import Layout
from sparring.core.samples import Samples
from sparring.formats.limits import check_size

Names = tuple[str, ...]


@dataclass(frozen=True)
class Contents:
    """The payoffs in one file, sheet or named array: a whole game, or one player's table."""

    source: str
    """Where they came from, as a message names it."""

    payoffs: Floats
    strategies: tuple[Names | None, ...] = ()
    """Names along each axis that has them."""

    roles: Names | None = None
    kind: str | None = None
    """A phrase for the layout if it has payoffs for every player; None for a bare table."""

    notes: tuple[str, ...] = ()
    """Whatever was assumed or left out."""

    by_counts: tuple[Layout, Ints] | None = None
    """In a role-symmetric game, the roles, and the profile of each row of the payoffs."""

    samples: Samples | None = None
    one_sided: bool = False
    """Whether a log has only the first player's payoffs, whose negatives are the second's."""


def chosen(source: str, kind: str, keys: Sequence[str], key: str | None) -> list[str]:
    """The one key asked for, or one for each player if `key` lists several."""
    if key is None:
        if len(keys) == 1:
            return list(keys)
        if not keys:
            raise InputError(f"{source} holds no {kind} of payoffs. Give a file that does.")
        raise InputError(
            f"{source} holds {len(keys)} {kind}s: {listed(keys, 30)}. Pick one with --key NAME, "
            "or one for each player with --key NAME,NAME."
        )
    wanted = [key] if key in keys else [part.strip() for part in key.split(",")]
    for name in wanted:
        if name not in keys:
            raise unknown_name(kind, name, keys, f"{source} has {listed(keys, 30)} for --key.")
    return wanted


def choice_note(keys: Sequence[str], available: int) -> tuple[str, ...]:
    """A note of which parts of a file were read, if it has several."""
    return (f"from {listed(keys)}",) * (available > 1)


def listed(names: Iterable[str], most: int = 8) -> str:
    shown = [quoted(name) for name in islice(names, most + 1)]
    return ", ".join(shown[:most] + ["…"] * (len(shown) > most)) or "none"


def dimensions(shape: Iterable[int]) -> str:
    return " × ".join(map(str, shape))


def combine(tables: Sequence[Contents]) -> Contents:
    """The game in which each player has one of the tables. Names, where given, align them."""
    for table in tables:
        _check_one_player(table, len(tables))
    source = " and ".join(table.source for table in tables)
    check_size(source, (len(tables), *tables[0].payoffs.shape))
    first = tables[0]
    names = list(first.strategies or [None] * len(tables))
    aligned = [first, *(_aligned(table, first, names) for table in tables[1:])]
    kind = f"a table for each of {len(tables)} players in a {dimensions(first.payoffs.shape)} game"
    if len(tables) == 2:
        kind += ", with the first player's strategies as the rows"
    notes = tuple(dict.fromkeys(note for table in aligned for note in table.notes))
    payoffs = np.stack([table.payoffs for table in aligned])
    return Contents(source, payoffs, tuple(names), first.roles, kind, notes)


def matching_order(wanted: Names, given: Names) -> list[int] | None:
    """Where each wanted name is among those given, if they differ only in order and case."""
    if wanted == given:
        return list(range(len(given)))
    for spelling in (str, str.casefold):
        index = {spelling(name): at for at, name in enumerate(given)}
        if len(index) == len(given) == len(wanted) and set(index) == set(map(spelling, wanted)):
            return [index[spelling(name)] for name in wanted]
    return None


def _check_one_player(table: Contents, players: int) -> None:
    if kind := table.kind or (table.by_counts and "by counts"):
        raise InputError(
            f"{table.source} is a whole game ({kind}), but several tables are read as one for each "
            "player. Give it alone."
        )
    if table.payoffs.ndim != players:
        raise InputError(
            f"{table.source} has shape {table.payoffs.shape}, but {players} tables are read as one "
            f"for each of {players} players, and need an axis for each. Give one game at a time."
        )


def _aligned(table: Contents, first: Contents, names: list[Names | None]) -> Contents:
    """The table with its strategies in the order of `names`, to which it adds any that lack."""
    if _is_transposed(table, names):
        notes = (*table.notes, f"{table.source} transposed to match the names")
        table = replace(
            table, payoffs=table.payoffs.T, strategies=table.strategies[::-1], notes=notes
        )
    payoffs = table.payoffs
    if payoffs.shape != first.payoffs.shape:
        raise InputError(
            f"{table.source} is {dimensions(payoffs.shape)}, but {first.source} is "
            f"{dimensions(first.payoffs.shape)}. Give tables of one shape, each with the first "
            "player's strategies as its rows."
        )
    for axis, own in enumerate(table.strategies):
        wanted = names[axis] = names[axis] or own
        if wanted and own and own != wanted:
            if (order := matching_order(wanted, own)) is None:
                odd = sorted(set(own) - set(wanted)) or own
                raise InputError(
                    f"{table.source} has the {('rows', 'columns')[axis]} {listed(odd)}, where "
                    f"{first.source} has {listed(wanted)}. Use the same names in both."
                )
            payoffs = payoffs.take(order, axis)
    return replace(table, payoffs=payoffs)


def _is_transposed(table: Contents, names: list[Names | None]) -> bool:
    def fits(own: Sequence[Names | None]) -> bool:
        pairs = zip(names, own, strict=True)
        return all(a and b and matching_order(a, b) is not None for a, b in pairs)

    return bool(table.strategies) and fits(table.strategies[::-1]) and not fits(table.strategies)
