"""Reading a game from payoff files of any known kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sparring.core.errors import InputError
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.formats.options import ReadOptions

SUFFIXES = (".npy",)
_WORK_IT_OUT = ReadOptions()


@dataclass(frozen=True)
class Reading:
    """A game, and a phrase that says how its files were understood."""

    game: StrategicGame
    description: str


def read_game(paths: Sequence[Path], options: ReadOptions = _WORK_IT_OUT) -> Reading:
    """The game in one file, or in one file a player."""
    try:
        arrays = [np.load(path, allow_pickle=False) for path in paths]
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"Cannot read the payoffs: {error}. Give a .npy file.") from None
    game = PayoffTable(arrays[0] if len(arrays) == 1 else arrays)
    return Reading(game, f"a {' × '.join(map(str, game.shape))} table of payoffs")
