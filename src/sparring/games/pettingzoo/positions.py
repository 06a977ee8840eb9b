"""Copies of a PettingZoo environment as positions. Its players must move in turn.

An environment lists no chance, so one that is seen to draw at random is not searched. Random play
may miss a draw. So no copy keeps the luck of the real game, and a move that draws after all leads
to a position in which chance picks a seed.
"""

import copy
import random
from collections.abc import Sequence
from functools import cached_property
from types import FunctionType
from typing import TYPE_CHECKING, Any, NamedTuple

import gymnasium
import numpy as np
from pettingzoo import AECEnv

from sparring.core.arrays import Bools, Floats
from sparring.core.errors import quoted
from sparring.core.policy import Float32Array
from sparring.games.contents import GENERATORS, key_of, mentions_random, reseed
from sparring.games.episodes import Turn
from sparring.games.foreign import described, global_luck, seeded_globals
from sparring.games.pettingzoo.table import AECTable, Agents
from sparring.games.rules import CHANCE, DRAWS, TERMINAL, Position, SampledRules

if TYPE_CHECKING:
    from sparring.games.pettingzoo.environment import PettingZooGame

_PROBED_GAMES, _PROBED_MOVES = 4, 100
_PROBED_STARTS = 20
_OUTCOMES = tuple((seed, 1 / 256) for seed in range(256))
_UNCHANGING = (bool, int, float, str, type(None))
_NO_STATE = (AECEnv, gymnasium.Space, FunctionType, *GENERATORS)


class _AECPosition(NamedTuple):
    table: AECTable
    mover: int
    returns: Floats
    observation: Float32Array
    legal: Bools
    pending: int = -1
    """Where chance is to move, the action that is still to be applied."""


class PettingZooRules(SampledRules):
    """Each move that is tried costs a copy of the environment."""

    def __init__(self, game: "PettingZooGame") -> None:
        self._game, self._agents = game, Agents(game.name, game.seats)
        self.name, self.players, self.spaces = game.name, game.players, game.spaces[0]
        self._seed_holders: list[tuple[int, str]] = []  # the layers and names of `self.seed = seed`

    def obstacle(self) -> str | None:
        """What stands in the way of trying moves on copies."""
        if not isinstance(self._game.new_environment(), AECEnv):
            return "is a parallel environment, whose players move at once"
        try:
            dealt = self._dealt_at_the_start()
            for seed in range(_PROBED_GAMES):
                plain = self._probe(seed, 0, copies=False)
                if plain != self._probe(seed, 1, copies=False):
                    return DRAWS
                if plain != (copied := self._probe(seed, 0, copies=True)):
                    differs = "cannot be copied: a copy does not play as the original does"
                    return DRAWS if copied[-1][0] == CHANCE else differs
        except (TypeError, NotImplementedError, copy.Error, RecursionError) as error:
            return f"cannot be copied ({described(error)})"
        return (
            dealt and f"starts each game with another {quoted(dealt)}, which could show the future"
        )

    def starts(self, count: int, rng: np.random.Generator) -> list[Position]:
        env = self._game.new_environment()
        env.reset(seed=int(rng.integers(2**31)))
        return [self._advanced(AECTable(self._agents, env, np.zeros(self.players)))] * count

    def children(self, positions: Sequence[Position], actions: Sequence[int]) -> list[Position]:
        return list(map(self._child, positions, actions))

    def outcomes(self, position: Position) -> Sequence[tuple[int, float]]:
        return _OUTCOMES

    def waiting(self, batch: Any, turn: Turn) -> list[Position]:
        tables = (each.at(self._with_other_luck(each.env)) for each in batch.tables(turn))
        return list(map(self._read, tables))

    def is_situation(self, thing: object) -> bool:
        return isinstance(thing, AECEnv)

    def position_of(self, situation: Any, player: int) -> Position:
        env = self._with_other_luck(situation)
        return self._advanced(AECTable(self._agents, env, np.zeros(self.players)))

    def move(self, position: Position, player: int, action: int) -> Any:
        return self._agents.seats[player].actions(np.array([action]))[0]

    def key(self, position: Position) -> object:
        return key_of([self._contents(position.table.env), position.returns.tolist()], _NO_STATE)

    def _child(self, position: _AECPosition, action: int) -> _AECPosition:
        if position.mover == CHANCE:
            with seeded_globals(random.Random(action)):
                env = self._with_other_luck(position.table.env)
                return self._after(position.table.at(env), position.pending)
        env, generators = _copied(position.table.env)
        luck = self._luck(generators)
        child = self._after(position.table.at(env), action)
        drew = luck != self._luck(generators)
        return position._replace(mover=CHANCE, pending=action) if drew else child

    def _luck(self, generators: list[Any]) -> object:
        return generators and key_of(generators), self._may_draw_globally and global_luck()

    @cached_property
    def _may_draw_globally(self) -> bool:
        """Watching the global generators costs more than a move."""
        return mentions_random(self._game.new_environment().unwrapped)

    def _after(self, table: AECTable, action: int) -> _AECPosition:
        """The table's own environment is moved on."""
        assert table.mover is not None
        table.step(self._agents.seats[table.mover].actions(np.array([action]))[0])
        return self._advanced(table)

    def _advanced(self, table: AECTable) -> _AECPosition:
        table.advance()
        return self._read(table)

    def _read(self, table: AECTable) -> _AECPosition:
        returns = table.earned()
        if table.mover is None:
            return _AECPosition(table, TERMINAL, returns, np.zeros(0, "f"), np.zeros(0, bool))
        return _AECPosition(table, table.mover, returns, *table.sight(table.mover)[:2])

    def _with_other_luck(self, env: Any) -> Any:
        env, generators = _copied(env)
        reseed(generators, random.getrandbits(64))
        for depth, layer in enumerate(_layers(env)):
            for name in vars(layer):
                if (depth, name) in self._seed_holders:
                    vars(layer)[name] = random.getrandbits(31)
        return env

    def _contents(self, env: Any) -> dict[tuple[int, str], Any]:
        return {
            (depth, name): part
            for depth, layer in enumerate(_layers(env))
            for name, part in vars(layer).items()
            if (depth, name) not in self._seed_holders
        }

    def _dealt_at_the_start(self) -> str | None:
        """The name of an attribute that is drawn before play, as a coin that is shown later is."""
        rng, keys = np.random.default_rng(0), dict[tuple[int, str], object]()
        for seed in rng.integers(2**20, 2**31, _PROBED_STARTS).tolist():
            with seeded_globals(rng):
                (env := self._game.new_environment()).reset(seed=seed)
            for place, part in self._contents(env).items():
                if isinstance(part, int) and part == seed:
                    self._seed_holders.append(place)
                elif keys.setdefault(place, key := key_of(part, _NO_STATE)) != key:
                    return place[1]
        return None

    def _probe(self, moves_seed: int, luck_seed: int, *, copies: bool) -> list[tuple[Any, ...]]:
        """What is seen in one random game. With `copies`, another move is first tried on a copy."""
        rng, seen = np.random.default_rng(moves_seed), []
        luck = np.random.default_rng([moves_seed, luck_seed])
        with seeded_globals(luck):
            [position] = self.starts(1, luck)
            for _ in range(_PROBED_MOVES):
                seen.append((position.mover, *position.returns, position.observation.tobytes()))
                if position.mover < 0:
                    break
                [action] = self.at_random([position], rng)
                if copies:
                    position = self.children([position] * 2, [position.legal.argmax(), action])[1]
                else:
                    position = self._after(position.table, action)
        return seen


def _layers(env: Any) -> list[Any]:
    """The environment, and then those that it wraps."""
    layers = [env]
    for layer in layers:  # which grows
        inner = (part for part in vars(layer).values() if isinstance(part, AECEnv))
        layers += [part for part in inner if all(part is not each for each in layers)]
    return layers


def _copied(env: Any) -> tuple[Any, list[Any]]:
    """A deep copy that shares the spaces, and its generators. An environment's own starts anew."""
    layers = _layers(env)
    memo = {id(layer): object.__new__(type(layer)) for layer in layers}
    for layer in layers:
        memo |= {id(part): part for part in vars(layer).values() if _holds_spaces(part)}
    for layer in layers:
        copied = vars(memo[id(layer)])
        for name, part in vars(layer).items():
            copied[name] = part if type(part) in _UNCHANGING else copy.deepcopy(part, memo)
    return memo[id(env)], [part for part in memo.values() if isinstance(part, GENERATORS)]


def _holds_spaces(part: object) -> bool:
    first = next(iter(part.values()), None) if isinstance(part, dict) else part
    return isinstance(first, gymnasium.Space)
