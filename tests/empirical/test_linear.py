import numpy as np
import pytest
from support.roles import role_game

from sparring.core.layout import Layout
from sparring.core.roles import RoleSymmetricGame
from sparring.empirical.draws import deviators, draw_profiles, evenly
from sparring.empirical.linear import LinearGame, deviations_moved, fit_linear, regularised_step

LAYOUT = Layout(("role0", "role1"), (3, 2), (("s0", "s1", "s2"), ("s0", "s1")))
TARGET = np.array([0.5, 0.3, 0.2, 0.6, 0.4])


def test_the_lines_are_the_first_order_expansion_of_the_deviation_payoffs():
    payoff, profiles = role_game((3, 2), (3, 2)).payoff, list(LAYOUT.profiles())
    table = {p: [payoff(LAYOUT.counts(p), *label) for label in LAYOUT.labels] for p in profiles}
    exact = RoleSymmetricGame(LAYOUT, profiles, list(table.values()))
    nobody = deviators(LAYOUT, np.full(60_000, -1))
    counts = draw_profiles(LAYOUT, TARGET, nobody, np.random.default_rng(0))
    payoffs = np.array([table[tuple(row)] for row in counts.tolist()])
    fitted = fit_linear(LAYOUT, counts, payoffs, np.ones(len(counts)), TARGET)
    mixtures, change = np.split(TARGET, [3]), np.array([1.0, 0, -1, -1, 1])
    errors = fitted.payoffs - np.concatenate(exact.deviation_payoffs(mixtures))
    assert (np.abs(errors) < 4 * fitted.errors).all()
    assert fitted.errors.max() < 0.003
    slopes = exact.deviation_jacobian(mixtures) @ change
    assert fitted.slopes @ change == pytest.approx(slopes, abs=0.03)


@pytest.mark.parametrize("reach", [0.1, 100])
def test_a_step_goes_to_the_equilibrium_or_as_far_as_it_may(reach):
    payoffs, ones = np.array([0.1, 0, -0.1, 0.3, 0]), np.ones(5)
    crowded = LinearGame(LAYOUT, TARGET, payoffs, -np.eye(5), ones, ones)
    end, arrived = regularised_step(crowded, TARGET, 1e-6 * ones, reach)
    assert arrived == (reach == 100)
    if arrived:
        assert end == pytest.approx([0.6, 0.3, 0.1, 0.75, 0.25], abs=1e-4)
    else:
        assert deviations_moved(LAYOUT, TARGET, end) == pytest.approx(reach, rel=0.1)


def test_shares_are_dealt_to_within_one():
    dealt = evenly(np.array([0.5, 0.01, 0.49]), 100, np.random.default_rng(0))
    assert np.bincount(dealt).tolist() == [50, 1, 49]
