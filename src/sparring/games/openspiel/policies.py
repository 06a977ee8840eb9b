"""Strategies in OpenSpiel's states: their probabilities, and OpenSpiel's own policies and bots."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pyspiel
from open_spiel.python.policy import Policy

from sparring.core.arrays import Bools, Floats, Mixtures
from sparring.core.errors import InputError
from sparring.core.playing import BatchPlayer, MixturePlayer
from sparring.core.policy import Float32Array
from sparring.core.protocols import Game, Population, Strategy
from sparring.games.openspiel.tensors import NetworkInputs, Tensors

Probabilities: TypeAlias = dict[int, float]
"""The probability of each legal action."""

Rule: TypeAlias = Callable[[Any], Probabilities]
"""One player's probabilities in a state in which that player is to move."""

_ONLY = np.zeros(1, int)  # the numbers of a batch of one episode


class Following:
    """A rule that replays nothing. If it has memory, show it each of its turns once, in order."""

    def __init__(self, inputs: NetworkInputs, player: int, strategy: Strategy) -> None:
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
    inputs: NetworkInputs, player: int, strategies: Sequence[Strategy], mixture: Floats
) -> Rule:
    """Each strategy is weighted by its probability of having made the player's moves so far."""

    def rule(state: Any) -> Probabilities:
        seat = MixturePlayer(strategies, mixture, inputs.spaces, 1)
        for past, action in _own_moves(inputs.game, state, player):
            seen, legal = _view(inputs.tensors, past, player)
            seat.probabilities(_ONLY, seen, legal)
            seat.remember(_ONLY, seen, np.array([action]))
        [row] = seat.probabilities(_ONLY, *_view(inputs.tensors, state, player))
        return _among_legal(state, player, row)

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


def _among_legal(state: Any, player: int, row: Floats) -> Probabilities:
    actions = state.legal_actions(player)
    return normalised(actions, row[actions])


def normalised(actions: Sequence[int], weights: Floats) -> Probabilities:
    """Where a strategy never goes, it is uniform."""
    weights = weights if weights.any() else np.ones(len(actions))
    return dict(zip(actions, (weights / weights.sum()).tolist(), strict=True))


@runtime_checkable
class SpielGame(Game, Protocol):
    """A game whose strategies can be played in OpenSpiel's own states."""

    @property
    def original(self) -> Any:
        """The OpenSpiel game as it was given."""

    @property
    def spiel(self) -> Any:
        """The form in which it is solved, which may take simultaneous moves in turn."""

    def rule(self, player: int, strategy: Strategy) -> Rule:
        """One strategy's rule, for one episode."""

    def mixed_rule(self, player: int, strategies: Sequence[Strategy], mixture: Floats) -> Rule:
        """The rule that plays as if one strategy was drawn at the start of the episode."""


class RulePolicy(Policy):  # type: ignore[misc]
    """An OpenSpiel policy with a rule for each player."""

    def __init__(self, game: Any, rules: Sequence[Rule]) -> None:
        super().__init__(game, list(range(len(rules))))
        self._rules = rules

    def action_probabilities(self, state: Any, player_id: int | None = None) -> Probabilities:
        player = state.current_player() if player_id is None else player_id
        return self._rules[player](on_move(state, player))


class RuleBot(pyspiel.Bot):  # type: ignore[misc]
    """An OpenSpiel bot that follows a new rule from `draw` after each restart."""

    def __init__(self, player: int, draw: Callable[[], Rule], seed: int) -> None:
        super().__init__()
        self._player, self._draw, self._rng = player, draw, np.random.default_rng(seed)
        self._rule = draw()

    def player_id(self) -> int:
        return self._player

    def restart(self) -> None:
        self._rule = self._draw()

    def restart_at(self, state: Any) -> None:
        self.restart()

    def step(self, state: Any) -> int:
        probabilities = self._rule(on_move(state, self._player))
        return int(self._rng.choice(list(probabilities), p=list(probabilities.values())))


def mixture_policy(game: SpielGame, population: Population, mixtures: Mixtures) -> RulePolicy:
    """The policy that plays as if each player drew one strategy at the start of an episode."""
    rules = [game.mixed_rule(i, population[i], mixtures[i]) for i in range(game.players)]
    return RulePolicy(game.spiel, rules)


def on_move(state: Any, player: int) -> Any:
    """The state, once the player is seen to have a move in it."""
    if player < 0 or state.is_chance_node() or not state.legal_actions(player):
        raise InputError(
            "This player has no move in this state. Ask about a player who is to move, and name "
            "the player where moves are simultaneous."
        )
    return state
