import json
import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pytest
from support.runs import course_of
from support.tables import regret_by_enumeration

import sparring
from sparring.cli.main import COMMANDS, execute
from sparring.cli.options import step_count
from sparring.cli.terminal import spark_lines

SPARRING = [sys.executable, "-m", "sparring"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def cli(capfd):
    return lambda *arguments: (execute(arguments), *capfd.readouterr())


def test_a_run_shows_its_regret_curve_strategies_and_directory(cli):
    status, out, _ = cli("run", "kuhn_poker", "--iterations", "8")
    result = sparring.read_run("runs/kuhn_poker-rrd-1")
    assert status == 0
    assert f"Regret {result.regret:.4g} (exact)" in out
    assert f"{result.mixtures[0].max():.2%}" in out
    assert "█" in out
    assert out.endswith("Saved in runs/kuhn_poker-rrd-1\n")
    assert "kuhn_poker-rrd-2" in cli("run", "kuhn_poker", "--iterations", "0")[1]


def test_json_is_all_that_is_printed_even_if_the_users_solver_prints(cli, tmp_path):
    (tmp_path / "chatty.py").write_text(
        "def even(game):\n    print('hello')\n    return [[1 / k] * k for k in game.shape]\n"
    )
    own = ("--solver", "chatty:even", "--json")
    _, out, err = cli("run", "kuhn_poker", *own, "--iterations=2", "--evaluate=nash", "--out=a")
    document = json.loads(out)
    assert "hello" in err
    assert (document["iterations"], document["regret_kind"], document["episodes"]) == (
        2,
        "exact",
        0,
    )
    assert document["profiles_evaluated"] == np.prod([len(own) for own in document["strategies"]])
    assert document["history"][0]["evaluations"] == {"nash": pytest.approx(11 / 12)}
    assert cli("resume", "a", "--iterations=3")[0] == 2
    assert json.loads(cli("resume", "a", "--iterations=3", *own)[1])["history"][3]["iteration"] == 3


def test_solve_checks_its_answer_and_says_when_it_did_not_converge(cli):
    payoffs = np.random.default_rng(0).normal(size=(3, 3, 4, 2))
    np.save("game.npy", payoffs)
    status, out, _ = cli("solve", "game.npy", "--json")
    answer = json.loads(out)
    assert (status, answer["converged"], answer["joint"]) == (0, True, None)
    assert regret_by_enumeration(payoffs, answer["mixtures"]) < 1e-8
    status, out, err = cli("solve", "game.npy", "--solver", "rrd(threshold=0, max_steps=2)")
    assert status == 1
    assert "did not converge" in err
    assert "Read as a table for each of 3 players" in out
    assert "joint distribution" in cli("solve", "game.npy", "--solver", "mgcce")[1]


def test_maxent_ranks_strategies_whose_names_stay_text(cli, tmp_path):
    (tmp_path / "t.csv").write_text(
        ",weak,[red]fair,\x1b[2Jbest\nweak,0,-1,-2\n[red]fair,1,0,-1\n\x1b[2Jbest,2,1,0\n"
    )
    _, out, _ = cli("solve", "t.csv", "--solver", "maxent")
    assert "\x1b" not in out
    assert out.index("best") < out.index("[red]fair") < out.index("weak")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run leduc_pokr", 'Did you mean "leduc_poker"'),
        ("run leduc_poker(player=3)", 'Did you mean "players"'),
        ("run kuhn_poker(players=99)", "OpenSpiel cannot load"),
        ("run kuhn_poker --oracle exakt", 'Did you mean "exact"'),
        ("run kuhn_poker --iterations -1", "iterations is -1"),
        ("run kuhn_poker --samples 0", "samples is 0"),
        ("run kuhn_poker --start worst", "leave the option out"),
        ("run chess --oracle exact", "cannot be enumerated"),
        ("run liars_dice_ir", "perfect recall"),
        ("run catch", "one-player"),
        ("run leduc_poker --roles a,a,b", "2 seats"),
        ("run kuhn_poker(players=3) --solver maxent", "two-player zero-sum"),
        ("run closed_game --start nobody", "Unknown strategy"),
        ("run closed_game --method league", "--method psro"),
        ("run auction.py", "auction:MyGame"),
        ("run missing.csv", "Check the path"),
        ("run nan.npy", "is nan"),
        ("solve empty.npy", "empty"),
        ("solve closed_game --solver mrcp", "only inside a run"),
        ("solve attack_graph", "Use `sparring run`"),
        ("resume nowhere", "holds no run"),
        ("export nowhere", "nothing to export"),
        ("list solver", 'Did you mean "solvers"'),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(arguments, message, cli, tmp_path):
    np.save("nan.npy", [[0, np.nan]])
    np.save("empty.npy", np.zeros((0, 3)))
    status, out, err = cli(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["empty.npy", "nan.npy"]


def test_list_names_every_kind(cli):
    out = cli("list")[1]
    assert all(name in out for name in ("leduc_poker", "long_path", "rrd(threshold=auto", "exact"))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_examples(command, cli):
    assert f"  sparring {command} " in cli(command, "--help")[1].partition("Example")[2]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_usage_line_marks_each_argument_once(command, cli):
    usage = cli(command, "--help")[1].splitlines()[0]
    assert "[[" not in usage
    assert usage.count("...") <= 1


def test_help_imports_nothing_heavy():
    program = "import sys, sparring.cli.main as m; m.execute(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "sparring.cli.run" in loaded
    assert not {"numpy", "numba", "scipy", "jax", "pyspiel", "matplotlib"} & set(loaded)


def test_the_curve_is_on_a_log_scale():
    columns = zip(*(line[10:].ljust(9) for line in spark_lines([100, 10, 1])[:-1]), strict=True)
    assert [sum(mark != " " for mark in column) for column in columns][::3] == [6, 4, 1]


def wait_for_iteration(iteration):
    for _ in range(3000):
        with suppress(sparring.InputError):
            if sparring.read_run("a").iterations >= iteration:
                return
        time.sleep(0.05)
    pytest.fail("the run made no progress")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_to_the_same_result(stop):
    command = [*SPARRING, "run", "leduc_poker", "--iterations", "2000", "--out", "a"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_for_iteration(5)
        process.send_signal(stop)
        message = process.stderr.read()
    if stop == signal.SIGINT:
        assert process.returncode == 130
        assert message.endswith("Continue with: sparring resume a\n")
    total = sparring.read_run("a").iterations + 3
    expected = sparring.run("leduc_poker", iterations=total)
    assert course_of(sparring.resume("a", total)) == course_of(expected)


def test_a_terminal_gets_a_bar_with_the_regret():
    reader, writer = pty.openpty()
    command = [*SPARRING, "run", "kuhn_poker", "--iterations", "5"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=writer, env=environment):
        os.close(writer)
        shown = b""
        with suppress(OSError):  # how a terminal says that the writer has gone
            while chunk := os.read(reader, 4096):
                shown += chunk
    os.close(reader)
    assert b"5/5  regret" in shown


def test_a_path_that_the_system_refuses_gets_a_message(cli):
    for arguments in ("run", "closed_game", "--out"), ("resume",):
        status, _, err = cli(*arguments, "x" * 300)
        assert (status, err.count("\n")) == (2, 1)


def test_output_that_cannot_be_written_gets_a_message(cli, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("sparring.cli.solve.print_json", full)
    status, _, err = cli("solve", "closed_game", "--json")
    assert status == 1
    assert "No space left" in err


@pytest.mark.parametrize("text", ["2000000", "2_000_000", "2e6", "2M", "2000k", "0.2e7"])
def test_steps_are_read_as_people_write_them(text):
    assert step_count(text) == 2_000_000


@pytest.mark.parametrize("text", ["2.5", "nan", "inf", "1e999999999", "many", ""])
def test_other_counts_of_steps_are_refused(text, capsys):
    assert execute(["run", "kuhn_poker", "--steps", text]) == 2
    assert "2e6 or 2M" in capsys.readouterr().err
