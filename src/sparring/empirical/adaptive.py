"""Spending episodes where the target's weight and the remaining uncertainty make them count."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sparring.core.arrays import Floats, Ints, Mixtures
from sparring.core.checks import check_count, check_number
from sparring.core.protocols import Need, Progress, Solver
from sparring.core.seats import SeatRoles
from sparring.core.seeds import derive_seed
from sparring.core.target import Target, pure_mixtures, uniform_mixtures
from sparring.empirical.complete import AllProfiles, fits, has_table
from sparring.empirical.counted import count_profiles, in_kept_order
from sparring.empirical.draws import deviators_seated
from sparring.empirical.estimate import MOST_PLAYERS_OF_A_TABLE, estimated_view, importance
from sparring.empirical.ledger import Ledger, profiles_among
from sparring.empirical.measurements import Measurements
from sparring.empirical.nearby import nearby_view
from sparring.empirical.regression import episode_variances
from sparring.empirical.selection import EmpiricalGame, Evaluate, Names, Selection

_MOST_PLAYERS_OF_EFFECTS = 8
_SHARE = 0.045  # of `samples`: what a table's average profile gets, or one drawn profile
_FEWEST_EPISODES = 2  # to tell anything of a profile's noise
_PROFILES_A_STRATEGY = 5  # a small table may spend the samples of this many
_ENOUGH = 50  # times `samples`: more episodes behind one deviation payoff would be wasted
_MOST_OPPONENTS = 30  # drawn for each strategy in a round
_MOST_ALIKE = 10  # each is a sample, but the payoff of a rare strategy gains nothing by more
_NEWCOMER = 0.1  # the weight that a new response is expected to take


@dataclass(frozen=True)
class Adaptive:
    """Spend episodes where the target makes them count, and estimate the other payoffs.

    Each iteration measures around the last target, then solves and measures again `rounds` times.
    `effort` multiplies what is measured. With up to three players every profile gets a few
    episodes, and exact payoffs are all computed. With more, or with roles, only profiles drawn
    near the target are evaluated. While there are at most `complete` profiles, all are evaluated.
    """

    effort: float = 1.0
    rounds: int = 2
    complete: int = 0

    def __post_init__(self) -> None:
        check_number("effort", self.effort, high=1000, above=True)
        check_count("rounds", self.rounds, high=100)
        check_count("complete", self.complete)

    def offers(self, roles: SeatRoles, samples: int | None) -> Need:
        """What solvers can count on."""
        return Need.TABLE if _keeps_table(roles, samples) else Need.NOTHING

    def selection(self, roles: SeatRoles, samples: int | None) -> Selection:
        """The selection for one run."""
        if samples is None and roles.players <= MOST_PLAYERS_OF_A_TABLE:
            return AllProfiles(roles)
        return AdaptiveProfiles(roles, samples, self)


class AdaptiveProfiles:
    """Measures around a guess at the target, which each round moves halfway to the solver's.

    A guess has a mixture for each role.
    """

    def __init__(self, roles: SeatRoles, samples: int | None, options: Adaptive) -> None:
        self.ledger = Ledger(roles.players)
        self.roles, self.samples, self.options = roles, samples, options
        self._drawn: list[Measurements] = []  # the batches for a regression near the target

    def total(self, shape: tuple[int, ...]) -> int:
        return count_profiles(self.roles, shape)

    def newly_needed(self, before: tuple[int, ...], shape: tuple[int, ...]) -> int:
        if _keeps_table(self.roles, self.samples) or self._is_few(shape):
            return self.total(shape) - self.total(before)
        sizes = self.roles.of_leaders(shape)
        drawn = sum(self._draws(sizes, role) for role in range(len(sizes)))
        return min((1 + self.options.rounds) * drawn, self.total(shape))

    def record(self, batch: Measurements) -> None:
        self.ledger.add(batch)
        largest = batch.profiles.max(axis=0)[list(self.roles.leaders)]
        was_drawn = not self._is_few(self.roles.spread((largest + 1).tolist()))
        if self._is_linear and was_drawn and self.samples is not None:
            self._drawn.append(batch)

    def view(
        self, names: Names, measure: Evaluate, solver: Solver, progress: Progress
    ) -> EmpiricalGame:
        roles, shape = self.roles, tuple(map(len, names))
        if self._is_few(shape):
            return AllProfiles(roles, self.samples, self.ledger).view(
                names, measure, solver, progress
            )
        if self.samples is None:  # a stored batch has only the profiles that were new
            self._drawn = []
        guess = roles.of_leaders(_first_guess(shape, progress))
        rng = np.random.default_rng(derive_seed(progress.seed, "profiles"))
        rounds_left = self.options.rounds
        self._measure_around(guess, rounds_left, rng, measure)
        view = self._estimate(names, guess)
        while rounds_left:
            rounds_left -= 1
            solution = view.solve(solver, progress).solution
            guess = tuple(_between(guess, roles.of_leaders(solution.mixtures), 0.5))
            if not solution.converged:  # it took all its steps, and would again
                rounds_left = 0
            if not self._measure_around(guess, rounds_left, rng, measure):
                break
            view = self._estimate(names, guess)
        return view

    def _is_few(self, shape: tuple[int, ...]) -> bool:
        return self.total(shape) <= self.options.complete and fits(self.roles, self.samples, shape)

    @property
    def _is_linear(self) -> bool:
        """Among a few unlike players, effects of pairs give the better answers."""
        many = self.samples is not None and self.roles.players > _MOST_PLAYERS_OF_EFFECTS
        return self.roles.shared or many

    def _estimate(self, names: Names, guess: Mixtures) -> EmpiricalGame:
        if self._is_linear:
            return nearby_view(self._drawn, self.roles, names, guess)
        return estimated_view(self.ledger.all, names, guess)

    def _measure_around(
        self, guess: Mixtures, rounds_left: int, rng: np.random.Generator, measure: Evaluate
    ) -> bool:
        """One round's measurements. False if there was nothing worth measuring."""
        if self._is_linear:
            self._measure_draws(guess, rng, measure)
            return True
        if self.samples is not None and len(guess) <= MOST_PLAYERS_OF_A_TABLE:
            profiles, more = self._plan_for_table(guess, self.samples, rounds_left)
        else:
            profiles, more = self._plan_by_drawing(guess, rng)
        if more.any():
            self.record(measure(profiles[more > 0], more[more > 0]))
        return bool(more.any())

    def _measure_draws(self, guess: Mixtures, rng: np.random.Generator, measure: Evaluate) -> None:
        """Each profile counts as often as it is drawn, or the regression would be biased."""
        profiles, draws = self._drawn_deviations(guess, rng)
        if self.samples is not None:
            each = max(round(_SHARE * self.samples / min(max(self.roles.sizes), _MOST_ALIKE)), 1)
            self.record(measure(profiles, draws * each))
            return
        if len(new := profiles[~self.ledger.has(profiles)]):
            self.record(measure(new))
        self._drawn.append(replace(self.ledger.read(profiles), episodes=draws))

    def _draws(self, sizes: tuple[int, ...], role: int) -> int:
        """How many profiles are drawn for the deviations of a role.

        A strategy has an effect with each of the others' strategies, so it meets more as they grow.
        """
        usual = min((sum(sizes) - sizes[role]) / 2, _MOST_OPPONENTS)
        each = math.ceil(self.options.effort * (_MOST_OPPONENTS if self.roles.shared else usual))
        packed = math.ceil(each * sizes[role] / deviators_seated(self.roles.sizes[role]))
        return max(packed, each)

    def _drawn_deviations(self, guess: Mixtures, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Each strategy against opponents drawn from the guess: the profiles, and their draws."""
        roles, sizes, parts = self.roles, tuple(map(len, guess)), []
        target = Target(roles.spread(guess))
        for role, (seats, size) in enumerate(zip(roles.seats, sizes, strict=True)):
            drawn = target.sample(rng, self._draws(sizes, role))
            first, *others = seats[: deviators_seated(len(seats))]
            drawn[:, first] = np.arange(len(drawn)) % size
            for seat in others:
                drawn[:, seat] = rng.permutation(drawn[:, first])
            parts.append(drawn)
        profiles = in_kept_order(roles, np.concatenate(parts).astype(np.int32))
        return np.unique(profiles, axis=0, return_counts=True)

    def _plan_for_table(self, guess: Mixtures, samples: int, rounds_left: int) -> tuple[Ints, Ints]:
        """Every profile and its further episodes, by Neyman's allocation of this round's budget."""
        shape = [len(mixture) for mixture in guess]
        profiles = profiles_among([np.arange(size) for size in shape])
        had, spreads = self._known_of(profiles)
        worth = importance(profiles, guess) * spreads
        average = max(_SHARE * samples, 2 * _FEWEST_EPISODES)
        allowed = max(average * len(profiles), _PROFILES_A_STRATEGY * samples * sum(shape))
        budget = (self.options.effort * allowed - self.ledger.episodes) / (1 + rounds_left)

        def more(level: float) -> Ints:
            wanted = np.clip(level * worth, _FEWEST_EPISODES, samples).astype(np.int64)
            return np.maximum(wanted, had) - had

        low, high = 0.0, _ENOUGH * samples * self.options.effort
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (low, middle) if more(middle).sum() > budget else (middle, high)
        return profiles, more(low)

    def _plan_by_drawing(self, guess: Mixtures, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Drawn profiles and their further episodes; with exact payoffs, 1 for each that is new."""
        profiles, draws = self._drawn_deviations(guess, rng)
        if self.samples is None:
            return profiles, np.where(self.ledger.has(profiles), 0, 1)
        had, spreads = self._known_of(profiles)
        each = np.maximum(np.rint(_SHARE * self.samples * spreads), _FEWEST_EPISODES)
        return profiles, np.minimum(draws * each.astype(np.int64), self.samples - had)

    def _known_of(self, profiles: Ints) -> tuple[Ints, Floats]:
        """Each profile's episodes so far, and its standard deviation over the pooled one."""
        variances, pooled = episode_variances(self.ledger.all)
        spreads = np.sqrt(variances / pooled) if pooled else np.ones(len(variances))
        rows = self.ledger.rows_of(profiles)
        return np.append(self.ledger.all.episodes, 0)[rows], np.append(spreads, 1.0)[rows]


def _first_guess(shape: tuple[int, ...], progress: Progress) -> Mixtures:
    """The last target, with some weight moved to the newest responses."""
    if not progress.earlier_targets or progress.latest is None:
        return uniform_mixtures(shape)
    last = progress.earlier_targets[-1].embedded(shape).mixtures
    return _between(last, pure_mixtures(shape, progress.latest), _NEWCOMER)


def _between(start: Mixtures, end: Mixtures, share: float) -> Mixtures:
    return [(1 - share) * a + share * b for a, b in zip(start, end, strict=True)]


def _keeps_table(roles: SeatRoles, samples: int | None) -> bool:
    few = roles.players <= MOST_PLAYERS_OF_A_TABLE
    return few and (has_table(roles, samples) if samples is None else not roles.shared)
