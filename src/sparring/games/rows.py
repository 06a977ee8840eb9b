"""How a game's observations and actions are laid out in the flat rows that a network sees."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, TypeAlias

from sparring.core.policy import Spaces

Layout: TypeAlias = list[dict[str, Any]]
"""JSON values, for each player."""

MARK = " with moves"
"""What ends the fingerprint of a game whose networks see more than its own tensor."""


def channels_come_first(shape: tuple[int, ...] | None) -> bool:
    """Channels are taken to come last, unless the shape plainly has them first."""
    if shape is None or len(shape) != 3:
        return False
    first, middle, last = shape
    return first != middle and (middle == last > 4 or first <= 4 < min(middle, last))


def layout_of(game: Any) -> Layout:
    """What each place in a player's rows stands for. A game may say more in `_layout(player)`."""
    told: Any = getattr(game, "_layout", lambda player: {})
    return [plain_layout(spaces) | told(player) for player, spaces in enumerate(game.spaces)]


def plain_layout(spaces: Spaces) -> dict[str, Any]:
    """All that one player's spaces tell."""
    shape = spaces.shape or (spaces.observation,)
    return {
        "observation_size": spaces.observation,
        "observation": laid_end_to_end([array_layout("observation", shape)]),
        "action_count": spaces.actions,
        "continuous": spaces.continuous,
    }


def array_layout(name: str, shape: Sequence[int]) -> dict[str, Any]:
    """An array that is flattened with its last axis fastest."""
    return {
        "name": name,
        "size": math.prod(shape),
        "encoding": "values",
        "shape": [*map(int, shape)],
    }


def laid_end_to_end(parts: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """The parts, each with the place at which it starts."""
    starts = accumulate((each["size"] for each in parts), initial=0)
    return [{"name": "", "start": start} | each for each, start in zip(parts, starts, strict=False)]
