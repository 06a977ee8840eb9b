"""A Pgx environment as a game."""

import math
from collections.abc import Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Ints
from sparring.core.errors import InputError, quoted
from sparring.core.policy import Actions, Spaces
from sparring.core.system.xla import on_actor_device
from sparring.games.environment import Environment, Episodes, Turn
from sparring.games.episodes import SituatedEpisodes
from sparring.games.foreign import described, foreign
from sparring.games.pgx.loading import known_trait
from sparring.games.pgx.positions import PgxRules
from sparring.games.pgx.stepping import Stepper
from sparring.games.rules import UNDECLARED, Rules

_BATCHES = (4096, 2048, 1024, 512, 256)
_BATCH_BYTES = 2**24  # of states, which the largest batch that fits is to stay within


class PgxGame(Environment):
    """Pgx deals its player ids at random, so players are numbered as they first move instead."""

    gain_episodes = 2000
    _gives_positions = True

    def __init__(self, env: Any) -> None:
        self.env, self.name = env, quoted(type(env).__name__)
        try:
            players, state = env.num_players, jax.eval_shape(env.init, np.zeros(2, np.uint32))
        except Exception as error:
            raise InputError(
                f"The environment {self.name} cannot start: {described(error)}. Check it with "
                "pgx.api_test."
            ) from error
        if players < 2:
            raise InputError(
                f"{self.name} is a one-player game. Choose a game of two players or more."
            )
        shape, actions = state.observation.shape, state.legal_action_mask.size
        spaces = Spaces(math.prod(shape), actions, shape=shape if len(shape) > 1 else None)
        self.spaces = (spaces,) * players
        size = sum(part.size * part.dtype.itemsize for part in jax.tree.leaves(state))
        self.batch = next((n for n in _BATCHES if n * size <= _BATCH_BYTES), _BATCHES[-1])
        self.constant_sum = known_trait(env, "constant_sum")
        self.perfect_information = known_trait(env, "perfect_information")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "stepper"}

    @cached_property
    def stepper(self) -> Stepper:
        return Stepper(self.env)

    def _search_rules(self) -> Rules | str:
        return PgxRules(self) if self.perfect_information else UNDECLARED

    def begin(self, count: int, seed: int) -> Episodes:
        """Start `count` episodes."""
        return _PgxEpisodes(self, count, seed)


class _PgxEpisodes(SituatedEpisodes):
    def __init__(self, game: PgxGame, count: int, seed: int) -> None:
        self._game = game
        self._size = 1 << (max(count, game.batch) - 1).bit_length()  # of the compiled batch
        self._ids = np.tile(np.arange(game.players), (count, 1))  # of each episode's players
        self._players = self._ids.copy()  # the inverse: the player that each id stands for
        self._seated = np.zeros(count, int)  # how many players have had a turn
        self.returns = np.zeros((count, game.players))
        episodes, key = np.arange(count), np.random.SeedSequence(seed).generate_state(2)
        with foreign(game.name), on_actor_device():
            self._batch = game.stepper.init(self._padded(episodes, self._size), key)
        self._read(episodes)

    def turns(self) -> Sequence[Turn]:
        return self._turns

    def step(self, actions: Sequence[Actions]) -> None:
        episodes = np.concatenate([turn.episodes for turn in self._turns])
        rows, chosen = self._padded(episodes, self._size), self._padded(np.concatenate(actions), 0)
        with foreign(self._game.name), on_actor_device():
            self._batch = self._game.stepper.step(self._batch, np.array([rows, chosen]))
        self._read(episodes)

    def truncated(self, player: int) -> Turn | None:
        states, count = self._batch.states, len(self.returns)
        cut_short = np.asarray(states.truncated) & ~np.asarray(states.terminated)
        if not len(episodes := np.flatnonzero(cut_short[:count])):
            return None
        with foreign(self._game.name), on_actor_device():
            seen = self._game.stepper.observe(states, self._padded(self._ids[:, player], 0))
        legal = np.ones((len(episodes), self._game.spaces[player].actions), bool)
        return Turn(player, episodes, _rows(seen, episodes).astype(np.float32), legal)

    def situations(self, turn: Turn) -> Sequence[Any]:
        """Pgx's own states, in NumPy's arrays."""
        states = jax.tree.map(lambda part: np.asarray(part)[turn.episodes], self._batch.states)
        return [jax.tree.map(itemgetter(row), states) for row in range(len(turn.episodes))]

    def arguments(self, turn: Turn) -> Sequence[tuple[Any, ...]]:
        return [(state,) for state in self.situations(turn)]

    def _read(self, episodes: Ints) -> None:
        """Take the rewards and the next turns of the episodes that have just moved."""
        states = self._batch.states
        if (rewards := _rows(states.rewards, episodes)).any():
            paid = np.flatnonzero(rewards.any(axis=1))
            self.returns[episodes[paid]] += rewards[paid[:, None], self._ids[episodes[paid]]]
        ended = np.asarray(states.terminated) | np.asarray(states.truncated)
        episodes = episodes[~ended[episodes]]
        movers = self._movers(episodes, np.asarray(states.current_player)[episodes])
        self._turns = []
        for player in np.flatnonzero(np.bincount(movers)).tolist():
            own = episodes[movers == player]
            seen = _rows(states.observation, own).astype(np.float32, copy=False)
            legal = _rows(states.legal_action_mask, own).astype(bool, copy=False)
            self._turns.append(Turn(player, own, seen, legal))

    def _movers(self, episodes: Ints, ids: Ints) -> Ints:
        """The players that these ids stand for. An id's first turn gives it the next number."""
        movers: Ints = self._players[episodes, ids]
        if (new := movers >= self._seated[episodes]).any():
            rows = episodes[new]
            old, number = movers[new], self._seated[rows]
            for table in (self._ids, self.returns):
                table[rows, old], table[rows, number] = table[rows, number], table[rows, old]
            self._players[rows] = self._ids[rows].argsort(axis=1)
            self._seated[rows] += 1
            movers[new] = number
        return movers

    def _padded(self, numbers: Ints, filler: int) -> NDArray[np.int32]:
        padded = np.full(self._size, filler, np.int32)
        padded[: len(numbers)] = numbers
        return padded


def _rows(array: Any, rows: Ints) -> NDArray[Any]:
    """A flat copy of some rows. No view may outlive this, or the next step would copy the batch."""
    return np.asarray(array).reshape(len(array), -1).take(rows, axis=0)
