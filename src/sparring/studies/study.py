"""What a comparison is to do, and its form as a TOML file, whose keys are its arguments."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

from sparring.api.catalog.names import METHODS
from sparring.api.catalog.registry import Registry, is_own, names_own
from sparring.api.catalog.sources import is_own_game
from sparring.api.runs.parts import slots_of
from sparring.api.runs.plan import open_game, unused_by
from sparring.core.checks import check_count
from sparring.core.errors import InputError, printable, quoted, unknown_name
from sparring.core.protocols import ExactGame
from sparring.core.specs import parse_spec
from sparring.formats.options import ReadOptions
from sparring.methods.loop.method import LearningMethod
from sparring.methods.loop.options import (
    BUDGETS,
    DEFAULT_ITERATIONS,
    DEFAULT_SAMPLES,
    FLAGS,
    RunOptions,
)
from sparring.studies.comparison import run_directory

SHARED = tuple(name for name in FLAGS if name not in ("solver", "method"))
"""The options of a run that a study gives to all its runs."""

_MOST_SEEDS = 10_000
_KINDS: dict[str, tuple[type | tuple[type, ...], str]] = {
    "game": (str, "text"),
    "solvers": ((list, dict), "a list of specs, or a table of them by name"),
    "methods": ((list, dict), "a list of specs, or a table of them by name"),
    "evaluate": (list, "a list of specs"),
    "oracle": (str, "text"),
    "profiles": (str, "text"),
    "start": ((str, list), "text, or a list with an entry for each player"),
    "symmetric": (bool, "true or false"),
    "roles": ((str, list), "a list with a role's name for each seat"),
}


@dataclass(frozen=True)
class Study(RunOptions):
    """Solvers and methods by name, each run on `seeds` seeds from `seed` up, with a run's options.

    A solver is run as PSRO's. `evaluate` is None to leave it to the kind of study.
    """

    game: Any
    solvers: Mapping[str, Any] = field(default_factory=dict)
    methods: Mapping[str, Any] = field(default_factory=dict)
    seeds: int = 5
    read: ReadOptions | None = None
    evaluate: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.solvers and not self.methods:
            raise InputError(
                "There are no solvers or methods to compare. Name some, as in --solver rrd "
                "--solver nash, or --method psro --method league."
            )
        for name in self.solvers.keys() & self.methods.keys():
            raise _twice("name", name)
        check_count("seeds", self.seeds, low=1, high=_MOST_SEEDS)

    @classmethod
    def settings(cls) -> list[str]:
        """The names of the settings."""
        return [each.name for each in fields(cls) if each.name in SHARED or each.name not in FLAGS]

    @classmethod
    def checked(cls, settings: Mapping[str, Any]) -> Self:
        """A study from a user's settings, whose names may be wrong."""
        known = cls.settings()
        for name in settings:
            if name not in known:
                raise unknown_name("setting", name, known, f"There are {', '.join(known)}.")
        return cls(**settings)

    @property
    def all_seeds(self) -> list[int]:
        """Every solver and method gets the same seeds, and so the same starts."""
        return list(range(self.seed, self.seed + self.seeds))

    @property
    def budget(self) -> dict[str, Any]:
        """The limits of every run. With none given, a learning method's default holds for all."""
        limits = {name: getattr(self, name) for name in BUDGETS}
        if self.given(*BUDGETS):
            return limits
        if steps := [method.default_steps for method in self._learning]:
            return limits | {"steps": max(steps)}
        return limits | {"iterations": DEFAULT_ITERATIONS}

    def jobs(self, directory: Path) -> dict[Path, dict[str, Any]]:
        """Each run's directory and its arguments to `run`."""
        study = self._with_defaults()
        entrants = {name: study._job("psro") | {"solver": s} for name, s in self.solvers.items()}
        entrants |= {name: study._job(method) for name, method in self.methods.items()}
        return {
            run_directory(directory, name, seed): job | {"seed": seed}
            for seed in self.all_seeds
            for name, job in entrants.items()
        }

    @property
    def _learning(self) -> list[LearningMethod]:
        methods = map(_resolved, self.methods.values())
        return [method for method in methods if isinstance(method, LearningMethod)]

    def _with_defaults(self) -> Self:
        study = replace(self, **self.budget)
        if self.evaluate is not None:
            return study
        plain = not self.methods and not self.given("steps", "minutes")
        return replace(study, evaluate=("nash",) * plain)  # it would be charged to such a budget

    def _job(self, given: Any) -> dict[str, Any]:
        """The arguments of one method's runs, without the options that it does not take."""
        method = _resolved(given)
        job = {name: getattr(self, name) for name in SHARED if name not in unused_by(method)}
        if self._must_learn(method):  # or its exact responses and payoffs would take no steps
            job |= {"oracle": "dqn", "samples": self.samples or DEFAULT_SAMPLES}
        return job | {"game": self.game, "read": self.read, "method": given}

    def _must_learn(self, method: object) -> bool:
        has_oracle = self.oracle is not None or slots_of(method).get("oracle") is not None
        if has_oracle or isinstance(method, LearningMethod) or not (self.steps and self._learning):
            return False
        return isinstance(open_game(self.game, self.read, "if possible")[1], ExactGame)


def named(registry: Registry, *groups: Mapping[str, Any] | Sequence[Any]) -> dict[str, Any]:
    """The solvers or methods of all the groups by name. Those without one go by their specs."""
    by_name: dict[str, Any] = {}
    for name, part in (pair for group in groups for pair in _with_names(registry, group)):
        if name in by_name:
            raise _twice(registry.kind, name)
        by_name[name] = part
    return by_name


def _resolved(method: Any) -> Any:
    if isinstance(method, str) and method.strip() == "auto":
        raise InputError(
            "auto is no method to compare. Name psro, selfplay, league, lookahead or your own."
        )
    return METHODS.resolve(method)


def _twice(kind: str, name: str) -> InputError:
    return InputError(
        f"The {kind} {quoted(name)} is given twice. Drop one, or give each its own name."
    )


def _with_names(
    registry: Registry, parts: Mapping[str, Any] | Sequence[Any]
) -> list[tuple[str, Any]]:
    if isinstance(parts, Mapping):
        return [(str(name), part) for name, part in parts.items()]
    listed = [parts] if isinstance(parts, str) or callable(parts) else parts
    return [(_spec_of(registry, part), part) for part in listed]


def _spec_of(registry: Registry, part: Any) -> str:
    return part.strip() if isinstance(part, str) else str(registry.describe(registry.resolve(part)))


def read_study(path: Path) -> dict[str, Any]:
    """The file's settings. A payoff file that it names is looked for beside it first."""
    place = printable(str(path))
    settings = _parsed(path, place)
    known = [key for key in Study.settings() if key != "read"]
    for key, value in settings.items():
        if key not in known:
            raise unknown_name("key", key, known, f"{place} may have {', '.join(known)}.")
        kind, description = _KINDS.get(key, (object, ""))
        if not isinstance(value, kind):
            raise InputError(f"{place}: {key} is {quoted(value)}. Make it {description}.")
    if "game" not in settings:
        raise InputError(f'{place} names no game. Add a line such as game = "kuhn_poker".')
    if not _is_names(settings.get("start", "")):
        raise InputError(f"{place}: start has an entry that is not text. Put names in quotes.")
    _check_specs(settings, place)
    if (beside := path.parent / settings["game"]).suffix and _is_file(beside):
        settings["game"] = beside
    elif is_own_game(settings["game"]):
        raise _names_code(settings["game"], place)
    in_table = settings["game"] is beside and beside.suffix.lower() != ".efg"
    for key in ("against",) if in_table else ("against", "start"):  # a table's start is a name
        for player in _texts(settings.get(key)):
            if is_own(player.partition("(")[0]):
                raise _names_code(player, place)
    return settings


def _parsed(path: Path, place: str) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {place}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place} is not TOML: {printable(str(error))}. Correct it.") from None


def _check_specs(settings: dict[str, Any], place: str) -> None:
    specs = [settings[key] for key in ("oracle", "profiles") if key in settings]
    for group in (settings.get(key, []) for key in ("evaluate", "solvers", "methods")):
        specs += group.values() if isinstance(group, dict) else group
    for spec in specs:
        if not isinstance(spec, str):
            raise InputError(f'{place}: {quoted(spec)} is not a spec. Write one as "name(...)".')
        if names_own(parse_spec(spec)):
            raise _names_code(spec, place)


def _names_code(spec: str, place: str) -> InputError:
    return InputError(
        f"{place}: {quoted(spec)} names Python code, which a file may not run. Give it on the "
        "command line instead."
    )


def _texts(value: object) -> list[str]:
    """All the text in a value, however deep in lists and tables."""
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        return [text for item in items for text in _texts(item)]
    return [value] if isinstance(value, str) else []


def _is_names(start: object) -> bool:
    return isinstance(start, str) or (isinstance(start, list) and all(map(_is_names, start)))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a long game string is no path
        return False
