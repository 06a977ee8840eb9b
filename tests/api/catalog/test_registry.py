from contextlib import suppress

import numpy as np
import pyspiel
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sparring
from sparring import InputError
from sparring.api.catalog.names import GAMES, ORACLES, SOLVERS
from sparring.core.specs import Spec, parse_spec

WORDS = [*SOLVERS.entries, "anneal", "auto", "last", "none", "true", '"a b"', "[1, 2]", "[]"]
KEYS = [
    "threshold",
    "step",
    "steps",
    "max_steps",
    "min_steps",
    "first",
    "second",
    "p",
    "at",
    "alpha",
    "rationality",
    "starts",
]
NUMBERS = ["0", "-1", "0.5", "3", "1e999", "1e-320", "9" * 30]

values = st.recursive(
    st.sampled_from(WORDS + NUMBERS),
    lambda inner: st.builds(
        lambda name, parts: f"{name}({', '.join(parts)})",
        st.sampled_from(WORDS),
        st.lists(inner | st.builds("{}={}".format, st.sampled_from(KEYS), inner), max_size=3),
    ),
    max_leaves=6,
)


def test_a_spec_makes_the_object_that_python_would():
    spec = "switch(rrd(threshold=anneal(0.5, end=1e-2), iterate=last), nash, at=1_000)"
    rrd = sparring.RRD(sparring.Anneal(0.5, 0.01), "last")
    assert SOLVERS.resolve(spec) == sparring.Switch(rrd, sparring.Nash(), 1000)
    assert SOLVERS.resolve(sparring.RRD) == sparring.RRD()
    assert str(SOLVERS.describe(sparring.RRD(step=0.1))) == "rrd(step=0.1)"


@pytest.mark.parametrize("registry", [SOLVERS, ORACLES], ids=lambda registry: registry.kind)
def test_everything_built_in_is_public_described_and_survives_being_written(registry):
    for name, _, about in registry.summaries():
        thing = registry.resolve(f"{name}(nash, rrd)" if name in ("mix", "switch") else name)
        assert about.endswith(".")
        assert getattr(sparring, type(thing).__name__) is type(thing)
        assert registry.resolve(str(registry.describe(thing, full=True))) == thing


@settings(max_examples=400)
@given(values | st.text("rd()[],= '\"\\.-e10", max_size=20))
def test_any_spec_is_refused_or_reads_back_as_itself(text):
    with suppress(InputError):
        solver = SOLVERS.resolve(text)
        try:
            assert SOLVERS.resolve(str(SOLVERS.describe(solver))) == solver
        except InputError as error:
            pytest.fail(str(error))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rdd", 'Did you mean "rrd"'),
        ("rrd(treshold=1)", 'Did you mean "threshold"'),
        ("rrd(threshold=-1)", "threshold is -1"),
        ("rrd(threshold=nan)", "finite number"),
        ("rrd(step=1, step=2)", "given twice"),
        ("rrd(threshold=1", "is missing"),
        ("mix(nash)", "second"),
        ("mix(nash, 3)", "is no solver"),
        ("mix(" * 500, "nested more than"),
        ("x" * 20_000, "longer than"),
        ("nowhere.at_all:thing", "Cannot import"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_spec_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        SOLVERS.resolve(text)


def test_a_spec_is_never_evaluated():
    assert parse_spec("f(x=1+1, y=print(2))").options == {
        "x": Spec("1+1"),
        "y": Spec("print", (2,)),
    }


def test_a_name_in_the_wrong_case_is_matched_before_its_neighbours():
    with pytest.raises(InputError, match='Did you mean "rrd"'):
        SOLVERS.resolve("RRD")


@pytest.mark.filterwarnings("error")
def test_an_option_may_be_a_single_precision_number():
    assert sparring.RRD(threshold=np.float32(0.5)).threshold == 0.5


def test_no_built_in_game_hides_one_of_openspiels():
    assert not set(GAMES.entries) & set(pyspiel.registered_names())
