"""More generated games, and conditions on solutions, sharing no code with the product."""

import itertools

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog
from support.tables import TWO_TO_FOUR, games

from sparring.core.table import PayoffTable

ROCK_PAPER_SCISSORS = np.array([[0.0, -1, 1], [1, 0, -1], [-1, 1, 0]])

ZERO_SUM = games(players=2, zero_sum=True)


@st.composite
def shared_games(draw, players=TWO_TO_FOUR, zero_sum=False):
    """Symmetric games whose players draw on one population."""
    table = draw(games(players)).payoffs[0]
    count, size = table.ndim, max(table.shape)
    table = table[np.ix_(*(np.arange(size) % own for own in table.shape))]
    first = np.empty_like(table)
    for own, *others in np.ndindex(table.shape):
        first[own, *others] = table[own, *sorted(others)]
    payoffs = np.array([first.swapaxes(0, player) for player in range(count)])
    return PayoffTable(payoffs - payoffs[::-1] if zero_sum else payoffs, shared=True)


def random_game(*shape, seed=0, zero_sum=False):
    payoffs = np.random.default_rng(seed).random((len(shape), *shape))
    return PayoffTable(payoffs - payoffs.mean(axis=0) if zero_sum else payoffs)


def in_range_units(game):
    """The payoffs from 0 to at most 1, so that one tolerance serves every scale."""
    shifted = np.array([table - table.min() for table in game.payoffs])
    return shifted / (shifted.max() or 1.0)


def deviation_payoffs(payoffs, mixtures, player):
    earned = np.zeros(len(mixtures[player]))
    for profile in itertools.product(*map(range, map(len, mixtures))):
        chances = [mixtures[i][strategy] for i, strategy in enumerate(profile) if i != player]
        earned[profile[player]] += np.prod(chances) * payoffs[player][profile]
    return earned


def lowest(cost, constraints, bound=0.0):
    """The least of cost @ x over the distributions x with constraints @ x <= bound."""
    bounds = np.full(len(constraints), bound)
    result = linprog(cost, constraints, bounds, np.ones((1, len(cost))), [1.0])
    assert result.success
    return result.fun


def guarantee(matrix):
    """The most that the row player can be sure of."""
    rows, columns = matrix.shape
    constraints = np.hstack([-matrix.T, np.ones((columns, 1))])
    sums, bounds = [[1.0] * rows + [0.0]], [(0, None)] * rows + [(None, None)]
    return -linprog([0] * rows + [-1], constraints, np.zeros(columns), sums, [1.0], bounds).fun
