"""Copies of a PettingZoo environment as positions. Its players must move in turn."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from pettingzoo import AECEnv

from sparring.core.arrays import Bools, Floats
from sparring.core.policy import Float32Array
from sparring.games.episodes import Turn
from sparring.games.foreign import described, seeded_globals
from sparring.games.pettingzoo.environment import PettingZooGame, is_environment
from sparring.games.pettingzoo.masks import mask_among, mask_reader
from sparring.games.rules import TERMINAL, Indices, Position, Rules

_PROBED_GAMES, _PROBED_MOVES = 4, 100


class _Position(NamedTuple):
    env: Any
    mover: int
    returns: Floats
    observation: Float32Array
    legal: Bools


class PettingZooRules(Rules):
    """An environment lists no chance, so one that draws at random cannot be searched."""

    def __init__(self, game: PettingZooGame) -> None:
        self._game, self._seats = game, game.seats
        self._players = {seat.agent: player for player, seat in enumerate(game.seats)}
        self.name, self.players, self.spaces = game.name, game.players, game.spaces[0]

    def obstacle(self) -> str | None:
        """What stands in the way of trying moves on copies."""
        if not isinstance(self._game.layers()[-1], AECEnv):
            return "is a parallel environment, whose players move at once"
        if len(set(self._game.spaces)) > 1 or self.spaces.continuous:
            return None
        try:
            for seed in range(_PROBED_GAMES):
                if list(self._probe(seed, 0, copies=False)) != list(
                    self._probe(seed, 1, copies=False)
                ):
                    return "draws its own random numbers, so a copy of it could show the future"
                if list(self._probe(seed, 0, copies=False)) != list(
                    self._probe(seed, 0, copies=True)
                ):
                    return "cannot be copied: a copy does not play as the original does"
        except (TypeError, copy.Error, RecursionError) as error:
            return f"cannot be copied ({described(error)})"
        return None

    def starts(self, count: int, rng: np.random.Generator) -> list[Position]:
        env = self._game.layers()[-1]
        env.reset(seed=int(rng.integers(2**31)))
        return [self._read(env, np.zeros(self.players))] * count

    def children(self, positions: Sequence[Position], actions: Sequence[int]) -> list[Position]:
        pairs = zip(positions, actions, strict=True)
        return [self._after(each._replace(env=_copied(each.env)), action) for each, action in pairs]

    def movers(self, positions: Sequence[Position]) -> Indices:
        return np.array([each.mover for each in positions], np.int64)

    def legal(self, positions: Sequence[Position]) -> list[Sequence[int]]:
        return [each.legal.nonzero()[0].tolist() for each in positions]

    def outcomes(self, position: Position) -> Sequence[tuple[int, float]]:
        return ()

    def observations(self, positions: Sequence[Position], players: Indices) -> Float32Array:
        rows = np.array([each.observation for each in positions], np.float32)
        return rows.reshape(len(positions), self.spaces.observation)

    def returns(self, positions: Sequence[Position]) -> Floats:
        return np.array([each.returns for each in positions]).reshape(-1, self.players)

    def waiting(self, batch: Any, turn: Turn) -> list[Position]:
        pairs = zip(batch.environments(turn), batch.returns[turn.episodes], strict=True)
        return [self._read(_copied(env), earned) for env, earned in pairs]

    def is_situation(self, thing: object) -> bool:
        return is_environment(thing)

    def position_of(self, situation: Any, player: int) -> Position:
        return self._read(_copied(situation), np.zeros(self.players))

    def move(self, player: int, action: int) -> Any:
        return self._seats[player].actions(np.array([action]))[0]

    def _after(self, position: _Position, action: int) -> _Position:
        """The position's own environment is moved on."""
        position.env.step(self.move(position.mover, action))
        returns = position.returns.copy()
        for agent, reward in position.env.rewards.items():
            returns[self._players[agent]] += np.asarray(reward or 0).item()
        return self._read(position.env, returns)

    def _read(self, env: Any, returns: Floats) -> _Position:
        for _ in self._seats:
            live = [a for a in env.agents if not (env.terminations[a] or env.truncations[a])]
            if (agent := env.agent_selection) in live:
                seen = env.observe(agent)
                mask = mask_among(seen, env.infos.get(agent))
                if mask is None and (read := mask_reader(env)):
                    mask = read(agent)
                player = self._players[agent]
                return _Position(env, player, returns, *self._seats[player].masked_view(seen, mask))
            if live:
                env.step(None)
        return _Position(None, TERMINAL, returns, np.zeros(0, np.float32), np.zeros(0, bool))

    def _probe(self, moves_seed: int, luck_seed: int, *, copies: bool) -> Iterator[object]:
        """What is seen in one random game. With `copies`, another move is first tried on a copy."""
        rng, luck = (
            np.random.default_rng(moves_seed),
            np.random.default_rng([moves_seed, luck_seed]),
        )
        with seeded_globals(luck):
            [position] = self.starts(1, luck)
            for _ in range(_PROBED_MOVES):
                yield position.mover, position.returns.tolist(), position.observation.tobytes()
                if position.mover == TERMINAL:
                    return
                [action] = self.at_random([position], rng)
                if copies:
                    position = self.children([position] * 2, [position.legal.argmax(), action])[1]
                else:
                    position = self._after(position, action)


def _copied(env: Any) -> Any:
    """A deep copy that shares the spaces. An environment's own would start a new game."""
    layers, memo = [env], dict[int, Any]()
    for layer in layers:
        memo[id(layer)] = object.__new__(type(layer))
        for part in vars(layer).values():
            if isinstance(part, AECEnv) and id(part) not in memo:
                layers.append(part)
            elif _holds_spaces(part):
                memo[id(part)] = part
    for layer in layers:
        vars(memo[id(layer)]).update(copy.deepcopy(vars(layer), memo))
    return memo[id(env)]


def _holds_spaces(part: object) -> bool:
    first = next(iter(part.values()), None) if isinstance(part, dict) else part
    return isinstance(first, gymnasium.Space)
