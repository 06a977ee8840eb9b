"""Importing a user's object, named as `package.module:object`."""

import importlib
import sys
from functools import reduce
from pathlib import Path
from typing import Any

from sparring.core.errors import InputError, printable, quoted
from sparring.core.failures import foreign_line
from sparring.core.system.xla import configure_xla


def prepare_to_import() -> None:
    """Let a user's module be found in the working directory. Importing it may start JAX."""
    configure_xla()
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)


def import_own(name: str) -> Any:
    """Import an object, looking in the working directory too."""
    module, _, path = name.partition(":")
    prepare_to_import()
    try:
        found = importlib.import_module(module.removesuffix(".py"))
        return reduce(getattr, path.split("."), found)
    except Exception as error:
        cause = printable(f"{type(error).__name__}: {error}{foreign_line(error)}")
        raise InputError(
            f"Cannot import {quoted(name, 200)}: {cause}. "
            "Write package.module:object, for a module that is installed or in this directory."
        ) from error
