"""What to play where a tree's answer never goes: a best response to small trembles.

Regret does not see those information sets, so a solver may leave anything there. A behaviour holds
the probability of each sequence's last action, also where the player's own plan never leads.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Bools, Floats
from sparring.games.tree import kernels
from sparring.games.tree.arrays import Tree
from sparring.games.tree.game import TreeGame

_UNPLAYED = 5e-4  # a move's probability: CFR's average gives every move a little
_TREMBLE = 1e-6
_NO_LOSS = 1e-9  # of a player's range: far less than what a tremble costs
_DOUBTFUL = 1e-4  # of the same: more than the trembles themselves explain
_ROUNDS = 12  # of responses to responses, which may circle
_MOST_SINGLY = 100  # information sets


class Scrutiny(NamedTuple):
    """For each information set: whether play gets there, and if not, what its behaviour loses.

    The loss is against the best move under trembles, as a share of the player's payoff range.
    """

    reached: Bools
    losses: Floats

    @property
    def doubtful(self) -> Bools:
        return self.losses > _DOUBTFUL


def scrutinised(game: TreeGame, behaviours: list[Floats]) -> Scrutiny:
    reached = _reached(game, _played(game, behaviours))
    losses, fixed = np.zeros(len(reached)), np.zeros(len(reached), bool)
    if not reached.all():
        for player in range(game.players):
            losses[game.tree.infostates_of(player)] = _respond(game, behaviours, player, fixed)
    return Scrutiny(reached, np.where(reached, 0.0, losses))


def credible(
    game: TreeGame, behaviours: list[Floats], holds: Callable[[list[Floats]], bool]
) -> list[Floats]:
    """Behaviours with best responses where play never goes, as far as the equilibrium `holds`.

    It frees the sets that are never reached. If a threat there holds the equilibrium up, it frees
    all the sets, which may lead to another. Failing that, it mends what it can.
    """
    tree, found = game.tree, scrutinised(game, behaviours)
    shunned = np.zeros(len(found.reached), bool)  # by the player itself, so that no one is deterred
    for player, played in enumerate(_played(game, behaviours)):
        own = tree.infostates_of(player)
        shunned[own] = game.realise(player, played)[tree.infostate_parent[own]] == 0
    groups = [~found.reached, np.ones_like(shunned), shunned]
    if len(shunned) <= _MOST_SINGLY:
        groups += list(np.eye(len(shunned), dtype=bool)[~found.reached][::-1] | shunned)
    for free in groups:
        if not (found.losses > (_DOUBTFUL if free.all() else _NO_LOSS)).any():
            continue
        mended = _settled(game, behaviours, free)
        if holds(mended) and (after := scrutinised(game, mended)).losses.sum() < found.losses.sum():
            behaviours, found = mended, after
    return behaviours


def _settled(game: TreeGame, behaviours: list[Floats], free: Bools) -> list[Floats]:
    """After the players have responded by turns at the `free` sets."""
    behaviours = [each.copy() for each in behaviours]
    for _ in range(_ROUNDS):
        before = np.concatenate(behaviours)
        for player in np.unique(game.tree.infostate_player[free]).tolist():
            _respond(game, behaviours, player, free)
        if np.array_equal(before, np.concatenate(behaviours)):
            break
    return behaviours


def _respond(game: TreeGame, behaviours: list[Floats], player: int, free: Bools) -> list[float]:
    """The loss at each of a player's sets, which those that are `free` mend, from the last up."""
    tree, behaviour = game.tree, behaviours[player]
    played = _played(game, behaviours)
    trembling = tuple(game.realise(i, own + _TREMBLE) for i, own in enumerate(played))
    shifted = tree.terminal_returns - tree.terminal_returns[player].min()
    values, reach = totals = np.zeros((2, len(behaviour)))  # by sequence, weighted by the others
    ends = tree.terminal_sequences, tree.terminal_chance
    kernels.add_sequence_values(values, player, trembling, *ends, shifted)
    kernels.add_sequence_values(reach, player, trembling, *ends, np.ones_like(shifted))
    values /= shifted[player].max() or 1.0
    losses = []
    for state in tree.infostates_of(player)[::-1]:
        first, moves = tree.infostate_first[state], _moves(tree, state)
        shortfalls = values[moves].max() - values[moves]
        # Behind a chance move of probability 0 there are no beliefs by which to judge.
        loss = behaviour[moves] @ shortfalls / reach[first] if reach[first] else 1.0
        if free[state] and reach[first] and loss > _NO_LOSS:
            behaviour[moves] = 0.0
            behaviour[first + shortfalls.argmin()] = 1.0
        totals[:, tree.infostate_parent[state]] += totals[:, moves] @ behaviour[moves]
        losses.append(loss)
    return losses[::-1]


def _reached(game: TreeGame, played: list[Floats]) -> Bools:
    tree = game.tree
    ends = tree.terminal_chance > 0
    for player, own in enumerate(played):
        ends &= game.realise(player, own)[tree.terminal_sequences[player]] > 0
    reached = np.zeros(len(tree.infostate_player), bool)
    for player, own in enumerate(played):
        used = np.bincount(tree.terminal_sequences[player, ends], minlength=len(own)) > 0
        for state in tree.infostates_of(player)[::-1]:
            reached[state] = used[_moves(tree, state)].any()
            used[tree.infostate_parent[state]] |= reached[state]
    return reached


def _moves(tree: Tree, state: int) -> slice:
    first = tree.infostate_first[state]
    return slice(first, first + tree.infostate_actions[state])


def _played(game: TreeGame, behaviours: list[Floats]) -> list[Floats]:
    """Without the moves that count as never made."""
    least = min(_UNPLAYED, 0.1 / game.tree.infostate_actions.max(initial=1))
    return [np.where(own < least, 0.0, own) for own in behaviours]
