"""What a person is told about workers, on a clock and with idle cores that the tests set."""

import threading
from types import SimpleNamespace

import pytest

from sparring.cli.main import execute
from sparring.runtime.workers import advice
from sparring.runtime.workers.advice import Advisor, Cost


@pytest.fixture
def told(monkeypatch):
    """What is said in a run of `seconds`, of which `share` goes to batches of this cost."""

    def run(cost, cores=8, workers=None, seconds=60, share=1.0, work=None):
        now, said = [0.0], []
        clock = SimpleNamespace(perf_counter=lambda: now[0])
        monkeypatch.setattr(advice, "time", clock)
        monkeypatch.setattr(advice, "_IdleCores", lambda: SimpleNamespace(count=lambda: cores))
        advisor = Advisor(said.append, chosen=workers is not None)
        while now[0] < seconds:
            advisor.note(cost, workers or 1, 64, work)
            now[0] += (cost.playing + cost.learning) / share
        return said

    return run


SLOW, WIDE = Cost(1.0, 0.01, 16, 1), Cost(0.1, 0.1, 2, 1)


def test_idle_cores_are_mentioned_once_with_the_workers_that_would_help(told):
    [said] = told(SLOW)
    assert "--workers 8" in said
    assert "estimated 6.6 times" in said  # 1.01 s become (1.2 × 1.01 + 16 × 0.0005) / 8
    [said] = told(WIDE)
    assert "--workers 2" in said
    assert "estimated 1.7 times" in said  # the learner is the limit: 0.2 s become 1.2 × 0.1


@pytest.mark.parametrize(
    "options",
    [{"cores": 1}, {"seconds": 8}, {"share": 0.2}, {"workers": 1}, {"work": threading.Lock()}],
)
def test_nothing_is_said_where_it_would_not_help(told, options):
    assert not told(SLOW, **options)


def test_nothing_is_said_of_batches_that_cannot_overlap(told):
    assert not told(Cost(1.0, 1.0, 1, 0))


def test_workers_that_outnumber_the_shards_are_told_the_options(told):
    [said] = told(SLOW, workers=64)
    assert "league(shards=64, batch=256)" in said
    assert not told(SLOW, workers=16)
    assert not told(WIDE, workers=64)


@pytest.mark.parametrize(
    ("game", "flags", "times"),
    [
        ("support.states:Race", [], 1),
        ("support.states:Race", ["--workers", "1"], 0),
        ("kuhn_poker", ["--method", "psro"], 0),
    ],
)
def test_the_command_says_it_on_standard_error(game, flags, times, monkeypatch, capfd, tmp_path):
    monkeypatch.setattr("sparring.methods.loop.payoffs._STEPS", 300)
    monkeypatch.setattr(advice, "_MEASURING", 0.0)
    monkeypatch.setattr(advice, "_WORTH_SAYING", 0.0)
    monkeypatch.setattr(advice._IdleCores, "count", lambda _: 4)
    execute(["run", game, "--steps", "400", "--audit", "0", "--out", str(tmp_path), *flags])
    output, errors = capfd.readouterr()
    assert (errors.count("free cores"), output.count("free cores")) == (times, 0)
