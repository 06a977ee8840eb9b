"""Whether OpenSpiel can draw a hidden state from what one player knows.

Some games crash the process when asked, so this file is also a program, which takes a game's name.
"""

import random
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any

import pyspiel

from sparring.games.playouts import playout

_PROBED_STATES = 200
_UNLOADABLE = 3  # the program's status


def resamples(game: Any, *, in_python: bool) -> bool:
    """Whether, along random play, drawn states look the same to the mover, and are not copies."""
    status = _UNLOADABLE if in_python else _status(str(game))
    return _probe(game) if status == _UNLOADABLE else status == 0


@cache
def _status(name: str) -> int:
    command = [sys.executable, "-P", __file__, name]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode


def _probe(game: Any) -> bool:
    rng, sampler = random.Random(0), pyspiel.UniformProbabilitySampler(0, 0.0, 1.0)
    differed = False
    try:
        for state in islice(_decisions(game, rng), _PROBED_STATES):
            player = state.current_player()
            drawn = state.resample_from_infostate(player, sampler)
            if drawn.information_state_string(player) != state.information_state_string(player):
                return False
            differed = differed or drawn.history() != state.history()
            list(playout(drawn, rng.choice))  # some games draw states that cannot be played on
    except (RuntimeError, IndexError, AttributeError, TypeError):
        return False
    return differed


def _decisions(game: Any, rng: random.Random) -> Iterator[Any]:
    for _ in range(_PROBED_STATES):
        states = playout(game.new_initial_state(), rng.choice)
        yield from (each for each in states if not (each.is_chance_node() or each.is_terminal()))


if __name__ == "__main__":
    try:
        loaded = pyspiel.load_game(sys.argv[1])
    except RuntimeError:
        sys.exit(_UNLOADABLE)
    sys.exit(0 if _probe(loaded) else 1)
