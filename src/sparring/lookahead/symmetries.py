"""A board's reflections and rotations, of which those are kept that hold in random play.

A candidate is tested by playing two games side by side, one the image of the other. Each move of
the first must have a move of the second that leads to the image of its position, with the same
mover and the same returns. Those matches are also how the map of actions is found.
"""

from typing import NamedTuple

import numpy as np

from sparring.core.steps import count_steps
from sparring.lookahead.board import Board
from sparring.lookahead.rules.protocol import CHANCE, TERMINAL, Indices, Position, Rules, picked
from sparring.lookahead.survey import past_chance

_MOVES = 12_000  # that are matched before a candidate is believed
_GAMES = 6  # that it must also last, unless they take five times as many moves
_LONGEST = 300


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
        if (actions := _Test(rules, inputs).action_map()) is not None:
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
        games = 0
        while self._moves < (_MOVES if games >= _GAMES else 5 * _MOVES) and games < 10 * _GAMES:
            games += 1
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
            actions, children, keys = self._children(position, mover, self._inputs)
            others, images, image_keys = self._children(image, mover, slice(None))
            if sorted(keys) != sorted(image_keys):
                return False
            if mover != CHANCE and not self._narrow(actions, keys, others, image_keys):
                return False
            row = int(self._rng.integers(len(actions)))
            position, image = children[row], images[image_keys.index(keys[row])]
        return True

    def _children(
        self, position: Position, mover: int, inputs: Indices | slice
    ) -> tuple[list[int], list[Position], list[bytes]]:
        """The moves, their positions, and for each a key of all that must match."""
        rules = self._rules
        if mover == CHANCE:
            actions, odds = map(list, zip(*rules.outcomes(position), strict=True))
        else:
            actions = list(rules.legal([position])[0])
            odds = [0.0] * len(actions)
            count_steps(len(actions))
        self._moves += len(actions)
        children = rules.children([position] * len(actions), actions)
        movers = rules.movers(children)
        going = np.flatnonzero(movers != TERMINAL)
        seen = np.zeros((len(actions), rules.spaces.observation), np.float32)
        seen[going] = rules.observations(picked(children, going), np.maximum(movers[going], 0))
        facts = np.column_stack([movers, odds, rules.returns(children)]).astype(np.float32)
        return actions, children, [row.tobytes() for row in np.hstack([seen[:, inputs], facts])]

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
