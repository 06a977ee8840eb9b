"""Between one PettingZoo agent's Gymnasium spaces and the flat arrays of a policy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces as gym

from sparring.core.arrays import Bools
from sparring.core.errors import InputError, RunError, quoted
from sparring.core.policy import Actions, Float32Array, Spaces

_MASK = "action_mask"

View = tuple[Float32Array, Bools]
"""An observation as one row, and the mask of legal actions."""


class Seat:
    """One agent's place in an environment. Its mask is read from its observation or its info."""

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
        if isinstance(does, gym.Discrete):
            self.spaces = Spaces(gym.flatdim(sees), int(does.n))
        elif isinstance(does, gym.Box) and np.issubdtype(does.dtype, np.floating):
            self.spaces = Spaces(gym.flatdim(sees), gym.flatdim(does), continuous=True)
        else:
            raise InputError(
                f"Agent {quoted(agent)} acts in {quoted(does)}, which is not supported. Wrap the "
                "environment to take a Discrete action, or a Box of floats."
            )
        self._all_legal = np.ones(self.spaces.actions, bool)

    def view(self, observation: Any, info: Mapping[str, Any] | None = None) -> View:
        """Copies of what the agent sees and may do."""
        row = _flat(self._sees, observation)
        mask = observation.get(_MASK) if isinstance(observation, Mapping) else None
        if mask is None and info:
            mask = info.get(_MASK)
        unmasked = mask is None or self.spaces.continuous
        legal = self._all_legal if unmasked else np.array(mask, bool).ravel()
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
        assert isinstance(does, gym.Box)
        # Where a bound is missing, [-1, 1] maps to a stretch of length 2 and may be left.
        floor = np.where(np.isfinite(does.high), does.high - 2.0, -1.0)
        low = np.where(np.isfinite(does.low), does.low, floor).astype(float)
        high = np.where(np.isfinite(does.high), does.high, low + 2.0)
        scaled = low + (chosen.reshape(len(chosen), *does.shape) + 1) / 2 * (high - low)
        return list(np.clip(scaled, does.low, does.high).astype(does.dtype))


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
