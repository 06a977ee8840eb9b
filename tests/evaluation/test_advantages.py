import numpy as np
import pytest
from support.cards import (
    KUHN_EQUILIBRIUM,
    KUHN_HONEST,
    KuhnPolicy,
    ShuffledKuhn,
    enumerated,
    in_steps,
)
from support.learning import random_policy
from support.states import Kuhn

import sparring
from sparring.core.assessment import AUDITING
from sparring.core.system.activity import listening
from sparring.core.target import Target
from sparring.evaluation.advantages import Deviator
from sparring.evaluation.audit import Audit, run_audit
from sparring.evaluation.exact import exact_gains
from sparring.evaluation.findings import assessment_of_gains
from sparring.evaluation.policies import Answer, answer_of
from sparring.learning.networks.mlp import MLP
from sparring.runtime.workers.start import start_workers


def found_by_playouts(answer, simulations, episodes, seed=0):
    gains = [Deviator(answer, i, simulations, 2 * seed + i).gains(episodes) for i in range(2)]
    return assessment_of_gains(gains, "playouts")


@pytest.mark.parametrize("form", [enumerated, in_steps])
def test_it_finds_the_regret_of_a_mixture(form):
    bluffer = KuhnPolicy([1, 0, 0.5], [1, 0, 1], [0, 0, 1], [0, 1, 1])
    setting = [[KUHN_HONEST, bluffer]] * 2, Target(([0.3, 0.7], [0.2, 0.8]))
    truth = exact_gains(enumerated(Kuhn), *setting)
    found = found_by_playouts(Answer(form(Kuhn), *setting), 8, 1000)
    assert found.gains == pytest.approx(truth, abs=0.04)


def test_it_finds_the_regret_of_networks_with_memory():
    game = in_steps("kuhn_poker")
    policy = random_policy(MLP((8,)), game.spaces[0], memory=True)
    setting = [[policy]] * 2, Target(([1.0], [1.0]))
    truth = exact_gains(enumerated("kuhn_poker"), *setting)
    assert found_by_playouts(Answer(game, *setting), 8, 1000).gains == pytest.approx(
        truth, abs=0.08
    )


@pytest.mark.parametrize("kind", [Kuhn, ShuffledKuhn])
def test_an_equilibrium_shows_no_gain_even_with_two_worlds(kind):
    """Weights from so few worlds, or none at all, would make a call with the queen seem to gain."""
    answer = answer_of(in_steps(kind), KUHN_EQUILIBRIUM)
    assert exact_gains(enumerated(Kuhn), answer.population, answer.target).sum() < 1e-9
    found = [found_by_playouts(answer, 4, 30, seed) for seed in range(40)]
    assert np.mean([each.interval[0] == 0 for each in found]) >= 0.95
    assert found_by_playouts(answer, 4, 1000).interval[0] < 0.01  # one seed in 40 is above zero


def test_an_audit_uses_playouts_keeps_to_its_steps_and_shows_its_progress(monkeypatch):
    monkeypatch.setattr("sparring.evaluation.advantages._EPISODES", 100)
    monkeypatch.setattr("sparring.evaluation.advantages._DEEPER", 1)
    answer, shown = answer_of(enumerated(Kuhn), KUHN_HONEST), []
    with listening(lambda activity, done, total: activity == AUDITING and shown.append(done)):
        found = run_audit(Audit(answer, 40_000))
    truth = exact_gains(answer.game, answer.population, answer.target).sum()
    assert 0.8 * truth < found.interval[0] < truth
    assert "It was set by playouts in" in found.meaning
    assert found.steps == pytest.approx(40_000, rel=0.03)
    assert shown == sorted(shown)
    assert len(set(shown)) > 100  # far more often than a task ends


def test_playouts_find_the_same_on_two_workers(monkeypatch):
    monkeypatch.setattr("sparring.evaluation.advantages._EPISODES", 100)
    audit = Audit(answer_of(enumerated(Kuhn), KUHN_HONEST), 40_000)
    alone = run_audit(audit)
    assert "It was set by playouts in" in alone.meaning
    with start_workers(2) as workers:
        assert run_audit(audit, workers) == alone


def test_a_plan_that_knows_more_than_the_tensor_shows_no_gain(monkeypatch):
    def blank(form, states, player):
        return np.zeros((len(states), 1), np.float32)

    monkeypatch.setattr("sparring.games.worlds.forms.TreeForm.observations", blank)
    result = sparring.run("kuhn_poker", solver="nash")
    answer = Answer(result.game, result.population, result.solution)
    assert found_by_playouts(answer, 8, 500).interval[0] == 0
