import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from support.roles import role_games
from support.solving import deviation_payoffs, in_range_units, random_game, shared_games
from support.tables import games, regret_by_enumeration

import sparring
from sparring.core.errors import InputError
from sparring.core.table import PayoffTable
from sparring.formats.read import read_game
from sparring.solvers.qre import QRE


def assert_logit(payoffs, mixtures, rationality):
    for player, mixture in enumerate(mixtures):
        response = softmax(rationality * deviation_payoffs(payoffs, mixtures, player))
        assert mixture == pytest.approx(response, abs=1e-6)


@given(games() | shared_games(), st.sampled_from([0, 2, 20, 200]))
def test_each_mixture_is_the_logit_response_to_the_others(game, rationality):
    solution = QRE(rationality / (game.payoff_range or 1))(game)
    assert solution.converged
    assert_logit(in_range_units(game), solution.mixtures, rationality)
    if game.shared:
        assert all(np.array_equal(each, solution.mixtures[0]) for each in solution.mixtures)


@given(games() | shared_games(), st.sampled_from([0.1, 1e-3]))
def test_it_stops_where_the_regret_reaches_the_threshold(game, share):
    solution, payoffs = QRE(threshold=share * game.payoff_range)(game), in_range_units(game)
    at_start = regret_by_enumeration(payoffs, [np.ones(size) / size for size in game.shape])
    regret = regret_by_enumeration(payoffs, solution.mixtures)
    assert solution.converged
    assert regret == pytest.approx(min(share, at_start), abs=1e-7)


@given(role_games())
def test_role_symmetric_games(tmp_path_factory, generated):
    path = tmp_path_factory.getbasetemp() / "qre_roles.json"
    path.write_text(json.dumps(generated.document()))
    game = read_game([path]).game
    solution = QRE(15 / generated.scale)(game)
    seated = [solution.mixtures[game.roles.index(role)] for role in generated.seats]
    assert solution.converged
    assert_logit(generated.expanded(), seated, 15 / generated.scale)


def test_the_principal_branch_leads_to_the_risk_dominant_equilibrium():
    stag_hunt = np.array([[5.0, 0], [4, 2]])
    assert QRE(50)(PayoffTable([stag_hunt, stag_hunt.T])).mixtures[0][1] > 0.999


@pytest.mark.parametrize("rationality", [1.9, 2, 2.1, 3, 1000])
@pytest.mark.parametrize(
    "payoffs", [[np.eye(2)] * 2, [np.eye(3)] * 2, [np.diag([2.0, 1]), np.diag([1.0, 2])]]
)
def test_it_passes_bifurcations(payoffs, rationality):
    solution = QRE(rationality)(PayoffTable(payoffs))
    assert solution.converged
    assert_logit(payoffs, solution.mixtures, rationality)


def test_it_follows_a_branch_that_turns_back():
    game = random_game(12, 12, seed=7)
    assert_logit(game.payoffs, QRE(300)(game).mixtures, 300)
    # Where the branch folds, the first point of each rationality jumps.
    near, far = (QRE(rationality)(game).mixtures[0] for rationality in (39.0, 39.6))
    assert np.abs(near - far).max() > 0.1


def test_out_of_steps_it_says_so():
    assert not QRE(1000, max_steps=2)(random_game(5, 5)).converged


def test_a_run_with_a_threshold_ends_within_it_in_the_full_game():
    result = sparring.run(random_game(20, 20, zero_sum=True), "qre(threshold=0.05)")
    assert result.stopped == "closed"
    assert result.history[-1].target_regret == pytest.approx(0.05)


def test_a_rationality_and_a_threshold_together_are_refused():
    with pytest.raises(InputError, match="only one"):
        QRE(rationality=2, threshold=0.1)


@pytest.mark.parametrize("correlation", [-1.0, 0.0])
def test_steps_by_blocks_follow_the_same_branch(correlation, monkeypatch):
    own, other = np.random.default_rng(0).normal(size=(2, 30, 45))
    game = PayoffTable([own, correlation * own + (1 + correlation) * other])
    whole = QRE(rationality=40.0)(game)
    monkeypatch.setattr("sparring.solvers.numerical.logit_path._MANY", 0)
    by_blocks = QRE(rationality=40.0)(game)
    assert by_blocks.converged
    assert np.concatenate(by_blocks.mixtures) == pytest.approx(np.concatenate(whole.mixtures))
