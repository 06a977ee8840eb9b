import numpy as np
import pytest
from hypothesis import given
from support.tables import games, gap_by_enumeration, regret_by_enumeration

from sparring.core.errors import InputError
from sparring.core.table import PayoffTable
from sparring.core.target import Target


def random_mixtures(game):
    rng = np.random.default_rng(0)
    return [rng.dirichlet(np.ones(size)) for size in game.shape]


@given(games())
def test_regret_matches_its_definition(game):
    mixtures = random_mixtures(game)
    expected = regret_by_enumeration(game.payoffs, mixtures)
    assert game.regret(mixtures) == pytest.approx(expected, abs=game.rounding)


@given(games())
def test_regret_of_a_joint_target_is_the_cce_gap(game):
    joint = np.random.default_rng(0).dirichlet(np.ones(np.prod(game.shape))).reshape(game.shape)
    expected = gap_by_enumeration(game.payoffs, joint)
    assert game.regret(Target.from_joint(joint)) == pytest.approx(expected, abs=4 * game.rounding)


@given(games())
def test_jacobian_predicts_the_effect_of_one_players_change(game):
    before = random_mixtures(game)
    after = [*before[:-1], np.eye(game.shape[-1])[0]]
    predicted = game.deviation_jacobian(before) @ (np.concatenate(after) - np.concatenate(before))
    old, new = (np.concatenate(game.deviation_payoffs(each)) for each in (before, after))
    assert new - old == pytest.approx(predicted, abs=4 * game.rounding)


def test_symmetry_needs_every_exchange_of_players():
    a, b, c = np.ix_(*[np.arange(3.0)] * 3)
    assert PayoffTable([a + b * c, b + a * c, c + a * b]).symmetric
    assert not PayoffTable([a + b + 0 * c, b + a + 0 * c, c + a + 0 * b]).symmetric


@pytest.mark.parametrize(
    ("payoffs", "cause"),
    [
        ([[1, np.nan]], r"\(0, 1\) is nan"),
        ([[1], [-np.inf]], r"\(1, 0\) is -inf"),
        ([[]], "empty"),
        ([[1, 2], [3]], "ragged"),
        ([1, 2], "not a game"),
        (np.zeros((3, 2, 2)), "not a game"),
        ([["a"]], "real numbers"),
        ([[1j]], "real numbers"),
    ],
)
def test_bad_tables_are_refused(payoffs, cause):
    with pytest.raises(InputError, match=cause):
        PayoffTable(payoffs)


def test_what_a_mask_hides_is_not_taken_as_a_payoff():
    with pytest.raises(InputError, match="masked"):
        PayoffTable(np.ma.masked_equal([[1, -99], [2, 3]], -99))
