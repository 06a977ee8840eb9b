"""Putting one table a player together into a game."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparring.core.errors import InputError
from sparring.formats.contents import Contents, Names, dimensions, listed
from sparring.formats.limits import check_size
from sparring.formats.tables.names import matching_order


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


def _check_one_player(table: Contents, players: int) -> None:
    if table.kind is not None:
        raise InputError(
            f"{table.source} is a whole game ({table.kind}), but several tables are read as one "
            "for each player. Give it alone."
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
