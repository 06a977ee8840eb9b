"""Loading a 5,000 × 5,000 matrix from each format, against NumPy's own readers (about 80 s)."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Finished, duration, print_table, whole_process
from sparring.core.table import PayoffTable
from sparring.formats.write import write_game

SIZE = 5000
OURS = "from sparring.formats.read import read_game; read_game([path])"
PEERS = {
    ".npy": "numpy.load(path)",
    ".csv": f"numpy.loadtxt(path, delimiter=',', skiprows=1, usecols=range(1, {SIZE + 1}))",
    ".nfg": "numpy.loadtxt(path, skiprows=3)",
}


def load(statement: str, path: Path) -> Finished:
    start = "import numpy, pathlib, sys; path = pathlib.Path(sys.argv[1]); "
    return whole_process([sys.executable, "-c", start + statement, str(path)])


def rows(folder: Path) -> Iterator[list[str]]:
    for suffix, statement in PEERS.items():
        path = folder / f"game{suffix}"
        write_game(PayoffTable(np.random.default_rng(0).normal(size=(SIZE, SIZE)).round(4)), path)
        peer, ours = load(statement, path), load(OURS, path)
        times = [duration(peer.seconds), duration(ours.seconds)]
        yield [
            suffix,
            *times,
            f"{peer.seconds / ours.seconds:.2f}×",
            f"{ours.peak_megabytes:,.0f} MB",
        ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        header = ["format", "NumPy", "Sparring", "ratio", "Sparring's peak memory"]
        print_table(f"Loading a {SIZE:,} × {SIZE:,} matrix", header, rows(Path(folder)))


if __name__ == "__main__":
    main()
