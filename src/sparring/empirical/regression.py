"""Payoffs of all profiles from noisy payoffs of some, by an empirical Bayes regression.

A payoff is a sum of effects of single strategies and of pairs, plus a part of its own. A profile's
mean is trusted over the effects as far as its episodes outweigh its noise. Every player's payoffs
are smoothed alike, so a constant-sum game stays one.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.system.kernels import kernel
from sparring.empirical.measurements import Measurements

_SWEEPS = 4
_LEAST_OWN_SHARE = 0.02  # of the variance among profiles: the effects never explain it all
_BORROWED_EPISODES = 20  # the weight of the pooled variance against a profile's own


class FittedEffects(NamedTuple):
    """`effects` as a `Surrogate` takes them; the rest has a row for each measured profile."""

    effects: Floats
    corrections: Floats
    estimates: Floats
    """The effects and the correction together."""
    trust: Floats
    """The share of the estimate that is the profile's own mean."""
    noise: Floats
    """The variance of that mean."""
    own: float
    """The variance of the part of a true payoff that the effects leave."""


def episode_variances(measured: Measurements) -> tuple[Floats, float]:
    """The variance of one episode's payoff: in each profile, and pooled over them all."""
    squares, freedom = measured.squares.mean(axis=1), np.maximum(measured.episodes - 1, 0)
    pooled = float(squares.sum() / max(freedom.sum(), 1))
    return (squares + _BORROWED_EPISODES * pooled) / (freedom + _BORROWED_EPISODES), pooled


def fit(measured: Measurements, shape: tuple[int, ...]) -> FittedEffects:
    """Fit the effects by backfitting. Each profile counts by its precision."""
    episodes = np.maximum(measured.episodes, 1)
    variances, pooled = episode_variances(measured)
    noise = variances / episodes
    model = _PairEffects(shape, measured.profiles, measured.means)

    def unexplained() -> float:
        excess = (model.residuals**2).mean(axis=1) - noise
        return float(np.average(excess, weights=episodes))

    signal = max(unexplained(), pooled / episodes.sum(), 1e-200)
    own = signal
    for _ in range(_SWEEPS):
        model.sweep(signal / (own + noise))
        own = max(unexplained(), _LEAST_OWN_SHARE * signal)
    trust = own / (own + noise)
    corrections = trust[:, None] * model.residuals
    estimates = measured.means - model.residuals + corrections
    return FittedEffects(model.effects(), corrections, estimates, trust, noise, own)


class _PairEffects:
    """The effects so far, with a column for each player's payoff, and what they leave."""

    def __init__(self, shape: tuple[int, ...], profiles: Ints, payoffs: Floats) -> None:
        players, played = len(shape), np.ascontiguousarray(profiles.T, dtype=np.int64)
        self._centre = payoffs.mean(axis=0)
        self.residuals = np.ascontiguousarray(payoffs - self._centre)
        self._singles = [np.zeros((size, players)) for size in shape]
        pairs = combinations(range(players), 2)
        self._pairs = {(i, j): np.zeros((shape[i], shape[j], players)) for i, j in pairs}
        self._terms = list(zip(self._singles, played, strict=True))
        if players > 2:  # with two, a pair is a whole profile
            self._terms += [
                (effects.reshape(-1, players), played[i] * shape[j] + played[j])
                for (i, j), effects in self._pairs.items()
            ]

    def sweep(self, weights: Floats) -> None:
        """Refit each term. Beforehand, each is taken to hold an equal share of a variance of 1."""
        for effects, keys in self._terms:
            _refit(effects, keys, weights, float(len(self._terms)), self.residuals)

    def effects(self) -> Floats:
        """All terms as effects of pairs, the lesser ones shared among the pairs that hold them."""
        singles, players = self._singles, len(self._singles)
        ends = np.cumsum([0, *map(len, singles)])
        upper = np.zeros((ends[-1], ends[-1], players))
        for (i, j), effects in self._pairs.items():
            lesser = (singles[i][:, None] + singles[j] + 2 * self._centre / players) / (players - 1)
            upper[ends[i] : ends[i + 1], ends[j] : ends[j + 1]] = effects + lesser
        return np.ascontiguousarray(np.moveaxis(upper + upper.swapaxes(0, 1), -1, 0))


@kernel
def _refit(effects: Floats, keys: Ints, weights: Floats, penalty: float, residuals: Floats) -> None:
    """Move one term's effects to their ridge estimates given all others, and the residuals too."""
    changes, totals = np.zeros(effects.shape), np.zeros(len(effects))
    for row in range(len(keys)):
        totals[keys[row]] += weights[row]
        for player in range(effects.shape[1]):
            changes[keys[row], player] += weights[row] * residuals[row, player]
    for key in range(len(effects)):
        for player in range(effects.shape[1]):
            pull = changes[key, player] - penalty * effects[key, player]
            changes[key, player] = pull / (totals[key] + penalty)
            effects[key, player] += changes[key, player]
    for row in range(len(keys)):
        for player in range(effects.shape[1]):
            residuals[row, player] -= changes[keys[row], player]
