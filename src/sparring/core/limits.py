"""The sizes of a game that is played in steps. Those of files are in `formats/limits.py`."""

from sparring.core.errors import InputError

MOST_OBSERVED = 500_000  # four of Atari's frames in colour have 403,200
MOST_ACTIONS = 1_000_000
MOST_PLAYERS = 1000
MOST_WEIGHTS = 100_000_000  # of one network, of which training holds several copies
MOST_GAMES = 10_000_000  # of a match


def check_observation(what: str, numbers: int) -> None:
    """Refuse an observation over the limit."""
    if numbers > MOST_OBSERVED:
        raise InputError(
            f"{what} has {numbers:,} numbers, and the limit is {MOST_OBSERVED:,}. Show the player "
            "less, such as a smaller image."
        )
