"""A user's `State`s as positions."""

from collections.abc import Sequence
from types import FunctionType
from typing import TYPE_CHECKING, Any

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import quoted
from sparring.core.policy import Float32Array
from sparring.games.contents import generators_in, key_of, with_other_luck
from sparring.games.rules import CHANCE, TERMINAL, Indices, Position, Rules
from sparring.games.state.reading import copy_of

if TYPE_CHECKING:
    from sparring.games.state.game import StateGame

_PROBED_STARTS = 20


class StateRules(Rules):
    """A position is the user's own object. An outcome of chance is numbered by its place."""

    def __init__(self, game: "StateGame") -> None:
        self._rules = game.rules
        self.name, self.players, self.spaces = quoted(game.rules.name), game.players, game.spaces[0]

    def obstacle(self) -> str | None:
        """Luck that is drawn before play may show only in lines that random play did not reach."""
        keys = {key_of(self._rules.make(), (FunctionType,)) for _ in range(_PROBED_STARTS)}
        return (
            "starts each game differently, which could show the future" if len(keys) > 1 else None
        )

    def starts(self, count: int, rng: np.random.Generator) -> list[Position]:
        return [self._rules.make() for _ in range(count)]

    def children(self, positions: Sequence[Position], actions: Sequence[int]) -> list[Position]:
        rules, children = self._rules, list(map(copy_of, positions))
        for child, action in zip(children, actions, strict=True):
            by_chance = child.current_player() == CHANCE
            child.apply_action(
                rules.outcomes(child)[action][0] if by_chance else rules.move(child, action)
            )
        return children

    def movers(self, positions: Sequence[Position]) -> Indices:
        movers = [TERMINAL if each.is_terminal() else each.current_player() for each in positions]
        return np.array(movers, np.int64)

    def legal(self, positions: Sequence[Position]) -> list[Sequence[int]]:
        return [self._rules.numbered(each.legal_actions()) for each in positions]

    def outcomes(self, position: Position) -> Sequence[tuple[int, float]]:
        return list(enumerate(chance for _, chance in self._rules.outcomes(position)))

    def observations(self, positions: Sequence[Position], players: Indices) -> Float32Array:
        pairs = zip(positions, players.tolist(), strict=True)
        seen = [(state.observation(player), player) for state, player in pairs]
        shape = len(seen), self.spaces.observation
        try:
            rows = np.array([each for each, _ in seen], np.float32).reshape(shape)
            if np.isfinite(rows).all():
                return rows
        except (TypeError, ValueError):
            pass
        return np.array([self._rules.row(*each) for each in seen])  # which names the fault

    def returns(self, positions: Sequence[Position]) -> Floats:
        return np.array(list(map(self._rules.payoffs, positions))).reshape(-1, self.players)

    def position_of(self, situation: Any, player: int) -> Position:
        """A game may make its generator late, in lines that random play did not reach."""
        return with_other_luck(situation) if generators_in(situation) else copy_of(situation)

    def key(self, position: Position) -> object:
        return key_of(position)

    def move(self, position: Position, player: int, action: int) -> Any:
        return self._rules.move(position, action)
