"""Finding the board in an observation: its cells, what each may hold, and its symmetries.

A reflection or rotation is tested by playing two random games side by side, one the image of the
other. Each move of the first must have a move of the second that leads to the image of its
position, with the same mover and the same returns. Those matches also give the map of actions.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from sparring.core.policy import Float32Array, Spaces
from sparring.games.playouts import past_chance
from sparring.games.rules import CHANCE, TERMINAL, Indices, Position, Rules, picked

MOST_CODES = 16
"""The most kinds of content that are told apart in one cell."""

_SMALLEST = 3  # side of a board
_MOST_PLANES = 20  # that a cell's code reads, so that its key is exact in single precision

_GAMES, _FEWEST_GAMES = 60, 6  # that a candidate must last
_MOVES = 12_000  # after which the fewest games will do
_LONGEST = 300  # moves of a game


class Board(NamedTuple):
    """A cell's key is a weighted sum of its inputs. Its code counts the thresholds below that."""

    inputs: Indices
    """The place of each number in an observation, of shape (height, width, planes)."""
    weights: Float32Array
    """Of each plane in the key."""
    thresholds: Float32Array
    uniform: Indices
    """The planes that hold one number in all cells, such as whose turn it is."""


def find_board(spaces: Spaces, observations: Float32Array) -> Board | None:
    """None if the observation's shape is no board, or if nothing on it ever changes."""
    if (inputs := _places(spaces)) is None:
        return None
    cells = observations[:, inputs.reshape(-1, inputs.shape[2])]  # (rows, cells, planes)
    uniform = (cells == cells[:, :1]).all(axis=(0, 1))
    weights, keys, used = (
        np.zeros(len(uniform), np.float32),
        np.zeros(cells.shape[:2], np.float32),
        0,
    )
    for plane in np.flatnonzero(~uniform & (cells != cells[:1]).any(axis=(0, 1))):
        values = np.unique(cells[:, :, plane])
        weight = np.float32((np.ptp(keys) + 1) / np.diff(values).min())
        wider = keys + weight * cells[:, :, plane]
        kinds = len(np.unique(wider))
        if (
            len(np.unique(keys)) < kinds
            and (kinds <= MOST_CODES or not used)
            and used < _MOST_PLANES
        ):
            weights[plane], keys, used = weight, wider, used + 1
    if not used:
        return None
    return Board(inputs, weights, thresholds_of(keys), np.flatnonzero(uniform))


def thresholds_of(keys: Float32Array) -> Float32Array:
    """Bounds between the values that were seen, or between groups of them if they are many."""
    values = np.unique(keys)
    if len(values) > MOST_CODES:
        values = values[np.linspace(0, len(values) - 1, MOST_CODES).round().astype(int)]
    return ((values[1:] + values[:-1]) / 2).astype(np.float32)


def _places(spaces: Spaces) -> Indices | None:
    """The observation's places as (height, width, planes), if it has such a shape."""
    places = np.arange(spaces.observation).reshape(spaces.shape or -1)
    if places.ndim == 3 and (spaces.channels_first or len(places) < _SMALLEST):
        places = places.transpose(1, 2, 0)
    elif places.ndim == 2:
        planes, cells = sorted(places.shape)
        side = math.isqrt(cells)
        if side * side == cells and side > planes:  # each plane is a flattened square
            by_cell = places.T if places.shape[0] == planes else places
            places = by_cell.reshape(side, side, planes)
        else:
            places = places[:, :, None]
    return places if places.ndim == 3 and min(places.shape[:2]) >= _SMALLEST else None


class Symmetries(NamedTuple):
    """A row for each symmetry, of which the first is the identity."""

    inputs: Indices
    """The image of an observation is `observation[inputs[k]]`."""
    actions: Indices
    """The image of an action is `actions[k, action]`, or -1 where the test never met it."""


def find_symmetries(rules: Rules, board: Board | None) -> Symmetries:
    """The symmetries of the game that also leave its first position as it is."""
    found = [(np.arange(rules.spaces.observation), np.arange(rules.spaces.actions))]
    for inputs in [] if board is None else _candidates(board.inputs):
        products = (
            np.where(first < 0, -1, second[first])
            for (a, first), (b, second) in product(found, repeat=2)
            if np.array_equal(a[b], inputs)
        )
        actions = next(products, None)  # one symmetry after another needs no test
        if actions is not None or (actions := _Test(rules, inputs).action_map()) is not None:
            found.append((inputs, actions))
    return Symmetries(*map(np.array, zip(*found, strict=True)))


def _candidates(places: Indices) -> list[Indices]:
    images = [places[::-1], places[:, ::-1], places[::-1, ::-1]]
    if places.shape[0] == places.shape[1]:
        images += [image.transpose(1, 0, 2) for image in (places, *images)]
    return [image.ravel()[np.argsort(places.ravel())] for image in images]


class _Test:
    def __init__(self, rules: Rules, inputs: Indices) -> None:
        self._rules, self._inputs = rules, inputs
        self._rng = np.random.default_rng(0)
        self._images: dict[int, set[int]] = {}  # the actions that each action may still map to
        self._moves = 0

    def action_map(self) -> Indices | None:
        """The image of each action, or None if the candidate is no symmetry."""
        for game in range(_GAMES):
            if game >= _FEWEST_GAMES and self._moves > _MOVES:
                break
            if not self._holds_in_a_game():
                return None
        actions = np.full(self._rules.spaces.actions, -1)
        for action, images in self._images.items():
            if len(images) == 1:
                [actions[action]] = images
        return actions

    def _holds_in_a_game(self) -> bool:
        rules = self._rules
        [position] = [image] = past_chance(rules, rules.starts(1, self._rng), self._rng)
        for _ in range(_LONGEST):
            [mover] = rules.movers([position]).tolist()
            if mover == TERMINAL:
                break
            if (pair := self._next(position, image, mover)) is None:
                return False
            position, image = pair
        return True

    def _next(
        self, position: Position, image: Position, mover: int
    ) -> tuple[Position, Position] | None:
        """Where a random move leads in both games, or None if their moves do not match."""
        ours, theirs = (self._options(each, mover) for each in (position, image))
        chosen = list(ours)[self._rng.integers(len(ours))]
        if mover != CHANCE:  # a move whose image is known need only be legal, unless it is made
            for action in [a for a in ours if a != chosen and len(self._images.get(a, ())) == 1]:
                del ours[action]
                if theirs.pop(min(self._images[action]), None) is None:
                    return None
        if len(ours) != len(theirs):
            return None
        children, keys = self._children(position, ours, self._inputs)
        images, image_keys = self._children(image, theirs, slice(None))
        if sorted(keys) != sorted(image_keys):
            return None
        if mover != CHANCE and not self._narrow(list(ours), keys, list(theirs), image_keys):
            return None
        row = list(ours).index(chosen)
        return children[row], images[image_keys.index(keys[row])]

    def _options(self, position: Position, mover: int) -> dict[int, float]:
        """The moves, with their probabilities if they are chance's."""
        if mover == CHANCE:
            return dict(self._rules.outcomes(position))
        return dict.fromkeys(self._rules.legal([position])[0], 0.0)

    def _children(
        self, position: Position, options: dict[int, float], inputs: Indices | slice
    ) -> tuple[list[Position], list[bytes]]:
        """The positions after these moves, and for each a key of all that must match."""
        rules, actions, odds = self._rules, list(options), list(options.values())
        self._moves += len(actions)
        children = rules.children([position] * len(actions), actions)
        movers = rules.movers(children)
        going = np.flatnonzero(movers != TERMINAL)
        seen = np.zeros((len(actions), rules.spaces.observation), np.float32)
        seen[going] = rules.observations(picked(children, going), np.maximum(movers[going], 0))
        facts = np.column_stack([movers, odds, rules.returns(children)]).astype(np.float32)
        return children, [row.tobytes() for row in np.hstack([seen[:, inputs], facts])]

    def _narrow(
        self, actions: list[int], keys: list[bytes], others: list[int], image_keys: list[bytes]
    ) -> bool:
        """Keep for each action the images that fit here too, and say whether any is left."""
        by_key: dict[bytes, set[int]] = {}
        for other, key in zip(others, image_keys, strict=True):
            by_key.setdefault(key, set()).add(other)
        for action, key in zip(actions, keys, strict=True):
            self._images[action] = self._images.get(action, by_key[key]) & by_key[key]
        return all(self._images[action] for action in actions)
