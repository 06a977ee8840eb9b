import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.roles import role_game, role_games
from support.tables import regret_by_enumeration

from sparring.core.errors import InputError
from sparring.core.layout import Layout
from sparring.core.roles import RoleSymmetricGame
from sparring.core.table import PayoffTable


def by_counts(game):
    strategies = tuple(map(tuple, game.strategies.values()))
    layout = Layout(tuple(game.players), tuple(game.players.values()), strategies)
    profiles = list(layout.profiles())
    payoffs = [[game.payoff(layout.counts(p), *label) for label in layout.labels] for p in profiles]
    return RoleSymmetricGame(layout, profiles, payoffs)


def some_mixtures(shape, seed):
    """Mixtures of which some leave strategies out."""
    rng = np.random.default_rng(seed)
    weights = [rng.random(size) * (rng.random(size) < 0.7) for size in shape]
    return [w / w.sum() if w.any() else np.eye(len(w))[0] for w in weights]


@given(role_games(), st.integers(0, 99))
def test_deviation_payoffs_and_regret_equal_those_of_the_expanded_game(generated, seed):
    game, table = by_counts(generated), PayoffTable(generated.expanded())
    mixtures = some_mixtures(game.shape, seed)
    role_of = np.repeat(range(len(game.roles)), game.role_sizes)
    seated = [mixtures[role] for role in role_of]
    close = {"abs": 1e-12 * generated.scale}
    for role, expected in zip(role_of, table.deviation_payoffs(seated), strict=True):
        assert game.deviation_payoffs(mixtures)[role] == pytest.approx(expected, **close)
    regret = regret_by_enumeration(table.payoffs, seated)
    assert game.regret(mixtures) == pytest.approx(regret, **close)
    assert game.payoff_range == pytest.approx(table.payoff_range, **close)
    assert game.constant_sum == table.constant_sum


@given(role_games(), st.integers(0, 99))
def test_the_jacobian_is_the_slope_even_on_the_edge_of_the_simplex(generated, seed):
    game = by_counts(generated)
    here, there = some_mixtures(game.shape, seed), some_mixtures(game.shape, seed + 1)

    def moved(step):
        mixtures = [a + step * (b - a) for a, b in zip(here, there, strict=True)]
        return np.concatenate(game.deviation_payoffs(mixtures))

    slope = game.deviation_jacobian(here) @ (np.concatenate(there) - np.concatenate(here))
    assert slope == pytest.approx((moved(1e-5) - moved(-1e-5)) / 2e-5, abs=1e-7 * generated.scale)


def test_two_thousand_players_are_never_expanded():
    layout = Layout(("drivers",), (2000,), (("bridge", "tunnel"),))
    profiles = np.array(list(layout.profiles()))
    game = RoleSymmetricGame(layout, profiles, -profiles)
    [payoffs] = game.deviation_payoffs([np.array([0.25, 0.75])])
    assert payoffs == pytest.approx([-1 - 1999 * 0.25, -1 - 1999 * 0.75])


def test_a_restricted_game_keeps_its_payoffs():
    game = by_counts(role_game((2, 3), (4, 3)))
    small = game.restricted([[3, 1], [2]])
    assert small.strategies == (("s3", "s1"), ("s2",))
    wide = game.deviation_payoffs([np.array([0, 0.7, 0, 0.3]), np.array([0, 0, 1.0])])
    narrow = small.deviation_payoffs([np.array([0.3, 0.7]), np.ones(1)])
    assert np.concatenate(narrow) == pytest.approx([wide[0][3], wide[0][1], wide[1][2]])


@pytest.mark.parametrize(
    ("profiles", "payoff", "message"),
    [
        ([(2, 0), (0, 2)], 0, "1 of the 3 profiles has no payoffs:\n  all: 1 a, 1 b\n"),
        ([(2, 0), (1, 1), (1, 1)], 0, r"\[all: 1 a, 1 b\] is listed more than once"),
        ([(2, 0), (1, 1), (1, 2)], 0, r"\[all: 1 a, 2 b\] is not a profile"),
        ([(2, 0), (1, 1), (0, 2)], np.nan, r"\[all: 2 a\] has a payoff of nan"),
    ],
)
def test_a_missing_or_wrong_profile_is_an_error_and_never_a_zero(profiles, payoff, message):
    layout = Layout(("all",), (2,), (("a", "b"),))
    with pytest.raises(InputError, match=message):
        RoleSymmetricGame(layout, profiles, np.full((len(profiles), 2), payoff))
