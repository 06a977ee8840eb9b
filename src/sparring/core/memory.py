"""A player's memory of an episode: fixed summaries of what it has seen and done."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparring.core.policy import Actions, Float32Array, Spaces

_DECAYS = np.array([0.0, 0.5, 0.8, 1.0], np.float32)
_SLOTS = len(_DECAYS) + 1  # the last slot keeps the first step


@dataclass(frozen=True)
class Memory:
    """Keeps the last step, two fading sums of all steps, their plain sum, and the first step.

    A step is an observation and the player's own action. Nothing here is learned, so a network
    with memory is an ordinary network with more inputs. Where observations have a shape, the
    summaries are further channels, and an action is laid out over as many as it needs.

    Stored networks depend on this layout.
    """

    spaces: Spaces

    @cached_property
    def widened(self) -> Spaces:
        """The spaces of a policy that reads `inputs`."""
        spaces = self.spaces
        size = spaces.observation + self._groups * _SLOTS * self._width
        if spaces.shape is None:
            return replace(spaces, observation=size)
        channels = (size // math.prod(self._board),)
        shape = channels + self._board if spaces.channels_first else self._board + channels
        return replace(spaces, observation=size, shape=shape)

    def blank(self, episodes: int) -> Float32Array:
        """The states of episodes that have just begun."""
        return np.zeros((episodes, self._groups, _SLOTS, self._width), np.float32)

    def inputs(self, states: Float32Array, observations: Float32Array) -> Float32Array:
        """Each observation with its episode's past. Sums are squashed, as they have no bound."""
        rows = (len(states), self._groups, -1)
        parts = (observations.reshape(rows), np.arcsinh(states).reshape(rows))
        return np.concatenate(parts, axis=2, dtype=np.float32).reshape(len(states), -1)

    def after(
        self, states: Float32Array, observations: Float32Array, actions: Actions
    ) -> Float32Array:
        """The states once these actions are taken on these observations."""
        count, spaces = len(states), self.spaces
        taken = np.zeros((count, self._action_size), np.float32)
        if spaces.continuous:
            taken[:, : spaces.actions] = actions.clip(-1, 1)
        else:
            taken[np.arange(count), actions] = 1
        seen = observations.reshape(count, self._groups, -1)
        step = np.concatenate([seen, taken.reshape(count, -1, self._groups).swapaxes(1, 2)], axis=2)
        following = states.copy()
        following[:, :, :-1] *= _DECAYS[:, None]
        following[:, :, :-1] += step[:, :, None]
        beginning = ~states[:, :, -1].any(axis=(1, 2))
        following[beginning, :, -1] = step[beginning]
        return following

    @cached_property
    def _board(self) -> tuple[int, ...]:
        """The height and the width, or nothing if observations are flat."""
        shape = self.spaces.shape or ()
        return shape[-2:] if self.spaces.channels_first else shape[:2]

    @cached_property
    def _groups(self) -> int:
        """The runs of numbers in an observation, each of which is followed by its own past."""
        return 1 if self.spaces.channels_first else math.prod(self._board)

    @cached_property
    def _action_size(self) -> int:
        cells = math.prod(self._board)
        return math.ceil(self.spaces.actions / cells) * cells

    @cached_property
    def _width(self) -> int:
        return (self.spaces.observation + self._action_size) // self._groups


class MemoryPolicy(ABC):
    """A policy that may have a memory. If it does, its `act` takes `memory.inputs`."""

    @property
    @abstractmethod
    def memory(self) -> Memory | None:
        """The memory that whoever plays this policy must keep for it."""


def memory_of(strategy: object) -> Memory | None:
    """The memory that a strategy needs, if it needs one."""
    return strategy.memory if isinstance(strategy, MemoryPolicy) else None
