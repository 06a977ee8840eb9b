"""A strategy's probabilities in OpenSpiel's states, from the tensors that it would be shown."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from sparring.core.arrays import Bools, Floats
from sparring.core.playing import BatchPlayer
from sparring.core.policy import Float32Array
from sparring.core.protocols import Strategy
from sparring.games.openspiel.inputs import Inputs
from sparring.games.openspiel.tensors import Tensors

Probabilities: TypeAlias = dict[int, float]
"""The probability of each legal action."""

Rule: TypeAlias = Callable[[Any], Probabilities]
"""One player's probabilities in a state in which that player is to move."""

_ONLY = np.zeros(1, int)  # the numbers of a batch of one episode


class Following:
    """A rule that replays nothing. If it has memory, show it each of its turns once, in order."""

    def __init__(self, inputs: Inputs, player: int, strategy: Strategy) -> None:
        self._tensors, self._player = inputs.tensors, player
        self._seat = BatchPlayer(strategy, inputs.spaces, _ONLY)
        self._last: tuple[Float32Array, int] | None = None  # what it saw, and its move's place

    def __call__(self, state: Any) -> Probabilities:
        history, player = state.history(), self._player
        if self._last is not None and self._last[1] < len(history):
            self._seat.remember(_ONLY, self._last[0], np.array([history[self._last[1]]]))
        seen, legal = _view(self._tensors, state, player)
        self._last = seen, len(history) + state.is_simultaneous_node() * player
        return _among_legal(state, player, self._seat.probabilities(_ONLY, seen, legal)[0])


def mixed_rule(
    inputs: Inputs, player: int, strategies: Sequence[Strategy], mixture: Floats
) -> Rule:
    """Each strategy is weighted by its probability of having made the player's moves so far."""
    tensors, spaces, support = inputs.tensors, inputs.spaces, np.flatnonzero(mixture).tolist()

    def rule(state: Any) -> Probabilities:
        seats = [BatchPlayer(strategies[index], spaces, _ONLY) for index in support]
        weights = mixture[support]
        for past, action in _own_moves(inputs.game, state, player):
            seen, legal = _view(tensors, past, player)
            if len(seats) > 1:
                updated = weights * _table(seats, seen, legal)[:, action]
                weights = updated / updated.sum() if updated.any() else weights
            for seat in seats:
                seat.remember(_ONLY, seen, np.array([action]))
        return _among_legal(state, player, weights @ _table(seats, *_view(tensors, state, player)))

    return rule


def _own_moves(game: Any, state: Any, player: int) -> Iterator[tuple[Any, int]]:
    """Each earlier state in which the player moved, good until the next, and the move."""
    past, moves = game.new_initial_state(), state.history()
    while (made := len(past.history())) < len(moves):
        together = past.is_simultaneous_node()
        if not past.is_chance_node() and past.legal_actions(player):
            yield past, moves[made + together * player]
        if together:
            past.apply_actions(moves[made : made + game.num_players()])
        else:
            past.apply_action(moves[made])


def _view(tensors: Tensors, state: Any, player: int) -> tuple[Float32Array, Bools]:
    return tensors.observations([state], player), tensors.masks([state.legal_actions(player)])


def _table(seats: Sequence[BatchPlayer], seen: Float32Array, legal: Bools) -> Floats:
    """Probabilities in one state, of shape (strategies, actions)."""
    return np.concatenate([seat.probabilities(_ONLY, seen, legal) for seat in seats])


def _among_legal(state: Any, player: int, row: Floats) -> Probabilities:
    actions = state.legal_actions(player)
    return normalised(actions, row[actions])


def normalised(actions: Sequence[int], weights: Floats) -> Probabilities:
    """Where a strategy never goes, it is uniform."""
    weights = weights if weights.any() else np.ones(len(actions))
    return dict(zip(actions, (weights / weights.sum()).tolist(), strict=True))
