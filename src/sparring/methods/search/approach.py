"""Closing in on one equilibrium: draw profiles near the target, fit lines, and take a step.

This is Newton's method on the conditions of a logit equilibrium, like Govindan and Wilson's
iterated polymatrix approximation (2004). As in RRD, the target stops short of equilibrium: its
temperature follows the noise, and falls as samples gather.
"""

from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.layout import Layout
from sparring.core.seeds import derive_seed
from sparring.empirical.draws import deviators, draw_profiles, evenly
from sparring.empirical.linear import LinearGame, deviations_moved, fit_linear, regularised_step
from sparring.empirical.survey import Simulate, is_stable

# In standard errors of a deviation payoff. Regret is least if each strategy is played as often
# as the noise might make it the best.
TEMPERATURE = 0.7
_MOST_DOUBT = 2.0  # of its role's error: more would keep a strategy in play for being unknown
_FIRST_ROUND, _GROWTH = 8, 0.12  # later rounds add this share to the simulations
_MEMORY = 0.88  # the latest share of the simulations, to which lines are fitted
_REACH, _DAMPING = 5.0, 0.8
_WANTED = 0.6  # of the simulations should have any strategy that might be the best
_PLAYERS_A_DEVIATOR = 25
_DEVIATING = 0.6  # the most of the deviators' seats that are taken
_NEGLIGIBLE = 0.02  # expected players
_SAME, _NEAR = 0.05, 0.25  # in any probability


class Approach:
    """A target that moves toward an equilibrium, with the simulations that were made on its way.

    With `uphill`, the dynamics are reversed along that direction. An unstable equilibrium between
    two stable ones then attracts.
    """

    def __init__(
        self, layout: Layout, start: Floats, seed: int, uphill: Floats | None = None
    ) -> None:
        self.layout, self._seed, self.uphill = layout, seed, uphill
        self.target = self.answer = start
        self.origins = [start] if uphill is None else []
        self.spent = self.rounds = self._arrivals = 0
        self.model: LinearGame | None = None
        self._batches: list[tuple[Ints, Floats]] = []

    @property
    def settled(self) -> bool:
        """Whether its last rounds each found an equilibrium of their lines close by."""
        return self._arrivals >= 3

    def advance(self, simulate: Simulate) -> None:
        """Make one round."""
        profiles = self._drawn()
        payoffs = simulate(profiles)
        self._batches.append((profiles[: len(payoffs)], payoffs))
        self.spent, self.rounds = self.spent + len(payoffs), self.rounds + 1
        while sum(len(each) for each, _ in self._batches[1:]) >= _MEMORY * self.spent > 0:
            del self._batches[0]
        counts, payoffs = map(np.concatenate, zip(*self._batches, strict=True))
        model = fit_linear(self.layout, counts, payoffs, np.ones(len(counts)), self.target)
        if not np.isfinite(model.errors).all():
            return
        self.model = model
        temperature = (
            TEMPERATURE * np.minimum(model.errors, _MOST_DOUBT * self.errors)
            + 1e-7 * np.ptp(model.payoffs)
            + 1e-300
        )
        if (line := self.uphill) is not None:
            mirror = np.eye(len(line)) - 2 * np.outer(line, line) / (line @ line)
            model = replace(model, payoffs=mirror @ model.payoffs, slopes=mirror @ model.slopes)
        self.answer, arrived = regularised_step(model, self.target, temperature, _REACH)
        arrived &= deviations_moved(self.layout, self.target, self.answer) < 1
        self._arrivals = self._arrivals + 1 if arrived else 0
        self.target = self.target + _DAMPING * (self.answer - self.target)

    @property
    def errors(self) -> Floats:
        """For each strategy, the typical standard error of the payoffs that its role plays."""
        assert self.model is not None
        return self.layout.role_sums(self.target * self.model.errors)

    @property
    def support(self) -> Floats:
        """The answer, without the strategies that hardly one player in the whole game would use."""
        rare = self.answer < np.minimum(_NEGLIGIBLE / self.layout.sizes, 0.01)
        kept = np.where(rare & (self.answer < self.layout.role_maxima(self.answer)), 0, self.answer)
        return kept / self.layout.role_sums(kept)

    @property
    def noise_regret(self) -> float:
        """About the regret that the errors of its payoffs leave."""
        return self.layout.regret(self.errors) if self.model else np.inf

    def expected_regret(self) -> float:
        """That of its answer, over the errors of its payoffs. At a strict equilibrium it is 0."""
        assert self.model is not None
        layout, answer = self.layout, self.support
        luck = np.random.default_rng(0).normal(size=(40, len(answer))) * self.model.errors
        return float(
            np.mean(
                [layout.regret(layout.gains(answer, row)) for row in self.model.at(answer) + luck]
            )
        )

    @property
    def stable(self) -> bool | None:
        """Whether the replicator dynamics of its lines stay near it."""
        if self.model is None:
            return None
        noise = float((self.errors * np.sqrt(self.layout.sizes)).max())
        return is_stable(self.layout, self.support, self.model.slopes, noise)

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
        seats = max(min(layout.role_sizes) // _PLAYERS_A_DEVIATOR, 1)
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
        wanted: Floats = np.maximum((doubt + 1e-300) / (doubt + behind + 1e-300), 0.15) ** 2
        return wanted
