"""The prior of the ratings, whose spread is estimated from the record (empirical Bayes).

Each rating is drawn toward the mean. The pull fades for an entrant whom the record places well, so
that a dense record speaks for itself.

Where only neighbours meet, as in a ladder of versions or a league's divisions, the same pull would
flatten the whole ladder. So each slow mode of the schedule, along which entrants that meet are
alike, has a variance of its own. All variances follow the update of MacKay (1992).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from sparring.core.arrays import Floats, Ints
from sparring.ratings.modes import slow_modes

ELO = 400 / math.log(10)
"""Elo points in a logit."""

WIDE = 400 / ELO
"""The standard deviation of what a seat is worth, and of the level of a group of entrants."""

_USUAL_SPREAD, _USUAL_ENTRANTS = 300 / ELO, 2  # imagined, since a few entrants show no spread
_WELL_PLACED = 6.0  # the field's variance over an entrant's, beyond which the pull fades
_LEEWAY = 5.0  # times the variance that a slow mode shows, as one value shows it poorly


@dataclass(frozen=True, eq=False)
class Prior:
    """A normal distribution of the ratings less their group's mean, in logits."""

    groups: Ints
    """The same number for the entrants that chains of matches connect."""

    members: csr_array
    """Shape (groups, entrants): who is in each group."""

    modes: Floats
    """Shape (entrants, modes), with orthonormal columns."""

    spread: float
    """The standard deviation of the ratings, apart from the modes."""

    pulls: Floats
    """The precision of each rating, apart from the modes."""

    mode_pulls: Floats

    @property
    def size(self) -> int:
        return len(self.groups)

    def centred(self, values: Floats) -> Floats:
        """The values less the mean of their group, along a first axis of entrants."""
        means = ((self.members @ values).T / np.diff(self.members.indptr)).T
        return np.asarray(values - means[self.groups])

    def times(self, values: Floats) -> Floats:
        """The product of the precision with an array of shape (entrants, columns)."""
        pulled = self.pulls[:, None] * self.centred(values)
        if not self.modes.size:
            return self.centred(pulled)
        along = self.modes.T @ values
        pulled -= self.pulls[:, None] * (self.modes @ along)
        along = self.mode_pulls[:, None] * along - self.modes.T @ pulled
        return np.asarray(self.centred(pulled) + self.modes @ along)

    @cached_property
    def diagonal(self) -> Floats:
        """Of the precision."""
        groups, modes, sizes = self.groups, self.modes, np.bincount(self.groups)[self.groups]
        plain = self.pulls * (1 - 2 / sizes) + np.bincount(groups, self.pulls)[groups] / sizes**2
        pulled = self.pulls[:, None] * modes
        along = modes @ (modes.T @ pulled + np.diag(self.mode_pulls)) - 2 * self.centred(pulled)
        return np.asarray(plain + np.sum(modes * along, axis=1))

    def rooted(self, noise: Floats) -> Floats:
        """R noise, where R R' is the precision. `noise` has a row for each entrant and mode."""
        scaled = np.sqrt(np.append(self.pulls, self.mode_pulls))[:, None] * noise
        return self._apart(scaled[: self.size]) + self.modes @ scaled[self.size :]

    def updated(
        self, ratings: Floats, variances: Floats, mode_variances: Floats
    ) -> tuple["Prior", bool]:
        """The prior that a posterior suggests, and whether it would leave it as it is."""
        rest, along = self._apart(ratings), ratings @ self.modes
        variances = np.maximum(variances, 1e-12)
        fixed = self.groups.max() + 1 + len(along)
        measured = max(0, np.sum(1 - self.pulls * variances) - fixed)
        variance = (rest @ rest + _USUAL_ENTRANTS * _USUAL_SPREAD**2) / (measured + _USUAL_ENTRANTS)
        placed = np.maximum(variance / variances - 1, 0)
        pulls = 1 / variance / (1 + (placed / _WELL_PLACED) ** 2)
        shown = along**2 / np.maximum(1 - self.mode_pulls * mode_variances, 1e-9)
        mode_pulls = 1 / np.maximum(_LEEWAY * shown, variance)
        settled = _hardly_moves(rest, variances, pulls - self.pulls)
        settled &= _hardly_moves(along, mode_variances, mode_pulls - self.mode_pulls)
        return replace(
            self, spread=math.sqrt(variance), pulls=pulls, mode_pulls=mode_pulls
        ), settled

    def _apart(self, values: Floats) -> Floats:
        centred = self.centred(values)
        return centred - self.modes @ (self.modes.T @ centred) if self.modes.size else centred


def first_prior(games: csr_array) -> Prior:
    """A wide prior for entrants who met this often."""
    size, groups = games.shape[0], connected_components(games, directed=False)[1]
    members = csr_array((np.ones(size), (groups, np.arange(size))))
    prior = Prior(groups, members, np.zeros((size, 0)), WIDE, np.full(size, WIDE**-2), np.zeros(0))
    modes = np.linalg.qr(prior.centred(slow_modes(games, groups)))[0]
    return replace(prior, modes=modes, mode_pulls=np.full(modes.shape[1], WIDE**-2 / size**2))


def _hardly_moves(values: Floats, variances: Floats, change: Floats) -> bool:
    """Whether a change of precision is too small to matter to these estimates or their errors."""
    moved = np.abs(change) * variances
    near = moved * np.abs(values) < 0.5 / ELO + 0.01 * np.sqrt(np.abs(variances))
    return bool(np.all(near & (moved < 0.02)))
