"""Closing in on one equilibrium: draw profiles near the target, fit lines, and take a step.

This is Newton's method on the conditions of a logit equilibrium, like Govindan and Wilson's
iterated polymatrix approximation (2004). As in RRD, the target stops short of equilibrium: its
temperature follows the noise, and falls as samples gather.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.layout import Layout
from sparring.core.seeds import derive_seed
from sparring.empirical.draws import deviators, deviators_seated, draw_profiles, evenly
from sparring.empirical.linear import LinearGame, deviations_moved, regularised_step
from sparring.empirical.nearby import DrawnBatch, lines_near
from sparring.empirical.survey import Simulate, is_stable

# In standard errors of a deviation payoff. Regret is least if each strategy is played as often
# as the noise might make it the best.
TEMPERATURE = 0.7
_MOST_DOUBT = 2.0  # of its role's error: more would keep a strategy in play for being unknown
_FIRST_ROUND, _GROWTH = 8, 0.12  # later rounds add this share to the simulations
_MEMORY = 0.9  # the latest share of the simulations, to which lines are fitted
_REACH, _DAMPING = 5.0, 0.8
_TRUSTED = 1.0  # standard deviations of the drawn shares, within which lines vouch for an answer
_STALE = 0.3  # of the simulations so far: an answer that rested on fewer is not returned
_WANTED = 0.6  # of the simulations should have any strategy that might be the best
_LEAST_WANTED = 0.02  # of that, for one that clearly loses
_DEVIATING = 0.6  # the most of the deviators' seats that are taken
_NEGLIGIBLE, _RARE = 0.02, 0.01  # in expected players, and as a probability
_SAME, _NEAR = 0.05, 0.25  # in any probability


@dataclass(frozen=True, eq=False)
class RoundEstimate:
    """Where one round's lines put an equilibrium, and the simulations that had been spent."""

    model: LinearGame
    point: Floats
    spent: int
    arrived: bool
    """Whether the point is that equilibrium, and not just a step toward it."""

    @cached_property
    def answer(self) -> Floats:
        """The point without its rarest strategies, as far as its regret gains by that."""
        negligible = np.minimum(_NEGLIGIBLE / self.model.layout.sizes, _RARE)
        return min(self._without(negligible), self._without(_RARE), key=self._expected_at)

    @cached_property
    def expected_regret(self) -> float:
        """That of the answer, over the errors of its payoffs. At a strict equilibrium it is 0."""
        return self._expected_at(self.answer)

    @cached_property
    def stable(self) -> bool:
        """Whether the replicator dynamics of the lines stay near the answer."""
        model, layout = self.model, self.model.layout
        noise = layout.role_sums(self.answer * model.errors) * np.sqrt(layout.sizes * self.answer)
        return is_stable(layout, self.answer, model.slopes, float(noise.max()))

    def _without(self, least: Floats | float) -> Floats:
        layout, point = self.model.layout, self.point
        kept = np.where(point < np.minimum(least, layout.role_maxima(point)), 0, point)
        return kept / layout.role_sums(kept)

    def _expected_at(self, point: Floats) -> float:
        model, layout = self.model, self.model.layout
        luck = np.random.default_rng(0).normal(size=(40, len(point))) * model.errors
        gains = layout.gains(point, model.at(point) + luck)
        return layout.regret(layout.role_maxima(gains).mean(axis=0))


class Approach:
    """A target that moves toward an equilibrium, with the simulations that were made on its way.

    With `uphill`, the dynamics are reversed along that direction. An unstable equilibrium between
    two stable ones then attracts.
    """

    def __init__(
        self, layout: Layout, start: Floats, seed: int, uphill: Floats | None = None
    ) -> None:
        self.layout, self._seed, self.uphill = layout, seed, uphill
        self.target = start
        self.origins = [start] if uphill is None else []
        self.spent = self.rounds = self._arrivals = 0
        self.model: LinearGame | None = None
        self._batches: list[DrawnBatch] = []
        self._estimates: list[RoundEstimate] = []
        self._pace, self._last_step = _DAMPING, np.zeros(len(start))

    @property
    def settled(self) -> bool:
        """Whether its last rounds each found an equilibrium of their lines close by."""
        return self._arrivals >= 3

    @property
    def best(self) -> RoundEstimate | None:
        """The best of its later rounds, since the last may be leaving one equilibrium for another.

        Of two that seem alike, the later is taken.
        """
        return min(
            reversed(self._estimates),
            key=lambda each: each.expected_regret / each.spent**0.25,
            default=None,
        )

    @property
    def answer(self) -> Floats:
        """That of the best estimate, or the target if there is none yet."""
        return best.answer if (best := self.best) else self.target

    @property
    def stable(self) -> bool | None:
        """Whether its answer is."""
        return best.stable if (best := self.best) else None

    def advance(self, simulate: Simulate) -> None:
        """Make one round."""
        profiles = self._drawn()
        if not len(payoffs := simulate(profiles)):
            return
        self._batches.append(DrawnBatch(profiles[: len(payoffs)], payoffs, np.ones(len(payoffs))))
        self.spent, self.rounds = self.spent + len(payoffs), self.rounds + 1
        while sum(len(each.counts) for each in self._batches[1:]) >= _MEMORY * self.spent:
            del self._batches[0]
        model = lines_near(self.layout, self._batches, self.target)
        if np.isfinite(model.errors).all():
            self.model = model
            self._step(model)

    def _step(self, model: LinearGame) -> None:
        temperature = (
            TEMPERATURE * np.minimum(model.errors, _MOST_DOUBT * self.errors)
            + 1e-7 * np.ptp(model.payoffs)
            + 1e-300
        )
        followed = model
        if (line := self.uphill) is not None:
            mirror = np.eye(len(line)) - 2 * np.outer(line, line) / (line @ line)
            followed = replace(model, payoffs=mirror @ model.payoffs, slopes=mirror @ model.slopes)
        end, arrived = regularised_step(followed, self.target, temperature, _REACH)
        moved = deviations_moved(self.layout, self.target, end)
        self._arrivals = self._arrivals + 1 if arrived and moved < _TRUSTED else 0
        self._estimates = [each for each in self._estimates if each.spent >= _STALE * self.spent]
        trusted = self.target + (end - self.target) / max(moved / _TRUSTED, 1)
        self._estimates.append(RoundEstimate(model, trusted, self.spent, self._arrivals > 0))
        # Steps that are long and go back and forth overshoot, as the lines do not hold that far.
        overshot = moved > _REACH / 2 and self._last_step @ (end - self.target) < 0
        self._pace = self._pace / 2 if overshot else min(1.5 * self._pace, _DAMPING)
        self._last_step = self._pace * (end - self.target)
        self.target = self.target + self._last_step

    @property
    def errors(self) -> Floats:
        """For each strategy, the typical standard error of the payoffs that its role plays."""
        assert self.model is not None
        return self.layout.role_sums(self.target * self.model.errors)

    @property
    def noise_regret(self) -> float:
        """About the regret that the errors of its payoffs leave."""
        return self.layout.regret(self.errors) if self.model else np.inf

    def welfare(self, errors: float) -> float:
        """The sum of all players' payoffs, moved by a number of standard errors."""
        if self.model is None:
            return -np.inf
        payoffs = self.model.at(self.target) + errors * self.errors
        return float(self.layout.sizes * self.target @ payoffs)

    def is_met_by(self, other: "Approach") -> bool:
        """Whether the noise cannot tell the other's target from this one's, or any between them."""
        distance = np.abs(other.target - self.target).max()
        if distance < _SAME or self.model is None or other.model is None:
            return bool(distance < _SAME)
        apart = self._worst_toward(other.target)
        if distance < _NEAR:
            return apart <= 3 * (self.noise_regret + other.noise_regret)
        apart = max(apart, other._worst_toward(self.target))
        return other.settled and apart <= 4 * self.noise_regret

    def _worst_toward(self, end: Floats) -> float:
        """By its lines: what `end` loses here, or the regret on the way there if that is more."""
        assert self.model is not None
        layout, line = self.layout, end - self.target
        between = (self.target + share * line for share in (0.25, 0.75, 1))
        regrets = (layout.regret(layout.gains(point, self.model.at(point))) for point in between)
        return max(-float(layout.sizes * line @ self.model.at(self.target)), *regrets)

    def _drawn(self) -> Ints:
        """Profiles from the target, some with a deviator to a strategy that it seldom plays."""
        layout = self.layout
        rng = np.random.default_rng(derive_seed(self._seed, self.rounds))
        seats = deviators_seated(min(layout.role_sizes))
        size = max(_FIRST_ROUND, round(2 * len(self.target) / seats), round(_GROWTH * self.spent))
        present = 1 - (1 - self.target) ** layout.sizes
        lacking = np.maximum(_WANTED * self._wanted() - present, 0)
        shares = lacking / max(seats, lacking.sum() / _DEVIATING)
        shares = np.maximum(shares, (present * size < 2) / (size * seats))  # each, in every round
        shares /= max(shares.sum(), 1)
        columns = evenly(np.append(shares, max(1 - shares.sum(), 0)), size * seats, rng)
        columns[columns == len(shares)] = -1
        seated = deviators(layout, columns).reshape(size, seats, -1).sum(axis=1)
        return draw_profiles(layout, self.target, seated, rng)

    def _wanted(self) -> Floats:
        """How much each strategy's samples are wanted, from 1 down as it clearly loses."""
        if (model := self.model) is None:
            return np.ones(len(self.target))
        behind = np.maximum(-self.layout.gains(self.target, model.at(self.target)), 0)
        doubt = 2 * (model.errors + self.errors)
        wanted = ((doubt + 1e-300) / (doubt + behind + 1e-300)) ** 2
        # A payoff that never varied may hide a rare win.
        return np.where(model.noise > 0, np.maximum(wanted, _LEAST_WANTED), 1.0)
