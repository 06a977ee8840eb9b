import numpy as np
import pytest
from support import own_networks
from support.learning import random_policy
from support.recall import Recall
from support.small_games import Fixed, Pennies

from sparring.core.steps import counting_steps
from sparring.core.target import Target
from sparring.evaluation import audit as audit_module
from sparring.evaluation import exploiters
from sparring.evaluation.audit import Audit, run_audit
from sparring.evaluation.findings import Checkpoint, best_of, gain_interval, still_rising
from sparring.evaluation.policies import Answer, answer_of
from sparring.learning.networks.choice import network_of
from sparring.runtime.store.database import Database
from sparring.runtime.store.tasks import TaskStore
from sparring.runtime.workers.start import start_workers

# The first player gains 0.6 - 0.36 a round by always matching, and the second 0.6 + 0.36.
BIASED = answer_of(Pennies(), Fixed([0.8, 0.2]))


@pytest.fixture(scope="module")
def found():
    with counting_steps() as counter:
        return run_audit(Audit(BIASED, 80_000)), counter.steps


def test_it_finds_each_players_gain_within_its_steps(found):
    assessment, played = found
    assert assessment.gains == pytest.approx([3 * 0.24, 3 * 0.96], abs=0.2)
    assert assessment.interval[0] < 3.6 < assessment.interval[1] < assessment.interval[0] + 0.4
    assert assessment.steps == played == pytest.approx(80_000, rel=0.02)
    assert assessment.rising is not True
    assert sorted(len(curve.steps) for curve in assessment.curves) == [1, 1, 4, 4]


def test_an_interrupted_audit_repeats_no_task_and_ends_the_same(found, tmp_path):
    def interrupt():
        if played.steps > 50_000:
            raise KeyboardInterrupt

    with Database.create(tmp_path, {}) as database:
        with counting_steps() as played, pytest.raises(KeyboardInterrupt):
            run_audit(
                Audit(BIASED, 80_000), None, TaskStore(database, "piece", progressed=interrupt)
            )
        store = TaskStore(database, "piece")
        with counting_steps() as counter:
            assert run_audit(Audit(BIASED, 80_000), None, store) == found[0]
    assert 0 < counter.steps < 31_000


def test_workers_change_nothing():
    with start_workers(2) as workers:
        assert run_audit(Audit(BIASED, 3000), workers) == run_audit(Audit(BIASED, 3000))


def test_a_brief_audit_finds_what_a_known_response_gains(monkeypatch):
    monkeypatch.setattr(
        exploiters._Learning, "deviation", lambda *_: exploiters.Deviation(["uniform"])
    )
    assessment = run_audit(Audit(BIASED, 1200, known=[[Fixed([1.0, 0.0])], [Fixed([0.0, 1.0])]]))
    assert assessment.exploiters[0] == "the run's response 1"
    assert assessment.interval[0] < 3.6 < assessment.interval[1]
    assert assessment.rising is None


def test_exploiters_take_a_users_network_with_memory_and_continuous_actions(monkeypatch):
    monkeypatch.setattr(audit_module, "_FEWEST_EPISODES", 0)
    game = Recall(length=3, shown=1, continuous=True)
    network = network_of(own_networks.pair)
    policy = random_policy(network, game.spaces[0], memory=True, head="continuous")
    answer = Answer(game, [[policy]] * 2, Target(([1.0], [1.0])))
    assessment = run_audit(Audit(answer, 60_000))
    assert {curve.exploiter for curve in assessment.curves} == {"PPO from the answer", "PPO afresh"}
    assert min(assessment.gains) > 0.2


@pytest.mark.parametrize("gains", [(0, 0), (0, 0, 0, 0), (0.3, 0.1), (0.3, -0.5)])
@pytest.mark.parametrize("episodes", [5, 200])
def test_the_interval_covers_the_true_gain(gains, episodes):
    rng, truth, covered = np.random.default_rng(0), np.maximum(gains, 0).sum(), 0
    for _ in range(200):
        baseline = rng.choice([-1.0, 1.0], (episodes, len(gains)))
        deviating = [np.where(rng.random(episodes) < (1 + g) / 2, 1.0, -1.0) for g in gains]
        low, high = gain_interval(baseline, deviating, (-1, 1))
        covered += low <= truth <= high
    assert covered >= 186


def checkpoints_with(*means, episodes=10_000):
    noise = np.resize([-1.0, 1.0], episodes)
    return [Checkpoint(0, 0, "one", True, k, k, {}, mean + noise) for k, mean in enumerate(means)]


def test_the_budget_moves_only_to_an_exploiter_that_clearly_leads():
    assert best_of(checkpoints_with(0.2, 0.21, 0.1), 2).stage == 0
    assert best_of(checkpoints_with(0.2, 0.21, 0.3), 2).stage == 2


@pytest.mark.parametrize(
    ("before", "episodes", "rising"), [(0.3, 10_000, True), (0.5, 10_000, False), (0.45, 50, None)]
)
def test_it_says_whether_the_gain_still_rose(before, episodes, rising):
    checkpoints = checkpoints_with(before, 0.5, episodes=episodes)
    assert still_rising([checkpoints], checkpoints[1:], [checkpoints[1].payoffs], 0.5) is rising
