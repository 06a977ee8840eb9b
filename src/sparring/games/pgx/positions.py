"""Pgx's states as positions.

Pgx draws its luck inside a step, from a key. So a move is tried with a few keys, and if they
disagree it leads to a position in which chance picks the key. Training draws any key at all. A
search needs the outcomes listed, so many keys are sorted once by what they do.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Bools, Floats
from sparring.core.system.xla import on_actor_device
from sparring.games.episodes import Turn
from sparring.games.pgx.loading import highest_payoff
from sparring.games.rules import CHANCE, DRAWS, TERMINAL, Indices, Position, SampledRules, picked

if TYPE_CHECKING:
    from sparring.games.pgx.environment import PgxGame

_BLOCK = 64  # states to a compiled call
_PROBES = 60  # random moves, in each game of a block, in which luck is looked for
_PROBED_MOVES = 64  # of those, which are each tried with all the probing keys
_PROBING_KEYS, _COUNTING_KEYS = 1024, 2**16
_TRIAL_KEYS, _BLIND_TRIAL_KEYS = 4, 16  # the second if random play met no luck
_MOST_OUTCOMES = 512


class _PgxPosition(NamedTuple):
    state: bytes
    mover: int
    first_id: int
    """Pgx deals its ids at random. Players are numbered from the id that moves first."""
    returns: Floats
    observation: NDArray[Any]
    legal: Bools
    pending: int = -1
    """Where chance is to move, the action that is still to be applied to the state.

    The observation is then what the next player would see after one fixed key.
    """


class PgxRules(SampledRules):
    """States cross to JAX as rows of bytes, as one array is far quicker to gather than many."""

    def __init__(self, game: "PgxGame") -> None:
        self._game, self._env = game, game.env
        self.name, self.players, self.spaces = game.name, game.players, game.spaces[0]
        self.highest_payoff = highest_payoff(self._env)
        self._shapes = jax.eval_shape(self._env.init, np.zeros(2, np.uint32))
        self._init = on_actor_device()(
            jax.jit(jax.vmap(lambda key: self._facts(self._env.init(key))))
        )
        self._step = on_actor_device()(jax.jit(jax.vmap(self._after)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._game,)

    def obstacle(self) -> str | None:
        """A state that keeps a key knows its future. Such a part differs under every key."""
        rng = np.random.default_rng(0)
        [first, *_] = starts = self.starts(_BLOCK, rng)
        shapes = self._parts(self._shapes)
        ends = np.cumsum([shape.size * shape.dtype.itemsize for shape in shapes]).tolist()
        groups = [starts]
        if self._uses_its_key:
            actions = self.at_random([first], rng) * _BLOCK
            groups.append(self._stepped([first] * _BLOCK, actions, range(_BLOCK)))
        for shape, end in zip(shapes, ends, strict=True):
            if (shape.dtype, shape.shape[-1:]) == (np.uint32, (2,)) and any(
                len({each.state[end - 8 : end] for each in group}) == _BLOCK for group in groups
            ):
                return DRAWS
        return None

    def starts(self, count: int, rng: np.random.Generator) -> list[Position]:
        keys = rng.integers(2**32, size=(count, 2), dtype=np.uint32)
        states, ids, _, _, seen, legal = _in_blocks(self._init, keys)
        nothing = np.zeros(self.players)
        return [
            _PgxPosition(state.tobytes(), 0, first, nothing, *view)
            for state, first, *view in zip(states, ids.tolist(), seen, legal, strict=True)
        ]

    def children(self, positions: Sequence[Position], actions: Sequence[int]) -> list[Position]:
        if not self._uses_its_key:
            return self._stepped(positions, actions, [0] * len(actions))
        moves, keys = list(actions), [0] * len(actions)
        for row, position in enumerate(positions):
            if position.mover == CHANCE:
                moves[row], keys[row] = position.pending, actions[row]
        children = self._stepped(positions, moves, keys)
        rows = np.flatnonzero(self.movers(positions) != CHANCE)
        for key in self._trial_keys:
            again = self._stepped(picked(positions, rows), picked(moves, rows), [key] * len(rows))
            alike = [a.state == b.state for a, b in zip(again, picked(children, rows), strict=True)]
            for row in rows[~np.array(alike, bool)].tolist():
                children[row] = positions[row]._replace(
                    mover=CHANCE, pending=moves[row], observation=children[row].observation
                )
            rows = rows[np.array(alike, bool)]
        return children

    def outcomes(self, position: Position) -> Sequence[tuple[int, float]]:
        return self._outcomes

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
        return _PgxPosition(state, player, first, np.zeros(self.players), *view)

    def key(self, position: Position) -> object:
        return position.state, position.returns.tolist()

    @cached_property
    def _uses_its_key(self) -> bool:
        """Read from the traced step, since random play may never reach the luck."""
        traced = jax.make_jaxpr(self._env.step)(self._shapes, np.int32(0), np.zeros(2, np.uint32))
        key, program = traced.jaxpr.invars[-1], traced.jaxpr
        uses = [*program.outvars, *(given for step in program.eqns for given in step.invars)]
        return any(each is key for each in uses)

    @cached_property
    def _probed_moves(self) -> list[tuple[Position, int, Indices]]:
        """Some moves of random play, each with its `_results` under the probing keys."""
        rng = np.random.default_rng(0)
        positions, made = self.starts(_BLOCK, rng), dict[object, tuple[Position, int]]()
        for _ in range(_PROBES):
            actions = self.at_random(positions, rng)
            made |= {(p.state, a): (p, a) for p, a in zip(positions, actions, strict=True)}
            positions = self._stepped(positions, actions, self.drawn(positions, rng))
            positions = [each for each in positions if each.mover != TERMINAL]
        # Luck tends to go with an action, so each action is probed before any is probed again.
        moves = picked(list(made.values()), rng.permutation(len(made)))
        repeats = defaultdict[int, Iterator[int]](count)
        moves.sort(key=lambda move: next(repeats[move[1]]))
        return [(p, a, self._results(p, a, _PROBING_KEYS)) for p, a in moves[:_PROBED_MOVES]]

    @cached_property
    def _trial_keys(self) -> list[int]:
        """Keys of which one disagrees with key 0 in each lucky move that was probed."""
        telling = {int(results.argmax()) for _, _, results in self._probed_moves} - {0}
        return sorted(telling | set(range(1, _TRIAL_KEYS if telling else _BLIND_TRIAL_KEYS)))

    @cached_property
    def _outcomes(self) -> tuple[tuple[int, float], ...]:
        """One key of each kind, with the share of all keys that do the same in every probed move.

        Where the kinds are too many, or none was met, the outcomes are a plain sample of keys.
        """
        kinds, counted = np.zeros(_PROBING_KEYS, np.int64), np.zeros(_COUNTING_KEYS, np.int64)
        for position, action, results in self._probed_moves:
            finer = _first_alike(np.column_stack([kinds, results]))
            if (finer != kinds).any() and len(np.unique(counted)) <= _MOST_OUTCOMES:
                results = self._results(position, action, _COUNTING_KEYS)
                kinds, counted = finer, _first_alike(np.column_stack([counted, results]))
        keys, counts = np.unique(counted, return_counts=True)
        if not 1 < len(keys) <= _MOST_OUTCOMES:
            keys, counts = np.arange(_MOST_OUTCOMES), np.ones(_MOST_OUTCOMES, np.int64)
        if np.abs(counts - counts.mean()).max() < 4 * np.sqrt(counts.mean()):  # dice are fair
            counts = np.ones_like(counts)
        return tuple(zip(keys.tolist(), (counts / counts.sum()).tolist(), strict=True))

    def _results(self, position: Position, action: int, keys: int) -> Indices:
        """For each key, the first key under which the move does the same."""
        state = np.frombuffer(position.state, np.uint8)[None].repeat(_BLOCK, axis=0)
        actions = np.full(_BLOCK, action, np.int32)
        firsts, found = dict[bytes, int](), list[int]()
        for block in np.arange(keys, dtype=np.uint32).reshape(-1, _BLOCK):
            rows = np.asarray(self._step(state, actions, block)[0])
            found += map(firsts.setdefault, map(np.ndarray.tobytes, rows), block.tolist())
        return np.array(found)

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
            map(_PgxPosition, as_bytes, movers.tolist(), first.tolist(), returns, seen, legal)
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


def _first_alike(rows: Indices) -> Indices:
    """For each row, the number of the first that equals it."""
    _, firsts, places = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return firsts[places.ravel()]


def _in_blocks(function: Any, *arrays: NDArray[Any]) -> list[NDArray[Any]]:
    """A compiled function of whole blocks, applied to any number of rows."""
    count = len(arrays[0])
    blocks = np.minimum(np.arange(-(-count // _BLOCK) * _BLOCK), count - 1).reshape(-1, _BLOCK)
    results = [function(*(array[rows] for array in arrays)) for rows in blocks]
    return [np.concatenate(parts)[:count] for parts in zip(*results, strict=True)]
