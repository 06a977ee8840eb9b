"""A mixture over ranges of numbers, and regularised replicator dynamics on it.

Under the replicator dynamics a density grows as `exp(rate * payoff)`. Here the density is a
mixture of Gaussians. Their weights follow those dynamics, and each Gaussian takes the natural
gradient step that comes closest to them, as in natural evolution strategies. Every draw informs
each Gaussian that could have made it. A pull toward uniform numbers regularises the dynamics, at a
temperature that falls as the standard error of the payoffs does.

The Gaussians live on the whole line, which the normal distribution function maps onto each range.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from sparring.core.arrays import Floats, Ints
from sparring.core.families import Box

Member: TypeAlias = tuple[int, Sequence[float]]
"""A strategy: the index of its family, and its numbers."""

SHARING_LUCK = 8
"""The simulations in a group that have the same random numbers."""

_GAUSSIANS = 12  # for each family
_TEMPERATURE = 2.0  # in standard errors of the mean of all payoffs so far
_REACH = 0.3  # of a step, in standard deviations and in logarithms
_RECENT, _LONG = 10.0, 3.0  # the rates of two averages, for each e-fold of the samples
_LEAST_WEIGHT, _NEW_WEIGHT = 4e-4, 0.05
_OVERHANG = 0.1  # of a range, at each end: what falls there plays the end itself
_NEW_WIDTH, _LEAST_WIDTH = 0.2, 1e-5


class Draws(NamedTuple):
    """Strategies drawn from a cloud: the family of each, and for each family its own draws."""

    families: Ints
    points: list[Floats]
    numbers: list[Floats]


@dataclass(eq=False)
class _Gaussians:
    """One family's part of a cloud. The first axis of each array runs over its Gaussians."""

    log_weights: Floats
    means: Floats
    covariances: Floats

    @classmethod
    def uniform(cls, size: int, rng: np.random.Generator) -> "_Gaussians":
        """Together they are nearly uniform, and overlap enough to share their draws."""
        count, between = (_GAUSSIANS, min(0.8, 1.5 / size)) if size else (1, 0.0)
        ranks = rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        means = ndtri((ranks + 0.5) / count) * math.sqrt(between)
        covariances = np.tile(np.eye(size) * (1 - between), (count, 1, 1))
        return cls(np.full(count, -math.log(count)), means, covariances)

    def toward(self, other: "_Gaussians", share: float) -> "_Gaussians":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Gaussians(*(own + share * (others - own) for own, others in pairs))

    @property
    def weights(self) -> Floats:
        return np.exp(self.log_weights)

    @property
    def factors(self) -> Floats:
        least = _LEAST_WIDTH**2 * np.eye(self.means.shape[1])
        return np.asarray(np.linalg.cholesky(self.covariances + least), float)


class Cloud:
    """The mixture of one role, over its families. It begins uniform.

    A cloud that plays against a fixed target cannot cycle, and need not be `damped`.
    """

    def __init__(self, boxes: Sequence[Box], rng: np.random.Generator, damped: bool) -> None:
        self._boxes, self._rng, self._damped = boxes, rng, damped
        self._parts = [_Gaussians.uniform(len(box), rng) for box in boxes]
        self._normalise()
        self._averages = [part.toward(part, 0) for part in self._parts]
        self._samples, self._variance, self._pace = 0, 0.0, 1.0
        self._last_shift = np.zeros(sum(len(box) + 1 for box in boxes))

    def add(self, members: Sequence[Member], share: float = _NEW_WEIGHT) -> None:
        """Give `share` of the weight to these strategies, in place of the lightest Gaussians."""
        log_weight = math.log(share / (1 - share) / max(len(members), 1))
        for family, (part, box) in enumerate(zip(self._parts, self._boxes, strict=True)):
            own = [numbers for index, numbers in members if index == family]
            for place, numbers in zip(part.log_weights.argsort(), own, strict=False):
                places = box.places_of(np.array(numbers))
                for each in (part, self._averages[family]):
                    each.log_weights[place] = np.logaddexp(each.log_weights[place], log_weight)
                    each.means[place] = ndtri((places + _OVERHANG) / (1 + 2 * _OVERHANG))
                    each.covariances[place] = _NEW_WIDTH**2 * np.eye(len(box))
        self._normalise()

    def draw(self, count: int) -> Draws:
        """Strategies in random order, from each Gaussian as often as its weight calls for."""
        owners = [(f, k) for f, part in enumerate(self._parts) for k in range(len(part.means))]
        edges = np.cumsum(np.concatenate([part.weights for part in self._parts]))[:-1]
        evenly = np.searchsorted(edges, (np.arange(count) + self._rng.random()) / count)
        families, gaussians = np.array(owners)[self._rng.permutation(evenly)].T
        points = []
        for family, part in enumerate(self._parts):
            own = gaussians[families == family]
            noise = self._rng.normal(size=(len(own), part.means.shape[1]))
            points.append(part.means[own] + np.einsum("nij,nj->ni", part.factors[own], noise))
        return Draws(families, points, list(map(_numbers_at, self._boxes, points)))

    def centres(self) -> list[Member]:
        """For each family, where its heaviest Gaussian has lately been."""
        return [
            (family, _numbers_at(box, average.means[average.log_weights.argmax()]).tolist())
            for family, (box, average) in enumerate(zip(self._boxes, self._averages, strict=True))
        ]

    def best(self) -> Member:
        """The centre of the heaviest family."""
        return self.centres()[np.argmax([average.weights.sum() for average in self._averages])]

    def step(self, draws: Draws, payoffs: Floats, explore: float = 0.0) -> None:
        """Move toward the draws that paid more. The families keep at least `explore` among them."""
        count = len(payoffs)
        self._samples += count
        self._variance += (payoffs.var() - self._variance) * (0.2 if self._variance else 1)
        if not self._variance:
            return
        # The rate is that of exponential weights, with payoffs in standard deviations.
        advantages = (payoffs - payoffs.mean()) / math.sqrt(self._variance)
        widest = max(map(len, self._boxes), default=1) or 1
        temperature = min(_TEMPERATURE / math.sqrt(self._samples), 0.3 / math.sqrt(widest))
        rate = min(count / math.sqrt(self._samples), 0.5 / temperature)
        own = [advantages[draws.families == family] for family in range(len(self._parts))]
        shares = np.array([part.weights.sum() for part in self._parts])
        crowding = np.log(shares) - shares @ np.log(shares)
        steps = [
            _natural_step(part, points, gains - temperature * crowded, temperature, rate, count)
            for part, points, gains, crowded in zip(
                self._parts, draws.points, own, crowding, strict=True
            )
        ]
        self._take(steps)
        self._average(count / self._samples)
        self._normalise(explore)

    def _take(self, steps: list[_Gaussians]) -> None:
        """Slow down while the mean keeps turning back, as it does where many players overreact."""
        pairs = list(zip(self._parts, steps, strict=True))
        size = math.sqrt(sum(part.weights @ step.log_weights**2 for part, step in pairs))
        shifts = []
        for part, step in pairs:
            step.log_weights = np.clip(step.log_weights / max(1, size / _REACH), -1, 1)
            moved = step.means + step.log_weights[:, None] * part.means
            shifts += [part.weights @ step.log_weights, *(part.weights @ moved)]
        shift, last = np.array(shifts), self._last_shift
        cosine = shift @ last / (np.linalg.norm(shift) * np.linalg.norm(last) or 1)
        self._pace, self._last_shift = min(self._pace * math.exp(0.2 * cosine + 0.08), 1), shift
        for part, step in pairs:
            part.log_weights += self._pace * step.log_weights
            part.means += self._pace * step.means
            part.covariances += step.covariances

    def _average(self, new_share: float) -> None:
        """A pull toward the recent average damps cycles, and moves no rest point."""
        rate = min((_RECENT if self._damped else _LONG) * new_share, 0.3)
        for family, part in enumerate(self._parts):
            self._averages[family] = self._averages[family].toward(part, rate)
            if self._damped:
                self._parts[family] = part.toward(self._averages[family], rate)

    def _normalise(self, explore: float = 0.0) -> None:
        total = sum(part.weights.sum() for part in self._parts)
        tunable = sum(map(bool, self._boxes))
        for part, box in zip(self._parts, self._boxes, strict=True):
            part.log_weights = np.log(np.maximum(part.weights / total, _LEAST_WEIGHT))
            if box:
                part.log_weights += math.log(max(explore / tunable / part.weights.sum(), 1))
        total = sum(part.weights.sum() for part in self._parts)
        for part in self._parts:
            part.log_weights -= math.log(total)


def round_size(done: int) -> int:
    """The simulations of the next step. More of them would make the steps unstably long."""
    return SHARING_LUCK * max(1, round(math.sqrt(done) / SHARING_LUCK))


def without_luck(payoffs: Floats) -> Floats:
    """Each payoff less that of the same seat in the rest of its group: (simulations, ...)."""
    groups = payoffs.reshape(-1, SHARING_LUCK, *payoffs.shape[1:])
    groups = groups - groups[:, :1]  # so that equal payoffs give exact zeros
    centred: Floats = groups - groups.mean(axis=1, keepdims=True)
    return centred.reshape(payoffs.shape)


def _numbers_at(box: Box, points: Floats) -> Floats:
    return box.numbers_at((1 + 2 * _OVERHANG) * ndtr(points) - _OVERHANG)


def _natural_step(
    part: _Gaussians, points: Floats, payoffs: Floats, temperature: float, rate: float, count: int
) -> _Gaussians:
    """The change in each Gaussian, from a family's draws among a total of `count`.

    With z a draw in the Gaussian's own standard units and u its payoff, the log weight moves by
    E[u], the mean by E[u z], and the logarithm of the covariance by E[u (z z' - I)].
    """
    if not len(points):
        return _Gaussians(*(np.zeros_like(each) for each in vars(part).values()))
    size, factors = points.shape[1], part.factors
    standard = (points - part.means[:, None]) @ np.linalg.inv(
        factors
    ).mT  # (Gaussians, draws, size)
    log_volumes = np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    logs = -0.5 * np.einsum("knd,knd->kn", standard, standard) - log_volumes
    highest = logs.max(axis=0)
    densities = np.exp(np.maximum(logs - highest, -200))
    mixed = part.weights @ densities / part.weights.sum()
    crowding = np.log(mixed) + highest + 0.5 * (points**2).sum(axis=1)  # against uniform numbers
    payoffs = payoffs - temperature * (crowding - crowding.mean())

    importance = densities / mixed
    covered = importance.mean(axis=1)  # near 1, unless the draws all missed that Gaussian
    importance /= importance.sum(axis=1, keepdims=True)
    effective = 1 / (importance**2).sum(axis=1)
    levels = importance @ payoffs
    residuals = payoffs - levels[:, None]
    slopes = np.einsum("kn,knd->kd", importance * residuals, standard)
    trusted = slopes * (effective / (effective + size))[:, None]
    residuals -= np.einsum("knd,kd->kn", standard, trusted)  # a slope is mere noise to a curvature
    residuals -= (importance * residuals).sum(axis=1, keepdims=True)
    curvatures = (standard * (importance * residuals)[..., None]).mT @ standard
    # Correlations far outnumber variances, so each gets less of the rate.
    curvatures *= np.maximum(np.eye(size), 2 / max(size, 2))

    rates = rate * np.sqrt(effective * np.minimum(2 * covered, 1) / count)
    slopes *= rates[:, None]
    longest = _REACH * max(size, 1) ** 0.25
    slopes /= np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True) / longest, 1)
    growths, axes = np.linalg.eigh(curvatures * rates[:, None, None])
    growths /= np.maximum(abs(growths).max(axis=1, keepdims=True, initial=0) / _REACH, 1)
    axes = factors @ axes
    widening = (axes * np.expm1(growths)[:, None]) @ axes.mT
    # A light Gaussian's level is better known than its shape, and a poor one should soon be gone.
    return _Gaussians(
        np.sqrt(rate * rates) * levels, np.einsum("kij,kj->ki", factors, slopes), widening
    )
