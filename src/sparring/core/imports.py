"""Importing a user's object, named as `package.module:object`."""

import importlib
import sys
from functools import reduce
from pathlib import Path
from typing import Any

from sparring.core.errors import InputError, printable, quoted


def import_own(name: str) -> Any:
    """Import an object, looking in the working directory too."""
    module, _, path = name.partition(":")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        found = importlib.import_module(module.removesuffix(".py"))
        return reduce(getattr, path.split("."), found)
    except Exception as error:
        raise InputError(
            f"Cannot import {quoted(name, 200)}: {type(error).__name__}: {printable(str(error))}. "
            "Write package.module:object, for a module that is installed or in this directory."
        ) from error
