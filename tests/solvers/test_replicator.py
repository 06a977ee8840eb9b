import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from open_spiel.python.algorithms.projected_replicator_dynamics import (
    projected_replicator_dynamics,
)
from support.tables import games, regret_by_enumeration

from sparring import PRD, RD, RRD, Anneal, Latest, PayoffTable, Progress, Target, Uniform, run

SHAPLEY = PayoffTable([[[0, 2, 0], [0, 0, 1], [1, 0, 0]], [[0, 0, 1], [3, 0, 0], [0, 1, 0]]])


def project(point, floor):
    """Euclidean projection by sorting (Held, Wolfe and Crowder), as the kernel does not do it."""
    ordered = np.sort(point - floor)[::-1]
    shifts = (np.cumsum(ordered) - (1 - floor * len(point))) / np.arange(1, len(point) + 1)
    return np.maximum(point - floor - shifts[ordered > shifts][-1], 0) + floor


def trajectory(payoffs, step, steps, floor=0.0):
    """The paper's equation, in plain NumPy: the uniform start and each point after it."""
    mixtures = [np.full(size, 1 / size) for size in payoffs.shape[1:]]
    points = [mixtures]
    for _ in range(steps):
        moved = []
        for player, own in enumerate(mixtures):
            earned = np.moveaxis(payoffs[player], player, 0)
            for other in reversed([mix for j, mix in enumerate(mixtures) if j != player]):
                earned = earned @ other
            moved.append(project(own + step * own * (earned - own @ earned), floor))
        points.append(mixtures := moved)
    return points


def mean_of(points):
    return [np.mean(own, axis=0) for own in zip(*points, strict=True)]


def assert_same(mixtures, expected, tolerance=1e-8):
    assert np.concatenate(mixtures) == pytest.approx(np.concatenate(expected), abs=tolerance)


def random_table(shape, seed=0):
    return PayoffTable(np.random.default_rng(seed).normal(size=(len(shape), *shape)))


@given(games(), st.sampled_from([0.1, 3.0]), st.sampled_from([0.0, 0.02]))
def test_the_kernels_follow_the_papers_equations(game, size, floor):
    step = size / (game.payoff_range or 1.0)  # the larger leaves the simplex, and is projected
    points = trajectory(game.payoffs, step, 8, floor)
    assert_same(PRD(8, step, floor)(game).mixtures, mean_of(points), 1e-6)
    if not floor:
        assert_same(RD(8, "last", step)(game).mixtures, points[-1], 1e-6)


@pytest.mark.parametrize("shape", [(5, 7), (3, 4, 2)])
@pytest.mark.parametrize("iterate", ["last", "average"])
def test_rrd_stops_at_the_first_point_under_the_threshold(shape, iterate):
    game = random_table(shape, seed=1)
    points = trajectory(game.payoffs, 0.05, 90)
    if iterate == "average":
        points = points[:1] + [mean_of(points[1 : t + 1]) for t in range(1, len(points))]
    regrets = np.array([regret_by_enumeration(game.payoffs, point) for point in points])
    threshold = (regrets[0] + regrets.min()) / 2
    first = int(np.argmax(regrets <= threshold))
    solution = RRD(threshold, iterate, 0.05)(game)
    assert (solution.steps, solution.converged) == (first, True)
    assert first > 0
    assert_same(solution.mixtures, points[first])
    assert RRD(threshold, iterate, 0.05, min_steps=first + 3)(game).steps >= first + 3


def test_at_the_step_limit_rrd_returns_the_lowest_regret_point_as_not_converged():
    points = trajectory(SHAPLEY.payoffs, 0.2, 300)
    regrets = [regret_by_enumeration(SHAPLEY.payoffs, point) for point in points]
    solution = RRD(0.0, "last", 0.2, max_steps=300)(SHAPLEY)
    assert (solution.steps, solution.converged) == (300, False)
    assert 0 < np.argmin(regrets) < 300
    assert_same(solution.mixtures, points[np.argmin(regrets)])


def test_automatic_rrd_reaches_its_threshold_even_where_the_dynamics_circle():
    progress = Progress(iteration=1, regrets=(1e-3,))
    assert not RRD(max_steps=20_000)(SHAPLEY, progress).converged
    solution = RRD()(SHAPLEY, progress)
    assert solution.converged
    assert regret_by_enumeration(SHAPLEY.payoffs, solution.mixtures) <= 0.3e-3 * (1 + 1e-6)


def test_automatic_rrd_does_no_more_work_once_a_run_has_arrived():
    history = run("kuhn_poker", iterations=60, tolerance=0).history
    assert history[-1].target_regret < 1e-8
    assert history[-1].solver_steps == 0 < history[5].solver_steps


@pytest.mark.parametrize(("excess", "arrived"), [(1e-5, True), (0.5, False)])
def test_a_target_that_misses_the_lowest_threshold_only_by_rounding_has_arrived(excess, arrived):
    pennies = PayoffTable([np.eye(2), 1 - np.eye(2)])
    tilt = 1e-9 * (1 + excess)
    last = Target((np.array([0.5 + tilt, 0.5 - tilt]), np.array([0.5, 0.5])))
    solution = RRD()(pennies, Progress(iteration=1, regrets=(1e-9,), earlier_targets=[last]))
    assert np.array_equal(solution.mixtures[0], last.mixtures[0]) == arrived


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("regret", [1e-3, 1e-7])
def test_a_fine_threshold_in_a_large_zero_sum_game_takes_few_steps(regret, shared):
    matrix = np.random.default_rng(0).normal(size=(70, 70 if shared else 90))
    matrix = matrix - matrix.T if shared else matrix
    game = PayoffTable([matrix, -matrix], shared=shared)
    solution = RRD()(game, Progress(iteration=1, regrets=(regret,)))
    assert solution.converged
    assert 0 < solution.steps < 20
    assert regret_by_enumeration(game.payoffs, solution.mixtures) <= 0.3 * regret
    assert all(mixture.min() > 0 for mixture in solution.mixtures)


@given(games())
def test_automatic_rrd_leaves_a_share_of_the_uniform_profiles_regret(game):
    start = regret_by_enumeration(game.payoffs, Uniform()(game).mixtures)
    regret = regret_by_enumeration(game.payoffs, RRD()(game).mixtures)
    assert regret <= 0.3 * start + 1e-8 * game.payoff_range + 1e-15


@pytest.mark.parametrize("shape", [(4, 6), (3, 3, 2)])
def test_prd_agrees_with_openspiel(shape):
    game = random_table(shape)
    expected = projected_replicator_dynamics(
        list(game.payoffs), prd_iterations=1500, prd_dt=0.01, prd_gamma=1e-3, use_approx=False
    )
    assert_same(PRD(1500, 0.01, 1e-3)(game).mixtures, expected, 1e-7)


def test_an_annealed_threshold_moves_with_the_iteration_and_then_stays():
    assert [Anneal(1.0, 0.2, over=4)(t) for t in (0, 1, 4, 9)] == pytest.approx([1, 0.8, 0.2, 0.2])
    assert Anneal(1.0, 0.01, 2, "geometric")(1) == pytest.approx(0.1)
    game = random_table((5, 7), seed=1)
    annealed = RRD(Anneal(0.5, 0.1, over=4))(game, Progress(iteration=2))
    assert_same(annealed.mixtures, RRD(0.3)(game).mixtures)


def test_uniform_counts_repeats_and_latest_plays_the_last_found():
    progress = Progress(counts=[np.array([1, 3]), np.array([2, 1, 1])], latest=(1, 0))
    game = random_table((2, 3))
    assert_same(Uniform()(game, progress).mixtures, [[0.25, 0.75], [0.5, 0.25, 0.25]])
    assert_same(Latest()(game, progress).mixtures, [[0, 1], [1, 0, 0]])
