"""Evaluating every profile, each once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, RunError
from sparring.core.protocols import Need, Progress, Solver
from sparring.core.roles import RoleSymmetricGame
from sparring.core.seats import SeatRoles
from sparring.core.table import PayoffTable
from sparring.empirical.counted import count_profiles, counted_game, in_kept_order, profiles_in
from sparring.empirical.ledger import Ledger, profiles_among
from sparring.empirical.measurements import Measurements
from sparring.empirical.selection import EmpiricalGame, Evaluate, Names

MAX_PAYOFFS = 200_000_000
MAX_COUNTED_PAYOFFS = 20_000_000
MOST_AXES = 30
_SHARED_SAMPLED, _SHARED_EXACT = 4, 12  # players up to which a single role still gets a table


@dataclass(frozen=True)
class All:
    """Every profile of the population."""

    def offers(self, roles: SeatRoles, samples: int | None) -> Need:
        """What solvers can count on."""
        return Need.TABLE if has_table(roles, samples) else Need.NOTHING

    def selection(self, roles: SeatRoles, samples: int | None) -> "AllProfiles":
        return AllProfiles(roles, samples)


class AllProfiles:
    """Keeps the complete game. Where seats share a role, one order of each profile serves."""

    def __init__(
        self, roles: SeatRoles, samples: int | None = None, ledger: Ledger | None = None
    ) -> None:
        self.ledger = ledger or Ledger(roles.players)
        self.roles, self.samples = roles, samples
        self._table: Floats | None = None
        self._tabled = 0  # the rows of the ledger that are in the table

    def total(self, shape: tuple[int, ...]) -> int:
        return count_profiles(self.roles, shape)

    def newly_needed(self, before: tuple[int, ...], shape: tuple[int, ...]) -> int:
        return self.total(shape) - self.total(before)

    def record(self, batch: Measurements) -> None:
        self.ledger.append(batch)

    def view(
        self, names: Names, measure: Evaluate, solver: Solver, progress: Progress
    ) -> EmpiricalGame:
        roles, shape = self.roles, tuple(map(len, names))
        if not fits(roles, self.samples, shape):
            raise RunError(_too_many(roles, shape))
        if not has_table(roles, self.samples):
            every = profiles_in([(own, np.arange(shape[own[0]])) for own in roles.seats])
            every = in_kept_order(roles, every)
            if len(missing := every[~self.ledger.has(every)]):
                self.record(measure(missing))
            game = complete_game(self.ledger, roles, self.samples, names)
            return EmpiricalGame(game, shape, self.ledger.noise(), roles=roles)
        for slab in _slabs(self._payoffs().shape[1:], shape):
            if len(slab := slab[(np.diff(slab) <= 0).all(axis=1)] if roles.shared else slab):
                self.record(measure(slab))
        table = PayoffTable(self._payoffs(), names, shared=roles.shared)
        return EmpiricalGame(table, shape, self.ledger.noise())

    def _payoffs(self) -> Floats:
        """The table, grown by what the ledger has gained."""
        players, shared = self.roles.players, self.roles.shared
        table = np.zeros((players,) + (0,) * players) if self._table is None else self._table
        if self._tabled == self.ledger.size:
            return table
        profiles, means = (
            x[self._tabled :] for x in (self.ledger.all.profiles, self.ledger.all.means)
        )
        known, needed = table.shape[1:], profiles.max(axis=0) + 1
        growth = np.maximum((needed.max() if shared else needed) - np.array(known), 0)
        table = np.pad(table, [(0, 0), *((0, more) for more in growth)])
        if shared:
            alike = profiles[:, :, None] == profiles[:, None, :]
            means = (alike * means[:, None, :]).sum(axis=2) / alike.sum(axis=2)
        table[:, *profiles.T] = means.T
        if shared:  # each new profile takes the payoffs of its kept order
            new = np.concatenate(list(_slabs(known, table.shape[1:])))
            order = np.argsort(-new, axis=1)
            table[order.T, *new.T] = table[:, *(-np.sort(-new, axis=1)).T]
        self._table, self._tabled = table, self.ledger.size
        return table


def has_table(roles: SeatRoles, samples: int | None) -> bool:
    """Whether the complete game has an axis for each player, or is kept by counts."""
    most = _SHARED_EXACT if samples is None else _SHARED_SAMPLED
    return not roles.shared or (len(roles.names) == 1 and roles.players <= most)


def fits(roles: SeatRoles, samples: int | None, shape: tuple[int, ...]) -> bool:
    """Whether the complete game among so many strategies can be held."""
    if len(roles.names) > MOST_AXES:
        return False
    if has_table(roles, samples):
        return roles.players * math.prod(shape) <= MAX_PAYOFFS
    width = roles.players + sum(roles.of_leaders(shape))
    return width * count_profiles(roles, shape) <= MAX_COUNTED_PAYOFFS


def check_size(roles: SeatRoles, samples: int | None, shape: tuple[int, ...]) -> None:
    """Refuse a run that would soon reach this shape, if its game cannot then be held."""
    if not fits(roles, samples, shape):
        raise InputError(_too_many(roles, shape))


def complete_game(
    ledger: Ledger, roles: SeatRoles, samples: int | None, names: Names
) -> PayoffTable | RoleSymmetricGame:
    """The game among all the strategies. A profile that was never evaluated is an error."""
    shape = tuple(map(len, names))
    if ledger.size < (total := count_profiles(roles, shape)):
        raise InputError(
            f"{total - ledger.size:,} of {total:,} profiles were never evaluated. Only psro with "
            "--profiles all has them all."
        )
    if has_table(roles, samples):
        payoffs = AllProfiles(roles, samples, ledger)._payoffs()
        return PayoffTable(payoffs, names, shared=roles.shared)
    indices = [np.arange(size) for size in roles.of_leaders(shape)]
    return counted_game(ledger, roles, indices, roles.of_leaders(names))


def _too_many(roles: SeatRoles, shape: tuple[int, ...]) -> str:
    return (
        f"The game among {roles.players} players with up to {max(shape):,} strategies each is too "
        "large to hold whole. Start a run with --profiles adaptive, and with a solver that needs "
        "no complete table, such as rrd."
    )


def _slabs(known: tuple[int, ...], shape: tuple[int, ...]) -> Iterator[Ints]:
    """The profiles by which a table grows, in a slab for each player's new strategies."""
    for player in range(len(shape)):
        new = np.arange(known[player], shape[player])
        sizes = (*known[:player], 0, *shape[player + 1 :])
        yield profiles_among([new if i == player else np.arange(k) for i, k in enumerate(sizes)])
