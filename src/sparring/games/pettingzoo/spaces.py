"""Between one PettingZoo agent's Gymnasium spaces and the flat arrays of a policy.

A policy's actions are numbers, or vectors in [-1, 1].
"""

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from functools import reduce
from typing import Any

import numpy as np
from gymnasium import spaces as gym

from sparring.core.arrays import Bools, Floats
from sparring.core.checks import check_count
from sparring.core.errors import InputError, RunError, quoted
from sparring.core.limits import MOST_ACTIONS, check_observation
from sparring.core.policy import Actions, Float32Array, Spaces
from sparring.games.foreign import described
from sparring.games.pettingzoo.masks import MASK, MoveList
from sparring.games.rows import array_layout, channels_come_first, laid_end_to_end

View = tuple[Float32Array, Bools]
"""An observation as one row, and the mask of legal actions."""

_NUMERIC = (gym.Box, gym.Discrete, gym.MultiDiscrete, gym.MultiBinary)

_MOST_COMBINATIONS = 20_000


class AgentSpaces:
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
        check_observation(f"The observation of {quoted(agent)}", self.spaces.observation)
        check_count(
            f"The number of actions of {quoted(agent)}", self.spaces.actions, 1, MOST_ACTIONS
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
        return array_layout(name, space.shape or ())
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


class ActionSpace:
    """Several discrete parts are one choice among their combinations. The last varies fastest."""

    def __init__(self, agent: Any, space: gym.Space[Any]) -> None:
        self.space = space
        self.parts = dict(parts_of(space))
        parts = self.parts.values()
        self.continuous = all(
            isinstance(part, gym.Box) and np.issubdtype(part.dtype, np.floating) for part in parts
        )
        if not (parts and (self.continuous or all(map(choices_of, parts)))):
            raise InputError(
                f"Agent {quoted(agent)} acts in {quoted(space)}, which is not supported. Wrap the "
                "environment to take Discrete, MultiDiscrete or MultiBinary actions, or else Boxes "
                "of floats, alone or in a Tuple or a Dict."
            )
        self.choices = tuple(count for part in parts for count in choices_of(part))
        self.size = gym.flatdim(space) if self.continuous else math.prod(self.choices)
        if len(self.choices) > 1 and self.size > _MOST_COMBINATIONS:
            raise InputError(
                f"Agent {quoted(agent)} acts in {quoted(space)}, which has {self.size:,} "
                "combinations, and a network has an output for each. Wrap the environment to offer "
                f"at most {_MOST_COMBINATIONS:,}, or to ask for one part of an action at a time."
            )

    def moves(self, chosen: Actions) -> Sequence[Any]:
        """A policy's actions as members of the space."""
        if type(space := self.space) is gym.Discrete:
            return list((chosen + int(space.start)).tolist())
        table = chosen if self.continuous else np.transpose(np.unravel_index(chosen, self.choices))
        ends = np.cumsum([math.prod(part.shape or ()) for part in self.parts.values()])
        columns = map(_members, self.parts.values(), np.split(table, ends[:-1], axis=1))
        return [_assembled(space, iter(row)) for row in zip(*columns, strict=True)]

    def numbered(self, moves: Sequence[Any]) -> Actions:
        """The inverse of `moves`."""
        rows = zip(*(_values(self.space, move) for move in moves), strict=True)
        table = np.hstack(list(map(_numbers, self.parts.values(), rows)))
        return table if self.continuous else np.asarray(np.ravel_multi_index(table.T, self.choices))

    def layout(self) -> list[dict[str, Any]]:
        """Each plain part, with its choices or its bounds."""
        return [{"name": f"action{path}"} | range_of(part) for path, part in self.parts.items()]

    def legal(self, mask: Any) -> Bools:
        """A mask for each part of an action, apart or end to end, becomes one for combinations."""
        if type(mask) is np.ndarray and len(self.choices) < 2:  # the usual case, kept quick
            return mask.astype(bool).ravel()
        if isinstance(mask, MoveList):
            return self._listed(*mask)
        apart = isinstance(mask, Mapping)
        flat = _flat_mask(list(_values(self.space, mask)) if apart else mask)
        if len(self.choices) < 2 or len(flat) != sum(self.choices):
            return flat
        parts = np.split(flat, np.cumsum(self.choices)[:-1])
        return reduce(np.logical_and.outer, parts).ravel()

    def _listed(self, name: str, given: Any) -> Bools:
        """Under such names, environments list the legal moves, and some give a mask instead."""
        try:
            moves = list(given)
            values = np.array([] if isinstance(self.space, gym.Dict) else moves)
            fits = values.shape in ((self.size,), (sum(self.choices),))
            if fits and set(values.tolist()) <= {0, 1}:
                # With two actions, [0, 1] is a list too, unless it holds bools, bytes or floats.
                if self.size != 2 or values.dtype.kind != "i" or values.itemsize == 1:
                    return self.legal(values)
                if not isinstance(given, Set | Mapping) and moves != [0, 1]:
                    raise ValueError
            legal = np.zeros(self.size, bool)
            if isinstance(self.space, gym.Discrete):
                numbers = values - int(self.space.start)
                if len(moves) and (values.ndim > 1 or (numbers % 1).any()):
                    raise ValueError
                legal[numbers[numbers >= 0].astype(int)] = True  # a list may be padded with -1
            elif moves:
                legal[self.numbered(moves)] = True
        except (LookupError, TypeError, ValueError):
            raise RunError(
                f"The environment gave {quoted(given)} as its {quoted(name)}, which is not clearly "
                f"a list of actions in {quoted(self.space)}. Give a 0 or a 1 for each action under "
                f'"{MASK}", in the observation or the info.'
            ) from None
        return legal


def parts_of(space: gym.Space[Any], path: str = "") -> Iterator[tuple[str, gym.Space[Any]]]:
    """The plain spaces within any Tuples and Dicts, in order, each after the way to index it."""
    if isinstance(space, gym.Dict | gym.Tuple):
        items = space.spaces.items() if isinstance(space, gym.Dict) else enumerate(space.spaces)
        for key, part in items:
            yield from parts_of(part, f"{path}[{key!r}]")
    else:
        yield path, space


def choices_of(space: gym.Space[Any]) -> tuple[int, ...]:
    """The number of choices for each entry of a plain discrete space. Any other has none."""
    if isinstance(space, gym.Discrete):
        return (int(space.n),)
    if isinstance(space, gym.MultiDiscrete):
        return tuple(space.nvec.ravel().tolist())
    return (2,) * gym.flatdim(space) if isinstance(space, gym.MultiBinary) else ()


def range_of(space: gym.Space[Any]) -> dict[str, Any]:
    """For each entry of a plain space: its choices and the first of them, or its bounds."""
    if isinstance(space, gym.Box):
        low, high = _bounds(space)
        return {"low": low.ravel().tolist(), "high": high.ravel().tolist()}
    choices = choices_of(space)
    first = np.broadcast_to(np.ravel(getattr(space, "start", 0)), len(choices))
    return {"choices": list(choices), "first": first.tolist()}


def _values(space: gym.Space[Any], value: Any) -> Iterator[Any]:
    """What a member of the space holds for each of `parts_of`."""
    if isinstance(space, gym.Dict):
        for key, part in space.spaces.items():
            yield from _values(part, value[key])
    elif isinstance(space, gym.Tuple):
        for part, item in zip(space.spaces, value, strict=True):
            yield from _values(part, item)
    else:
        yield value


def _assembled(space: gym.Space[Any], values: Iterator[Any]) -> Any:
    if isinstance(space, gym.Dict):
        return {key: _assembled(part, values) for key, part in space.spaces.items()}
    if isinstance(space, gym.Tuple):
        return tuple(_assembled(part, values) for part in space.spaces)
    return next(values)


def _members(space: Any, columns: Actions) -> list[Any]:
    """A plain space's member for each row."""
    shaped = columns.reshape(len(columns), *space.shape)
    if isinstance(space, gym.Box):
        low, high = _bounds(space)
        scaled = np.clip(low + (shaped + 1) / 2 * (high - low), space.low, space.high)
        return list(scaled.astype(space.dtype))
    members = (shaped + getattr(space, "start", 0)).astype(space.dtype)
    return list(members.tolist() if isinstance(space, gym.Discrete) else members)


def _numbers(space: Any, members: Sequence[Any]) -> Actions:
    shaped = np.reshape(members, (len(members), *space.shape))
    if isinstance(space, gym.Box):
        low, high = _bounds(space)
        shaped = 2 * (shaped - low) / np.where(high > low, high - low, 1.0) - 1
    else:
        shaped = shaped - getattr(space, "start", 0)
    return shaped.reshape(len(members), -1)


def _bounds(box: gym.Box) -> tuple[Floats, Floats]:
    """What -1 and 1 map to. Where a bound is missing, the two are 2 apart and may be passed."""
    floor = np.where(np.isfinite(box.high), box.high - 2.0, -1.0)
    low = np.where(np.isfinite(box.low), box.low, floor).astype(float)
    return low, np.where(np.isfinite(box.high), box.high, low + 2.0)


def _flat_mask(mask: Any) -> Bools:
    if isinstance(mask, tuple | list) and len(mask) and not np.isscalar(mask[0]):
        return np.concatenate([_flat_mask(part) for part in mask])
    return np.array(mask, bool).ravel()
