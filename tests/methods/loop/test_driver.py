import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.runs import course_of
from support.tables import games, gap_by_enumeration, regret_by_enumeration

import sparring
from sparring.core.protocols import FullGame
from sparring.games.matrix import MatrixGame


def in_full_game(result, payoffs, mixtures):
    """Mixtures over the strategies found, as mixtures over all."""
    wide = [np.zeros(size) for size in payoffs.shape[1:]]
    for own, rows, mixture in zip(wide, result.population, mixtures, strict=True):
        own[rows[: len(mixture)]] = mixture
    return wide


@given(games(), st.sampled_from([0.03, 0.1]))
def test_a_run_with_a_reachable_threshold_ends_at_such_an_equilibrium(game, share):
    threshold = share * game.payoff_range
    result = sparring.run(game, sparring.RRD(threshold, max_steps=3000), iterations=15)
    if all(line.converged for line in result.history):
        assert result.stopped == "closed"
        last = in_full_game(result, game.payoffs, result.targets[-1])
        assert regret_by_enumeration(game.payoffs, last) <= threshold + 1e-9 * game.payoff_range
    found = regret_by_enumeration(game.payoffs, in_full_game(result, game.payoffs, result.mixtures))
    assert result.regret == pytest.approx(found, abs=1e-9 * game.payoff_range + 1e-15)
    assert result.regret == min(line.target_regret for line in result.history)


@pytest.mark.parametrize("seed", range(3))
def test_the_theorem_holds_on_larger_zero_sum_games(seed):
    game = sparring.PayoffTable(np.random.default_rng(seed).normal(size=(40, 50)))
    result = sparring.run(game, "rrd(threshold=0.15)")
    last = in_full_game(result, game.payoffs, result.targets[-1])
    assert result.stopped == "closed"
    assert regret_by_enumeration(game.payoffs, last) <= 0.15


def test_rrd_leaps_to_the_end_of_the_long_path():
    result = sparring.run("long_path", "rrd(threshold=0.06)", iterations=2)
    assert result.strategies == [["1", "2", "1000"]] * 2


@pytest.mark.parametrize("zero_sum", [True, False])
@pytest.mark.parametrize(("scale", "shift"), [(1000, 0), (1e-6, 0), (1, 250), (37, -1e4)])
def test_the_units_of_the_payoffs_do_not_change_what_is_found(zero_sum, scale, shift):
    payoffs = np.random.default_rng(5).normal(size=(60, 60) if zero_sum else (2, 60, 60))
    plain = sparring.run(payoffs, iterations=20)
    moved = sparring.run(payoffs * scale + shift, iterations=20)
    assert moved.strategies == plain.strategies
    assert moved.regret / scale == pytest.approx(plain.regret, rel=1e-4, abs=1e-7)


def test_on_leduc_the_defaults_end_far_below_double_oracle():
    default, nash = (sparring.run("leduc_poker", name).history[100] for name in ("rrd", "nash"))
    assert default.target_regret <= min(0.05, nash.target_regret / 4)
    assert default.solver_steps > 0


@pytest.mark.parametrize(
    "game", ["kuhn_poker(players=3)", "sheriff", "first_sealed_auction", "liars_dice(dice_sides=3)"]
)
def test_the_defaults_do_not_stall_on_other_games(game):
    history = sparring.run(game, iterations=30).history
    assert history[-1].target_regret < 0.15 * history[0].target_regret


def test_uniform_is_fictitious_play():
    payoffs = np.random.default_rng(2).normal(size=(4, 5))
    rows, columns = np.eye(4)[0], np.eye(5)[0]
    for _ in range(30):
        row, column = np.argmax(payoffs @ columns), np.argmin(rows @ payoffs)
        rows[row] += 1
        columns[column] += 1
    result = sparring.run(payoffs, "uniform", iterations=30)
    last = in_full_game(result, np.stack([payoffs] * 2), result.targets[-1])
    assert np.concatenate(last) == pytest.approx(np.concatenate([rows, columns]) / 31)


def test_each_payoff_is_computed_once():
    asked = []

    class Counting(MatrixGame):
        def payoffs(self, population, profiles):
            asked.extend(map(tuple, profiles))
            return super().payoffs(population, profiles)

    table = sparring.PayoffTable(np.random.default_rng(0).normal(size=(3, 9, 9, 9)))
    result = sparring.run(Counting(table), "uniform", iterations=8)
    assert len(asked) == len(set(asked)) == result.profiles_evaluated == result.profiles_total
    assert (result.empirical_game.payoffs == table.restricted(result.population).payoffs).all()


def test_sampled_payoffs_lie_within_their_errors_of_the_exact_ones():
    result = sparring.run("kuhn_poker", iterations=5, samples=2000)
    measured = result.measurements
    exact = result.game.payoffs(result.population, measured.profiles)
    assert result.episodes == 2000 * result.profiles_evaluated
    assert 0.5 < np.std((measured.means - exact) / measured.errors()) < 1.5


def test_a_joint_target_is_scored_by_its_cce_gap():
    payoffs = np.random.default_rng(4).normal(size=(3, 5, 5, 5))
    result = sparring.run(payoffs, "mgcce", iterations=2)
    joint = np.zeros((5, 5, 5))
    joint[np.ix_(*result.population)] = result.joint
    assert result.regret == pytest.approx(gap_by_enumeration(payoffs, joint), abs=1e-9)


def test_a_run_stops_at_its_tolerance():
    result = sparring.run("kuhn_poker", tolerance=0.05)
    assert result.stopped == "tolerance"
    assert result.history[-1].target_regret <= 0.05 < result.history[-2].target_regret


def test_evaluation_scores_the_same_game_and_does_not_steer_the_run():
    plain = sparring.run("kuhn_poker", "uniform", iterations=6)
    scored = sparring.run("kuhn_poker", "uniform", iterations=6, evaluate=["uniform", "nash"])
    assert course_of(scored)[1:] == course_of(plain)[1:]
    last = scored.history[-1]
    assert last.evaluations["uniform"] == pytest.approx(last.target_regret)
    nash = sparring.Target(sparring.solve(scored.empirical_game).mixtures)
    full_game = FullGame(scored.game, scored.population)
    assert last.evaluations["nash"] == pytest.approx(full_game.regret(nash))


def test_one_shared_population_halves_the_work():
    shared = sparring.run("colonel_blotto", "nash", symmetric=True)
    size = len(shared.strategies[0])
    assert shared.strategies[0] == shared.strategies[1]
    assert shared.profiles_evaluated == size * (size + 1) // 2
    payoffs = shared.game.table.payoffs
    assert regret_by_enumeration(payoffs, in_full_game(shared, payoffs, shared.mixtures)) < 1e-8


def test_a_solver_that_returns_no_distribution_stops_the_run_by_name():
    with pytest.raises(sparring.RunError, match=r"Iteration 0, the solver.*sum to 2"):
        sparring.run("kuhn_poker", lambda game: [2 * np.ones(size) for size in game.shape])
