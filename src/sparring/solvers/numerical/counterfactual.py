"""Counterfactual regret minimisation on the sequence form, with alternating updates.

A player's information states fall into subtrees, one for each first decision, which share nothing.
Sequences are renumbered so that each subtree's are consecutive. Threads then take whole subtrees,
no sum is ever split, and the result is the same with any number of them.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Floats, Ints
from sparring.core.system.kernels import light_kernel
from sparring.games.tree.arrays import SequenceForm

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

_WORK_A_THREAD = 100_000  # terms and sequences, under which a hand-over costs more than it saves
Indices: TypeAlias = NDArray[np.uint32]  # unsigned, which spares each access a test of its sign


class SequenceLayout(NamedTuple):
    """All players' sequences in the order in which CFR reads them, the empty ones first."""

    first: Indices  # (infostates + 1,): each one's first sequence
    parent: Indices  # (infostates,): the sequence that leads there
    rows: Indices  # (sequences + 1,): each one's first term
    others: Indices  # (terms, players - 1): the others' sequences at a terminal
    worth: Floats  # (terms,): the payoff there, times chance's reach


def _first_decisions(form: SequenceForm) -> Ints:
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


def _laid_out(
    form: SequenceForm, order: Ints, scale: float
) -> tuple[SequenceLayout, list[Indices]]:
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
    return SequenceLayout(first, parent[order], *_terms(sequences, worth, int(first[-1]))), places


def _terms(sequences: Indices, worth: Floats, size: int) -> tuple[Indices, Indices, Floats]:
    """Each player's terminals, sorted by its own sequence. Those that pay nothing are left out."""
    rows, kept = np.zeros(size + 2, np.uint32), np.empty(np.count_nonzero(worth))
    others = np.empty((len(kept), len(sequences) - 1), np.uint32)
    _sort_terms(sequences, worth, rows, others, kept)
    return rows[:-1], others, kept


@light_kernel
def _sort_terms(
    sequences: Indices, worth: Floats, rows: Indices, others: Indices, kept: Floats
) -> None:
    players, terminals = sequences.shape
    for player in range(players):
        for terminal in range(terminals):
            rows[sequences[player, terminal] + 2] += worth[player, terminal] != 0
    for sequence in range(len(rows) - 2):
        rows[sequence + 2] += rows[sequence + 1]
    for player in range(players):
        for terminal in range(terminals):
            if worth[player, terminal] != 0:
                term = rows[sequences[player, terminal] + 1]
                rows[sequences[player, terminal] + 1] += 1
                kept[term] = worth[player, terminal]
                for other in range(players - 1):
                    others[term, other] = sequences[other + (other >= player), terminal]


class Rule(NamedTuple):
    """How the past counts at iteration t, after Brown and Sandholm (2019).

    Positive regrets are scaled by t^α / (t^α + 1), and negative ones by `keep_negative`. The
    iteration's plan weighs t^γ in the average. The next policy is chosen as if `prediction` times
    the latest regrets were to come again.
    """

    alpha: float
    keep_negative: float
    gamma: float
    prediction: float


class _SequenceArrays(NamedTuple):
    """A number for each sequence."""

    regrets: Floats
    policy: Floats
    plan: Floats
    total: Floats  # the weighted sum of the plans so far
    values: Floats  # scratch


class RegretMinimiser:
    """Iterations so far, from the uniform policy. `spread` maps a function over threads."""

    def __init__(self, form: SequenceForm, rule: Rule, threads: int = 1, spread: Mapper = map):
        self.steps = 0
        self._rule, self._spread = rule, spread
        self._scale = float(np.abs(form.terminal_returns).max()) or 1.0
        roots = _first_decisions(form)
        order = np.lexsort((roots, form.infostate_player))
        self._layout, self._places = _laid_out(form, order, self._scale)
        self._bounds = np.searchsorted(form.infostate_player[order], range(len(self._places) + 1))
        layout, starts = self._layout, np.flatnonzero(roots[order] == order)
        work = layout.rows[layout.first].astype(np.int64) + 4 * layout.first.astype(np.int64)
        self.work = int(work[-1])
        """A measure of the cost of one iteration."""
        self._parts = [_shares(work, starts, *own, threads) for own in pairwise(self._bounds)]
        self._threaded = any(len(parts) > 1 for parts in self._parts)
        self._state = _SequenceArrays(*np.zeros((5, len(layout.rows) - 1)))
        counts = np.diff(layout.first)
        self._state.policy[layout.first[0] :] = np.repeat(1 / counts, counts)
        self._state.plan[: len(self._places)] = 1.0
        _realise(layout, self._state.policy, self._state.plan, 0, len(order))

    def iterate(self, count: int) -> None:
        """Take so many more iterations."""
        if self._threaded:
            for step in range(self.steps + 1, self.steps + count + 1):
                for parts in self._parts:
                    list(self._spread(partial(self._update_part, step), parts))
        else:
            _iterate(self._layout, self._state, self._rule, self._bounds, self.steps, count)
        self.steps += count

    def average(self) -> Floats:
        """The average plan, in this object's numbering."""
        policy = np.ones(len(self._state.total))
        _normalise(self._layout, self._state.total, policy)
        _realise(self._layout, policy, policy, 0, len(self._layout.parent))
        return policy

    def regret(self, plan: Floats) -> float:
        """The sum of the players' best gains against a plan."""

        def gain(own: tuple[int, int]) -> float:
            return _gain(self._layout, plan, self._state.values, *own)

        spread: Mapper = self._spread if self._threaded else map
        return self._scale * float(sum(spread(gain, pairwise(self._bounds))))

    def plans(self, plan: Floats) -> list[Floats]:
        """Each player's part of a plan, in the tree's numbering."""
        return [plan[places] for places in self._places]

    def _update_part(self, step: int, part: tuple[int, int]) -> None:
        _update(self._layout, self._state, self._rule, *part, step)


def _shares(work: Ints, starts: Ints, begin: int, end: int, threads: int) -> list[tuple[int, int]]:
    """Runs of whole subtrees among a player's information states, of about equal work."""
    count = min(threads, (work[end] - work[begin]) // _WORK_A_THREAD)
    starts = starts[(begin <= starts) & (starts < end)]
    aims = np.linspace(work[begin], work[end], max(count, 1) + 1)[1:-1]
    cuts = {int(starts[np.abs(work[starts] - aim).argmin()]) for aim in aims} - {begin}
    return list(pairwise([int(begin), *sorted(cuts), int(end)]))


@light_kernel
def _add_payoffs(
    layout: SequenceLayout, plan: Floats, values: Floats, begin: int, end: int
) -> None:
    """Give each sequence of these information states the payoffs of the terminals that it ends."""
    rows, worth, width = layout.rows, layout.worth, layout.others.shape[1]
    others = layout.others.reshape(-1)
    for sequence in range(layout.first[begin], layout.first[end]):
        total = 0.0
        if width == 1:
            for term in range(rows[sequence], rows[sequence + 1]):
                total += worth[term] * plan[others[term]]
        elif width == 2:
            for term in range(rows[sequence], rows[sequence + 1]):
                at = np.uint64(2 * term)
                total += worth[term] * plan[others[at]] * plan[others[at + np.uint64(1)]]
        else:
            for term in range(rows[sequence], rows[sequence + 1]):
                product = worth[term]
                for other in range(width):
                    product *= plan[layout.others[term, other]]
                total += product
        values[sequence] = total


@light_kernel
def _update(
    layout: SequenceLayout, state: _SequenceArrays, rule: Rule, begin: int, end: int, step: int
) -> None:
    """One iteration for some of a player's subtrees: up for the regrets, then down for the plan."""
    first, parent = layout.first, layout.parent
    regrets, policy, plan, total, values = state
    keep_positive = 1.0 / (1.0 + float(step) ** -rule.alpha) if rule.alpha < np.inf else 1.0
    weight = float(step) ** rule.gamma
    _add_payoffs(layout, plan, values, begin, end)
    for position in range(end - 1, begin - 1, -1):
        infostate = np.uint32(position)
        low, high = first[infostate], first[infostate + 1]
        value = positive = 0.0
        for sequence in range(low, high):
            value += policy[sequence] * values[sequence]
        if parent[infostate] >= first[0]:  # all subtrees share the empty sequence
            values[parent[infostate]] += value
        for sequence in range(low, high):
            latest = values[sequence] - value
            regret = regrets[sequence] + latest
            regret = max(regret, 0.0) * keep_positive + min(regret, 0.0) * rule.keep_negative
            regrets[sequence], policy[sequence] = (
                regret,
                max(regret + rule.prediction * latest, 0.0),
            )
            positive += policy[sequence]
            total[sequence] += weight * plan[sequence]
        for sequence in range(low, high):
            policy[sequence] = policy[sequence] / positive if positive > 0 else 1.0 / (high - low)
    _realise(layout, policy, plan, begin, end)


@light_kernel
def _iterate(
    layout: SequenceLayout, state: _SequenceArrays, rule: Rule, bounds: Ints, done: int, count: int
) -> None:
    for step in range(done + 1, done + count + 1):
        for player in range(len(bounds) - 1):
            _update(layout, state, rule, bounds[player], bounds[player + 1], step)


@light_kernel
def _realise(layout: SequenceLayout, policy: Floats, plan: Floats, begin: int, end: int) -> None:
    for infostate in range(np.uint32(begin), np.uint32(end)):
        reach = plan[layout.parent[infostate]]
        for sequence in range(layout.first[infostate], layout.first[infostate + 1]):
            plan[sequence] = reach * policy[sequence]


@light_kernel
def _normalise(layout: SequenceLayout, weights: Floats, policy: Floats) -> None:
    for infostate in range(len(layout.parent)):
        low, high, total = layout.first[infostate], layout.first[infostate + 1], 0.0
        for sequence in range(low, high):
            total += weights[sequence]
        for sequence in range(low, high):
            policy[sequence] = weights[sequence] / total if total > 0 else 1.0 / (high - low)


@light_kernel
def _gain(layout: SequenceLayout, plan: Floats, values: Floats, begin: int, end: int) -> float:
    """What one player gains by a best response."""
    first, parent, gain = layout.first, layout.parent, 0.0
    _add_payoffs(layout, plan, values, begin, end)
    for sequence in range(first[begin], first[end]):
        gain -= plan[sequence] * values[sequence]
    for infostate in range(end - 1, begin - 1, -1):
        best = -np.inf
        for sequence in range(first[infostate], first[infostate + 1]):
            best = max(best, values[sequence])
        if parent[infostate] >= first[0]:
            values[parent[infostate]] += best
        else:
            gain += best
    return max(gain, 0.0)
