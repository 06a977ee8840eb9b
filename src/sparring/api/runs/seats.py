"""Whether the seats of a role can share strategies. The user's word is taken for their symmetry."""

from contextlib import suppress

import numpy as np

from sparring.core.errors import InputError
from sparring.core.policy import Spaces
from sparring.core.protocols import Game
from sparring.core.seats import SeatRoles
from sparring.core.table import PayoffTable
from sparring.games.environment import Stepped
from sparring.games.matrix import MatrixGame


def check_roles(label: str, game: Game, roles: SeatRoles, flag: str) -> None:
    """Refuse seats whose spaces differ, and those that a payoff table shows to be unlike."""
    pairs = [(first, other) for first, *others in roles.seats for other in others]
    if not pairs:
        return
    if isinstance(game, MatrixGame):
        for first, other in (pair for pair in pairs if not _are_alike(game.table, *pair)):
            raise InputError(
                f"{label} is not symmetric between players {first + 1} and {other + 1}, so they "
                f"cannot share one population. Leave out {flag}, or give them other --roles."
            )
    spaces: list[Spaces] = []
    with suppress(InputError):  # a tree without tensors has none, and needs none
        spaces = list(game.spaces) if isinstance(game, Stepped) else []
    for first, other in (pair for pair in pairs if spaces and spaces[pair[0]] != spaces[pair[1]]):
        raise InputError(
            f"Players {first + 1} and {other + 1} of {label} cannot share a population, as their "
            f"spaces differ: the first has {_described(spaces[first])}, and the other "
            f"{_described(spaces[other])}. Leave out {flag}, or give them other --roles."
        )


def _are_alike(table: PayoffTable, first: int, other: int) -> bool:
    """Whether exchanging two players leaves the game as it was."""
    if table.shape[first] != table.shape[other]:
        return False
    players = np.arange(table.players)
    players[[first, other]] = other, first
    exchanged = table.payoffs[players].swapaxes(1 + first, 1 + other)
    return bool(np.abs(exchanged - table.payoffs).max() <= table.rounding)


def _described(spaces: Spaces) -> str:
    actions = f"{spaces.actions} {'continuous ' if spaces.continuous else ''}actions"
    return f"observations of shape {spaces.shape or (spaces.observation,)} and {actions}"
