"""OpenSpiel's states as positions."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.policy import Float32Array
from sparring.games.episodes import Turn
from sparring.games.rules import Indices, Position, Rules, picked

if TYPE_CHECKING:
    from sparring.games.openspiel.environment import OpenSpielGame


class OpenSpielRules(Rules):
    """Methods are mapped over the states unbound, which saves a third of the cost of a call."""

    def __init__(self, game: "OpenSpielGame") -> None:
        self._game = game
        self.name = game.name
        self.players, self.spaces = game.players, game.spaces[0]
        self.highest_payoff = game.original.max_utility()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._game,)

    @cached_property
    def _kind(self) -> Any:
        return type(self._game.original.new_initial_state())

    def starts(self, count: int, rng: np.random.Generator) -> list[Position]:
        return self._game.first_states(count, rng)

    def children(self, positions: Sequence[Position], actions: Sequence[int]) -> list[Position]:
        return list(map(self._kind.child, positions, actions))

    def movers(self, positions: Sequence[Position]) -> Indices:
        return np.fromiter(map(self._kind.current_player, positions), np.int64, len(positions))

    def legal(self, positions: Sequence[Position]) -> list[Sequence[int]]:
        return list(map(self._kind.legal_actions, positions))

    def outcomes(self, position: Position) -> Sequence[tuple[int, float]]:
        outcomes: list[tuple[int, float]] = position.chance_outcomes()
        return outcomes

    def observations(self, positions: Sequence[Position], players: Indices) -> Float32Array:
        tensors = self._game.tensors
        if not len(players) or (players == players[0]).all():
            return tensors.observations(positions, int(players.max(initial=0)))
        seen = np.empty((len(players), self.spaces.observation), np.float32)
        for player in range(self.players):
            if len(rows := np.flatnonzero(players == player)):
                seen[rows] = tensors.observations(picked(positions, rows), player)
        return seen

    def returns(self, positions: Sequence[Position]) -> Floats:
        return np.array(list(map(self._kind.returns, positions))).reshape(-1, self.players)

    def waiting(self, batch: Any, turn: Turn) -> list[Position]:
        return [state.clone() for state in batch.states(turn)]

    def position_of(self, situation: Any, player: int) -> Position:
        return situation.clone()

    def key(self, position: Position) -> object:
        return position.history()
