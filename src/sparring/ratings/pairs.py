"""Pairs of entrants: what the ratings leave unexplained, and whose next match would tell most."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.special import expit, gammaincinv

from sparring.core.arrays import Floats, Ints
from sparring.ratings.fit import Fit
from sparring.ratings.information import MOST_EXACT
from sparring.ratings.tallies import by_pairing
from sparring.ratings.uncertainty import Uncertainty

_SUGGESTED = 5
_CANDIDATES = 100  # for the next matches, in a record too large to try all pairs
_MOST_PRIOR_GAMES = 100  # a pair with this many matches keeps at least half of its own record


@dataclass(frozen=True, eq=False)
class Pairs:
    """Sparse square tables, for each row's entrant against each column's, over both seatings."""

    fit: Fit
    games: csr_array
    residuals: csr_array
    """The score less what the fit expected, or 0."""

    cycles: float
    """The share of the variation among pairs that neither ratings nor chance explain."""

    prior_games: float
    """How many matches the fit's value for a pair is worth."""

    dispersion: float
    """The variance of a result, as a share of that of an independent win or loss."""

    def trust(self, games: Floats) -> Floats:
        """The weight of a pair's own record of so many matches, against the fit's value."""
        return np.asarray(games / np.maximum(games + self.prior_games, 1e-300))

    def edges(self, rows: Ints) -> Floats:
        """These entrants' expected scores against all, less a half, with no advantage of seat."""
        own = self.trust(self.games[rows].toarray()) * self.residuals[rows].toarray()
        edges = edges_of(self.fit, self.fit.ratings, rows) + own
        return np.asarray(edges if self.fit.record.unit else edges.clip(-0.5, 0.5))


def edges_of(fit: Fit, ratings: Floats, rows: Ints) -> Floats:
    """What ratings expect of these entrants against all."""
    return fit.edges(ratings[rows, None] - ratings)


def scores_of(fit: Fit) -> coo_array:
    """For each pair that met, the share of the points that the first won."""
    met = fit.tallies.games.tocoo()
    return coo_array((fit.tallies.points[met.coords] / met.data, met.coords), met.shape)


def pairs_of(fit: Fit, design_effect: float = 1.0) -> Pairs:
    """The record by pair. A complete chart is taken as it stands, and so is any bare rate.

    Results of teams and races do not belong to one pair, so there the ratings speak for each pair.
    """
    record, games, dispersion = fit.record, fit.tallies.games, fit.dispersion * design_effect
    if not record.head_to_head:
        return Pairs(fit, games, csr_array(games.shape), 0.0, np.inf, dispersion)
    leads = fit.ratings[record.pairings] @ [1, -1]
    if fit.seated:
        leads += fit.advantages[[0, 1] if record.seating is None else record.seating] @ [1, -1]
    surprise = fit.weights * (
        record.points - record.outcomes.sum(axis=1) * (0.5 + fit.edges(leads))
    )
    seated, met = by_pairing(record.pairings, surprise, fit.size), games.tocoo()
    edges, residuals = scores_of(fit).data - 0.5, (seated - seated.T)[met.coords] / met.data
    upper = met.row < met.col
    cycles, prior_games = _cycles(fit, dispersion, met.data[upper], edges[upper], residuals[upper])
    if not record.counted or (record.summed and met.nnz == fit.size * (fit.size - 1)):
        residuals, prior_games = edges - fit.edges(fit.ratings[met.row] - fit.ratings[met.col]), 0.0
    table = csr_array((residuals, met.coords), games.shape)
    return Pairs(fit, games, table, cycles, prior_games, dispersion)


def _cycles(
    fit: Fit, dispersion: float, games: Floats, edges: Floats, residuals: Floats
) -> tuple[float, float]:
    """The cyclic share, and the weight in matches that empirical Bayes gives the fit."""
    freedom = 1 - (len(fit.ratings) - fit.groups.max() - 1) / len(games)
    if freedom <= 0:  # the pairs that met form no loop
        return 0.0, _MOST_PRIOR_GAMES
    variances = dispersion * np.maximum(fit.noise(edges - residuals), expit(-30))
    variances /= 1 - (1 - freedom) / np.maximum(games, 1)  # fitted rates lean toward the results
    unexplained, explained = games @ residuals**2, games @ (edges - residuals) ** 2
    # Without cycles `unexplained` is close to a gamma variable with this mean and variance.
    mean = freedom * variances.sum()
    kurtosis = np.maximum(variances * (1 - 6 * variances), 0) / np.maximum(games, 1)
    variance = freedom * (2 * variances**2 + kurtosis).sum()
    chance = gammaincinv(mean**2 / variance, 0.95) * variance / mean if fit.record.counted else 0.0
    cyclic = max(0.0, float(unexplained - chance))
    share = cyclic / (cyclic + explained) if cyclic > 1e-12 * games.sum() else 0.0
    spread = max(0.0, unexplained - mean) / (freedom * games @ variances)
    return float(share), float(np.clip(1 / max(spread, 1e-9), 1, _MOST_PRIOR_GAMES))


def next_matches(pairs: Pairs, uncertainty: Uncertainty, support: Floats) -> list[tuple[int, int]]:
    """Pairs whose next match takes most off the ratings' variances, given the pairs before it.

    Half of the weight is spread over all entrants, and half goes to those likely to be in the mix.
    """
    fit, weights = pairs.fit, 1 / len(support) + support / support.sum()
    entrants = np.arange(fit.size)
    if fit.size > MOST_EXACT:
        doubt = weights * uncertainty.errors()[0][: fit.size] ** 4
        entrants = np.sort(np.argsort(-doubt)[:_CANDIDATES])
    size, covariance, weights = len(entrants), uncertainty.among(entrants), weights[entrants]
    edges = edges_of(fit, fit.ratings[entrants], np.arange(size))
    information = np.triu(fit.noise(edges), 1) / pairs.dispersion
    chosen, squared = [], (covariance * weights) @ covariance
    for _ in range(min(_SUGGESTED, size * (size - 1) // 2)):
        gains = _of_differences(squared)
        gains *= information / (1 + information * _of_differences(covariance))
        first, second = divmod(int(np.argmax(gains)), size)
        change, own = covariance[first] - covariance[second], information[first, second]
        change *= np.sqrt(own / (1 + own * (change[first] - change[second])))
        pulled = covariance @ (weights * change) - change * (weights @ change**2) / 2
        squared -= np.array([pulled, change]).T @ np.array([change, pulled])
        covariance -= np.outer(change, change)
        information[first, second] = 0
        chosen.append((int(entrants[first]), int(entrants[second])))
    return chosen


def _of_differences(matrix: Floats) -> Floats:
    """The quadratic form at the difference of each two unit vectors."""
    return np.asarray(matrix.diagonal()[:, None] + matrix.diagonal() - 2 * matrix)
