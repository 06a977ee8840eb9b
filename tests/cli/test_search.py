import json
import re
import shlex
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from support.simulators import command, eventually, logged, nothing_is_left_running

from sparring.cli.main import execute

EXAMPLES = Path(__file__).parents[2] / "examples"
GAME = {
    "players": {"buyers": 2, "sellers": 2},
    "strategies": {"buyers": ["low", "high", "\x1b[2J"], "sellers": ["firm", "soft", "shy"]},
    "configuration": {"scale": 1},
}


@pytest.fixture(autouse=True)
def game_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("game.json").write_text(json.dumps(GAME))


def search(folder, *options):
    return ["search", "game.json", "--simulator", command(folder, *options), "--samples", "1"]


def findings(arguments, capsys):
    assert execute([*arguments, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    return {k: v for k, v in result.items() if k not in ("seconds", "new_simulations", "directory")}


def test_the_json_says_what_was_found_and_what_it_cost(tmp_path, capsys):
    result = findings(search(tmp_path), capsys)
    finished = logged(tmp_path, "finished")
    assert {role: list(own) for role, own in result["mixtures"].items()} == GAME["strategies"]
    assert result["confirmed"]
    assert result["regret_interval"][0] <= result["regret"] <= result["regret_interval"][1] < 1e-6
    assert (result["simulations"], result["profiles_total"]) == (len(finished), 36)
    assert result["profiles_evaluated"] == len(set(finished))
    assert nothing_is_left_running(tmp_path)


def test_a_spent_budget_is_told_with_the_missing_profiles(tmp_path, capsys):
    assert execute([*search(tmp_path), "--budget", "4"]) == 0
    text = capsys.readouterr().out
    assert "Not confirmed: the budget" in text
    assert re.search(r"It lacks \d+ profiles:\n  buyers: ", text)
    assert r"\x1b[2J" in text
    assert "Saved in runs/game-search-1" in text


def test_a_sweep_takes_numbers_as_they_are_typed(tmp_path, capsys):
    result = findings([*search(tmp_path), "--sweep", "scale=1, .5"], capsys)
    whole, half = (point["equilibria"][0] for point in result["sweep"])
    assert [point["value"] for point in result["sweep"]] == [1, 0.5]
    assert whole["features"] == half["features"] == {"volume": 1}
    assert execute([*search(tmp_path), "--sweep", "scael=1,2"]) == 2
    assert "choose among its keys: scale" in capsys.readouterr().err


def test_a_failure_gives_the_profile_the_errors_and_a_command_that_goes_on(tmp_path, capsys):
    assert execute([*search(tmp_path, "exit", 6), "--seed", "2", "--json"]) == 1
    output, errors = capsys.readouterr()
    assert not output
    assert "on the profile [buyers: " in errors
    assert "the market is closed" in errors
    assert nothing_is_left_running(tmp_path)
    again = shlex.split(errors.partition("Continue with: sparring")[2])
    assert again[-5:] == ["--seed", "2", "--out", "runs/game-search-1", "--json"]
    again[again.index("--simulator") + 1] = command(tmp_path)
    replayed = len(set(logged(tmp_path, "finished")))
    assert findings(again, capsys)["simulations"] + replayed == len(logged(tmp_path, "finished"))


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_search_leaves_no_process_and_loses_nothing(tmp_path, capsys, stop, status):
    arguments = [*search(tmp_path, "hang", 9, "once"), "--out", "out"]
    with subprocess.Popen([sys.executable, "-m", "sparring", *arguments]) as process:
        hanging = eventually(lambda: len(logged(tmp_path, "pids")) == 2)
        process.send_signal(stop)
    assert hanging
    assert process.returncode == status
    assert nothing_is_left_running(tmp_path)
    (fresh := tmp_path / "fresh").mkdir()
    assert findings(arguments, capsys) == findings(search(fresh), capsys)
    replayed = Counter(logged(tmp_path, "finished"))
    replayed.subtract(logged(fresh, "finished"))
    assert set(replayed.values()) == {0, 1}  # replayed, or in the last second before a kill


def test_the_seeded_example_gives_one_result_on_any_number_of_workers(capsys):
    program = shlex.join([sys.executable, str(EXAMPLES / "call_market.py")])
    game = str(EXAMPLES / "call_market.json")
    arguments = ["search", game, "--simulator", program, "--budget", "300", "--send-seed"]
    alone = findings(arguments, capsys)
    assert findings([*arguments, "--workers", "2"], capsys) == alone
    assert findings([*arguments, "--seed", "1"], capsys) != alone


def test_a_simulator_that_fails_on_workers_loses_nothing(tmp_path, capsys):
    assert execute([*search(tmp_path, "nan", 6), "--workers", "2", "--out", "out"]) == 1
    assert "a payoff of NaN" in capsys.readouterr().err
    assert nothing_is_left_running(tmp_path)
    replayed = len(set(logged(tmp_path, "finished")))
    result = findings([*search(tmp_path), "--out", "out"], capsys)
    assert result["simulations"] + replayed == len(logged(tmp_path, "finished"))
