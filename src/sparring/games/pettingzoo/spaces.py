"""Between one PettingZoo agent's Gymnasium spaces and the flat arrays of a policy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces as gym

from sparring.core.arrays import Bools
from sparring.core.errors import InputError, RunError, quoted
from sparring.core.policy import Actions, Float32Array, Spaces
from sparring.games.foreign import described
from sparring.games.pettingzoo.actions import ActionSpace, parts_of, range_of
from sparring.games.pettingzoo.masks import MASK
from sparring.games.rows import channels_come_first, laid_end_to_end, part

View = tuple[Float32Array, Bools]
"""An observation as one row, and the mask of legal actions."""

_NUMERIC = (gym.Box, gym.Discrete, gym.MultiDiscrete, gym.MultiBinary)


class Seat:
    """One agent's place in an environment."""

    def __init__(self, agent: Any, sees: gym.Space[Any], does: gym.Space[Any]) -> None:
        self.agent = agent
        if isinstance(sees, gym.Dict) and MASK in sees.spaces:
            sees = gym.Dict([(key, each) for key, each in sees.items() if key != MASK])
        if not all(isinstance(each, _NUMERIC) for _, each in parts_of(sees)):
            raise InputError(
                f"Agent {quoted(agent)} observes {quoted(sees)}, which is no fixed number of "
                "numbers. Wrap the environment to give a Box, Discrete, MultiDiscrete or "
                "MultiBinary space, or a Dict or Tuple of those."
            )
        self.sees, self.does = sees, ActionSpace(agent, does)
        shape = _grid_shape(sees)
        self.spaces = Spaces(
            gym.flatdim(sees),
            self.does.size,
            self.does.continuous,
            shape,
            channels_come_first(shape),
        )
        self._all_legal = np.ones(self.spaces.actions, bool)

    def masked_view(self, observation: Any, mask: Any) -> View:
        """Copies of what the agent sees and may do, by what `mask_among` found."""
        try:
            row = _flat(self.sees, observation)
        except (LookupError, TypeError, ValueError) as error:
            raise RunError(
                f"Agent {quoted(self.agent)} was shown {quoted(observation)}, which is not in its "
                f"space {quoted(self.sees)} ({described(error)}). Make the environment keep to its "
                "spaces."
            ) from error
        unmasked = mask is None or self.spaces.continuous
        legal = self._all_legal if unmasked else self.does.legal(mask)
        if (len(row), len(legal)) != (self.spaces.observation, self.spaces.actions):
            raise RunError(
                f"Agent {quoted(self.agent)} was shown {len(row)} numbers and a mask of "
                f"{len(legal)}, but its spaces promise {self.spaces.observation} and "
                f"{self.spaces.actions}. Make the environment keep to its spaces."
            )
        return row, legal

    def actions(self, chosen: Actions) -> Sequence[Any]:
        """A policy's actions as members of the agent's action space."""
        return self.does.moves(chosen)

    def layout(self) -> dict[str, Any]:
        """What each place in a row stands for."""
        seen = [_part(f"observation{path}", space) for path, space in parts_of(self.sees)]
        return {
            "agent": str(self.agent),
            "observation": laid_end_to_end(seen),
            "action_parts": self.does.layout(),
        }


def _part(name: str, space: gym.Space[Any]) -> dict[str, Any]:
    if not isinstance(space, gym.Discrete | gym.MultiDiscrete):
        return part(name, space.shape or ())
    return {"name": name, "size": gym.flatdim(space), "encoding": "one-hot"} | range_of(space)


def _grid_shape(space: gym.Space[Any]) -> tuple[int, ...] | None:
    """The shape of an observation that is one board or image, alone or in a dictionary."""
    if isinstance(space, gym.Dict) and len(space.spaces) == 1:
        return _grid_shape(*space.spaces.values())
    if isinstance(space, gym.Box | gym.MultiBinary) and len(space.shape) > 1:
        return tuple(map(int, space.shape))
    return None


def _flat(space: gym.Space[Any], value: Any) -> Float32Array:
    """`gymnasium.spaces.flatten`, with short cuts for the usual spaces."""
    if type(space) is gym.Box:
        return np.array(value, np.float32).ravel()
    if type(space) is gym.Discrete:
        if not 0 <= (place := value - int(space.start)) < space.n:
            raise IndexError(f"{value} is outside {space}")
        row = np.zeros(space.n, np.float32)
        row[place] = 1
        return row
    if type(space) is gym.Dict:
        parts = [_flat(each, value[key]) for key, each in space.spaces.items()]
        return parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0, np.float32), *parts])
    return np.array(gym.flatten(space, value), np.float32)
