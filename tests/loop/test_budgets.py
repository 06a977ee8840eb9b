from contextlib import suppress

import numpy as np
import pytest
from support.small_games import Pennies

import sparring
from sparring import InputError
from sparring.core.gains import Gains
from sparring.games.teams import teams_of


class Counted(sparring.Environment):
    """Matching pennies that counts its own decisions."""

    spaces = Pennies().spaces
    fingerprint = "counted"
    decisions = 0

    def begin(self, count, seed):
        episodes = Pennies().begin(count, seed)
        step = episodes.step

        def counting(actions):
            self.decisions += sum(map(len, actions))
            step(actions)

        episodes.step = counting
        return episodes


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({"oracle": "dqn(episodes=300)", "samples": 200}, 41_000),
        ({"oracle": "dqn(episodes=300)", "samples": 200, "evaluate": "nash"}, 60_000),
        ({"oracle": "ppo"}, 5000),
        ({"method": "selfplay"}, 30_000),
        ({"method": "league"}, 50_000),
    ],
)
def test_every_decision_is_counted_and_the_budget_is_kept(options, steps):
    game = Counted()
    teams_of(game)  # a look at the rules, which is made once
    game.decisions = 0
    result = sparring.run(game, steps=steps, audit=0, **options)
    assert result.steps == game.decisions == sum(result.spending.values())
    assert result.steps == pytest.approx(steps, rel=0.02)
    assert result.stopped == "steps"


def test_a_budget_of_steps_lifts_the_limit_on_iterations():
    result = sparring.run(np.eye(3), "uniform", samples=1, steps=10**6, minutes=0.01, tolerance=0)
    assert result.settings["iterations"] is None
    assert result.stopped == "minutes"


def test_a_run_that_plays_no_episode_keeps_its_limit_on_iterations():
    result = sparring.run(np.eye(3), "uniform", steps=1000, tolerance=0)
    assert (result.iterations, result.steps) == (100, 0)


def test_a_new_budget_takes_the_place_of_the_old_and_cannot_be_smaller(tmp_path):
    options = {"oracle": "dqn(episodes=200)", "samples": 100, "audit": 0}
    first = sparring.run(Pennies(), iterations=1, out=tmp_path, **options)
    with pytest.raises(InputError, match="--steps is the total"):
        sparring.resume(tmp_path, steps=first.steps // 2, game=Pennies())
    longer = sparring.resume(tmp_path, steps=3 * first.steps, game=Pennies())
    assert longer.history[:2] == first.history
    assert longer.steps == pytest.approx(3 * first.steps, rel=0.02)
    assert sparring.resume(tmp_path, game=Pennies()).history == longer.history


def test_an_exact_run_stops_once_only_rounding_is_left():
    stopped = sparring.run("kuhn_poker", iterations=80)
    assert (stopped.stopped, stopped.iterations < 60) == ("tolerance", True)
    assert stopped.regret < 1e-8
    assert sparring.run("kuhn_poker", iterations=80, tolerance=0).iterations == 80


@pytest.mark.parametrize("players", [2, 5, 10, 20])
@pytest.mark.parametrize("true_gain", [0.0, 0.5, 5.0])
def test_the_interval_covers_the_true_gain_with_any_number_of_players(players, true_gain):
    measured = np.random.default_rng(players).normal(true_gain, 1, (2000, players))
    intervals = np.array([Gains(tuple(row), (1.0,) * players).interval for row in measured])
    truth = players * true_gain
    assert np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1])) >= 0.93


def test_a_runs_interval_covers_a_gain_of_zero_among_many_players():
    def noise(*strategies, rng):
        rng.random(round(sum(strategies)))  # or a response would have just the target's luck
        return rng.normal(size=len(strategies))

    game = sparring.Simulator(noise, [0.0] * 20)
    game.gain_episodes = 10
    runs = [
        sparring.run(game, "uniform", lambda request: 1.0, iterations=0, samples=1, seed=seed)
        for seed in range(40)
    ]
    assert np.mean([run.regret_interval[0] == 0 for run in runs]) >= 0.9
    assert min(run.regret for run in runs) > 0


def test_a_budget_of_steps_ends_a_run_that_has_nothing_more_to_play():
    result = sparring.run(np.eye(3), "uniform", samples=5, steps=10**6, tolerance=0)
    assert result.stopped == "steps"
    assert result.steps < 1000


def test_a_small_budget_still_gives_several_rounds_even_with_an_evaluation():
    result = sparring.run("kuhn_poker", oracle="ppo", samples=1000, evaluate="nash", steps=30_000)
    assert result.iterations >= 4
    assert result.steps == pytest.approx(30_000, rel=0.02)


def test_an_extension_that_is_too_small_to_help_is_refused(tmp_path):
    result = sparring.run("kuhn_poker", method="league", steps=5000, out=tmp_path)
    with pytest.raises(InputError, match="Give a total of at least"):
        sparring.resume(tmp_path, steps=result.steps + 100)


@pytest.mark.parametrize(
    ("budget", "new"), [({"steps": 60_000}, {"steps": 90_000}), ({"minutes": 0.03}, {})]
)
def test_a_round_that_was_cut_off_is_finished_under_any_budget(budget, new, tmp_path, monkeypatch):
    train = sparring.Run.train

    def interrupted(run, *arguments):
        if run.iteration == 1:
            raise KeyboardInterrupt
        return train(run, *arguments)

    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(sparring.Run, "train", interrupted)
        sparring.run("kuhn_poker", method="league", out=tmp_path, **budget)
    assert "minutes" in budget or sparring.read_run(tmp_path).stopped is None
    assert sparring.resume(tmp_path, **new).stopped in budget
