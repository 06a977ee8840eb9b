import shutil
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import exploitability
from support import own_networks
from support.environments import Darts, Shift
from support.recall import Recall
from support.runs import course_of

import sparring
from sparring import InputError, League
from sparring.games.tree.game import TreeGame
from sparring.learning.trainer import Trainer

each_method = pytest.mark.parametrize("method", ["selfplay", "league"])


@pytest.fixture(scope="module")
def kuhn():
    return sparring.run("kuhn_poker", method="league", steps=120_000, seed=1)


def test_the_league_nears_the_equilibrium_by_openspiels_measure(kuhn):
    policy = sparring.load(kuhn).policy()
    regret = exploitability.nash_conv(pyspiel.load_game("kuhn_poker"), policy)
    assert kuhn.regret == pytest.approx(regret, abs=1e-5)
    assert regret < 0.15  # from 0.92


def test_its_history_shows_strength_the_learners_state_and_the_playoff(kuhn):
    *training, last = kuhn.history
    for line in training:
        assert set(line.diagnostics) == {"entropy", "value_loss", "temperature"}
        assert 0 < line.diagnostics["entropy"] <= np.log(2)
    assert training[-1].diagnostics["temperature"] < training[0].diagnostics["temperature"]
    assert last.choice["winner"] in last.choice["finalists"]
    assert 0 < kuhn.spending["payoffs"] < 0.025 * kuhn.steps
    everyone = [
        [(i, 0) for i in range(len(kuhn.mixtures[0]))],
        [(0, i) for i in range(len(kuhn.mixtures[1]))],
    ]
    payoffs = [kuhn.game.payoffs(kuhn.population, np.array(each)) for each in everyone]
    truth = np.mean([kuhn.mixtures[i] @ payoffs[i][:, i] for i in (0, 1)])
    mean, error = last.strength["random"]
    assert abs(mean - truth) < 3 * error


def test_a_function_that_calls_the_league_is_the_league(kuhn):
    wrapped = sparring.run(
        "kuhn_poker", method=lambda run: sparring.League()(run), steps=120_000, seed=1
    )
    assert course_of(wrapped) == course_of(kuhn)


def test_nothing_exact_steers_it(kuhn, monkeypatch):
    monkeypatch.setattr(TreeGame, "best_response", lambda *_: sparring.Response(None, 1.0))
    monkeypatch.setattr(TreeGame, "payoffs", lambda *_: pytest.fail("exact payoffs were used"))
    blind = sparring.run("kuhn_poker", method="league", steps=120_000, seed=1)
    assert blind.regret == 2
    assert course_of(blind)[1:] == course_of(kuhn)[1:]


def test_an_interrupted_league_resumes_on_workers_to_the_same_result(kuhn, tmp_path):
    def stop(line):
        if line.iteration == kuhn.iterations - 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sparring.run(
            "kuhn_poker", method="league", steps=120_000, seed=1, out=tmp_path, callback=stop
        )
    assert course_of(sparring.resume(tmp_path, workers=2)) == course_of(kuhn)


@each_method
def test_a_larger_budget_goes_on_improving(method, tmp_path):
    short = sparring.run("kuhn_poker", method=method, steps=3000, out=tmp_path)
    long = sparring.resume(tmp_path, steps=150_000)
    assert long.steps == pytest.approx(150_000, rel=0.02)
    assert long.regret < 0.5 * short.regret
    assert sparring.read_run(tmp_path).regret == long.regret


@pytest.mark.parametrize(
    ("budget", "ending"), [({"minutes": 0.02}, "minutes"), ({"iterations": 1}, "iterations")]
)
def test_other_budgets_end_in_a_trained_answer(budget, ending):
    result = sparring.run("kuhn_poker", method="league", **budget)
    assert result.stopped == ending
    assert result.mixtures[0][0] == 0  # the uniformly random start


@pytest.mark.parametrize("game", ["kuhn_poker(players=3)", "matrix_pd"])
def test_more_players_and_general_sums(game):
    result = sparring.run(game, method="league", steps=60_000)
    assert result.regret < 0.25 * result.history[0].answer_regret


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({}, "league"),
        ({"oracle": "ppo"}, "psro"),
        ({"solver": "rrd"}, "psro"),
        ({"samples": 5}, "psro"),
        ({"profiles": "all"}, "psro"),
        ({"iterations": 100}, "psro"),
        ({"evaluate": "nash"}, "psro"),
    ],
)
def test_auto_is_the_league_in_a_large_game_unless_psro_is_asked_for(options, method):
    from sparring.api.runs.plan import plan_run
    from sparring.methods.loop.options import RunOptions

    planned = plan_run("phantom_ttt", RunOptions(**options)).header.options
    assert planned.method == method
    assert planned.steps == (10_000_000 if method == "league" else None)
    assert plan_run("kuhn_poker", RunOptions(**options)).header.options.method == "psro"


@pytest.mark.parametrize(
    ("game", "options", "message"),
    [
        ("kuhn_poker", {"method": "league", "samples": 10}, "takes no --samples"),
        ("kuhn_poker", {"method": "selfplay", "solver": "nash"}, "takes no --solver"),
        ("kuhn_poker", {"method": "leage"}, 'Did you mean "league"'),
        ("kuhn_poker", {"method": "league(temperature=-1)"}, "temperature is -1"),
        ("kuhn_poker", {"method": "league(network=conv)"}, "needs a board or an image"),
        (np.eye(2), {"method": "league"}, "needs a game that is played in steps"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(game, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sparring.run(game, out=tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


def test_continuous_actions_in_pettingzoo():
    result = sparring.run(Darts(), method="selfplay", steps=20_000, audit=0)
    assert result.history[0].welfare < -6  # random throws miss by 3.3 each
    assert sum(result.payoffs) > -2


def test_agents_with_different_spaces_who_leave_at_different_times():
    result = sparring.run(Shift(), steps=8000, audit=0)
    assert result.method == "league"
    assert result.history[-1].welfare > result.history[0].welfare


def test_memory_wins_a_game_that_cannot_be_won_without(tmp_path):
    game = Recall(length=5, shown=1)
    result = sparring.run(game, method="league(memory=true)", steps=100_000, audit=0, out=tmp_path)
    stored = sparring.read_run(tmp_path, game=game)
    profiles = stored.solution.sample(np.random.default_rng(0), 500)
    assert game.simulate(stored.population, profiles, 0).mean() > 0.8  # at most 0 without
    assert course_of(stored) == course_of(result)


def test_a_network_of_ones_own_is_given_again(tmp_path):
    method = sparring.League(network=own_networks.pair)
    result = sparring.run("kuhn_poker", method=method, steps=5000, out=tmp_path)
    with pytest.raises(InputError, match="Give it again"):
        sparring.read_run(tmp_path).population  # noqa: B018
    assert sparring.resume(tmp_path, steps=10_000, method=method).steps > result.steps


def test_with_perfect_information_the_answer_never_plays_at_random():
    result = sparring.run("nim(pile_sizes=1;2;2)", method="league", steps=40_000)
    assert result.regret == pytest.approx(0, abs=1e-9)


def temperatures(game, **options):
    method = League(cooling=1, batch=64, learning_rate=0.05, **options)
    result = sparring.run(game, method=method, steps=60_000, iterations=6, audit=0)
    return np.array([line.diagnostics["temperature"] for line in result.history[:-1]]), result


def test_the_temperature_falls_where_entropy_causes_the_regret():
    """Defecting is dominant, so there is nothing to circle."""
    found, cooled = temperatures("matrix_pd", temperature=0.5)
    fixed, scheduled = temperatures("matrix_pd", temperature=0.5, most_heat=1)
    assert fixed == pytest.approx(0.5)
    assert (np.diff(found) < 1e-9).all()
    assert found[-1] == pytest.approx(0.5 / 3)
    assert cooled.history[-2].answer_regret < 0.5 * scheduled.history[-2].answer_regret


def test_the_temperature_rises_where_circling_causes_the_regret():
    found, _ = temperatures("matrix_brps", temperature=0.02)
    assert found[0] == pytest.approx(0.02)
    assert found[-1] > 0.04
    assert found.max() < 0.06 + 1e-9


@pytest.mark.parametrize("game", ["tiny_hanabi", "nim(pile_sizes=1;2;2)"])
def test_the_temperature_keeps_its_schedule_among_partners_and_with_nothing_hidden(game):
    assert temperatures(game)[0] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("game", "options", "pipeline"),
    [
        ("phantom_ttt", {}, (1, 1, 128)),
        ("phantom_ttt", {"shards": 4}, (4, 0, 256)),
        ("phantom_ttt", {"lag": 1}, (2, 1, 256)),
        ("phantom_ttt", {"long_game": 3}, (2, 1, 256)),
        ("kuhn_poker", {}, (1, 0, 256)),
    ],
)
def test_rivals_in_short_games_play_with_fresher_weights(game, options, pipeline, monkeypatch):
    found, run = set(), Trainer.run

    def noted(trainer, job):
        if isinstance(trainer.learner, sparring.MirrorDescent):
            found.add((job.shards, trainer.lag, trainer.learner.batch(10)))
        run(trainer, job)

    monkeypatch.setattr(Trainer, "run", noted)
    sparring.run(game, method=League(**options), steps=2000, audit=0)
    assert found == {pipeline}


def test_a_released_league_that_was_killed_in_a_round_resumes(tmp_path):
    stored = Path(__file__).parents[1] / "fixtures" / "format-2" / "killed"
    result = sparring.resume(shutil.copytree(stored, tmp_path / "run"))
    assert result.steps == pytest.approx(90_000, rel=0.02)
    assert result.regret < result.history[1].answer_regret < result.history[0].answer_regret
