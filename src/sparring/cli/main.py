"""The `sparring` command: its subcommands, and how each way of ending is told."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import sparring
from sparring.cli import (
    compare,
    evaluate,
    export,
    listing,
    play,
    rank,
    report,
    reproduce,
    resume,
    run,
    search,
    solve,
)
from sparring.core.errors import InputError, SparringError, printable

COMMANDS = {
    "run": run,
    "resume": resume,
    "evaluate": evaluate,
    "play": play,
    "export": export,
    "solve": solve,
    "rank": rank,
    "search": search,
    "compare": compare,
    "reproduce": reproduce,
    "report": report,
    "list": listing,
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for name, module in COMMANDS.items():
    app.command(name)(module.command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"sparring {sparring.__version__}")
        raise typer.Exit


@app.callback()
def sparring_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Find the strategies that matter in a game, and check the answer.

    \b
    Examples:
      sparring run leduc_poker
      sparring run connect_four --oracle dqn --iterations 10
      sparring solve game.nfg
      sparring rank results.csv
    """


def execute(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        app(list(arguments), prog_name="sparring")
    except SystemExit as ending:
        return int(ending.code or 0)
    except SparringError as error:
        if os.environ.get("SPARRING_TRACEBACK"):
            raise
        _tell(str(error), error)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError as error:
        _tell("Out of memory. Try a smaller game, or a machine with more.", error)
        return 1
    except OSError as error:  # such as a full disk under standard output
        if os.environ.get("SPARRING_TRACEBACK"):
            raise
        _tell(f"Cannot go on: {printable(str(error))}.", error)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _tell(message: str, error: BaseException) -> None:
    """The error's notes hold the command that continues the work."""
    print(message, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)


def main() -> None:
    """The entry point."""
    for stop in (signal.SIGINT, signal.SIGTERM):  # a cluster's pre-emption counts as Ctrl-C
        signal.signal(stop, signal.default_int_handler)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    # Collecting garbage while Numba is imported, and again at exit, is a fifth of a short run.
    gc.set_threshold(100_000)
    status = execute(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
