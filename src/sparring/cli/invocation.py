"""What was typed."""

import shlex
from typing import Any

import typer


def typed(context: typer.Context) -> dict[str, Any]:
    """The parameters that were given, as opposed to left at their defaults."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    given = (name for name, source in sources.items() if source and source.name != "DEFAULT")
    return {name: context.params[name] for name in given}


def command_line(context: typer.Context, **settled: Any) -> str:
    """The command again, ready to paste into a shell, with the `settled` parameters spelled out."""
    words, given = ["sparring", str(context.info_name)], typed(context) | settled
    for parameter in context.command.params:
        values = given.get(str(parameter.name), ())
        for value in values if isinstance(values, list | tuple) else [values]:
            words += [flag for flag in parameter.opts if flag.startswith("--")]
            words += [] if value is True else [str(value)]
    return shlex.join(words)
