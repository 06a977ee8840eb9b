"""The docstrings of the public names are complete, and their examples run."""

import doctest
import enum
import inspect
import re

import pytest

import sparring

PUBLIC = {name: getattr(sparring, name) for name in sparring.__all__}
FUNCTIONS = [name for name, public in PUBLIC.items() if inspect.isfunction(public)]
CLASSES = [name for name, public in PUBLIC.items() if inspect.isclass(public)]
WITH_EXAMPLES = [name for name, public in PUBLIC.items() if ">>>" in (public.__doc__ or "")]


def sections(public):
    """The text under each heading of a docstring."""
    return dict(re.findall(r"^(\w[\w ]*):\n((?: .*\n|\n)+)", f"{inspect.getdoc(public)}\n", re.M))


def listed(public, *headings):
    text = "".join(sections(public).get(heading, "") for heading in headings)
    return set(re.findall(r"^    \**(\w+): \S", text, re.M))


def described_attributes(kind):
    """The fields of a class and its bases that are followed by a docstring."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("sparring.")]
    source = "".join(map(inspect.getsource, own))
    return set(re.findall(r'^    (\w+): .*\n(?:(?:        .*\n)+    \)\n)?    """', source, re.M))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_its_arguments_result_errors_and_an_example(name):
    function = PUBLIC[name]
    signature = inspect.signature(function)
    assert listed(function, "Args", "Keyword Args") == set(signature.parameters)
    assert ("Returns" in sections(function)) == (signature.return_annotation is not None)
    assert "InputError" in listed(function, "Raises")
    assert f"sparring.{name}(" in sections(function).get("Examples", "")


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_each_of_its_options(name):
    kind = PUBLIC[name]
    assert kind.__doc__
    assert not kind.__doc__.startswith(f"{name}("), "this is a dataclass's default docstring"
    made_by_users = kind is not sparring.Run and not issubclass(kind, enum.Enum | Exception)
    has_options = made_by_users and kind.__init__.__name__ == "__init__"  # a protocol has none
    options = set(inspect.signature(kind).parameters) if has_options else set()
    described = listed(kind, "Args", "Attributes") | described_attributes(kind)
    assert {option for option in options - described if not option.startswith("_")} == set()


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    examples = doctest.DocTestParser().get_doctest(text, {"sparring": sparring}, name, None, 0)
    report = []
    results = doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    assert results.attempted
    assert not results.failed, "".join(report)
