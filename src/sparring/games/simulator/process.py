"""Another program, spoken to one line at a time, which never outlives this one."""

import os
import selectors
import subprocess
import time
from collections.abc import Callable, Sequence
from typing import IO, cast

from sparring.core.errors import quoted
from sparring.core.system.processes import Guarded, ending

_LONGEST_LINE = 2**26
_ERRORS_KEPT = 2000
_GLANCE = 0.1  # seconds between looks at whether the program has exited
_GRACE = 1.0  # seconds that it gets to finish once its input is closed


class NoAnswerError(Exception):
    """The program gave no line in answer. The text says what it did instead."""


class Process:
    """A running program. Its standard error is drained, and the end of it kept."""

    def __init__(self, arguments: Sequence[str]) -> None:
        pipe, environment = subprocess.PIPE, {"PYTHONUNBUFFERED": "1", **os.environ}
        self._guarded = Guarded(
            arguments, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, env=environment
        )
        self._program = self._guarded.program
        streams = self._program.stdin, self._program.stdout, self._program.stderr
        self._input, self._output, self._errors = cast(Sequence[IO[bytes]], streams)
        os.set_blocking(self._input.fileno(), False)
        self._selector = selectors.PollSelector()
        self._selector.register(self._output, selectors.EVENT_READ)
        self._selector.register(self._errors, selectors.EVENT_READ)
        self._unsent, self._received, self._last_errors = b"", bytearray(), b""

    @property
    def last_errors(self) -> str:
        """The end of what it has written to standard error."""
        return self._last_errors.decode(errors="replace")

    def ask(self, line: bytes, timeout: float) -> bytes:
        """Send a line, and return the next line of output that is not blank."""
        if unasked := self._received.strip():
            raise NoAnswerError(
                f"printed an extra line, {quoted(unasked.decode(errors='replace'))}"
            )
        deadline = time.monotonic() + timeout
        self._unsent += line + b"\n"
        while (answer := self._next_line()) is None:
            if time.monotonic() > deadline:
                raise NoAnswerError(
                    f"gave no answer in {timeout:g} s (it must flush each line; if it is only "
                    "slow, raise the timeout)"
                )
            if len(self._received) > _LONGEST_LINE:
                raise NoAnswerError(f"printed over {_LONGEST_LINE:,} bytes with no end of line")
            if not self._exchange(min(_GLANCE, timeout)) and self._program.poll() is not None:
                if self._exchange(0):
                    continue
                if not self._received.strip():
                    raise NoAnswerError(ending(self._program.returncode))
                self._received += b"\n"
        return answer

    def stop(self, *, gently: bool) -> None:
        """End it and everything that it started. `gently` lets it first see its input close."""
        try:
            if gently:
                self._unsent = b""
                self._input.close()
                self._drain(lambda: self._program.poll() is None)
        finally:
            self._kill()

    def _kill(self) -> None:
        self._guarded.kill()
        self._unsent = b""
        self._drain(lambda: self._exchange(0))
        for stream in (self._input, self._output, self._errors):
            stream.close()

    def _drain(self, while_: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _GRACE
        while while_() and time.monotonic() < deadline:
            self._exchange(0.002)
            self._received.clear()

    def _next_line(self) -> bytes | None:
        while (end := self._received.find(b"\n")) >= 0:
            line = bytes(self._received[:end]).strip()
            del self._received[: end + 1]
            if line:
                return line
        return None

    def _exchange(self, wait: float) -> bool:
        """Write and read what can be, and say whether anything was read."""
        if self._unsent:
            try:
                self._unsent = self._unsent[self._input.write(self._unsent) or 0 :]
            except BrokenPipeError:  # how it ended says more
                self._unsent = b""
        ready = self._selector.select(min(wait, 0.001) if self._unsent else wait)
        for key, _ in ready:
            chunk = os.read(key.fd, 2**16)
            if not chunk:
                self._selector.unregister(key.fileobj)
            elif key.fileobj is self._output:
                self._received += chunk
            else:
                self._last_errors = (self._last_errors + chunk)[-_ERRORS_KEPT:]
        return bool(ready)
