"""Pgx's states as positions.

Pgx draws its luck inside a step. So in a game with luck each move is tried with a few keys, and
if they disagree it leads to a position in which chance picks one key among many.
"""

import zlib
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Bools, Floats
from sparring.core.policy import Float32Array
from sparring.games.episodes import Turn
from sparring.games.rules import CHANCE, TERMINAL, Indices, Position, Rules, picked
from sparring.system.xla import on_actor_device

if TYPE_CHECKING:
    from sparring.games.pgx.environment import PgxGame

_BLOCK = 64  # states to a compiled call
_OUTCOMES = tuple((key, 1 / 36) for key in range(36))
_TRIAL_KEYS = 4
_PROBES = 60  # random moves, in each game of a block, in which luck is looked for


class PgxPosition(NamedTuple):
    state: bytes
    mover: int
    first_id: int
    """Pgx deals its ids at random. Players are numbered from the id that moves first."""
    returns: Floats
    observation: NDArray[Any]
    legal: Bools
    pending: int = -1
    """Where chance is to move, the action that is still to be applied to the state."""


class PgxRules(Rules):
    """States cross to JAX as rows of bytes, as one array is far quicker to gather than many."""

    def __init__(self, game: "PgxGame") -> None:
        self._game, self._env = game, game.env
        self.name, self.players, self.spaces = game.name, game.players, game.spaces[0]
        self._shapes = jax.eval_shape(self._env.init, np.zeros(2, np.uint32))
        self._init = on_actor_device()(
            jax.jit(jax.vmap(lambda key: self._facts(self._env.init(key))))
        )
        self._step = on_actor_device()(jax.jit(jax.vmap(self._after)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._game,)

    def starts(self, count: int, rng: np.random.Generator) -> list[Position]:
        keys = rng.integers(2**32, size=(count, 2), dtype=np.uint32)
        states, ids, _, _, seen, legal = _in_blocks(self._init, keys)
        nothing = np.zeros(self.players)
        return [
            PgxPosition(state.tobytes(), 0, first, nothing, *view)
            for state, first, *view in zip(states, ids.tolist(), seen, legal, strict=True)
        ]

    def children(self, positions: Sequence[Position], actions: Sequence[int]) -> list[Position]:
        if not self._has_luck:
            return self._stepped(positions, actions, [0] * len(actions))
        moves, keys = list(actions), [0] * len(actions)
        for row, position in enumerate(positions):
            if position.mover == CHANCE:
                moves[row], keys[row] = position.pending, zlib.crc32(position.state, actions[row])
        children = self._stepped(positions, moves, keys)
        rows = np.flatnonzero(self.movers(positions) != CHANCE)
        for key in range(1, _TRIAL_KEYS):
            again = self._stepped(picked(positions, rows), picked(moves, rows), [key] * len(rows))
            alike = [a.state == b.state for a, b in zip(again, picked(children, rows), strict=True)]
            for row in rows[~np.array(alike, bool)].tolist():
                children[row] = positions[row]._replace(
                    mover=CHANCE, pending=moves[row], observation=children[row].observation
                )
            rows = rows[np.array(alike, bool)]
        return children

    def movers(self, positions: Sequence[Position]) -> Indices:
        return np.array([each.mover for each in positions], np.int64)

    def legal(self, positions: Sequence[Position]) -> list[Sequence[int]]:
        return [each.legal.nonzero()[0].tolist() for each in positions]

    def outcomes(self, position: Position) -> Sequence[tuple[int, float]]:
        return _OUTCOMES

    def observations(self, positions: Sequence[Position], players: Indices) -> Float32Array:
        """Where chance is to move, this is what the next player would see after one fixed key."""
        rows = np.array([each.observation for each in positions], np.float32)
        return rows.reshape(len(positions), self.spaces.observation)

    def returns(self, positions: Sequence[Position]) -> Floats:
        return np.array([each.returns for each in positions]).reshape(-1, self.players)

    def waiting(self, batch: Any, turn: Turn) -> list[Position]:
        pairs = zip(super().waiting(batch, turn), batch.returns[turn.episodes], strict=True)
        return [position._replace(returns=earned) for position, earned in pairs]

    def is_situation(self, thing: object) -> bool:
        return hasattr(thing, "legal_action_mask")

    def position_of(self, situation: Any, player: int) -> Position:
        parts = zip(self._parts(situation), self._parts(self._shapes), strict=True)
        state = b"".join(np.asarray(part, like.dtype).tobytes() for part, like in parts)
        first = (int(situation.current_player) - player) % self.players
        view = np.asarray(situation.observation), np.asarray(situation.legal_action_mask).ravel()
        return PgxPosition(state, player, first, np.zeros(self.players), *view)

    def matching(self, position: Position, others: Sequence[Position]) -> list[int]:
        return [row for row, other in enumerate(others) if other.state == position.state]

    @cached_property
    def _has_luck(self) -> bool:
        rng = np.random.default_rng(0)
        positions = self.starts(_BLOCK, rng)
        for move in range(_PROBES):
            actions = self.at_random(positions, rng)
            one, other = (
                self._stepped(positions, actions, [2 * move + k] * len(actions)) for k in (0, 1)
            )
            if any(a.state != b.state for a, b in zip(one, other, strict=True)):
                return True
            positions = [each for each in one if each.mover != TERMINAL]
        return False

    def _stepped(
        self, positions: Sequence[Position], actions: Sequence[int], keys: Sequence[int]
    ) -> list[Position]:
        if not positions:
            return []
        packed = np.frombuffer(b"".join([each.state for each in positions]), np.uint8)
        given = (
            packed.reshape(len(positions), -1),
            np.array(actions, np.int32),
            np.array(keys, np.uint32),
        )
        states, ids, ended, rewards, seen, legal = _in_blocks(self._step, *given)
        first = np.array([each.first_id for each in positions])
        movers = np.where(ended, TERMINAL, (ids - first) % self.players)
        by_player = (first[:, None] + np.arange(self.players)) % self.players
        returns = self.returns(positions) + np.take_along_axis(rewards, by_player, axis=1)
        as_bytes = map(np.ndarray.tobytes, states)
        return list(
            map(PgxPosition, as_bytes, movers.tolist(), first.tolist(), returns, seen, legal)
        )

    def _parts(self, state: Any) -> list[Any]:
        """The observation is left out, since every step works it out again."""
        return list(jax.tree.leaves(state.replace(observation=None)))

    def _facts(self, state: Any) -> tuple[Any, ...]:
        parts = [jnp.asarray(part).ravel().view(jnp.uint8) for part in self._parts(state)]
        ended = state.terminated | state.truncated
        view = state.observation, state.legal_action_mask.ravel()
        return jnp.concatenate(parts), state.current_player, ended, state.rewards, *view

    def _after(self, packed: Any, action: Any, key: Any) -> tuple[Any, ...]:
        shapes, layout = jax.tree.flatten(self._shapes.replace(observation=None))
        ends = np.cumsum([shape.size * shape.dtype.itemsize for shape in shapes])
        pieces = zip(jnp.split(packed, ends[:-1]), shapes, strict=True)
        parts = [piece.view(shape.dtype).reshape(shape.shape) for piece, shape in pieces]
        blank, live = jnp.zeros_like(self._shapes.observation), jnp.bool_(False)
        state = jax.tree.unflatten(layout, parts).replace(
            observation=blank, terminated=live, truncated=live
        )
        after = self._env.step(state, action, jnp.stack([key, key]))
        typed = jax.tree.map(lambda part, like: jnp.asarray(part, like.dtype), after, self._shapes)
        return self._facts(typed)


def _in_blocks(function: Any, *arrays: NDArray[Any]) -> list[NDArray[Any]]:
    """A compiled function of whole blocks, applied to any number of rows."""
    count = len(arrays[0])
    blocks = np.minimum(np.arange(-(-count // _BLOCK) * _BLOCK), count - 1).reshape(-1, _BLOCK)
    results = [function(*(array[rows] for array in arrays)) for rows in blocks]
    return [np.concatenate(parts)[:count] for parts in zip(*results, strict=True)]
