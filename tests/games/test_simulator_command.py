import contextlib
import pickle

import pytest
from support.simulators import command, logged, nothing_is_left_running

from sparring.core.errors import InputError, RunError
from sparring.games.simulator.command import ATTEMPTS, CommandSimulator

PROFILE = {"buyers": {"high": 1, "low": 2}, "sellers": {"firm": 2}}


def simulator(folder, *options, timeout=30, **configuration):
    return contextlib.closing(CommandSimulator(command(folder, *options), configuration, timeout))


def test_one_process_serves_every_profile_and_gets_the_configuration(tmp_path):
    with simulator(tmp_path, scale=0, ballast="x" * 300_000) as program:
        assert [program(PROFILE, 0).payoffs for _ in range(3)] == [[0, 0, 0]] * 3
    assert len(logged(tmp_path, "pids")) == 1
    assert nothing_is_left_running(tmp_path)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("exit", "exited with status 3"),
        ("abandon", "exited with status 3"),
        ("hang", "gave no answer in 0.7 s"),
        ("chatter", 'printed "Loading the market...", which is not JSON'),
        ("nan", 'gave "high" in "buyers" a payoff of NaN'),
        ("forget", 'left out a player: it listed 1 of "firm" in "sellers", not 2'),
    ],
)
def test_a_lasting_fault_is_reported_with_the_profile_and_standard_error(tmp_path, fault, message):
    timeout = 0.7 if fault == "hang" else 30
    with simulator(tmp_path, fault, 0, timeout=timeout) as program:
        with pytest.raises(RunError, match=message) as caught:
            program(PROFILE, 0)
        assert nothing_is_left_running(tmp_path)
    assert "[buyers: 1 high, 2 low; sellers: 2 firm]" in str(caught.value)
    assert str(caught.value).endswith(r"\x1b[31mthe market is closed")
    assert len(logged(tmp_path, "faults")) == ATTEMPTS


@pytest.mark.parametrize("fault", ["exit", "chatter", "nan"])
def test_a_passing_fault_costs_one_retry(tmp_path, fault):
    with simulator(tmp_path, fault, 1, "once") as program:
        first, second = program(PROFILE, 0), program(PROFILE, 0)
    assert (first.retries, second.retries) == (0, 1)
    assert first.payoffs == second.payoffs


def test_a_flood_on_standard_error_blocks_nothing(tmp_path):
    with simulator(tmp_path, "flood", 0) as program:
        assert [program(PROFILE, 0).retries for _ in range(2)] == [0, 0]


def test_a_copy_for_a_worker_starts_its_own_process(tmp_path):
    with simulator(tmp_path) as program:
        first = program(PROFILE, 0)
        with contextlib.closing(pickle.loads(pickle.dumps(program))) as copy:
            assert copy(PROFILE, 0) == first
    assert len(set(logged(tmp_path, "pids"))) == 2


def test_no_shell_reads_the_command(tmp_path):
    with pytest.raises(RunError, match=r"\$HOME > file; true"):
        CommandSimulator("echo $HOME > file; true", {}, 30)(PROFILE, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "is empty"), ("python 'a", "cannot be split"), ("./no-such-program", "cannot start")],
)
def test_a_command_that_cannot_start_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        CommandSimulator(text, {}, 30)(PROFILE, 0)


@pytest.mark.parametrize("role", ["all", "players", "symmetry_groups"])
@pytest.mark.parametrize(
    "form",
    [
        '{"ROLE": {"a": 4}}',
        '{"ROLE": [["a", 2, 4]]}',
        '{"symmetry_groups": [{"role": "ROLE", "strategy": "a", "count": 2, "payoff": 4}]}',
    ],
)
def test_a_program_may_answer_by_group_whatever_its_role_is_called(form, role):
    line = ["sh", "-c", 'read request; echo "$0"', form.replace("ROLE", role)]
    with contextlib.closing(CommandSimulator(line, {}, 30)) as program:
        assert program({role: {"a": 2}}, 0).payoffs == [4]
