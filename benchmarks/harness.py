"""Timing and printing, for every benchmark."""

import os
import platform
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from sparring.core.system.cache import cache_directory


@dataclass(frozen=True)
class Finished:
    seconds: float
    peak_megabytes: float
    output: str
    processor_seconds: float


def best_time(job: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several timings, in seconds."""
    timings = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        timings.append(time.perf_counter() - began)
    return min(timings)


def whole_process(command: Sequence[str], **environment: str) -> Finished:
    """Run a command to its end, for its time, peak memory and standard output."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        child = subprocess.Popen(
            command, stdout=output, stderr=errors, env=os.environ | environment
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise RuntimeError(f"{' '.join(command)} failed:\n{errors.read()[-3000:]}")
        per_megabyte = 2**20 if platform.system() == "Darwin" else 2**10
        spent = usage.ru_utime + usage.ru_stime
        return Finished(seconds, usage.ru_maxrss / per_megabyte, output.read(), spent)


@contextmanager
def empty_cache() -> Iterator[str]:
    """A folder for `SPARRING_CACHE` that holds nothing but the compiled kernels."""
    kernels = cache_directory() / "kernels"
    kernels.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernels").symlink_to(kernels.resolve())
        yield folder


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}" if seconds < 999 else f"{seconds:,.0f} s"
    return f"{seconds * 1e9:.3g} ns"


def speed_row(job: str, peer_seconds: float, our_seconds: float) -> list[str]:
    """Cells for a table headed: job, peer, Sparring, ratio."""
    ratio = peer_seconds / our_seconds
    times = f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2f}×"
    return [job, duration(peer_seconds), duration(our_seconds), times]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def machine() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in ("open-spiel", "numba", "jax"))
    python = platform.python_version()
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {python}, {packages}"
