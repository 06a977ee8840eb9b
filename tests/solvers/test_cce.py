import clarabel
import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from support.solving import in_range_units, lowest, random_game, shared_games
from support.tables import games, gap_by_enumeration

import sparring
from sparring.core.table import PayoffTable
from sparring.solvers.cce import MGCCE, MWCCE

ANY_GAME = games() | games(zero_sum=True) | shared_games()


def deviation_gains(payoffs):
    """A row for each player's each strategy, and a column for each profile."""
    return np.array(
        [
            (table.take([strategy], player) - table).ravel()
            for player, table in enumerate(payoffs)
            for strategy in range(table.shape[player])
        ]
    )


def checked_joint(solver, game):
    solution = solver(game)
    assert solution.converged
    assert solution.joint.min() >= 0
    assert solution.joint.sum() == pytest.approx(1)
    assert gap_by_enumeration(in_range_units(game), solution.joint) < 1e-6
    return solution.joint.ravel()


@given(ANY_GAME)
def test_no_cce_has_more_welfare_than_mwcce(game):
    joint, payoffs = checked_joint(MWCCE(), game), in_range_units(game)
    welfare = payoffs.sum(axis=0).ravel()
    assert welfare @ joint == pytest.approx(-lowest(-welfare, deviation_gains(payoffs)), abs=1e-6)


@given(ANY_GAME)
def test_no_cce_is_nearer_to_uniform_than_mgcce(game):
    joint = checked_joint(MGCCE(), game)
    # The sum of squares is convex, so it is enough that no CCE lies downhill.
    assert lowest(joint, deviation_gains(in_range_units(game))) > joint @ joint - 1e-6


@pytest.mark.parametrize("solver", [MWCCE(), MGCCE()])
@given(game=shared_games())
def test_a_shared_population_gets_a_symmetric_joint(solver, game):
    joint = solver(game).joint
    for other in range(1, game.players):
        assert joint.swapaxes(0, other) == pytest.approx(joint, abs=1e-14)


@pytest.mark.parametrize("solver", [MWCCE(), MGCCE()])
@pytest.mark.parametrize("noise", [1e-10, 1e-8, 1e-7, 1e-6])
def test_near_copies(solver, noise):
    copied = random_game(3, 3, 3).payoffs.repeat(2, axis=1).repeat(2, axis=3)
    checked_joint(solver, PayoffTable(copied + noise * random_game(6, 3, 6, seed=1).payoffs))


@pytest.mark.parametrize("name", ["mwcce", "mgcce"])
@pytest.mark.parametrize("shape", [(6, 5), (3, 4, 3)])
def test_agreement_with_clarabel(name, shape):
    payoffs = random_game(*shape, seed=2).payoffs
    size = payoffs[0].size
    rows = sparse.csc_matrix(np.vstack([np.ones(size), deviation_gains(payoffs), -np.eye(size)]))
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(rows.shape[0] - 1)]
    quadratic = sparse.csc_matrix(np.eye(size) * size * (name == "mgcce"))
    linear = -payoffs.sum(axis=0).ravel() * (name == "mwcce")
    bounds, settings = np.eye(1, rows.shape[0])[0], clarabel.DefaultSettings()
    theirs = clarabel.DefaultSolver(quadratic, linear, rows, bounds, cones, settings).solve()
    assert sparring.solve(payoffs, name).joint.ravel() == pytest.approx(theirs.x, abs=1e-5)


@pytest.mark.parametrize("name", ["mwcce", "mgcce"])
def test_a_run_closes_the_gap_of_the_joint_in_the_full_game(name):
    payoffs = random_game(7, 7, 7, zero_sum=True).payoffs
    result = sparring.run(payoffs, solver=name, iterations=30)
    joint = np.zeros((7, 7, 7))
    joint[np.ix_(*result.population)] = result.joint
    assert gap_by_enumeration(payoffs, joint) < 1e-6
    assert (
        PayoffTable(payoffs).regret([joint.sum(axes) for axes in [(1, 2), (0, 2), (0, 1)]]) > 1e-3
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("ties", [False, True])
def test_mgcce_among_the_optimal_strategies_is_that_of_the_whole_game(seed, ties, monkeypatch):
    rng = np.random.default_rng(seed)
    game = PayoffTable(rng.integers(2, size=(6, 9)) if ties else rng.normal(size=(12, 15)))
    whole = MGCCE()(game)
    monkeypatch.setattr("sparring.solvers.cce._MANY", 0)
    assert MGCCE()(game).joint == pytest.approx(whole.joint, abs=1e-5)
