import json

import numpy as np
import pytest
from hypothesis import given, settings
from support.roles import role_games
from support.solving import ZERO_SUM, random_game, shared_games
from support.tables import games, regret_by_enumeration

import sparring
from sparring.core.system.activity import listening
from sparring.core.table import PayoffTable
from sparring.formats.read import read_game
from sparring.games.builtin.classic import colonel_blotto, long_path
from sparring.solvers.nash import Nash
from sparring.solvers.numerical import equilibria, minimax, pivoting
from sparring.solvers.numerical.deviations import deviations_of
from sparring.solvers.numerical.logit_path import LogitPath


def assert_solved(game, solver=None):
    solution = (solver or Nash())(game)
    assert solution.converged
    assert regret_by_enumeration(game.payoffs, solution.mixtures) <= 1e-6 * game.payoff_range
    return solution


@settings(max_examples=150)
@given(games() | games(zero_sum=True) | ZERO_SUM)
def test_no_player_has_a_profitable_deviation(game):
    assert_solved(game)


@given(shared_games() | shared_games(2, zero_sum=True))
def test_a_shared_population_has_one_mixture(game):
    first, *others = assert_solved(game).mixtures
    assert all(np.array_equal(first, other) for other in others)


@given(role_games())
def test_role_symmetric_games(tmp_path_factory, generated):
    path = tmp_path_factory.getbasetemp() / "nash_roles.json"
    path.write_text(json.dumps(generated.document()))
    game = read_game([path]).game
    solution = Nash()(game)
    pairs = zip(game.roles, game.strategies, solution.mixtures, strict=True)
    by_name = {role: dict(zip(names, mixture, strict=True)) for role, names, mixture in pairs}
    assert solution.converged
    assert generated.regret(by_name) <= 1e-6 * game.payoff_range


@pytest.mark.parametrize("shape", [(12, 12, 12), (5, 5, 5, 5), (3,) * 6])
def test_many_players_with_opposed_interests(shape):
    assert_solved(random_game(*shape, zero_sum=True))


@pytest.mark.parametrize("seed", range(4))
def test_degenerate_games_of_two_players_with_no_easy_answer(seed):
    rng = np.random.default_rng(seed)
    row = rng.integers(3, size=(30, 30))
    solution = assert_solved(PayoffTable([row, (rng.random(row.shape) < 0.1) - 2 * row]))
    assert solution.mixtures[0].max() < 1


def test_opposed_interests_go_to_a_logit_path_before_long_pivoting():
    row, noise = np.random.default_rng(0).normal(size=(2, 100, 100))
    assert assert_solved(PayoffTable([row, 0.4 * noise - row])).steps < 1000


@pytest.mark.parametrize("tables", [1, 2])
def test_pivoting_takes_the_same_paths_when_columns_come_as_they_are_needed(tables, monkeypatch):
    matrices = list(np.random.default_rng(0).integers(9, size=(tables, 30, 30)) / 8)

    def ends():
        paths = pivoting.lemke_howson(matrices, 10**9)
        return [weights for weights, _ in paths if weights is not None]

    whole = ends()
    monkeypatch.setattr(pivoting, "_CELLS_A_PIVOT", 100)
    assert len(whole) == 30 * tables
    assert np.allclose(ends(), whole)


def test_a_large_table_of_three_players_is_solved_by_two_who_mix():
    tables = (random_game(80, 80, 80, seed=seed) for seed in range(20))
    game = next(game for game in tables if next(equilibria.approximations(game, 1)).regret > 0)
    x, y, z = mixtures = Nash()(game).mixtures
    first, second, third = game.payoffs
    earned = [first @ z @ y, x @ (second @ z), y @ np.tensordot(x, third, 1)]
    assert max(own.max() - own @ mix for own, mix in zip(earned, mixtures, strict=True)) < 1e-9
    assert sorted(np.count_nonzero(mixture) > 1 for mixture in mixtures) == [False, True, True]


def test_in_a_large_game_of_two_players_steps_count_by_their_work(monkeypatch):
    row, noise = np.random.default_rng(0).normal(size=(2, 400, 400))
    game, reports, paths = PayoffTable([row, 0.6 * noise - 0.8 * row]), [], []
    monkeypatch.setattr(
        equilibria, "LogitPath", lambda *given: paths.append(LogitPath(*given)) or paths[-1]
    )
    with listening(lambda _, done, total: reports.append(done / total)):
        solution = Nash(max_steps=900)(game)
    assert not solution.converged
    assert sum(path.steps for path in paths) < 30
    assert game.regret(solution) < 0.02 * game.payoff_range
    assert reports == sorted(reports)
    assert reports[-1] > 0.9


def test_a_roughly_followed_logit_path_does_not_break_off():
    row, noise = np.random.default_rng(0).normal(size=(2, 150, 150))
    opposed = PayoffTable([row, np.sqrt(0.19) * noise - 0.9 * row])
    game = deviations_of(equilibria.rescaled(opposed))
    path = LogitPath(game, np.random.default_rng(0).normal(0, 0.1, game.size), precision=1e-2)
    assert any(point.rationality > 1e5 for point in path.points(1000))


def test_each_player_is_solved_on_a_scale_of_its_own():
    small = random_game(5, 5, 5, zero_sum=True).payoffs
    mixtures = Nash()(PayoffTable(small * np.reshape([1e9, 1, 1e-3], (3, 1, 1, 1)))).mixtures
    assert regret_by_enumeration(small, mixtures) < 1e-6


@pytest.mark.parametrize("kind", ["random", "tournament", "low rank", "colonel_blotto"])
def test_large_zero_sum_matrices(kind):
    noise = np.random.default_rng(0).normal(size=(520, 520))
    disc = np.outer(noise[0], noise[1])
    matrix = {
        "random": noise,
        "tournament": np.sign(noise - noise.T),
        "low rank": disc - disc.T,
        "colonel_blotto": colonel_blotto(8, 5).payoffs[0],
    }[kind]
    row, column = Nash()(PayoffTable(matrix)).mixtures
    assert (matrix @ column).max() - (row @ matrix).min() < 1e-6 * np.ptp(matrix)


def test_the_pure_equilibrium_of_most_welfare_comes_first():
    stakes = np.diag([1.0, 3, 2])
    assert Nash()(PayoffTable([stakes, stakes])).mixtures[0].tolist() == [0, 1, 0]


@pytest.mark.parametrize("names", [["run", "stay"], ["stay", "run"]])
def test_a_bank_run_by_roles_ends_in_the_equilibrium_of_most_welfare(names, tmp_path):
    def profile(running):
        stay = 1.5 if running < 3 else 0.0
        groups = [["run", running, min(1, 4 / max(running, 1))], ["stay", 10 - running, stay]]
        return {"savers": [group for group in groups if group[1]], "bank": [["open", 1, 0.0]]}

    game = {
        "players": {"savers": 10, "bank": 1},
        "strategies": {"savers": names, "bank": ["open"]},
        "profiles": [profile(running) for running in range(11)],
    }
    (tmp_path / "bank.json").write_text(json.dumps(game))
    result = sparring.solve(tmp_path / "bank.json")
    assert result.payoffs[result.players.index("savers")] == 1.5
    assert result.regret == 0


def test_a_wrong_answer_from_pivoting_is_caught_and_replaced(monkeypatch):
    row = random_game(6, 6, zero_sum=True).payoffs[0]
    monkeypatch.setattr(equilibria, "lemke_howson", lambda *_: [(np.ones(12), 1)])
    assert assert_solved(PayoffTable([row, -2 * row])).mixtures[0].max() < 1


def test_each_linear_programming_method_stands_in_for_the_last(monkeypatch):
    game, wrong = random_game(6, 6, zero_sum=True), np.full(6, 1 / 6)
    monkeypatch.setattr(minimax, "simplex", lambda *_: (wrong, wrong, 1))
    assert_solved(game)
    monkeypatch.setattr(minimax, "central_minimax", lambda _: minimax.Minimax(wrong, wrong, 1))
    assert_solved(game)


def test_out_of_steps_it_returns_a_profile_and_says_so():
    game = random_game(8, 8, 8, zero_sum=True)
    solution = Nash(max_steps=1)(game)
    assert regret_by_enumeration(game.payoffs, solution.mixtures) > 1e-6
    assert not solution.converged
    assert not solution.settled


def test_double_oracle_walks_down_the_diagonal_of_the_long_path():
    result = sparring.run(long_path(), solver="nash", iterations=30)
    assert result.strategies == [[str(k) for k in range(1, 32)]] * 2
    assert [line.target_regret for line in result.history[1:]] == pytest.approx([0.2] * 30)


def test_every_real_file(shared_data):
    files = [
        [path] for path in (*shared_data.glob("nfg/*"), *shared_data.glob("populations/*.pkl"))
    ]
    files.append(sorted(shared_data.glob("populations/*.txt")))
    assert len(files) > 30
    for paths in files:
        assert_solved(read_game(paths).game)


def test_games_on_which_other_solvers_failed(shared_data):
    hard = json.loads((shared_data / "hard_games.json").read_text())
    assert hard
    for entry in hard:
        assert_solved(PayoffTable(entry["payoffs"]))
