"""A user's game is known by what it does, and a mended one is measured again."""

import random
from types import SimpleNamespace

import numpy as np
import pytest
from support.identity import Stakes, is_same_game

import sparring
from sparring import InputError, Simulator
from sparring.api.catalog.sources import find_game
from sparring.api.runs.batch import run_many
from sparring.cli.main import execute
from sparring.runtime.store.database import Database


def counting(request):
    return request.iteration + 1


def best_quantity(request):
    rival = 1 - request.player
    return (12 - request.target.mixtures[rival] @ request.population[rival]) / 2


def cournot(cost, noise=lambda: 0.0):
    """Its first strategies earn nothing whatever the cost, so only later ones show a change."""

    def profits(first, second):
        margin = 12 - cost - first - second + noise()
        return margin * first, margin * second

    return Simulator(profits, [0.0, 0.0], gain_episodes=2)


def race(prize=1.0, goal=9, sight=1.0):
    class Race:
        """The players add a die's roll or 1 to a total. Whoever reaches the goal wins."""

        actions = ("step", "roll")

        def __init__(self):
            self.total, self.mover = 0, 0

        def current_player(self):
            return self.mover

        def legal_actions(self):
            return list(self.actions)

        def apply_action(self, action):
            self.total += (
                random.randint(1, 3) if action == "roll" and goal > 5 else 1 + (action == "roll")
            )
            self.mover = 1 - self.mover

        def is_terminal(self):
            return self.total >= goal

        def returns(self):
            won = prize * self.is_terminal() * (2 * self.mover - 1)
            return [won, -won]

        def observation(self, player):
            return [sight * self.total / 9, player]

    return Race


def stored(directory, game, iterations=3, samples=1, **options):
    given = {"iterations": iterations, "samples": samples, "out": directory, **options}
    return sparring.run(game, "latest", best_quantity, **given).directory


def as_format_3(directory):
    with Database.open(directory, write=True) as database:
        database.connection.execute("DELETE FROM records WHERE key = 'identity'")
        database.put("setup", "header", database.header | {"fingerprint": 'options {"": "0f"}'})
    return directory


def test_episodes_show_a_change_of_payoffs_rules_or_observations_but_not_of_rounding():
    def game(**changes):
        return find_game(race(**changes)).thing

    assert is_same_game(game(), game())
    assert is_same_game(game(), game(prize=1 + 1e-7, sight=1 + 1e-6))
    for change in ({"prize": 1.001}, {"goal": 10}, {"sight": 1.01}):
        assert not is_same_game(game(), game(**change))


@pytest.mark.parametrize("age", [lambda directory: directory, as_format_3])
def test_a_change_that_only_later_strategies_meet_is_refused(age, tmp_path):
    directory = age(stored(tmp_path, cournot(0)))
    with pytest.raises(InputError, match=r"not the.*--game-changed"):
        sparring.resume(directory, 4, game=cournot(0.01), oracle=best_quantity)
    with pytest.raises(InputError, match="not the"):
        sparring.load(directory, game=cournot(0.01))
    assert sparring.resume(directory, 4, game=cournot(1e-9), oracle=best_quantity).iterations == 4


def test_an_interrupted_run_has_replays_of_its_strategies(tmp_path):
    def interrupt(line):
        if line.iteration == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stored(tmp_path, cournot(0), 9, callback=interrupt)
    with pytest.raises(InputError, match="with the same seed"):
        sparring.resume(tmp_path, game=cournot(0.01), oracle=best_quantity)


def test_a_simulator_that_draws_from_the_global_generator_is_replayed(tmp_path):
    directory = stored(tmp_path, cournot(0, random.random))
    assert sparring.read_run(directory, game=cournot(0, random.random)).iterations == 3
    with pytest.raises(InputError, match="with the same seed"):
        sparring.read_run(directory, game=cournot(0.001, random.random))


def test_a_simulator_that_ignores_its_seed_is_tested_on_fresh_samples(tmp_path):
    normal = np.random.default_rng(0).normal
    directory = stored(tmp_path, cournot(0, normal), samples=50)
    assert sparring.read_run(directory, game=cournot(0, normal)).iterations == 3
    with pytest.raises(InputError, match="other mean payoffs"):
        sparring.read_run(directory, game=cournot(2, normal))
    renamed = cournot(0, normal)
    renamed.function.__name__ = "losses"
    with pytest.raises(InputError, match='function is not "profits"'):
        sparring.read_run(directory, game=renamed)


@pytest.mark.parametrize("samples", [1, 5])
def test_a_rare_prize_raises_no_false_alarm(samples, tmp_path):
    rng = np.random.default_rng(samples)
    game = Simulator(lambda a, b: 100.0 * (rng.random(2) < 0.02), [0, 0], gain_episodes=2)
    for trial in range(8):
        options = {"iterations": 2, "samples": samples, "out": tmp_path / str(trial)}
        directory = sparring.run(game, "latest", counting, **options).directory
        assert all(sparring.read_run(directory, game=game).game is game for _ in range(4))


def test_resume_takes_a_users_game_as_a_spec_or_as_an_object(tmp_path):
    def resume(game):
        return sparring.resume(tmp_path, 2, game=game, oracle=counting)

    name = "support.identity:Stakes"
    sparring.run(f"{name}(stake=2, seldom=1)", "uniform", counting, iterations=1, out=tmp_path)
    for other in (name, f"{name}(stake=3)", f"{name}(stake=2, seldom=2)", Stakes(3)):
        with pytest.raises(InputError, match="This game is not the"):
            resume(other)
    assert resume(Stakes(2)).iterations == resume(f"{name}(2.0)").iterations == 2


def test_a_mended_game_is_measured_again_and_is_the_runs_from_then_on(tmp_path):
    directory, mended = stored(tmp_path, cournot(0)), cournot(3)
    result = sparring.resume(directory, 5, game=mended, oracle=best_quantity, game_changed=True)
    for run in (result, sparring.read_run(directory, game=mended)):
        first, second = map(np.array, run.population)
        margins = 9 - first[:, None] - second
        assert run.empirical_game.payoffs[0] == pytest.approx(margins * first[:, None])
        assert run.settings["game_changed"] == [4]
    with pytest.raises(InputError, match="not the"):
        sparring.read_run(directory, game=cournot(0))


def test_the_regret_in_a_changed_table_is_that_of_the_new_table(tmp_path):
    old = np.array([[0.0, -1, 1], [1, 0, -1], [-1, 1, 0]])
    new = old + np.diag([3.0, 0, 0])
    solved = sparring.run(old, "nash", out=tmp_path)
    with pytest.raises(InputError, match="it has other payoffs"):
        sparring.resume(tmp_path, game=new)
    with pytest.raises(InputError, match="other numbers of strategies"):
        sparring.resume(tmp_path, game=new[:2], game_changed=True)

    def regret(result):
        row, column = (
            np.bincount(own, mixture, 3)
            for own, mixture in zip(result.population, result.mixtures, strict=True)
        )
        return (new @ column).max() - (row @ new).min()

    measured = sparring.evaluate(tmp_path, game=new, game_changed=True)
    assert measured.regret == pytest.approx(regret(solved)) != pytest.approx(0)
    assert sparring.evaluate(tmp_path).regret == pytest.approx(0, abs=1e-9)
    result = sparring.resume(tmp_path, game=new, game_changed=True)
    assert result.regret == pytest.approx(regret(result), abs=1e-9) == pytest.approx(0, abs=1e-6)
    assert sparring.read_run(tmp_path).solution_iteration > solved.iterations


def test_a_mended_tree_needs_the_same_moves(tmp_path):
    sparring.run(race(goal=4), "uniform", iterations=1, out=tmp_path)
    before = sparring.read_run(tmp_path).history[-1].target_regret
    with pytest.raises(InputError, match=r"cannot play it.*new run\.$"):
        sparring.resume(tmp_path, game=race(goal=5), game_changed=True)
    result = sparring.resume(tmp_path, game=race(prize=100, goal=4), game_changed=True)
    assert result.solution_iteration == result.iterations == 2
    assert result.regret > 10 * before


def test_commands_refuse_changed_code_until_they_are_told(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(globals(), "Current", race())
    game = ["--game", f"{__name__}:Current"]
    method = "league(network=mlp(hidden=[4]))"
    sparring.run(game[1], method=method, steps=3000, audit=0, out="run")
    monkeypatch.setitem(globals(), "Current", race(prize=2.0))
    evaluate = ["evaluate", "run", "--steps", "0", "--against", "random", "--games", "4", *game]
    resume = ["resume", "run", "--steps", "6000", *game]
    for command in (["play", "run", "--watch", "--level", "easy", *game], evaluate, resume):
        assert execute(command) == 2
        assert "where it paid" in capsys.readouterr().err
        assert execute([*command, "--game-changed"]) == 0
    assert execute(evaluate) == 0


def test_an_environment_that_ignores_its_seed_is_tested_on_fresh_episodes(tmp_path):
    rng = np.random.default_rng(0)

    class Lottery(sparring.Environment):
        spaces = (sparring.Spaces(1, 2),) * 2

        def __init__(self, mean):
            self.mean = mean

        def begin(self, count, seed):
            episodes, legal = np.arange(count), np.ones((count, 2), bool)
            waiting = [sparring.Turn(p, episodes, rng.random((count, 1)), legal) for p in (0, 1)]
            returns = rng.normal(self.mean, size=(count, 2))
            return SimpleNamespace(
                returns=returns, turns=waiting.copy, step=lambda _: waiting.clear()
            )

    options = {"iterations": 0, "samples": 200, "audit": 0, "out": tmp_path}
    sparring.run(Lottery(0), "uniform", lambda request: "uniform", **options)
    assert all(sparring.read_run(tmp_path, game=Lottery(0)).game.mean == 0 for _ in range(5))
    with pytest.raises(InputError, match="other mean payoffs"):
        sparring.read_run(tmp_path, game=Lottery(1.5))


def test_a_comparison_does_not_go_on_in_a_changed_game(tmp_path):
    def compared(cost, iterations):
        job = {"game": cournot(cost), "solver": "latest", "oracle": best_quantity, "samples": 1}
        return run_many({tmp_path: job | {"iterations": iterations}})[tmp_path]

    compared(0, 2)
    with pytest.raises(InputError, match="another game"):
        compared(0.01, 3)
    assert compared(0, 3).iterations == 3
