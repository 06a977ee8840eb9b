"""The realisation plan of a mixture of policies in a phantom game."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.memory import Memory, memory_of
from sparring.core.policy import Float32Array, probabilities
from sparring.core.protocols import Strategy
from sparring.core.system.activity import report
from sparring.core.system.threads import one_thread
from sparring.games.phantom.infostates import Level
from sparring.games.phantom.rules import PhantomRules

LOST_PROBABILITY = 2e-7
"""The most probability that a plan loses, against any opponent, by ignoring tiny reaches."""

_CHUNK = 2048  # rows of a forward pass, few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class _LevelChunk:
    """Some information states of one level."""

    tries: int
    infostates: Ints  # (rows,)
    observations: Float32Array  # (rows, tensor size)
    reach: Floats  # (strategies, rows): each strategy's probability of making its tries so far
    memories: dict[Memory, Float32Array]  # the states of each kind of memory, a row each


class PlanBuilder:
    """Walks one player's information states depth first, a chunk at a time, for all strategies."""

    def __init__(
        self,
        rules: PhantomRules,
        levels: Sequence[Level],
        player: int,
        strategies: Sequence[Strategy],
    ) -> None:
        self._rules, self._levels = rules, levels
        self._player, self._strategies = player, strategies
        # Against a pure strategy, the order of a player's tries fixes their outcomes. So play can
        # be cut off at no more than cells! information states, and each loses at most this much.
        self._negligible = LOST_PROBABILITY / math.factorial(rules.cells)

    def plan(self, weights: Floats) -> list[Floats]:
        """For each level, the mixture's probability of each sequence: (infostates, cells)."""
        plan = [np.zeros(level.legal.shape) for level in self._levels]
        if not plan:
            return plan
        activity = f"Reading player {self._player + 1}'s strategies"
        done, total = 0, sum(map(len, plan))
        seen, reach = self._rules.first_observations(1), np.ones((len(weights), 1))
        blanks = {kind: kind.blank(1) for kind in map(memory_of, self._strategies) if kind}
        waiting = [_LevelChunk(0, np.zeros(1, int), seen, reach, blanks)]
        with one_thread():
            while waiting:
                chunk = waiting.pop()
                sequences = self._sequence_reach(chunk)
                plan[chunk.tries][chunk.infostates] = np.tensordot(weights, sequences, 1)
                if chunk.tries + 1 < len(plan):
                    waiting += self._children(chunk, sequences)
                done += len(chunk.infostates)
                report(activity, done, total)
        report(activity, total, total)
        return plan

    def _sequence_reach(self, chunk: _LevelChunk) -> Floats:
        """Of shape (strategies, rows, cells). A strategy is asked only about what it reaches."""
        legal = self._levels[chunk.tries].legal[chunk.infostates]
        sequences = np.zeros((len(self._strategies), *legal.shape))
        inputs: dict[Memory | None, Float32Array] = {None: chunk.observations}
        for kind, states in chunk.memories.items():
            inputs[kind] = kind.inputs(states, chunk.observations)
        for strategy, reach, own in zip(self._strategies, chunk.reach, sequences, strict=True):
            if len(rows := np.flatnonzero(reach > self._negligible)):
                view = inputs[memory_of(strategy)].take(rows, axis=0), legal.take(rows, axis=0)
                own[rows] = probabilities(strategy, *view) * reach[rows, None]
        return sequences

    def _children(self, chunk: _LevelChunk, sequences: Floats) -> list[_LevelChunk]:
        """The information states after one more try that some strategy reaches."""
        level, cells = self._levels[chunk.tries + 1], self._rules.cells
        first = np.searchsorted(level.sequence, cells * chunk.infostates)
        counts = np.searchsorted(level.sequence, cells * (chunk.infostates + 1)) - first
        parents = np.repeat(np.arange(len(counts)), counts)
        children = np.arange(len(parents)) + (first + counts - counts.cumsum())[parents]
        tried = level.sequence[children] % cells
        reach = sequences.reshape(len(sequences), -1).take(cells * parents + tried, axis=1)
        reached = np.flatnonzero(reach.max(axis=0) > self._negligible)
        chunks = []
        for start in range(0, len(reached), _CHUNK):
            rows = reached[start : start + _CHUNK]
            seen = chunk.observations.take(parents[rows], axis=0)
            memories = {
                kind: kind.after(states[parents[rows]], seen, tried[rows])
                for kind, states in chunk.memories.items()
            }
            owners = self._player ^ level.failed[children[rows]]
            self._rules.observe(seen, chunk.tries, tried[rows], owners)
            own_reach = reach.take(rows, axis=1)
            chunks.append(_LevelChunk(chunk.tries + 1, children[rows], seen, own_reach, memories))
        return chunks
