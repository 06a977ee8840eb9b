"""Each limit on a size, just past it, under a cap on memory and time (1 minute)."""

import io
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import duration, print_table

GIGABYTES, SECONDS = 4, 10
TUG = "benchmarks.simulated.games:Tug"


def header_of(*shape: int) -> bytes:
    """The start of a .npy file that claims this shape."""
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), fields)
    return stream.getvalue()


def cases(folder: Path) -> Iterator[tuple[str, list[object], str]]:
    """What is too large, the command, and the sizes of `Tug`."""

    def file(name: str, contents: str | bytes) -> Path:
        (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return folder / name

    run = ["run", "--out", folder / "run"]
    yield "payoffs", ["solve", file("wide.npy", header_of(2, 10_001, 10_001))], ""
    yield "players of a table", ["solve", file("deep.npy", header_of(33, *[1] * 33))], ""
    np.save(table := folder / "table.npy", np.eye(369))
    yield "alpharank's transitions", ["solve", table, "--solver", "alpharank"], ""
    duels = "".join(f"a{k},b{k}\n" for k in range(50_001))
    yield "entrants", ["rank", file("duels.csv", f"winner,loser\n{duels}")], ""
    places = "".join(f"{race},r{k},{k * race % 5003 + 1}\n" for race in (1, 2) for k in range(5003))
    yield "pairs that met", ["rank", file("races.csv", f"race,runner,place\n{places}")], ""
    yield "observation", [*run, TUG], "observed=10000000"
    yield "actions", [*run, TUG], "actions=1000001"
    yield "actions in OpenSpiel", [*run, "hex(board_size=1001)"], ""
    yield "players of a State", [*run, TUG], "players=1001"
    wide = "league(network=mlp(hidden=[10000, 10000]))"
    yield "weights", [*run, TUG, "--method", wide], ""
    yield "games of a match", ["evaluate", folder, "--games", 10**7 + 1], ""
    yield "samples", [*run, "kuhn_poker", "--samples", 10**9 + 1], ""
    yield "workers", [*run, "kuhn_poker", "--workers", 4097], ""
    yield "seeds", ["compare", "kuhn_poker", *run[1:], "--solver", "rrd", "--seeds", 10_001], ""


def capped() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (GIGABYTES * 2**30,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS,) * 2)


def spent() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def rows() -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        for name, arguments, sizes in cases(Path(folder)):
            command, before = [sys.executable, "-m", "sparring", *map(str, arguments)], spent()
            environment = os.environ | {"TUG": sizes}
            done = subprocess.run(
                command, capture_output=True, text=True, env=environment, preexec_fn=capped
            )
            said = done.stderr.strip().rpartition("\n")[2].replace(folder, "")
            yield [name, done.returncode, duration(spent() - before), said]


def main() -> None:
    header = ["too many", "exit status", "processor time", "message"]
    print_table(f"Refusals, within {GIGABYTES} GB and {SECONDS} s", header, rows())


if __name__ == "__main__":
    main()
