"""A simulator that is a program, and speaks the line protocol of the egtaonline tools."""

import json
import os
import shlex
import shutil
from collections.abc import Mapping, Sequence
from typing import Any

from sparring.core.errors import InputError, RunError, printable, quoted
from sparring.core.layout import Counts, describe
from sparring.games.simulator.process import NoAnswerError, Process
from sparring.games.simulator.replies import BadReplyError, Reply, read_reply

ATTEMPTS = 3
_ERROR_LINES_SHOWN = 12
_SEEDS = 2**31  # what any language's generator accepts


class CommandSimulator:
    """Starts the program on first use, in whichever process that is, and keeps it running."""

    def __init__(
        self,
        command: str | Sequence[Any],
        configuration: Mapping[str, Any],
        timeout: float,
        *,
        send_seed: bool = False,
    ) -> None:
        self.arguments = _arguments(command)
        self.name = shlex.join(self.arguments)
        self.configuration, self.timeout, self.seeded = configuration, timeout, send_seed
        self._process: Process | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_process": None}

    def check_found(self) -> None:
        """Refuse a program that this machine does not have."""
        program = self.arguments[0]
        if shutil.which(program) is None:
            exists = os.path.lexists(program)
            raise self._cannot_start(
                "not executable, or not on the PATH" if exists else "not found"
            )

    def __call__(self, counts: Counts, seed: int) -> Reply:
        """Simulate a profile, starting afresh after a fault."""
        fields: dict[str, Any] = {"configuration": self.configuration, "assignment": counts}
        if self.seeded:
            fields["seed"] = seed % _SEEDS
        request = json.dumps(fields).encode()
        for retries in range(ATTEMPTS):
            process = self._running()
            try:
                reply = _decoded(process.ask(request, self.timeout))
                return read_reply(reply, counts)._replace(retries=retries)
            except (NoAnswerError, BadReplyError) as error:
                fault = str(error)
                self.close(gently=False)
            except BaseException:
                self.close(gently=False)
                raise
        raise RunError(
            f"The simulator {fault}.\nIt failed {ATTEMPTS} times running on the profile "
            f"[{describe(counts)}].\n{_ending_of(process.last_errors)}"
        )

    def close(self, *, gently: bool = True) -> None:
        """Stop the program and everything that it started."""
        process, self._process = self._process, None
        if process is not None:
            process.stop(gently=gently)

    def _running(self) -> Process:
        if self._process is None:
            try:
                self._process = Process(self.arguments)
            except (OSError, ValueError) as error:
                raise self._cannot_start(getattr(error, "strerror", None) or str(error)) from None
        return self._process

    def _cannot_start(self, reason: str) -> InputError:
        return InputError(
            f"The simulator {quoted(self.arguments[0], 200)} cannot start: {reason}. Give a "
            'program and its arguments, such as "python simulator.py". No shell is used.'
        )


def _arguments(command: str | Sequence[Any]) -> list[str]:
    if os.name != "posix":
        raise InputError("A simulator program needs Linux, macOS or WSL. Give a Python function.")
    try:
        arguments = shlex.split(command) if isinstance(command, str) else list(map(str, command))
    except ValueError as error:
        raise InputError(
            f"The simulator {quoted(command, 200)} cannot be split into arguments ({error}). "
            "Correct its quoting."
        ) from None
    if not arguments:
        raise InputError('The simulator is empty. Give a command, such as "python simulator.py".')
    return arguments


def _decoded(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        shown = quoted(line[:800].decode(errors="replace"), 200)
        raise BadReplyError(
            f"printed {shown}, which is not JSON (logs belong on standard error)"
        ) from None


def _ending_of(errors: str) -> str:
    lines = errors.strip().splitlines()[-_ERROR_LINES_SHOWN:]
    if not lines:
        return "It wrote nothing to standard error."
    return "\n".join(["Its standard error ends:", *(f"  {printable(line)}" for line in lines)])
