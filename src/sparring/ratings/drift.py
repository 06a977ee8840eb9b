"""Whether strengths changed over the record, and what that means for a fit that forgets."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaincc

from sparring.core.arrays import Floats
from sparring.ratings.fit import Fit
from sparring.ratings.likelihood import by_label
from sparring.ratings.prior import ELO

_MATCHES_A_PERIOD, _MOST_PERIODS = 35, 12  # matches of the usual entrant
_LEAST_INFORMATION = 0.5  # that of two even matches: a period with less says too little
_CHANCE, _NOTABLE = 0.002, 20 / ELO


@dataclass(frozen=True)
class Drift:
    """Strengths as random walks."""

    rate: float = 0.0
    """The variance that a strength gains in a day."""

    spread: float = 0.0
    """The usual distance of a strength from its own mean over the record, if beyond chance."""

    half_life: float | None = None
    """The days after which a match should count half, to follow such walks best."""

    def lag(self, fit: Fit, played: csr_array, ages: Floats) -> Floats:
        """The variance of each strength today about the mean that weighted matches measure.

        It is the rate times the integral over ages t of (the share of the weight beyond t)².
        """
        order = np.argsort(ages)
        by_entrant, days = played[order].tocsc().sorted_indices(), np.zeros(played.shape[1])
        for entrant, (start, end) in enumerate(pairwise(by_entrant.indptr)):
            matches = order[by_entrant.indices[start:end]]
            beyond = np.cumsum((by_entrant.data[start:end] * fit.weights[matches])[::-1])[::-1]
            days[entrant] = np.diff(ages[matches], prepend=0) @ (beyond / beyond[:1]) ** 2
        # What the prior says of an entrant does not age.
        measured = (1 - fit.prior.diagonal * fit.inverse.diagonal()[: fit.size]).clip(0, 1)
        return np.asarray(np.minimum(self.rate * days, 2 * fit.prior.spread**2) * measured**2)


def idle_days(played: csr_array, ages: Floats) -> Floats:
    """The age of each entrant's latest match, or NaN."""
    entries, idle = played.tocoo(), np.full(played.shape[1], np.nan)
    np.fmin.at(idle, entries.col, ages[entries.row])
    return idle


def drift_of(fit: Fit, played: csr_array, days: Floats, design_effect: float) -> Drift:
    """Compare each entrant's results in each period with what one rating for all time expects."""
    size = fit.size
    if not fit.record.counted:
        return Drift()
    known, matches = ~np.isnan(days), played.sum(axis=0)
    count = int(np.clip(matches @ matches / matches.sum() / _MATCHES_A_PERIOD, 2, _MOST_PERIODS))
    edges = np.unique(np.quantile(days[known], np.linspace(0, 1, count + 1)))
    count = len(edges) - 1
    if count < 1:
        return Drift()
    edges = edges if count > 1 else np.linspace(*edges, 3)  # type: ignore[call-overload]
    period = np.where(known, np.searchsorted(edges[1:-1], days, side="right"), len(edges) - 1)
    sums = by_label(fit.terms, fit.parameters, period)
    surprise, information, variance = (each.toarray()[: len(edges) - 1, :size] for each in sums)
    seen = information >= _LEAST_INFORMATION
    seen &= seen.sum(axis=0) > 1  # (periods, entrants)
    if not seen.any():
        return Drift()
    surprise, information = surprise * seen, information * seen
    shares = information / np.maximum(information.sum(axis=0), 1e-300)
    variance = np.where(seen, variance * design_effect, np.inf)
    statistic = np.sum((surprise - shares * surprise.sum(axis=0)) ** 2 / variance)
    freedom, mirrored = seen.sum() - seen.any(axis=0).sum(), size / (size - 1)
    sensitivity = np.sum(information**2 / variance, axis=0) * mirrored**2
    # Between two periods a walk's mean varies by its rate times this many days.
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    apart = np.abs(middles[:, None] - middles) - (widths[:, None] + widths) / 6
    spans = np.einsum("pe,pq,qe->e", shares, np.maximum(apart, 0), shares) / 2
    excess = max(0.0, statistic - freedom)
    # Results saturate: noise of variance v in a lead shrinks its effect by sqrt(1 + 0.35 v).
    if not fit.record.unit:
        excess /= max(0.25, 1 - 0.35 * 2 * excess / sensitivity.sum())
    rate, spread = mirrored * excess / (sensitivity @ spans), math.sqrt(excess / sensitivity.sum())
    # One side's surprise is the other's too, so fewer of the terms are independent.
    if gammaincc(freedom / mirrored / 2, statistic / mirrored / 2) > _CHANCE or spread < _NOTABLE:
        return Drift(rate)
    learnt = np.median((information**2 / variance / widths[:, None])[seen])  # in a day
    half_life = math.log(2) / math.sqrt(rate * learnt)  # the memory of Kalman's filter
    return Drift(rate, spread, float(f"{half_life:.2g}"))
