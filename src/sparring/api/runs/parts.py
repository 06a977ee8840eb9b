"""From names and objects to a run's method, solver and oracle, whether it is new or stored.

A stored part of the user's own is never imported by its name. It is given again, and must be
described as the stored one is.
"""

from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Self

from sparring.api.catalog.names import METHODS, ORACLES, PROFILES, SOLVERS
from sparring.api.catalog.registry import Registry, names_own
from sparring.core.errors import InputError, printable
from sparring.core.protocols import Game, Solver
from sparring.core.specs import parse_spec
from sparring.methods.loop.method import Parts, saver_among
from sparring.methods.loop.options import RunOptions

_SLOTS = ("solver", "oracle")


class NotGivenError(InputError):
    """A stored run needs a part of the user's own."""

    @classmethod
    def of(cls, option: str, label: str) -> Self:
        return cls(
            f"This run uses your own {printable(label)}, and a run directory never imports code. "
            f"Give it again: --{option} on the command line, or {option}= in Python."
        )


@dataclass(frozen=True)
class Specs:
    """Each part with every option spelled out, so that a later default changes nothing."""

    game: str | None
    method: str
    solver: str | None
    oracle: str | None
    profiles: str
    evaluate: dict[str, str]


@dataclass(frozen=True, eq=False)
class Chosen:
    """A run's parts, apart from its game. None stands for one that was not chosen."""

    method: Any = None
    solver: Any = None
    oracle: Any = None
    evaluators: dict[str, Solver] = field(default_factory=dict)

    @classmethod
    def given(cls, options: RunOptions) -> Self:
        """What the options name, with the solver and the oracle that the method was made with."""
        method = None if options.method in (None, "auto") else METHODS.resolve(options.method)
        options = with_slots_as_options(method, options)
        solver = None if options.solver is None else SOLVERS.resolve(options.solver)
        oracle = None if options.oracle is None else ORACLES.resolve(options.oracle)
        return cls(method, solver, oracle, _evaluators(options.evaluate))

    def as_stored(self, specs: Specs) -> Self:
        """A stored run's parts: these, where they were given again, and otherwise built anew."""
        return type(self)(
            stored_part(METHODS, specs.method, self.method),
            stored_part(SOLVERS, specs.solver, self.solver),
            stored_part(ORACLES, specs.oracle, self.oracle),
            _evaluators_again(specs.evaluate, self.evaluators),
        )

    def saver_of(self, specs: Specs) -> object:
        """What reads a stored run's strategies, or None for a user's that was not given."""
        method = stored_part(METHODS, specs.method, self.method, needed=False)
        return saver_among(method, stored_part(ORACLES, specs.oracle, self.oracle, needed=False))

    def in_game(self, game: Game) -> Parts:
        """The parts for the loop, with a method that holds the run's solver and oracle."""
        slots = {name: getattr(self, name) for name in slots_of(self.method)}
        method = replace(self.method, **slots) if slots else self.method
        return Parts(game, method, self.solver, self.oracle, self.evaluators)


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


def spec_of(registry: Registry, part: object, *, full: bool = False) -> str | None:
    """A part's spec. A method's leaves out its solver and oracle, which have specs of their own."""
    if part is None:
        return None
    spec = registry.describe(part, full=full)
    left_out = slots_of(part) if registry is METHODS else ()
    return str(replace(spec, options={k: v for k, v in spec.options.items() if k not in left_out}))


def completed(registry: Registry, stored: str | None) -> str | None:
    """A stored spec, with the options that a built-in part has gained since, at their defaults."""
    if stored is None or registry not in (METHODS, ORACLES, PROFILES):
        return stored
    if (spec := parse_spec(stored)).name not in registry.entries:
        return stored
    defaults = parse_spec(spec_of(registry, registry.maker(spec.name)(), full=True) or "")
    return str(replace(spec, options={**defaults.options, **spec.options}))


def _evaluators(evaluate: Any) -> dict[str, Solver]:
    """Each evaluation solver, under the spec by which it was given. Namesakes are numbered."""
    evaluators: dict[str, Solver] = {}
    for given in evaluate if isinstance(evaluate, list | tuple) else [evaluate]:
        solver = SOLVERS.resolve(given)
        label = given if isinstance(given, str) else str(SOLVERS.describe(solver))
        if not isinstance(given, str) and evaluators.get(label, solver) != solver:
            label = f"{label} #{len(evaluators) + 1}"
        evaluators[label] = solver
    return evaluators


def stored_part(
    registry: Registry, spec: str | None, given: Any, option: str = "", *, needed: bool = True
) -> Any:
    """The part that a run was made with: built from its spec, or given and seen to be the same."""
    if spec is None:
        if given is not None:
            raise InputError(f"This run was made with no {registry.kind}. Leave it out.")
        return None
    if given is None:
        if not names_own(stored := parse_spec(spec)):
            return registry.build(stored)
        if needed:
            raise NotGivenError.of(option or registry.kind, spec)
    elif (described := spec_of(registry, given, full=True)) != completed(registry, spec):
        raise InputError(
            f"This run was made with the {registry.kind} {printable(spec)}, not {described}. "
            "Give the same one, or start a new run."
        )
    return given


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
        evaluators[label] = stored_part(SOLVERS, spec, given[match] if match else None, "evaluate")
    return evaluators
