"""What users' own games, oracles and stored runs may rely on in the training core."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from support.learning import against
from support.small_games import Fixed, Pennies

import sparring
from sparring import PPO, Spaces, Turn
from sparring.core.jobs import Job
from sparring.learning.selfplay.rollouts import SelfPlayCollector


class Blind(sparring.Environment):
    """Each player sees nothing, and earns its action. The game changes what it is handed."""

    spaces = (Spaces(0, 3),) * 2

    def begin(self, count, seed):
        return BlindEpisodes(count)


class BlindEpisodes(sparring.Episodes):
    def __init__(self, count):
        rows, self.returns = (
            (np.arange(count), np.zeros((count, 0)), np.ones((count, 3), bool)),
            np.zeros((count, 2)),
        )
        self.waiting = [Turn(player, *rows) for player in (0, 1)]

    def turns(self):
        return self.waiting

    def step(self, actions):
        self.returns, self.waiting = np.array(actions, float).T, []
        for each in actions:
            assert each.dtype == np.int64
            each += 10**6


@pytest.mark.parametrize("options", [{"method": "league"}, {"oracle": "dqn", "samples": 10}])
def test_a_game_may_show_nothing_and_keep_its_actions(options):
    result = sparring.run(Blind(), steps=20_000, audit=0, **options)
    assert result.payoffs == pytest.approx([2, 2], abs=0.5)  # 1 at random


def test_a_subclass_of_a_learner_gets_the_whole_request():
    seen = []

    @dataclass(frozen=True)
    class Watched(PPO):
        def __call__(self, request):
            seen.append((len(request.population[0]), len(request.earlier_targets)))
            return super().__call__(request)

    sparring.run("kuhn_poker", "latest", Watched(50), iterations=2)
    assert seen[::2] == [(1, 0), (2, 1), (3, 2)]


def test_two_trainings_with_one_seed_keep_apart_in_a_job():
    def twice(job):
        oracle, request = PPO(50), replace(against(Pennies(), 0, Fixed(1)), job=job)
        return oracle.respond(request, oracle.respond(request, None).strategy).strategy.parameters

    kept = twice(Job(keep=lambda _: None))
    assert np.array_equal(kept.output.weights, twice(Job()).output.weights)


@pytest.mark.parametrize("fits", [False, True])
def test_a_start_is_imitated_for_its_share_unless_its_networks_fit(fits, monkeypatch):
    start = sparring.run(
        "kuhn_poker",
        method="selfplay" if fits else "psro",
        steps=2000,
        **({} if fits else {"iterations": 1}),
    )
    play, taught = SelfPlayCollector.__call__, []

    def watched(self, weights, count, seed):
        taught.extend([(shard := play(self, weights, count, seed)).imitating] * count)
        return shard

    monkeypatch.setattr(SelfPlayCollector, "__call__", watched)
    sparring.run("kuhn_poker", method="league(imitation=0.3)", start=start, steps=15_000)
    assert np.mean(taught) == pytest.approx(0 if fits else 0.3, abs=0.07)


def test_a_released_league_that_was_killed_in_a_round_resumes(tmp_path):
    stored = Path(__file__).parents[1] / "fixtures" / "format-2" / "killed"
    result = sparring.resume(shutil.copytree(stored, tmp_path / "run"))
    assert result.steps == pytest.approx(90_000, rel=0.02)
    assert result.regret < result.history[1].answer_regret < result.history[0].answer_regret
