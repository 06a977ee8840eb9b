"""Games of many interchangeable players in a few roles, stored by strategy counts."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sparring.core.arrays import Floats, Ints, Mixtures
from sparring.core.counts import count_divisions, division_jacobian, division_probabilities, rank
from sparring.core.errors import InputError
from sparring.core.layout import Layout, describe
from sparring.core.strategic import StrategicGame
from sparring.core.table import LARGEST_PAYOFF


class RoleSymmetricGame(StrategicGame):
    """A game in which a payoff depends only on how many of each role play each strategy.

    `profiles` holds every profile once, as a row of counts with a column for each strategy.
    `payoffs` has the same shape: what one player of that strategy gets, ignored where none plays.
    """

    def __init__(self, layout: Layout, profiles: ArrayLike, payoffs: ArrayLike) -> None:
        self.layout = layout
        self.roles, self.role_sizes = layout.roles, layout.role_sizes
        self.strategies = layout.strategies
        self.profiles: Ints = np.asarray(profiles, dtype=np.int64).reshape(-1, len(layout.labels))
        given = np.asarray(payoffs, dtype=float).reshape(self.profiles.shape)
        self.profile_payoffs: Floats = np.where(self.profiles > 0, given, 0.0)
        check_profiles(layout, self.profiles)
        self._check_complete()
        self._check_finite()
        tables = [self._table(role) for role in range(len(self.roles))]
        # Payoffs are kept less their lowest, so that rounding follows their range, not their size.
        self._floors = [float(table.min()) for table in tables]
        self._tables = [table - table.min() for table in tables]

    def __repr__(self) -> str:
        roles = zip(self.role_sizes, self.shape, strict=True)
        return f"RoleSymmetricGame({', '.join(f'{n} players of {k} strategies' for n, k in roles)})"

    @cached_property
    def payoff_range(self) -> float:
        return max(float(table.max()) for table in self._tables)

    @cached_property
    def rounding(self) -> float:
        """The difference between payoffs below which they count as equal."""
        largest = float(np.abs(self.profile_payoffs).max())
        return 1e-11 * self.payoff_range + 8 * float(np.finfo(float).eps) * largest

    @cached_property
    def constant_sum(self) -> bool:
        totals = (self.profiles * self.profile_payoffs).sum(axis=1)
        return bool(np.ptp(totals) <= self.players * self.rounding)

    def restricted(self, indices: Sequence[Ints | Sequence[int]]) -> "RoleSymmetricGame":
        """The game among the listed strategies of each role."""
        support = tuple(tuple(map(int, kept)) for kept in indices)
        columns = self.layout.columns_of(support)
        cells = np.ix_(self.profiles[:, columns].sum(axis=1) == self.players, columns)
        layout = self.layout.restricted(support)
        return RoleSymmetricGame(layout, self.profiles[cells], self.profile_payoffs[cells])

    def deviation_payoffs(self, mixtures: Mixtures) -> list[Floats]:
        roles = zip(self._tables, self._probabilities(mixtures), self._floors, strict=True)
        return [_averaged(table, weights) + floor for table, weights, floor in roles]

    def deviation_jacobian(self, mixtures: Mixtures) -> Floats:
        spans = self.layout.spans
        jacobian = np.empty((spans[-1].stop, spans[-1].stop))
        for role, weights in enumerate(self._probabilities(mixtures)):
            for other, size in enumerate(self.role_sizes):
                by_division = np.moveaxis(self._tables[role], 1 + other, 1)
                by_division = _averaged(by_division, weights[:other] + weights[other + 1 :])
                slopes = division_jacobian(size - (other == role), np.asarray(mixtures[other]))
                jacobian[spans[role], spans[other]] = by_division @ slopes
        return jacobian

    def pure_deviation_payoffs(self) -> list[Floats]:
        """For each role: by a player's own strategy, then by the one strategy of each role."""
        found = []
        for role, (table, floor) in enumerate(zip(self._tables, self._floors, strict=True)):
            others = [size - (other == role) for other, size in enumerate(self.role_sizes)]
            pure = [rank(n * np.eye(k, dtype=int)) for n, k in zip(others, self.shape, strict=True)]
            found.append(table[:, *np.ix_(*pure)] + floor)
        return found

    def _probabilities(self, mixtures: Mixtures) -> list[list[Floats]]:
        """For a player of each role, the probabilities of the others' divisions in every role."""
        pairs = [(n, np.asarray(mix)) for n, mix in zip(self.role_sizes, mixtures, strict=True)]
        whole = (
            [division_probabilities(size, mixture) for size, mixture in pairs]
            if len(pairs) > 1
            else []
        )
        return [
            [*whole[:role], division_probabilities(size - 1, mixture), *whole[role + 1 :]]
            for role, (size, mixture) in enumerate(pairs)
        ]

    def _table(self, role: int) -> Floats:
        """A role's payoffs by its own strategy, then by the others' division in each role."""
        spans = self.layout.spans
        others = [size - (other == role) for other, size in enumerate(self.role_sizes)]
        table = np.empty((self.shape[role], *map(count_divisions, others, self.shape)))
        for strategy, column in enumerate(range(spans[role].start, spans[role].stop)):
            played = self.profiles[:, column] > 0
            opponents = self.profiles[played]
            opponents[:, column] -= 1
            cells = tuple(rank(opponents[:, span]) for span in spans)
            table[strategy][cells] = self.profile_payoffs[played, column]
        return table

    def _check_complete(self) -> None:
        layout = self.layout
        if lacking := layout.profiles_total - len(self.profiles):
            known = set(map(tuple, self.profiles.tolist()))
            missing = (profile for profile in layout.profiles() if profile not in known)
            raise InputError(
                f"{lacking:,} of the {layout.profiles_total:,} profiles "
                f"{'has' if lacking == 1 else 'have'} no payoffs:\n"
                f"{layout.listing(missing, lacking)}\n"
                "Add them, or let `sparring search` simulate the profiles that matter."
            )

    def _check_finite(self) -> None:
        wrong = ~(np.abs(self.profile_payoffs) <= LARGEST_PAYOFF)
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"{_named(self.layout, self.profiles[row])} has a payoff of "
                f"{self.profile_payoffs[row, column]}. Replace it with a finite number, of size at "
                f"most {LARGEST_PAYOFF:g}."
            )


def check_profiles(layout: Layout, profiles: Ints) -> None:
    """Refuse rows of counts that do not fill the roles, or that repeat."""
    totals = np.add.reduceat(profiles, [span.start for span in layout.spans], axis=1)
    wrong = (totals != layout.role_sizes).any(axis=1) | (profiles < 0).any(axis=1)
    if wrong.any():
        raise InputError(
            f"{_named(layout, profiles[wrong.argmax()])} is not a profile of this game. Give the "
            f"roles {', '.join(map(str, layout.role_sizes))} players, in that order."
        )
    if len(set(map(tuple, profiles.tolist()))) < len(profiles):
        distinct, repeats = np.unique(profiles, return_counts=True, axis=0)
        twice = _named(layout, distinct[repeats.argmax()])
        raise InputError(f"{twice} is listed more than once. Merge its payoffs into one entry.")


def _named(layout: Layout, profile: Ints) -> str:
    return f"[{describe(layout.counts(profile.tolist()))}]"


def _averaged(table: Floats, weights: Sequence[Floats]) -> Floats:
    """Average the last axes of a table, one for each vector of weights."""
    for vector in reversed(weights):
        table = (table.reshape(-1, len(vector)) @ vector).reshape(table.shape[:-1])
    return table
