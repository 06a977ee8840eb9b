import itertools

import numpy as np
import pytest
from support.measures import NoisyTable, pairwise_payoffs

from sparring.core.table import PayoffTable
from sparring.core.target import uniform_mixtures
from sparring.empirical.estimate import estimated_view
from sparring.empirical.measurements import Measurements
from sparring.empirical.surrogate import Surrogate


def estimated(payoffs, share=1.0, **noise):
    """The view after a random share of the profiles is measured."""
    shape = payoffs.shape[1:]
    profiles = np.array(list(itertools.product(*map(range, shape))))
    profiles = np.random.default_rng(0).permutation(profiles)[: int(share * len(profiles))]
    measure = NoisyTable(payoffs, **noise)
    return estimated_view(measure(profiles), measure.names, uniform_mixtures(shape))


def size(errors):
    return np.sqrt(np.mean(errors**2))


def test_exact_payoffs_of_every_profile_are_kept_as_they_are():
    payoffs = np.random.default_rng(0).normal(size=(4, 3, 2, 3, 2))
    view = estimated(payoffs)
    assert view.game.payoffs == pytest.approx(payoffs)
    assert view.noise == pytest.approx(0, abs=1e-12)
    assert not view.estimated


def test_noisy_payoffs_are_brought_nearer_the_truth_than_their_means():
    payoffs = pairwise_payoffs((12, 12, 12))
    view = estimated(payoffs, samples=4, noise=2.0)
    assert size(view.game.payoffs - payoffs) < 0.6 * (2.0 / 4**0.5)


def test_a_game_that_the_effects_cannot_explain_is_learnt_from_its_own_episodes():
    payoffs = np.random.default_rng(0).normal(size=(3, 6, 6, 6))
    view = estimated(payoffs, samples=400, noise=2.0)
    assert size(view.game.payoffs - payoffs) < 1.1 * (2.0 / 400**0.5)


def test_deviation_payoffs_are_estimated_from_a_few_of_the_profiles():
    table = PayoffTable(pairwise_payoffs((8,) * 5))
    view = estimated(table.payoffs, share=0.05)
    rng = np.random.default_rng(1)
    mixtures = [rng.dirichlet(np.ones(8)) for _ in range(5)]
    ours, true = (np.concatenate(game.deviation_payoffs(mixtures)) for game in (view.game, table))
    assert isinstance(view.game, Surrogate)
    assert view.estimated
    assert size(ours - true) < 0.05 * true.std()


@pytest.mark.parametrize("shape", [(5, 6), (4, 4, 4), (8,) * 5])
@pytest.mark.parametrize("constant", [True, False])
def test_a_constant_sum_game_stays_one(shape, constant):
    payoffs = np.random.default_rng(0).normal(size=(len(shape), *shape))
    if constant:
        payoffs[0] = 7 - payoffs[1:].sum(axis=0)
    assert estimated(payoffs, share=0.3).game.constant_sum == constant


def test_there_may_be_more_players_than_an_array_has_axes():
    payoffs, mixtures = np.arange(70.0), uniform_mixtures((1,) * 70)
    measured = Measurements.exact(np.zeros((1, 70), int), payoffs[None])
    game = estimated_view(measured, (("only",),) * 70, mixtures).game
    assert np.concatenate(game.deviation_payoffs(mixtures)) == pytest.approx(payoffs)
