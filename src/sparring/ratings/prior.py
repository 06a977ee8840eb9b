"""The prior of the ratings, whose spread is estimated from the record (empirical Bayes).

Each rating is drawn toward the mean. The pull fades for an entrant whom the record places well, so
that a dense record speaks for itself.

Where only neighbours meet, as in a ladder of versions or a league's divisions, the same pull would
flatten the whole ladder. So each slow mode of the schedule, along which entrants that meet are
alike, has a variance of its own. All variances follow the update of MacKay (1992).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import LinAlgError, cholesky, eigh
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from sparring.core.arrays import Floats, Ints

ELO = 400 / math.log(10)
"""Elo points in a logit."""

WIDE = 400 / ELO
"""The standard deviation of what a seat is worth, and of the level of a group of entrants."""

_USUAL_SPREAD, _USUAL_ENTRANTS = 300 / ELO, 2  # imagined, since a few entrants show no spread
_WELL_PLACED = 6.0  # the field's variance over an entrant's, beyond which the pull fades
_SLOW = 0.1  # an eigenvalue of the schedule's normalised Laplacian
_LEEWAY = 5.0  # times the variance that a slow mode shows, as one value shows it poorly


@dataclass(frozen=True, eq=False)
class Prior:
    """A normal distribution of the ratings less their group's mean, in logits."""

    groups: Ints
    """The same number for the entrants that chains of matches connect."""

    modes: Floats
    """Shape (entrants, modes), with orthonormal columns."""

    spread: float
    """The standard deviation of the ratings, apart from the modes."""

    pulls: Floats
    """The precision of each rating, apart from the modes."""

    mode_pulls: Floats

    def centred(self, values: Floats) -> Floats:
        """The values less the mean of their group, along a first axis of entrants."""
        groups = self.groups
        shares = csr_array((1 / np.bincount(groups)[groups], (groups, np.arange(len(groups)))))
        return np.asarray(values - (shares @ values)[groups])

    def precision(self) -> Floats:
        apart = self._apart(self._apart(np.diag(self.pulls)).T)
        return apart + (self.modes * self.mode_pulls) @ self.modes.T if self.modes.size else apart

    def updated(self, ratings: Floats, covariance: Floats) -> tuple["Prior", bool]:
        """The prior that a posterior suggests, and whether it would leave it as it is."""
        rest, along = self._apart(ratings), ratings @ self.modes
        shared = covariance @ self.modes
        mode_variances = np.sum(self.modes * shared, axis=0)
        taken = 2 * shared - self.modes @ (self.modes.T @ shared)
        variances = np.maximum(covariance.diagonal() - np.sum(self.modes * taken, axis=1), 1e-12)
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


def first_prior(games: Floats) -> Prior:
    """A wide prior for entrants who met this often."""
    size, groups = len(games), connected_components(csr_array(games), directed=False)[1]
    prior = Prior(groups, np.zeros((size, 0)), WIDE, np.full(size, WIDE**-2), np.zeros(0))
    root = np.sqrt(games.sum(axis=1) + 1e-300)
    levels = root / np.sqrt(np.bincount(groups, root**2))[groups]  # their eigenvalues are 0
    laplacian = (groups[:, None] == groups) * np.outer(levels, levels) - games / root / root[
        :, None
    ]
    laplacian[np.diag_indices(size)] += 1 - _SLOW
    try:
        cholesky(laplacian, check_finite=False)  # far quicker than finding that no mode is slow
    except LinAlgError:
        slow = eigh(laplacian, subset_by_value=(-1, 0))[1] / root[:, None]
        modes = np.linalg.qr(prior.centred(slow))[0]
        return replace(prior, modes=modes, mode_pulls=np.full(modes.shape[1], WIDE**-2 / size**2))
    return prior


def _hardly_moves(values: Floats, variances: Floats, change: Floats) -> bool:
    """Whether a change of precision is too small to matter to these estimates or their errors."""
    moved = np.abs(change) * variances
    near = moved * np.abs(values) < 0.5 / ELO + 0.01 * np.sqrt(np.abs(variances))
    return bool(np.all(near & (moved < 0.02)))
