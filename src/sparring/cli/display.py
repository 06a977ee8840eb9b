"""What is shown while a command works: progress on standard error, and JSON on standard output."""

import json
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any

import typer

from sparring.core.assessment import AUDITING
from sparring.core.errors import InputError, RunError
from sparring.core.system.activity import BUDGETS, compiled, listening

_QUIET = 2.0  # seconds after which a command shows that it is at work
_LOG_EVERY = 5.0  # seconds between lines, where standard error is no terminal
_BRIEF = 0.3  # seconds that an inner activity must last to be shown


class Display:
    """The activity `main`, or else a run's budget or its audit, has the bar. Others go below."""

    def __init__(self, main: str | tuple[str, ...] | None, bars: Any = None) -> None:
        self.note = ""
        """Shown beside the main bar, such as the current regret."""
        self._mains = (main,) if isinstance(main, str) else main or (*BUDGETS, AUDITING)
        self._bars = bars
        self._rows = {r: bars.add_task("", visible=False, text="") for r in (True, False) if bars}
        self._first: tuple[float, float] | None = None
        self._status = self._inner = ""
        self._ticked = self._began = time.monotonic()

    @contextmanager
    def kept_alive(self) -> Iterator[None]:
        """Show signs of life from a thread, since one long call reports nothing."""
        ended = threading.Event()

        def beat() -> None:
            pause = _QUIET
            while not ended.wait(pause):
                if compiled.is_set():
                    _say_once("Compiling for this machine. Later runs start sooner.")
                self._show_life()
                pause = _LOG_EVERY if self._bars is None else 1.0

        thread = threading.Thread(target=beat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    def _show_life(self) -> None:
        spent = str(timedelta(seconds=round(time.monotonic() - self._began)))
        if self._bars is None:
            line = "; ".join(filter(None, (self._status, self._inner))) or f"Working, {spent}"
            print(line, file=sys.stderr, flush=True)
        elif not self._status:
            self._draw(True, description="Working", total=None, visible=True, text=spent)

    def __call__(self, activity: str, done: float, total: float) -> None:
        now, is_main = time.monotonic(), activity in self._mains
        if is_main and activity == AUDITING and not done:
            self.note, self._first = "", None
        if is_main:
            self._ticked = now
            if self._first is None or self._first[1] == done:
                self._first = now, done
            text = ", ".join(filter(None, (self.note, self._time_left(now, done, total))))
            self._status = f"{activity} {done:,.0f}/{total:,.0f}  {text}".rstrip()
            text = self._status.removeprefix(activity).strip()
        else:
            text = f"{done / max(total, 1):.0%}"
        self._inner = "" if is_main or done >= total else f"{activity} {text}"
        if self._bars is not None:
            shown = is_main or (done < total and now - self._ticked > _BRIEF)
            self._draw(is_main, description=activity, completed=done, total=total, visible=shown)
            self._draw(is_main, text=text)

    def _time_left(self, now: float, done: float, total: float) -> str:
        began, first = self._first or (now, done)
        if not first < done < total:
            return ""
        left = (now - began) / (done - first) * (total - done)
        return f"about {timedelta(seconds=round(left))} left"

    def _draw(self, is_main: bool, **fields: Any) -> None:
        self._bars.update(self._rows[is_main], **fields)


@contextmanager
def working(
    again: str | None = None,
    *,
    kept_in: Path | None = None,
    main: str | tuple[str, ...] | None = None,
) -> Iterator[Display]:
    """Show progress during the block, whose own printing goes to standard error.

    `again` is the command that continues the work, should it be interrupted or fail once the
    directory `kept_in` exists.
    """
    try:
        with ExitStack() as stack:
            stack.enter_context(_standard_output_kept_clean())
            display = Display(main, stack.enter_context(_bars()) if sys.stderr.isatty() else None)
            stack.enter_context(listening(display))
            stack.enter_context(display.kept_alive())
            try:
                yield display
            except SystemExit as ending:  # its status would pass for the command's own
                raise RunError(
                    f"Your code called sys.exit({ending.code!r}) before the work was done. If it "
                    'is also a script, put that part under `if __name__ == "__main__":`.'
                ) from ending
    except BaseException as error:
        begun = again is not None and (kept_in is None or _holds_anything(kept_in))
        if _is_interruption(error):
            way_on = f" Finished work is kept. Continue with: {again}" if begun else ""
            print(f"Interrupted.{way_on}", file=sys.stderr)
            raise typer.Exit(130) from None
        if begun and not isinstance(error, InputError):
            error.add_note(f"Finished work is kept. Continue with: {again}")
        raise


@cache
def _say_once(text: str) -> None:
    print(text, file=sys.stderr)


def print_json(document: object) -> None:
    """Print the one object of `--json`."""
    print(json.dumps(document))


def _holds_anything(directory: Path) -> bool:
    try:
        return any(directory.iterdir())
    except OSError:
        return False


def _is_interruption(error: BaseException | None) -> bool:
    """Compiled code that is interrupted may raise something else, with Ctrl-C as its cause."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _bars() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        TextColumn("{task.fields[text]}", markup=False),
        console=Console(stderr=True),
        transient=True,
    )


@contextmanager
def _standard_output_kept_clean() -> Iterator[None]:
    """Users' code and child processes may print, and must not spoil the result."""
    sys.stdout.flush()
    saved = os.dup(1)
    try:
        os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
