"""Between one PettingZoo agent's Gymnasium spaces and the flat arrays of a policy."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from gymnasium import spaces as gym

from sparring.core.arrays import Bools
from sparring.core.errors import InputError, RunError, quoted
from sparring.core.policy import Actions, Float32Array, Spaces

_MASK = "action_mask"
_MOST_COMBINATIONS = 20_000

View = tuple[Float32Array, Bools]
"""An observation as one row, and the mask of legal actions."""


class Seat:
    """One agent's place in an environment. Its mask is read from its observation or its info.

    An action of several discrete parts is numbered as one choice among their combinations.
    """

    def __init__(self, agent: Any, sees: gym.Space[Any], does: gym.Space[Any]) -> None:
        self.agent = agent
        if isinstance(sees, gym.Dict) and _MASK in sees.spaces:
            sees = gym.Dict([(key, part) for key, part in sees.items() if key != _MASK])
        self._sees, self._does = sees, does
        if not _is_numeric(sees):
            raise InputError(
                f"Agent {quoted(agent)} observes {quoted(sees)}, which is no fixed number of "
                "numbers. Wrap the environment to give a Box, Discrete, MultiDiscrete or "
                "MultiBinary space, or a Dict or Tuple of those."
            )
        self._choices = _choices(does)
        continuous = isinstance(does, gym.Box) and np.issubdtype(does.dtype, np.floating)
        if not (continuous or self._choices):
            raise InputError(
                f"Agent {quoted(agent)} acts in {quoted(does)}, which is not supported. Wrap the "
                "environment to take a Discrete, MultiDiscrete or MultiBinary action, or a Box of "
                "floats."
            )
        actions = gym.flatdim(does) if continuous else math.prod(self._choices)
        if len(self._choices) > 1 and actions > _MOST_COMBINATIONS:
            raise InputError(
                f"Agent {quoted(agent)} acts in {quoted(does)}, which has {actions:,} "
                "combinations, and a network has an output for each. Wrap the environment to offer "
                f"at most {_MOST_COMBINATIONS:,}, or to ask for one part of an action at a time."
            )
        shape = _grid_shape(sees)
        self.spaces = Spaces(gym.flatdim(sees), actions, continuous, shape, _channels_first(shape))
        self._all_legal = np.ones(self.spaces.actions, bool)

    def view(self, observation: Any, info: Mapping[str, Any] | None = None) -> View:
        """Copies of what the agent sees and may do."""
        row = _flat(self._sees, observation)
        mask = observation.get(_MASK) if isinstance(observation, Mapping) else None
        if mask is None and info:
            mask = info.get(_MASK)
        unmasked = mask is None or self.spaces.continuous
        legal = self._all_legal if unmasked else self._legal(mask)
        if (len(row), len(legal)) != (self.spaces.observation, self.spaces.actions):
            raise RunError(
                f"Agent {quoted(self.agent)} was shown {len(row)} numbers and a mask of "
                f"{len(legal)}, but its spaces promise {self.spaces.observation} and "
                f"{self.spaces.actions}. Make the environment keep to its spaces."
            )
        return row, legal

    def actions(self, chosen: Actions) -> Sequence[Any]:
        """A policy's actions as members of the agent's action space."""
        does = self._does
        if isinstance(does, gym.Discrete):
            return list((chosen + int(does.start)).tolist())
        if isinstance(does, gym.MultiDiscrete | gym.MultiBinary):
            parts = np.transpose(np.unravel_index(chosen, self._choices)).reshape(-1, *does.shape)
            start = does.start if isinstance(does, gym.MultiDiscrete) else 0
            return list((parts + start).astype(does.dtype))
        assert isinstance(does, gym.Box)
        # Where a bound is missing, [-1, 1] maps to a stretch of length 2 and may be left.
        floor = np.where(np.isfinite(does.high), does.high - 2.0, -1.0)
        low = np.where(np.isfinite(does.low), does.low, floor).astype(float)
        high = np.where(np.isfinite(does.high), does.high, low + 2.0)
        scaled = low + (chosen.reshape(len(chosen), *does.shape) + 1) / 2 * (high - low)
        return list(np.clip(scaled, does.low, does.high).astype(does.dtype))

    def _legal(self, mask: Any) -> Bools:
        """A mask for each part of an action, apart or end to end, becomes one for combinations."""
        flat = _flat_mask(mask)
        if len(self._choices) < 2 or len(flat) != sum(self._choices):
            return flat
        parts = np.split(flat, np.cumsum(self._choices)[:-1])
        return reduce(np.logical_and.outer, parts).ravel()


def _flat_mask(mask: Any) -> Bools:
    if isinstance(mask, tuple | list) and len(mask) and not np.isscalar(mask[0]):
        return np.concatenate([_flat_mask(part) for part in mask])
    return np.array(mask, bool).ravel()


def _choices(space: gym.Space[Any]) -> tuple[int, ...]:
    """The number of choices in each part of a discrete action."""
    if isinstance(space, gym.Discrete):
        return (int(space.n),)
    if isinstance(space, gym.MultiDiscrete):
        return tuple(space.nvec.ravel().tolist())
    return (2,) * gym.flatdim(space) if isinstance(space, gym.MultiBinary) else ()


def _grid_shape(space: gym.Space[Any]) -> tuple[int, ...] | None:
    """The shape of an observation that is one board or image, alone or in a dictionary."""
    if isinstance(space, gym.Dict) and len(space.spaces) == 1:
        return _grid_shape(*space.spaces.values())
    if isinstance(space, gym.Box | gym.MultiBinary) and len(space.shape) > 1:
        return tuple(map(int, space.shape))
    return None


def _channels_first(shape: tuple[int, ...] | None) -> bool:
    """PettingZoo puts channels last, so only a shape that plainly has them first is read so."""
    if shape is None or len(shape) != 3:
        return False
    first, middle, last = shape
    return first != middle and (middle == last > 4 or first <= 4 < min(middle, last))


def _is_numeric(space: gym.Space[Any]) -> bool:
    if isinstance(space, gym.Dict):
        return all(map(_is_numeric, space.values()))
    if isinstance(space, gym.Tuple):
        return all(map(_is_numeric, space.spaces))
    return isinstance(space, gym.Box | gym.Discrete | gym.MultiDiscrete | gym.MultiBinary)


def _flat(space: gym.Space[Any], value: Any) -> Float32Array:
    """`gymnasium.spaces.flatten`, with short cuts for the usual spaces."""
    if type(space) is gym.Box:
        return np.array(value, np.float32).ravel()
    if type(space) is gym.Dict:
        parts = [_flat(part, value[key]) for key, part in space.spaces.items()]
        return parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0, np.float32), *parts])
    return np.array(gym.flatten(space, value), np.float32)
