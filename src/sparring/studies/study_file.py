"""A study as a TOML file, whose keys are the arguments of `compare`."""

import tomllib
from pathlib import Path
from typing import Any

from sparring.catalog.own import is_own, names_own
from sparring.catalog.sources import is_own_game
from sparring.core.errors import InputError, printable, quoted, unknown_name
from sparring.core.specs import parse_spec
from sparring.studies.study import Study

_KINDS: dict[str, tuple[type | tuple[type, ...], str]] = {
    "game": (str, "text"),
    "solvers": ((list, dict), "a list of specs, or a table of them by name"),
    "methods": ((list, dict), "a list of specs, or a table of them by name"),
    "evaluate": (list, "a list of specs"),
    "oracle": (str, "text"),
    "profiles": (str, "text"),
    "start": ((str, list), "text, or a list with an entry for each player"),
    "symmetric": (bool, "true or false"),
}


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
