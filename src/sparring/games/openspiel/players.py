"""Mixtures of strategies as OpenSpiel's own policies and bots."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pyspiel
from open_spiel.python.policy import Policy

from sparring.core.arrays import Floats, Mixtures
from sparring.core.errors import InputError
from sparring.core.protocols import Game, Population, Strategy
from sparring.games.openspiel.rules import Probabilities, Rule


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
        return self._rules[player](_on_move(state, player))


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
        probabilities = self._rule(_on_move(state, self._player))
        return int(self._rng.choice(list(probabilities), p=list(probabilities.values())))


def mixture_policy(game: SpielGame, population: Population, mixtures: Mixtures) -> RulePolicy:
    """The policy that plays as if each player drew one strategy at the start of an episode."""
    rules = [game.mixed_rule(i, population[i], mixtures[i]) for i in range(game.players)]
    return RulePolicy(game.spiel, rules)


def rule_of(game: SpielGame, player: int, strategy: Strategy) -> Rule:
    """One strategy's rule."""
    return game.rule(player, strategy)


def _on_move(state: Any, player: int) -> Any:
    if player < 0 or state.is_chance_node() or not state.legal_actions(player):
        raise InputError(
            "This player has no move in this state. Ask about a player who is to move, and name "
            "the player where moves are simultaneous."
        )
    return state
