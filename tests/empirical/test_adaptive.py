import numpy as np
import pytest
from support.measures import NoisyTable, pairwise_payoffs
from support.tables import regret_by_enumeration

import sparring
from sparring.core.errors import InputError, RunError
from sparring.core.protocols import Progress
from sparring.core.seats import SeatRoles
from sparring.empirical.adaptive import Adaptive
from sparring.solvers.uniform import Uniform


def always_first(game, progress):
    return [np.eye(size)[0] for size in game.shape]


def ledger_after_one_iteration(measure, solver=always_first, **options):
    selection = Adaptive(**options).selection(SeatRoles.alone(len(measure.names)), measure.samples)
    selection.view(measure.names, measure, solver, Progress())
    return selection.ledger


@pytest.mark.parametrize("players", [2, 3, 4])
@pytest.mark.parametrize("samples", [1, 3, 50])
def test_no_profile_gets_more_than_the_samples(players, samples):
    game = f"kuhn_poker(players={players})"
    result = sparring.run(game, "uniform", profiles="adaptive", samples=samples, iterations=3)
    episodes = result.measurements.episodes
    assert (episodes.min() >= 1, episodes.max()) == (True, samples)
    assert (result.episodes, result.profiles_evaluated) == (episodes.sum(), len(episodes))


def test_a_large_table_costs_a_twentieth_and_most_where_the_target_plays():
    measure = NoisyTable(np.zeros((3, 20, 20, 20)), samples=100, noise=1.0)
    ledger = ledger_after_one_iteration(measure)
    measured = ledger.all
    deviations = (measured.profiles == 0).sum(axis=1) >= 2
    assert ledger.size == 20**3
    assert ledger.episodes <= 0.05 * 100 * 20**3
    assert measured.episodes[deviations].min() > 10 * measured.episodes[~deviations].mean()


def test_noisy_profiles_get_more_episodes_than_steady_ones():
    noise = np.repeat([0.1, 3.0], 10)[:, None] * np.ones((20, 20))
    measure = NoisyTable(np.zeros((2, 20, 20)), samples=400, noise=noise)
    measured = ledger_after_one_iteration(measure, Uniform()).all
    noisy = measured.profiles[:, 0] >= 10
    assert measured.episodes[noisy].mean() > 1.5 * measured.episodes[~noisy].mean()


@pytest.mark.parametrize("shape", [(20,) * 3, (6,) * 5])
def test_effort_multiplies_the_episodes(shape):
    measure = NoisyTable(np.zeros((len(shape), *shape)), samples=200, noise=1.0)
    once, twice = (ledger_after_one_iteration(measure, effort=e).episodes for e in (1, 2))
    assert twice == pytest.approx(2 * once, rel=0.15)


@pytest.mark.parametrize(
    ("solver", "aim"), [("nash", 0), ("rrd(threshold=0.6)", 0.6), ("qre(threshold=0.6)", 0.6)]
)
def test_five_players_reach_the_solvers_aim_on_a_few_of_the_profiles(solver, aim):
    payoffs = pairwise_payoffs((8,) * 5)
    result = sparring.run(payoffs, solver, profiles="adaptive", start="first(8)", iterations=2)
    assert result.profiles_evaluated < 0.15 * result.profiles_total
    assert result.regret == pytest.approx(aim, abs=0.005 * np.ptp(payoffs))


def test_a_game_without_structure_is_solved_by_its_corrections():
    payoffs = np.random.default_rng(0).normal(size=(4, 4, 4, 4, 4))
    result = sparring.run(payoffs, "nash", profiles="adaptive", start="first(4)", iterations=8)
    assert regret_by_enumeration(payoffs, result.mixtures) < 1e-6


@pytest.mark.parametrize("samples", [None, 200])
def test_five_player_kuhn_falls_under_a_fifth_of_the_uniform_regret(samples):
    game = "kuhn_poker(players=5)"
    result = sparring.run(game, profiles="adaptive", samples=samples, iterations=7)
    assert result.regret < result.history[0].target_regret / 5
    assert result.profiles_evaluated < result.profiles_total / 4


def test_a_run_is_not_closed_on_an_estimate():
    payoffs = np.zeros((4, 6, 6, 6, 6))
    result = sparring.run(payoffs, "nash", profiles="adaptive", start="first(6)", iterations=1)
    assert result.stopped != "closed"
    assert result.stopped == "iterations" or result.regret < 1e-7


def test_exact_payoffs_of_three_players_are_all_computed():
    ours, theirs = (
        sparring.run("kuhn_poker(players=3)", profiles=choice, iterations=3)
        for choice in ("adaptive", "all")
    )
    assert (ours.regret, ours.profiles_evaluated) == (theirs.regret, theirs.profiles_total)


@pytest.mark.parametrize(
    ("players", "profiles", "samples"),
    [(3, "adaptive", 50), (4, "adaptive", 50), (4, "adaptive", None), (3, "bps", 50)],
)
def test_a_resumed_run_equals_an_uninterrupted_one(tmp_path, players, profiles, samples):
    game, options = f"kuhn_poker(players={players})", {"profiles": profiles, "samples": samples}
    whole = sparring.run(game, iterations=4, **options)
    sparring.run(game, iterations=2, out=tmp_path / "run", **options)
    resumed = sparring.resume(tmp_path / "run", iterations=4)
    assert [line.target_regret for line in resumed.history] == [
        line.target_regret for line in whole.history
    ]
    assert (resumed.measurements.means == whole.measurements.means).all()


def test_a_solver_that_needs_a_table_is_refused_for_four_players():
    with pytest.raises(InputError, match="needs a full payoff table"):
        sparring.run(np.zeros((4, 2, 2, 2, 2)), "alpharank", profiles="adaptive")


def test_a_solver_that_fails_between_rounds_is_named():
    with pytest.raises(RunError, match="Iteration 0, the solver: ZeroDivisionError"):
        sparring.run("kuhn_poker", lambda game, progress: 1 / 0, profiles="adaptive", samples=5)


@pytest.mark.parametrize("option", ["effort=0", "effort=much", "rounds=-1", "rounds=1.5"])
def test_bad_options_are_refused(option):
    with pytest.raises(InputError, match=option.partition("=")[0]):
        sparring.run(np.eye(2), profiles=f"adaptive({option})")
