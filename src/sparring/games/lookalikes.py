"""Whether what the mover observes shows the whole state, tested in seeded random play.

Two positions that look alike must play alike. A count of moves that only cuts a game short, as for
a draw in checkers, is not asked for.
"""

import random
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from sparring.games.playouts import playout

_POSITIONS = 2000
_EPISODES = 60
_SIBLINGS = 6
_DEPTH = 6  # of the line of play along which two lookalikes are compared


def shows_the_state(first: Callable[[], Any], observe: Callable[[Any, int], Any]) -> bool:
    """`first` makes a position with OpenSpiel's methods, and `observe` gives a player's array."""

    def look(position: Any) -> int:
        mover = position.current_player()
        return hash((mover, observe(position, mover).tobytes() if mover >= 0 else b""))

    rng, earlier = random.Random(0), dict[int, Any]()
    for position in islice(_positions(first, rng), _POSITIONS):
        if position.current_player() >= 0:
            other = earlier.setdefault(look(position), position)
            if other is not position and _play_differently(other, position, look, rng):
                return False
    return True


def _positions(first: Callable[[], Any], rng: random.Random) -> Iterator[Any]:
    """Several children of each position on the way, since siblings are the likeliest lookalikes."""
    siblings: list[int] = []
    for _ in range(_EPISODES):
        for parent in playout(first(), lambda _: siblings[-1]):
            siblings[:] = sorted(parent.legal_actions(), key=lambda _: rng.random())[:_SIBLINGS]
            if not siblings:
                break
            yield from map(parent.child, siblings)


def _play_differently(one: Any, other: Any, look: Callable[[Any], int], rng: random.Random) -> bool:
    one, other, lead = one.clone(), other.clone(), np.subtract(one.returns(), other.returns())
    for _ in range(_DEPTH):
        if one.is_terminal() or other.is_terminal():
            decided = all(each.is_terminal() and any(each.returns()) for each in (one, other))
            return decided and not np.allclose(np.subtract(one.returns(), other.returns()), lead)
        actions = sorted(one.legal_actions())
        if look(one) != look(other) or actions != sorted(other.legal_actions()):
            return True
        action = actions[int(rng.random() * len(actions))]
        one.apply_action(action)
        other.apply_action(action)
    return False
