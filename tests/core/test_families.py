import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparring import InputError
from sparring.core.families import Family, StrategyName, families_in


def test_ends_without_a_decimal_point_give_whole_numbers():
    family = Family.of("shade_{0.5..1.0}_patience_{1..8}_100%")
    assert family.names(np.array([[0.804, 3]])) == ["shade_0.804_patience_3_100%"]
    assert Family.of("a{0..1.5}b{1e-3..1}c{-2..2}").box.whole.tolist() == [False, False, True]


def test_every_whole_number_gets_an_equal_share_of_the_range():
    places = (np.arange(400)[:, None] + 0.5) / 400
    _, counts = np.unique(Family.of("n{-1..2}").box.numbers_at(places), return_counts=True)
    assert counts.tolist() == [100] * 4


@given(st.floats(-1e12, 1e12), st.floats(1e-12, 1e3), st.floats(-0.1, 1.1))
def test_a_name_reads_back_within_its_range_and_has_no_exponent(low, width, place):
    family = Family.of(f"x.({{{low}..{low + width}}})")
    numbers = family.box.rounded(family.box.numbers_at(np.array([[place]])), np.array([width / 50]))
    [name] = family.names(numbers)
    assert "e" not in name
    assert family.numbers_in(name) == family.numbers_in(family.respelled(name)) == (numbers[0, 0],)
    assert family.respelled(name) != name


@pytest.mark.parametrize(
    "listed",
    ["a{1..}", "a{x..y}", "a{2..1}", "a{0..inf}", "a{0..1e999}", "{1...3}", "{1..3}{1..3}"],
)
def test_a_bad_range_is_refused(listed):
    with pytest.raises(InputError, match="range"):
        Family.of(listed)


def test_other_braces_are_plain_text():
    assert not Family.of('{"shade": 0.5}').box


def test_a_name_has_its_numbers_on_a_worker_too():
    families = families_in(["truthful", "a_{0.0..1.0}_{1..8}"])
    name = pickle.loads(pickle.dumps(StrategyName.among(families, "a_0.25_3")))
    assert name.parameters == (0.25, 3)
    assert isinstance(name.parameters[1], int)
    assert StrategyName.among(families, "truthful").parameters == ()
