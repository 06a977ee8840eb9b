import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.measures import NoisyTable
from support.tables import games, regret_by_enumeration

import sparring
from sparring.core.errors import InputError, RunError
from sparring.core.protocols import Progress
from sparring.core.seats import SeatRoles
from sparring.core.target import Solution, uniform_mixtures
from sparring.empirical import bps
from sparring.empirical.bps import BPS, BackwardSearch
from sparring.empirical.measurements import Measurements
from sparring.solvers.uniform import Uniform

# From the last strategies, the search passes through the second ones and ends at the first.
STAIRS = np.array([[5.0, 4, 0], [0, 3, 2], [0, 0, 1]])
STAIRS = np.stack([STAIRS, STAIRS.T])


def searched(search, shape, measure):
    """The mixtures that a search from the last strategies confirms."""
    found = search.search(shape, tuple(size - 1 for size in shape), measure)
    assert found.solution.converged
    return found.solution.embedded(shape, found.subgame).mixtures


@pytest.mark.parametrize("players", [2, 3, 4, 5])
@given(data=st.data())
def test_a_confirmed_profile_is_an_equilibrium_and_no_profile_is_evaluated_twice(players, data):
    game = data.draw(games(players))
    search, measure = BackwardSearch(SeatRoles.alone(players)), NoisyTable(game.payoffs)
    for size in range(1, max(game.shape) + 1):  # the populations grow, as in a run
        shape = tuple(min(size, most) for most in game.shape)
        mixtures = searched(search, shape, measure)
        complete = game.payoffs[:, *map(slice, shape)]
        assert regret_by_enumeration(complete, mixtures) <= 1e-6 * game.payoff_range
    assert set(measure.asked.values()) == {1}
    assert search.ledger.size == len(measure.asked)


@pytest.mark.parametrize("players", [2, 3, 4, 5])
def test_under_pure_noise_it_ends_at_an_equilibrium_of_what_was_measured(players):
    shape = (3,) * players
    search = BackwardSearch(SeatRoles.alone(players))
    measure = NoisyTable(np.zeros((players, *shape)), samples=2, noise=1.0)
    mixtures = searched(search, shape, measure)
    measured = search.ledger.all
    table = np.full((players, *shape), 1e3)  # would tempt anyone, if a missing profile mattered
    table[:, *measured.profiles.T] = measured.means.T
    assert regret_by_enumeration(table, mixtures) < 1e-6
    assert set(measure.asked.values()) == {1}


def test_a_tie_is_no_reason_to_grow_so_only_the_deviations_are_evaluated():
    measure = NoisyTable(np.ones((3, 5, 5, 5)))
    view = BackwardSearch(SeatRoles.alone(3)).view(
        measure.names, measure, Uniform(), Progress(latest=(4, 2, 0))
    )
    assert view.game.strategies == (("4",), ("2",), ("0",))
    assert len(measure.asked) == 1 + 3 * 4


@pytest.mark.parametrize(("solve_on", "target"), [("support", [1, 0, 0]), ("subgame", [1 / 3] * 3)])
def test_the_solver_is_shown_the_support_or_the_subgame(solve_on, target):
    measure, progress = NoisyTable(STAIRS), Progress()
    view = (
        BPS(solve_on)
        .selection(SeatRoles.alone(2), None)
        .view(measure.names, measure, Uniform(), progress)
    )
    for mixture in view.solve(Uniform(), progress).solution.mixtures:
        assert mixture == pytest.approx(target)


def test_an_equilibrium_that_was_not_found_leaves_the_iteration_unconverged(monkeypatch):
    def giving_up(game):
        return Solution(uniform_mixtures(game.shape), converged=False)

    monkeypatch.setattr(bps, "Nash", lambda: giving_up)
    result = sparring.run(STAIRS, "uniform", profiles="bps", iterations=1)
    assert not any(line.converged for line in result.history)


def test_a_run_reaches_equilibrium_on_some_of_the_profiles_and_cannot_read_the_rest():
    result = sparring.run("kuhn_poker(players=3)", "nash", profiles="bps", iterations=12)
    assert result.regret < 0.1
    assert result.profiles_evaluated < 0.75 * result.profiles_total
    with pytest.raises(InputError, match="never evaluated"):
        _ = result.empirical_game


def test_a_subgame_too_large_to_hold_ends_the_run_with_a_way_out():
    def second_is_better(profiles):
        return Measurements.exact(profiles, profiles.astype(float))

    with pytest.raises(RunError, match="--profiles adaptive"):
        BackwardSearch(SeatRoles.alone(26)).search((2,) * 26, (0,) * 26, second_is_better)


def test_an_unknown_option_value_is_refused():
    with pytest.raises(InputError, match='Did you mean "subgame"'):
        sparring.run(STAIRS, profiles="bps(solve_on=subgames)")
