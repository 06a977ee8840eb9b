import json
import shutil
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.exploitability import nash_conv
from open_spiel.python.policy import FirstActionPolicy
from support.small_games import Fixed, Pennies

import sparring
from sparring.cli.main import execute
from sparring.core.steps import counting_steps
from sparring.core.system.activity import listening

OLD = Path(__file__).parents[1] / "fixtures" / "format-1" / "runs"
SMALL_HEX = "dark_hex(board_size=2)"


def heads(request):
    return "uniform"


def run_pennies(**options):
    return sparring.run(Pennies(), oracle=heads, iterations=1, samples=500, **options)


@pytest.mark.parametrize("name", ["tree", "table", "dqn"])
def test_an_old_run_is_evaluated_and_left_as_it_was(name, tmp_path):
    copy = shutil.copytree(OLD / name, tmp_path / "run")
    before = (copy / "run.sqlite").read_bytes()
    found = sparring.evaluate(copy, against=["random", copy], games=20)
    assert found.regret == pytest.approx(sparring.read_run(copy).regret, abs=1e-9)
    assert (found.regret_kind, found.regret_interval, found.steps) == ("exact", None, 0)
    assert list(found.matches) == ["random", str(copy)]
    assert (copy / "run.sqlite").read_bytes() == before
    with counting_steps() as counter:
        again = sparring.evaluate(copy, against=["random", copy], games=20)
    assert (counter.steps, again.to_json()) == (0, found.to_json())


def test_anyones_policy_has_the_regret_that_openspiel_gives_it():
    game = pyspiel.load_game("kuhn_poker")
    policy = FirstActionPolicy(game)
    assert sparring.evaluate(game, policy).regret == pytest.approx(nash_conv(game, policy))


def test_the_command_audits_a_run_that_is_still_being_written(tmp_path, capfd):
    def evaluate_now(line):
        flags = ["--learned", "--steps", "4000", "--against", "random", "--games", "50", "--json"]
        assert execute(["evaluate", str(tmp_path), *flags]) == 0
        printed.append(json.loads(capfd.readouterr().out))

    printed = []
    result = sparring.run("kuhn_poker", iterations=1, out=tmp_path, callback=evaluate_now)
    assert printed[0]["regret"] != printed[1]["regret"]
    for found, line in zip(printed, result.history, strict=True):
        assert found["regret_kind"] == "estimate"
        assert found["regret"] == pytest.approx(sum(found["gains"]))
        assert found["regret_interval"][0] <= line.answer_regret
        assert found["steps"] == pytest.approx(4000, rel=0.02)
        assert found["matches"]["random"]["games"] == 50


def test_an_opponent_must_be_a_run_of_the_same_game(tmp_path):
    table = np.array([[0.0, 1.0], [-1.0, 0.5]])
    for own, other in [("kuhn_poker", "matrix_rps"), (table, 2 * table), (table, "kuhn_poker")]:
        shutil.rmtree(tmp_path)
        result, rival = sparring.run(own, iterations=0), sparring.run(other, out=tmp_path)
        for opponent in (rival, tmp_path):
            with pytest.raises(sparring.InputError, match="not the same game"):
                sparring.evaluate(result, against=opponent)


def test_with_no_steps_only_the_matches_are_played():
    found = sparring.evaluate(Pennies(), Fixed([1.0, 0.0]), steps=0, against={"a": Fixed([1.0, 0])})
    assert found.regret is None
    assert [seat.payoff for seat in found.matches["a"].seats] == [3, -3]


def test_a_run_ends_with_an_audit_that_is_made_once(tmp_path):
    result, own = run_pennies(out=tmp_path), {"game": Pennies(), "oracle": heads}
    assert result.audit_steps == pytest.approx(result.steps / 5, rel=0.02)
    assert (result.regret, result.regret_kind) == (sum(result.closing.gains), "estimate")
    assert sparring.read_run(tmp_path).closing == result.closing
    with counting_steps() as counter:
        assert sparring.resume(tmp_path, **own).closing == result.closing
    assert counter.steps == 0
    assert sparring.resume(tmp_path, audit=3000, **own).audit_steps == pytest.approx(3000, rel=0.02)
    without = sparring.resume(tmp_path, audit=0, **own)
    assert (without.audit_steps, without.regret) == (0, result.history[-1].answer_regret)


def test_a_run_that_was_stopped_in_its_audit_ends_the_same(tmp_path):
    def interrupt(activity, done, total):
        if activity == "Audit steps" and done > total / 2:
            raise KeyboardInterrupt

    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        run_pennies(out=tmp_path)
    assert sparring.read_run(tmp_path).closing is None
    assert sparring.resume(tmp_path, game=Pennies(), oracle=heads).closing == run_pennies().closing


def test_a_run_in_a_phantom_game_ends_with_its_exact_regret():
    from sparring.games.openspiel.environment import OpenSpielGame

    game = OpenSpielGame(pyspiel.load_game(SMALL_HEX))
    result = sparring.run(game, oracle=heads, iterations=0, samples=10)
    assert (result.regret_kind, result.regret_interval, result.audit_steps) == ("exact", None, 0)
    assert result.regret == pytest.approx(sparring.evaluate(game, "uniform").regret)
    assert result.regret > result.history[0].answer_regret + 0.5
    assert "failed tries" in result.to_json()["regret_note"]


class Faulty:
    def act(self, observations, legal):
        raise ValueError("no idea")


@pytest.mark.parametrize(
    ("policies", "options"),
    [
        (Faulty(), {}),
        (Faulty(), {"learned": True, "steps": 1000}),
        ("uniform", {"against": Faulty()}),
    ],
)
def test_a_policy_that_fails_is_named_with_its_line(policies, options):
    with pytest.raises(sparring.RunError, match=r"no idea \(test_evaluate.py, line \d+\)"):
        sparring.evaluate("kuhn_poker", policies, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"steps": 0}, "no opponent"), ({"against": "random", "games": 0}, "from 2 to")],
)
def test_an_evaluation_with_nothing_to_play_is_refused(options, message):
    with pytest.raises(sparring.InputError, match=message):
        sparring.evaluate("kuhn_poker", "uniform", **options)
