"""All the Nash equilibria of a game: exactly where that can be done, and else from many starts."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.strategic import StrategicGame
from sparring.core.system.activity import report
from sparring.core.table import PayoffTable
from sparring.core.target import Target
from sparring.solvers.numerical import equilibria
from sparring.solvers.numerical.accuracy import AIM
from sparring.solvers.numerical.deviations import Deviations, deviations_of
from sparring.solvers.numerical.logit_path import LogitPath
from sparring.solvers.numerical.newton import equalised, is_isolated, polished
from sparring.solvers.numerical.vertices import can_enumerate, extreme_equilibria

_MOST_FOUND = 1000
_WORK = 10**8  # starts times the numbers that a step reads
_FEWEST_STARTS = 10
_PATH_STEPS = 4  # along logit paths, for each start
_PIVOTING_STEPS = 8  # for each start
_SAME = 1e-5  # in each probability


class Equilibria(NamedTuple):
    """Equilibria, of most welfare first, and whether they are all the extreme ones."""

    targets: list[Target]
    complete: bool


def all_equilibria(game: StrategicGame, seed: int = 0, known: Iterable[Target] = ()) -> Equilibria:
    """Every extreme equilibrium of a small two-player table, or else those of `many_starts`."""
    if isinstance(game, PayoffTable) and not game.shared and can_enumerate(game.shape):
        return Equilibria(_by_welfare(game, extreme_equilibria(game.payoffs)), complete=True)
    return Equilibria(many_starts(game, seed, known=known), complete=False)


def many_starts(
    game: StrategicGame, seed: int = 0, starts: int = 1000, known: Iterable[Target] = ()
) -> list[Target]:
    """The distinct equilibria that many starts find, stable or not, of most welfare first.

    It looks at the pure profiles, follows Lemke-Howson's paths and logit paths, and runs Newton's
    method from random mixtures and from between the equilibria so far. Of a continuum it keeps few
    points. In a hard game it may find nothing.

    Args:
        game: Any game. It needs only deviation payoffs and their Jacobian.
        seed: The seed of the starts.
        starts: How many, though a large game gets fewer. The time is in proportion.
        known: Profiles at or near equilibria, from which to start first.
    """
    rng, scaled = np.random.default_rng(seed), equilibria.rescaled(game)
    deviations, found = deviations_of(scaled), _Found()
    given = chain((target.mixtures for target in known), equilibria.pure_equilibria(game, scaled))
    if isinstance(scaled, PayoffTable) and scaled.players == 2:
        paths = equilibria.by_pivoting(scaled, 0, _PIVOTING_STEPS * starts, onward=True)
        given = chain(given, (each.mixtures for each in paths if each.mixtures))
    starts = min(starts, max(_WORK // equilibria.step_cost(game), _FEWEST_STARTS))
    candidates = chain(
        (
            np.concatenate(mixtures)[: deviations.size]
            for mixtures in islice(given, 5 * _MOST_FOUND)
        ),
        _path_ends(deviations, rng, _PATH_STEPS * starts),
        _newton_ends(deviations, rng, starts, found.profiles),
    )
    for candidate in candidates:
        profile, regret, _ = polished(deviations, candidate)
        if regret <= AIM:
            found.add(deviations, profile)
            report(f"{len(found.profiles):,} equilibria so far:", len(found.profiles), _MOST_FOUND)
        if len(found.profiles) >= _MOST_FOUND:
            break
    return _by_welfare(game, [Target(deviations.mixtures(each)) for each in found.profiles])


class _Found:
    """Distinct equilibria, each as all its mixtures end to end."""

    def __init__(self) -> None:
        self.profiles: list[Floats] = []
        self._by_support: dict[bytes, list[Floats]] = {}
        self._continua: set[bytes] = set()

    def add(self, game: Deviations, profile: Floats) -> None:
        """Keep it, unless it is known or lies on a continuum that a kept one stands for."""
        support = (profile > _SAME).tobytes()
        alike = self._by_support.setdefault(support, [])
        if any(np.abs(profile - other).max() < _SAME for other in alike):
            return
        if not is_isolated(game, profile):
            if support in self._continua or self._extends_another(game, profile):
                return
            self._continua.add(support)
        alike.append(profile)
        self.profiles.append(profile)

    def _extends_another(self, game: Deviations, profile: Floats) -> bool:
        """Whether a line of equilibria leads to it from a kept one that plays nothing else."""
        within = (other for other in self.profiles if not other[profile == 0].any())
        # Not the midpoint, which symmetry often makes an equilibrium of its own.
        between = (0.382 * other + 0.618 * profile for other in within)
        return any(game.regret(point, game.linearised(point)[0]) <= AIM for point in between)


def _path_ends(game: Deviations, rng: np.random.Generator, steps: int) -> Iterator[Floats]:
    """Points far along logit paths, from priors that lean to a few random strategies."""
    spent = 0
    while spent < steps:
        path = LogitPath(game, rng.normal(0, rng.uniform(0.5, 4), game.size), 1e-2)
        for end in equilibria.along(game, path, 200 + 4 * game.size):
            if end.regret <= AIM or spent + end.steps >= steps:
                yield np.concatenate(end.mixtures)[: game.size]
                break
        spent += end.steps + 1
        report("Paths to equilibria", min(spent, steps), steps)


def _newton_ends(
    game: Deviations, rng: np.random.Generator, starts: int, found: list[Floats]
) -> Iterator[Floats]:
    """Newton's method is drawn to unstable equilibria too, and those lie between stable ones."""
    for start in range(starts):
        if start % 3 == 2 and len(found) > 1:
            first, second = rng.choice(len(found), 2, replace=False)
            weights = found[first] + rng.exponential() / rng.exponential() * found[second]
        else:
            draws = rng.random(game.size)
            share = (len(game.spans) / game.size) ** rng.random()
            played = (draws > 1 - share) | (draws == game.role_max(draws))
            weights = played * rng.exponential(size=game.size) ** rng.uniform(0.5, 2)
        yield equalised(game, game.normalised(weights))
        report("Starts of Newton's method", start + 1, starts)


def _by_welfare(game: StrategicGame, targets: list[Target]) -> list[Target]:
    """Ties go to the one that gives earlier strategies more weight."""

    def place(target: Target) -> tuple[float, ...]:
        welfare = game.values(target) @ game.role_sizes / (game.payoff_range or 1.0)
        return tuple(-np.append(welfare, np.concatenate(target.mixtures)).round(9))

    return sorted(targets, key=place)
