"""From names and objects to the parts of a run, for a new run and for a stored one."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

from sparring.api.runs.header import Specs
from sparring.catalog.methods import METHODS
from sparring.catalog.oracles import ORACLES
from sparring.catalog.own import names_own
from sparring.catalog.registry import Registry
from sparring.catalog.solvers import SOLVERS
from sparring.core.errors import InputError, printable
from sparring.core.protocols import Game, Solver
from sparring.core.specs import parse_spec
from sparring.loop.method import Parts, saver_among
from sparring.loop.options import RunOptions

_SLOTS = ("solver", "oracle")


def slots_of(method: object) -> dict[str, Any]:
    """The method's fields for the run's solver and oracle, as far as it has them."""
    names = [each.name for each in fields(method) if each.init] if is_dataclass(method) else []
    return {name: getattr(method, name) for name in _SLOTS if name in names}


def with_slots_as_options(method: object, options: RunOptions) -> RunOptions:
    """The options, with the solver and the oracle that the method was made with."""
    own = {name: part for name, part in slots_of(method).items() if part is not None}
    for name in options.given(*own):
        if getattr(type(method), name, None) is not own.pop(name):  # a mere default gives way
            raise InputError(f"The {name} is given to both the method and the run. Leave one out.")
    return replace(options, **own)


def filled(method: Any, solver: object, oracle: object) -> Any:
    """The method, holding the run's solver and oracle."""
    parts = {"solver": solver, "oracle": oracle}
    slots = {name: parts[name] for name in slots_of(method)}
    return replace(method, **slots) if slots else method


def spec_of(registry: Registry, part: object, *, full: bool = False) -> str | None:
    """A part's spec. A method's leaves out its solver and oracle, which have specs of their own."""
    if part is None:
        return None
    spec = registry.describe(part, full=full)
    left_out = slots_of(part) if registry is METHODS else ()
    return str(replace(spec, options={k: v for k, v in spec.options.items() if k not in left_out}))


def resolve_evaluators(evaluate: Any) -> dict[str, Solver]:
    """Each evaluation solver, under the spec by which it was given. Namesakes are numbered."""
    evaluators: dict[str, Solver] = {}
    for given in evaluate if isinstance(evaluate, list | tuple) else [evaluate]:
        solver = SOLVERS.resolve(given)
        label = given if isinstance(given, str) else str(SOLVERS.describe(solver))
        if not isinstance(given, str) and evaluators.get(label, solver) != solver:
            label = f"{label} #{len(evaluators) + 1}"
        evaluators[label] = solver
    return evaluators


def parts_again(specs: Specs, game: Game, given: RunOptions) -> Parts:
    """A stored run's parts. The user's own are never imported by their names, but given again."""
    method = again(METHODS, specs.method, given.method)
    if given.method is not None:
        given = with_slots_as_options(method, given)
    evaluators = _evaluators_again(specs.evaluate, resolve_evaluators(given.evaluate))
    solver = again(SOLVERS, specs.solver, given.solver)
    oracle = again(ORACLES, specs.oracle, given.oracle)
    return Parts(game, filled(method, solver, oracle), solver, oracle, evaluators)


def saver_again(specs: Specs, method: Any, oracle: Any) -> object:
    """What reads a stored run's strategies, or None for a user's that was not given."""
    if method is not None or not names_own(parse_spec(specs.method)):
        method = again(METHODS, specs.method, method)
        oracle = slots_of(method).get("oracle") if oracle is None else oracle
    if oracle is not None or (specs.oracle and not names_own(parse_spec(specs.oracle))):
        oracle = again(ORACLES, specs.oracle, oracle)
    return saver_among(method, oracle)


def again(registry: Registry, spec: str | None, given: Any, option: str | None = None) -> Any:
    """The part that a run was made with: built from its spec, or given and seen to be the same."""
    if spec is None and given is None:
        return None
    if spec is None:
        raise InputError(f"This run was made with no {registry.kind}. Leave it out.")
    if given is None:
        if names_own(stored := parse_spec(spec)):
            raise not_given(option or registry.kind, spec)
        return registry.build(stored)
    part = registry.resolve(given)
    if (described := spec_of(registry, part, full=True)) != completed(registry, spec):
        raise InputError(
            f"This run was made with the {registry.kind} {printable(spec)}, not {described}. "
            "Give the same one, or start a new run."
        )
    return part


def completed(registry: Registry, stored: str) -> str:
    """A stored spec, with the options that a built-in part has gained since, at their defaults."""
    spec = parse_spec(stored)
    if registry is not METHODS or spec.name not in registry.entries:
        return stored
    defaults = parse_spec(spec_of(registry, registry.maker(spec.name)(), full=True) or "")
    return str(replace(spec, options={**defaults.options, **spec.options}))


class NotGivenError(InputError):
    """A stored run needs a part of the user's own."""


def not_given(option: str, label: str) -> InputError:
    """The error for a part of the user's own that a stored run needs."""
    return NotGivenError(
        f"This run uses your own {printable(label)}, and a run directory never imports code. Give "
        f"it again: --{option} on the command line, or {option}= in Python."
    )


def _evaluators_again(specs: dict[str, str], given: dict[str, Solver]) -> dict[str, Solver]:
    """The user's may share a spec, as two lambdas do: then label or order tells them apart."""
    described = {label: str(SOLVERS.describe(each, full=True)) for label, each in given.items()}
    if extra := set(described.values()) - set(specs.values()):
        raise InputError(f"This run does not evaluate {min(extra)}. Leave it out, or start anew.")
    spare = [label for label in given if described[label] != specs.get(label)]
    evaluators = {}
    for label, spec in specs.items():
        match = label if described.get(label) == spec else None
        if match is None and (match := next((s for s in spare if described[s] == spec), None)):
            spare.remove(match)
        evaluators[label] = again(SOLVERS, spec, given[match] if match else None, "evaluate")
    return evaluators
