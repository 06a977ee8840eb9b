import re
from contextlib import suppress

import numpy as np
import pytest
from support.small_games import Pennies

import sparring
from sparring import InputError
from sparring.core.gains import Gains
from sparring.core.steps import count_steps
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


class Shouts(sparring.Environment):
    """Eight players each name a number, and are paid it."""

    spaces = (sparring.Spaces(observation=1, actions=3),) * 8

    def begin(self, count, seed):
        return ShoutsEpisodes(count)


class ShoutsEpisodes(sparring.Episodes):
    def __init__(self, count):
        self.returns, self.over = np.zeros((count, 8)), False

    def turns(self):
        count = len(self.returns)
        seen = np.arange(count), np.ones((count, 1), np.float32), np.ones((count, 3), bool)
        return [] if self.over else [sparring.Turn(player, *seen) for player in range(8)]

    def step(self, actions):
        self.returns, self.over = np.array(actions, float).T, True


def crowd(players):
    """Each player is paid its own strategy, which is a number."""
    return sparring.Simulator(lambda *strategies, rng: np.array(strategies), [0.0] * players)


def one_more(request):
    return max(request.population[request.player]) + 1.0


@pytest.mark.parametrize(
    ("players", "profiles", "steps"),
    [
        (3, "all", 1000),
        (3, "all", 30_000),
        (8, "all", 10_000),
        (8, "bps", 10_000),
        (12, "adaptive", 30_000),
    ],
)
def test_a_first_round_leaves_room_for_an_iteration(players, profiles, steps):
    result = sparring.run(crowd(players), "latest", one_more, profiles=profiles, steps=steps)
    assert result.iterations >= 1
    assert result.steps <= 1.02 * steps
    assert min(result.payoffs) >= 1  # so the answer plays responses


def test_eight_learners_get_an_iteration_from_a_budget_too_small_for_the_usual_samples():
    result = sparring.run(Shouts(), "uniform", "dqn(episodes=20)", steps=30_000, audit=0)
    assert result.iterations >= 1
    assert result.steps == pytest.approx(30_000, rel=0.02)


@pytest.mark.parametrize(
    ("game", "options", "cause"),
    [
        (
            crowd(12),
            {"oracle": one_more, "profiles": "all"},
            "4,095 new profiles.*--profiles adaptive",
        ),
        (crowd(2), {"oracle": one_more}, "about 2[.]"),
        (Pennies(), {"oracle": "ppo"}, "about 6[.]"),
        (Pennies(), {"method": "league"}, "about 6[.]"),
    ],
)
def test_steps_too_few_for_an_iteration_are_refused_with_a_number_that_does(
    game, options, cause, tmp_path
):
    solver = None if "method" in options else "latest"
    with pytest.raises(InputError, match=f"cannot pay for one iteration.*{cause}") as refusal:
        sparring.run(game, solver, steps=10, out=tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()
    enough = int(re.search(r"--steps (\d+)", str(refusal.value))[1])
    assert sparring.run(game, solver, steps=enough, audit=0, **options).iterations >= 1


def test_a_method_whose_table_cannot_be_paid_for_fails_before_its_responses():
    def method(run):
        return sparring.PSRO()(run)

    def unwanted(request):
        pytest.fail("A response was asked for.")

    with pytest.raises(sparring.RunError, match="cannot pay for one iteration"):
        sparring.run(crowd(12), "latest", unwanted, method=method, steps=20_000)


def test_an_oracle_that_takes_all_the_steps_at_once_fails_the_run_and_loses_nothing(tmp_path):
    def spendthrift(request):
        count_steps(5000)
        return one_more(request)

    own = {"game": crowd(2), "oracle": spendthrift}
    with pytest.raises(sparring.RunError, match="did not pay for one iteration") as failure:
        sparring.run(solver="latest", steps=10_000, out=tmp_path, **own)
    first = sparring.read_run(tmp_path).history
    enough = int(re.search(r"--steps (\d+)", str(failure.value))[1])
    resumed = sparring.resume(tmp_path, steps=enough, **own)
    assert resumed.iterations >= 1
    assert resumed.history[:1] == first


def test_minutes_that_the_first_round_uses_up_still_give_an_iteration():
    result = sparring.run(crowd(2), "latest", one_more, samples=1, minutes=1e-9)
    assert (result.iterations, result.stopped) == (1, "minutes")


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
