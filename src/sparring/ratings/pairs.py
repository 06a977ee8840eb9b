"""Pairs of entrants: what the ratings leave unexplained, and whose next match would tell most."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaincinv

from sparring.core.arrays import Floats
from sparring.ratings.fit import Fit

_SUGGESTED = 5
_MOST_PRIOR_GAMES = 100  # a pair with this many matches keeps at least half of its own record


@dataclass(frozen=True, eq=False)
class Pairs:
    """Square tables, for each row's entrant against each column's, over both seatings."""

    fit: Fit
    games: Floats
    scores: Floats
    """The share of the points that was won, or NaN."""

    residuals: Floats
    """The score less what the fit expected, or 0."""

    cycles: float
    """The share of the variation among pairs that neither ratings nor chance explain."""

    prior_games: float
    """How many matches the fit's value for a pair is worth."""

    dispersion: float
    """The variance of a result, as a share of that of an independent win or loss."""

    def trust(self) -> Floats:
        """The weight of each pair's own record, against the fit's value."""
        return np.asarray(self.games / np.maximum(self.games + self.prior_games, 1e-300))

    def edges(self) -> Floats:
        """Each expected score less a half, with no advantage of seat. It is antisymmetric."""
        edges = edges_of(self.fit) + self.trust() * self.residuals
        return edges if self.fit.record.unit else edges.clip(-0.5, 0.5)


def edges_of(fit: Fit, ratings: Floats | None = None) -> Floats:
    """What the fit's ratings, or others in their place, expect of each pair."""
    ratings = fit.ratings if ratings is None else ratings
    return fit.edges(ratings[:, None] - ratings)


def pairs_of(fit: Fit, design_effect: float = 1.0) -> Pairs:
    """The record by pair. A complete chart is taken as it stands, and so is any bare rate.

    Results of teams and races do not belong to one pair, so there the ratings speak for each pair.
    """
    record, size, games = fit.record, len(fit.ratings), fit.tallies.games
    met, divisor = games > 0, np.where(games > 0, games, 1)
    edges = (fit.tallies.points - games / 2) / divisor
    scores, dispersion = np.where(met, edges + 0.5, np.nan), fit.dispersion * design_effect
    if not record.head_to_head:
        return Pairs(fit, games, scores, np.zeros_like(games), 0.0, np.inf, dispersion)
    leads = fit.ratings[record.pairings] @ [1, -1]
    if fit.seated:
        leads += fit.advantages[[0, 1] if record.seating is None else record.seating] @ [1, -1]
    surprise = fit.weights * (
        record.points - record.outcomes.sum(axis=1) * (0.5 + fit.edges(leads))
    )
    seated = np.bincount(record.pairings @ [size, 1], surprise, size**2).reshape(size, size)
    residuals, upper = (seated - seated.T) / divisor, np.triu(met)
    cycles, prior_games = _cycles(fit, dispersion, games[upper], edges[upper], residuals[upper])
    if not record.counted or (record.summed and met.sum() == size * (size - 1)):
        residuals, prior_games = np.where(met, edges - edges_of(fit), 0), 0.0
    return Pairs(fit, games, scores, residuals, cycles, prior_games, dispersion)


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


def next_matches(pairs: Pairs, covariance: Floats, support: Floats) -> list[tuple[int, int]]:
    """Pairs whose next match takes most off the ratings' variances, given the pairs before it.

    Half of the weight is spread over all entrants, and half goes to those likely to be in the mix.
    """
    size, covariance = len(support), covariance.copy()
    weights = 1 / size + support / support.sum()
    information = np.triu(pairs.fit.noise(edges_of(pairs.fit)), 1) / pairs.dispersion
    chosen, squared = [], (covariance * weights) @ covariance
    for _ in range(min(_SUGGESTED, size * (size - 1) // 2)):
        gains = _of_differences(squared)
        gains *= information / (1 + information * _of_differences(covariance))
        first, second = divmod(int(np.argmax(gains)), size)
        change, own = covariance[first] - covariance[second], information[first, second]
        change *= np.sqrt(own / (1 + own * (change[first] - change[second])))
        pulled = covariance @ (weights * change) - change * (weights @ change**2) / 2
        squared -= np.outer(pulled, change) + np.outer(change, pulled)
        covariance -= np.outer(change, change)
        information[first, second] = 0
        chosen.append((first, second))
    return chosen


def _of_differences(matrix: Floats) -> Floats:
    """The quadratic form at the difference of each two unit vectors."""
    return np.asarray(matrix.diagonal()[:, None] + matrix.diagonal() - 2 * matrix)
