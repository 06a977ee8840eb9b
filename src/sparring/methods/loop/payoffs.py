"""What each player earns when a target takes every seat."""

import math
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.failures import failures_named
from sparring.core.intervals import guessed_bounds, mean_interval
from sparring.core.jobs import Job
from sparring.core.protocols import ExactGame, Game, Population, trait
from sparring.core.seats import SeatRoles
from sparring.core.seeds import derive_seed
from sparring.core.steps import counting_steps
from sparring.core.target import Target, on_support
from sparring.empirical.measurements import Measurements
from sparring.oracles.gains import deviation_payoffs

_FIRST_EPISODES, MOST_EPISODES = 16, 4000
_STEPS = 50_000  # within which the episodes after the first are to stay
_MOST_DEALS = 120  # all those of five players


class Payoffs(NamedTuple):
    """A mean for each player, and its standard error, which is 0 where the mean is exact."""

    means: list[float]
    errors: list[float]
    sampled_intervals: list[list[float]] | None = None

    @staticmethod
    def of(played: Floats) -> "Payoffs":
        """From the payoffs of some episodes: (episodes, players)."""
        errors, bounds = played.std(axis=0, ddof=1) / math.sqrt(len(played)), guessed_bounds(played)
        intervals = [list(map(float, mean_interval([own], *bounds))) for own in played.T]
        return Payoffs(played.mean(axis=0).tolist(), errors.tolist(), intervals)

    @property
    def intervals(self) -> list[list[float]]:
        """The ends of each mean's 95% interval. They are equal where the mean is exact."""
        pairs = zip(self.means, self.errors, strict=True)
        normal = [[mean - 1.96 * error, mean + 1.96 * error] for mean, error in pairs]
        return self.sampled_intervals or normal

    def of_team(self) -> str:
        """What each member earns, in a game in which all earn the same."""
        mean, (low, high) = self.means[0], self.intervals[0]
        interval = f" (95% interval {low:.4g} to {high:.4g})" if low < high else ""
        return f"{mean:z.4g}{interval}"


def payoffs_of(
    game: Game, population: Population, target: Target, seed: int, job: Job | None = None
) -> Payoffs:
    """Exact where the game allows that, and otherwise from new episodes, counted as no steps."""
    with failures_named("The answer's payoffs", unless_named=True), counting_steps(apart=True):
        if isinstance(game, ExactGame):
            return Payoffs(_exact(game, population, target).tolist(), [0.0] * game.players)
        played = sampled_payoffs(game, population, target, derive_seed(seed, "payoffs"), job)
    return Payoffs.of(played)


def sampled_payoffs(
    game: Game, population: Population, target: Target, seed: int, job: Job | None = None
) -> Floats:
    """The payoffs of some thousand episodes, or of fewer long ones: (episodes, players)."""
    population, [target] = on_support(population, [target])  # as they may be sent to workers

    def played(count: int) -> Floats:
        return deviation_payoffs(game, population, target, {}, count, derive_seed(seed, count), job)

    with counting_steps() as counter:
        first = played(_FIRST_EPISODES)
    fitting = min(_STEPS * _FIRST_EPISODES // counter.steps, MOST_EPISODES)
    return played(fitting) if fitting > _FIRST_EPISODES else first


def dealt_payoffs(
    game: ExactGame, population: Population, profiles: Ints, roles: SeatRoles
) -> Floats:
    """Exact payoffs, as the mean over the deals of the players to the seats of their roles."""
    if not roles.shared or trait(game, "symmetric"):
        return np.asarray(game.payoffs(population, profiles), dtype=float)
    deals = roles.deals(_MOST_DEALS)
    seated, rows = np.unique(profiles[:, deals].reshape(-1, roles.players), False, True, axis=0)
    by_seat = np.asarray(game.payoffs(population, seated), dtype=float)
    by_player = by_seat[rows.reshape(len(profiles), -1, 1), np.argsort(deals, axis=1)]
    means: Floats = by_player.mean(axis=1)
    return means


def measured_payoffs(measured: Measurements, target: Target) -> Payoffs | None:
    """From the profiles that a run evaluated. None unless they cover the target."""
    profiles = tuple(measured.profiles.T)
    if target.joint is None:
        weights = np.prod(
            [mix[k] for mix, k in zip(target.mixtures, profiles, strict=True)], axis=0
        )
    else:
        weights = target.joint[profiles]
    if abs(weights.sum() - 1) > 1e-9:
        return None
    errors = np.sqrt(weights**2 @ np.nan_to_num(measured.errors()) ** 2)
    return Payoffs((weights @ measured.means).tolist(), errors.tolist())


def _exact(game: ExactGame, population: Population, target: Target) -> Floats:
    if target.joint is None and hasattr(game, "plans"):  # a mixture of plans is a plan
        mixed = [[mix @ game.plans(i, population[i])] for i, mix in enumerate(target.mixtures)]
        return np.ravel(game.payoffs(mixed, np.zeros((1, game.players), np.int64)))
    if target.joint is not None:
        profiles = np.argwhere(target.joint)
        weights = target.joint[*profiles.T]
    else:
        grid = np.meshgrid(*map(np.flatnonzero, target.mixtures), indexing="ij")
        profiles = np.stack([axis.ravel() for axis in grid], axis=1)
        weights = np.prod([mix[k] for mix, k in zip(target.mixtures, profiles.T, strict=True)], 0)
    return np.ravel(weights @ game.payoffs(population, profiles))
