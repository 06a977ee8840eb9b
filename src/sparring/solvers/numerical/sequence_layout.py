"""A sequence form, renumbered and sorted so that CFR reads it in order."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Floats, Ints
from sparring.games.tree.arrays import SequenceForm
from sparring.system.kernels import kernel

Indices: TypeAlias = NDArray[np.uint32]  # unsigned, which spares each access a test of its sign


class Layout(NamedTuple):
    """All players' sequences in one row, which begins with each player's empty sequence."""

    first: Indices  # (infostates + 1,): each one's first sequence
    parent: Indices  # (infostates,): the sequence that leads there
    rows: Indices  # (sequences + 1,): each one's first term
    others: Indices  # (terms, players - 1): the others' sequences at a terminal
    worth: Floats  # (terms,): the payoff there, times chance's reach


def first_decisions(form: SequenceForm) -> Ints:
    """For each information state, the player's first decision on the way there."""
    roots = np.arange(len(form.infostate_player))
    for player in range(len(form.sequence_counts)):
        own = np.flatnonzero(form.infostate_player == player)
        owner = np.repeat(own, form.infostate_actions[own])  # of each sequence but the empty one
        later = own[form.infostate_parent[own] > 0]
        roots[later] = owner[form.infostate_parent[later] - 1]
    while not np.array_equal(higher := roots[roots], roots):
        roots = higher
    return roots


def laid_out(form: SequenceForm, order: Ints, scale: float) -> tuple[Layout, list[Indices]]:
    """The layout with information states in this order, and each player's new sequence numbers."""
    players, counts = len(form.sequence_counts), form.infostate_actions
    first = np.cumsum(np.insert(counts[order], 0, players), dtype=np.uint32)
    shift = np.empty(len(order), np.int64)
    shift[order] = first[:-1] - form.infostate_first[order].astype(np.int64)
    places, parent = [], np.empty(len(order), np.uint32)
    for player, size in enumerate(form.sequence_counts):
        own = np.flatnonzero(form.infostate_player == player)
        shifts = np.insert(np.repeat(shift[own], counts[own]), 0, player)
        places.append((np.arange(size) + shifts).astype(np.uint32))
        parent[own] = places[player][form.infostate_parent[own]]
    sequences = np.array([own[at] for own, at in zip(places, form.terminal_sequences, strict=True)])
    worth = form.terminal_returns * (form.terminal_chance / scale)
    return Layout(first, parent[order], *_terms(sequences, worth, int(first[-1]))), places


@kernel
def _terms(sequences: Indices, worth: Floats, size: int) -> tuple[Indices, Indices, Floats]:
    """Each player's terminals, sorted by its own sequence. Those that pay nothing are left out."""
    players, terminals = sequences.shape
    rows = np.zeros(size + 2, np.uint32)
    for player in range(players):
        for terminal in range(terminals):
            rows[sequences[player, terminal] + 2] += worth[player, terminal] != 0
    for sequence in range(size):
        rows[sequence + 2] += rows[sequence + 1]
    others, kept = np.empty((rows[-1], players - 1), np.uint32), np.empty(rows[-1])
    for player in range(players):
        for terminal in range(terminals):
            if worth[player, terminal] != 0:
                term = rows[sequences[player, terminal] + 1]
                rows[sequences[player, terminal] + 1] += 1
                kept[term] = worth[player, terminal]
                for other in range(players - 1):
                    others[term, other] = sequences[other + (other >= player), terminal]
    return rows[:-1], others, kept
