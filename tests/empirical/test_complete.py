import numpy as np
import pytest
from support.measures import NoisyTable

from sparring.core.errors import RunError
from sparring.core.protocols import Progress
from sparring.core.seats import SeatRoles
from sparring.empirical.complete import AllProfiles
from sparring.solvers.uniform import Uniform


def grown_through(selection, measure, shapes):
    for shape in shapes:
        names = tuple(own[:size] for own, size in zip(measure.names, shape, strict=True))
        view = selection.view(names, measure, Uniform(), Progress())
    return view.game.payoffs


def test_the_table_grows_unevenly_with_each_profile_evaluated_once():
    measure = NoisyTable(np.random.default_rng(0).normal(size=(3, 4, 2, 5)))
    shapes = [(1, 1, 1), (2, 1, 3), (2, 1, 3), (4, 2, 5)]
    assert (
        grown_through(AllProfiles(SeatRoles.alone(3)), measure, shapes) == measure.payoffs
    ).all()
    assert measure.asked.total() == len(measure.asked) == 40


def test_a_shared_population_evaluates_one_order_of_each_profile():
    own = np.random.default_rng(0).normal(size=(4, 4, 4))
    own += own.swapaxes(1, 2)
    measure = NoisyTable(np.stack([np.moveaxis(own, 0, player) for player in range(3)]))
    selection = AllProfiles(SeatRoles(("all",) * 3))
    table = grown_through(selection, measure, [(1, 1, 1), (3, 3, 3), (4, 4, 4)])
    assert table == pytest.approx(measure.payoffs)
    assert measure.asked.total() == selection.total((4, 4, 4)) == 20


def test_a_table_too_large_to_hold_is_refused_before_anything_is_measured():
    with pytest.raises(RunError, match="--profiles adaptive"):
        AllProfiles(SeatRoles.alone(9)).view((tuple("abcdefgh"),) * 9, None, Uniform(), Progress())
