"""Noticing that a game always pays the same, when a regret of 0 says nothing."""

import logging

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.protocols import Game, Population
from sparring.core.steps import counting_steps
from sparring.core.target import Target
from sparring.empirical.measurements import Measurements
from sparring.games.environment import Environment
from sparring.games.teams import listed_payoffs

_EPISODES = (4, 16, 80)  # of random play and of the answer, until two payoffs differ


def warn_if_payoffs_never_vary(
    game: Game, population: Population, answer: Target, measured: Measurements | None = None
) -> None:
    """A table or a tree is read whole. An environment is played a little more, if need be."""
    seen = _payoffs_seen(game, measured)
    if seen is not None and isinstance(game, Environment):
        first = [[game.start(player)] for player in range(game.players)]
        for count in _EPISODES:
            if _vary(seen):
                return
            with counting_steps(apart=True):
                at_random = game.simulate(first, np.zeros((count, game.players), np.int64), count)
                profiles = answer.sample(np.random.default_rng(count), count)
                seen = np.vstack([seen, at_random, game.simulate(population, profiles, count)])
    if seen is not None and len(seen) and not _vary(seen):
        logging.getLogger("sparring").warning(
            "Every payoff seen was the same: the players always got %s. So there was nothing to "
            "learn, and a low regret says nothing. Check that the game pays its rewards.",
            ", ".join(f"{payoff:zg}" for payoff in seen[0]),
        )


def _payoffs_seen(game: Game, measured: Measurements | None) -> Floats | None:
    """Rows of the players' payoffs, or None if they are known to vary."""
    if (listed := listed_payoffs(game)) is not None:
        return listed
    if measured is None:
        return np.zeros((0, game.players))
    rounding = 1e-20 * measured.episodes[:, None] * measured.means**2
    return None if (measured.squares > rounding).any() else measured.means


def _vary(payoffs: Floats) -> bool:
    if not len(payoffs):
        return False
    low, high = payoffs.min(axis=0), payoffs.max(axis=0)
    return bool((high - low > 1e-12 * np.maximum(abs(low), abs(high))).any())
