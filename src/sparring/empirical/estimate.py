"""The whole empirical game as estimated from the profiles measured, most finely near a target."""

import math

import numpy as np

from sparring.core.arrays import Floats, Ints, Mixtures
from sparring.empirical.measurements import Measurements
from sparring.empirical.regression import FittedEffects, fit
from sparring.empirical.selection import EmpiricalGame, Names
from sparring.empirical.surrogate import Surrogate

MOST_PLAYERS_OF_A_TABLE = 3
_SMALL_TABLE = 20_000  # profiles: up to here a table is the quicker to solve
_MOST_AXES = 8  # and a small table has no more players than this
_MOST_CORRECTIONS = 2000  # in a larger game, as every step of a solver reads them all
_SPREAD = 0.1  # of each mixture, over all strategies, when judging which profiles are near
_PAYOFFS_A_DEVIATION = 9  # solvers expect one payoff's noise; a deviation averages several


def opponent_chances(profiles: Ints, mixtures: Mixtures) -> Floats:
    """For each profile and player, the chance that all the others play their part of it."""
    played = np.stack([mix[own] for mix, own in zip(mixtures, profiles.T, strict=True)])
    players = range(len(mixtures))
    return np.stack([np.delete(played, player, axis=0).prod(axis=0) for player in players], axis=1)


def importance(profiles: Ints, mixtures: Mixtures) -> Floats:
    """How far an error in each profile moves the deviation payoffs against the mixtures."""
    weights: Floats = np.sqrt((opponent_chances(profiles, mixtures) ** 2).mean(axis=1))
    return weights


def estimated_view(measured: Measurements, names: Names, target: Mixtures) -> EmpiricalGame:
    """A table for few players or few profiles, and otherwise a `Surrogate`."""
    shape = tuple(map(len, names))
    fitted = fit(measured, shape)
    small = math.prod(shape) <= _SMALL_TABLE and len(shape) <= _MOST_AXES
    as_table = small or len(shape) <= MOST_PLAYERS_OF_A_TABLE
    kept = slice(None) if as_table else _nearest(measured.profiles, target)
    game = Surrogate(
        names, fitted.effects, measured.profiles[kept], fitted.corrections[kept], fitted.estimates
    )
    variance = _deviation_variance(fitted, opponent_chances(measured.profiles, target), shape)
    whole = as_table and len(measured) == math.prod(shape) and not measured.episodes.any()
    return EmpiricalGame(
        game.table() if as_table else game,
        shape,
        math.sqrt(_PAYOFFS_A_DEVIATION * variance),
        estimated=not whole,
    )


def _nearest(profiles: Ints, target: Mixtures) -> Ints:
    """The rows whose corrections matter most at the target and around it."""
    around = [(1 - _SPREAD) * mixture + _SPREAD / len(mixture) for mixture in target]
    return np.argsort(-importance(profiles, around), kind="stable")[:_MOST_CORRECTIONS]


def _deviation_variance(
    fitted: FittedEffects, probabilities: Floats, shape: tuple[int, ...]
) -> float:
    """Roughly, that of a deviation payoff: part rests on profiles' means, the rest on effects."""
    sizes = np.array(shape)
    shares = probabilities * fitted.trust[:, None]
    of_means = fitted.noise @ shares**2 / sizes
    of_an_effect = sizes / (1 / (fitted.own + fitted.noise)).sum()
    return float(np.mean(of_means + (1 - shares.sum(axis=0) / sizes) ** 2 * of_an_effect))
