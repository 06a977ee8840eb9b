import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from support.solving import ZERO_SUM, guarantee, in_range_units, random_game, shared_games
from support.tables import games, regret_by_enumeration

import sparring
from sparring.cli.main import execute
from sparring.core.errors import InputError
from sparring.core.protocols import FullGame, Progress
from sparring.core.table import PayoffTable
from sparring.games.builtin.classic import closed_game, long_path
from sparring.games.matrix import MatrixGame
from sparring.solvers import mrcp
from sparring.solvers.mrcp import MRCP
from sparring.solvers.nash import Nash


def among(game, population):
    """The MRCP of some of a table's strategies."""
    table = PayoffTable(game.restricted(population).payoffs, shared=game.shared)
    return MRCP()(table, Progress(full_game=FullGame(MatrixGame(game), population)))


def later_halves(game):
    return [list(range(size // 2, size))[::-1] for size in game.shape]


def full_regret(payoffs, population, mixtures):
    whole = [np.zeros(size) for size in payoffs.shape[1:]]
    for wide, own, mixture in zip(whole, population, mixtures, strict=True):
        wide[own] = mixture
    return regret_by_enumeration(payoffs, whole)


@given(ZERO_SUM | shared_games(2, zero_sum=True))
def test_in_a_zero_sum_game_each_mixture_guarantees_the_most_it_can(game):
    rows, columns = population = later_halves(game)
    solution, matrix = among(game, population), in_range_units(game)[0]
    least = -guarantee(matrix[rows]) - guarantee(-matrix.T[columns])
    regret = full_regret(in_range_units(game), population, solution.mixtures)
    assert solution.converged
    assert regret == pytest.approx(least, abs=1e-7)


@settings(max_examples=30)
@given(games() | shared_games())
def test_local_search_improves_on_nash_and_claims_only_a_regret_of_zero(game):
    population, payoffs = later_halves(game), in_range_units(game)
    solution = among(game, population)
    nash = Nash()(PayoffTable(game.restricted(population).payoffs, shared=game.shared))
    regret = full_regret(payoffs, population, solution.mixtures)
    assert regret <= full_regret(payoffs, population, nash.mixtures) + 1e-8
    if MRCP().is_upper_bound(MatrixGame(game)):
        assert solution.converged == (regret < 1e-7)
    if game.shared:
        assert all(np.array_equal(each, solution.mixtures[0]) for each in solution.mixtures)


@pytest.mark.parametrize("shape", [(6, 6), (4, 4, 4)])
@pytest.mark.parametrize("seed", range(3))
def test_local_search_does_as_well_as_a_grid(shape, seed):
    game, population = random_game(*shape, seed=seed), [[0, 1]] * len(shape)
    grid = itertools.product([[p, 1 - p] for p in np.linspace(0, 1, 8)], repeat=len(shape))
    least = min(full_regret(game.payoffs, population, mixtures) for mixtures in grid)
    assert full_regret(game.payoffs, population, among(game, population).mixtures) <= least + 1e-4


def test_sequence_form_and_local_search_agree_on_a_tree(monkeypatch):
    def evaluations():
        history = sparring.run("leduc_poker", "nash", iterations=5, evaluate=["mrcp"]).history
        assert history[-1].evaluations["mrcp"] < 0.9 * history[-1].target_regret
        return [line.evaluations["mrcp"] for line in history]

    exact = evaluations()
    monkeypatch.setattr(mrcp, "_is_linear", lambda game: False)
    assert evaluations() == pytest.approx(exact, rel=2e-3)
    assert np.diff(exact).max() < 1e-9


def test_the_closed_game_is_best_mixed():
    solution = among(closed_game(), [[0, 1]] * 2)
    assert np.array(solution.mixtures) == pytest.approx(np.array([[10, 1]] * 2) / 11)
    regret = full_regret(closed_game().payoffs, [[0, 1]] * 2, solution.mixtures)
    assert regret == pytest.approx(20 / 11)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("spec", ["mrcp", "mrcp(when_closed=outside)", "mrcp(when_closed=nash)"])
def test_both_ways_out_reach_the_closed_games_equilibrium(spec, symmetric):
    result = sparring.run(closed_game(), spec, symmetric=symmetric)
    assert [line.target_regret for line in result.history] == pytest.approx([2, 20 / 11, 0])


def test_with_no_way_out_the_closed_game_stalls():
    result = sparring.run(closed_game(), "mrcp(when_closed=stop)")
    assert result.stopped == "closed"
    assert result.regret == pytest.approx(20 / 11)


def test_on_the_long_path_the_two_ways_out_differ():
    def third(spec):
        return sparring.run(long_path(), spec, iterations=2).strategies[0][2]

    assert third("mrcp(when_closed=outside)") == "500"
    assert third("mrcp(when_closed=nash)") == "3"


@pytest.mark.parametrize("game", ["kuhn_poker", "colonel_blotto(coins=6)", random_game(8, 8)])
def test_a_run_ends_at_an_equilibrium(game):
    result = sparring.run(game, "mrcp")
    assert result.stopped == "closed"
    assert result.regret < 1e-7


def test_it_scores_by_the_true_payoffs_when_the_table_is_sampled():
    options = {"iterations": 3, "samples": 5, "evaluate": ["mrcp"]}
    for line in sparring.run("kuhn_poker(players=3)", "nash", **options).history:
        assert line.evaluations["mrcp"] <= line.target_regret + 1e-9


def test_what_it_cannot_do_is_refused_by_name():
    with pytest.raises(InputError, match=r"mrcp.* inside a run"):
        sparring.solve(closed_game(), "mrcp")
    with pytest.raises(InputError, match="mrcp needs the full game"):
        MRCP()(closed_game())
    with pytest.raises(InputError, match="payoff table"):
        sparring.run("kuhn_poker", "mrcp(when_closed=outside)")


@pytest.mark.parametrize(("players", "labelled"), [(2, False), (3, True)])
def test_a_local_search_is_labelled_an_upper_bound(tmp_path, capsys, players, labelled):
    options = ["--solver", "nash", "--evaluate", "mrcp", "--iterations", "1", "--out", tmp_path]
    assert execute(["run", f"kuhn_poker(players={players})", *map(str, options)]) == 0
    assert ("upper bound" in capsys.readouterr().out) == labelled
