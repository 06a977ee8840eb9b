"""The limits on sizes, past them and just under them, with caps on memory and time (5 minutes).

Give `past` or `under` to try only that side.
"""

import io
import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import duration, print_table

CAPS = {"past": (4, 10), "under": (8, 200)}  # gigabytes and seconds
TUG = "benchmarks.simulated.games:Tug"


def header_of(*shape: int) -> bytes:
    """The start of a .npy file that claims this shape."""
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), fields)
    return stream.getvalue()


def written(folder: Path, name: str, contents: str | bytes) -> Path:
    (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return folder / name


def tree_of(players: int) -> str:
    leaves = "".join(f't "" {k} "" {{ {f"{k} " * players}}}\n' for k in (1, 2))
    names = " ".join(f'"{k}"' for k in range(players))
    return f'EFG 2 R "" {{ {names} }} ""\np "" 1 1 "" {{ "a" "b" }} 0\n{leaves}'


def search_of(folder: Path, players: int) -> list[object]:
    game = {"players": {"savers": players}, "strategies": {"savers": ["run", "stay"]}}
    reply = json.dumps({"savers": {"run": 0, "stay": 1}})
    script = written(folder, "bank.py", f"for _ in open(0): print({reply!r}, flush=True)")
    options = ["--simulator", f"{sys.executable} {script}", "--budget", 500]
    return [
        "search",
        written(folder, "bank.json", json.dumps(game)),
        *options,
        "--out",
        folder / "s",
    ]


def under(folder: Path) -> Iterator[tuple[str, list[object], str]]:
    """What is nearly too large, the command, and the sizes of `Tug`."""
    file, rng = partial(written, folder), np.random.default_rng(0)
    np.save(table := folder / "table.npy", rng.integers(100, size=(10_000, 10_000), dtype=np.int8))
    yield "payoffs, read and judged", ["solve", table, "--solver", "uniform"], ""
    np.save(table, rng.random((32, 2, 2, *[1] * 30)))
    yield "players of a table", ["solve", table], ""
    np.save(table, rng.random((2, 368, 368)))
    yield "alpharank's transitions", ["solve", table, "--solver", "alpharank"], ""
    yield "players of a role", search_of(folder, 100_000), ""
    first, strengths = np.tile(np.arange(100_000), 5), rng.logistic(size=100_000)
    second = (first + rng.integers(1, 100_000, len(first))) % 100_000
    won = strengths[first] - strengths[second] > rng.logistic(size=len(first))
    duels = "".join(f"e{a},e{b}\n" for a, b in np.where(won, [first, second], [second, first]).T)
    yield "entrants", ["rank", file("duels.csv", f"winner,loser\n{duels}")], ""
    places = "".join(f"{race},r{k},{k + 1}\n" for race in (1, 2) for k in range(4472))
    yield "pairs that met", ["rank", file("races.csv", f"race,runner,place\n{places}")], ""
    for name, sizes in (("actions", "actions=1000000"), ("observation", "observed=500000")):
        yield name, ["run", TUG, "--steps", 1000, "--audit", 0, "--out", folder / name], sizes


def past(folder: Path) -> Iterator[tuple[str, list[object], str]]:
    """The same for what is too large."""
    file = partial(written, folder)
    run = ["run", "--out", folder / "run"]
    yield "payoffs", ["solve", file("wide.npy", header_of(2, 10_001, 10_001))], ""
    yield "players of a table", ["solve", file("deep.npy", header_of(33, *[1] * 33))], ""
    yield "players of a tree", ["solve", file("tree.efg", tree_of(501))], ""
    yield "players of a role", search_of(folder, 100_001), ""
    os.truncate(file("long.csv", ""), 8 * 10**9 + 1)
    yield "bytes", ["solve", folder / "long.csv"], ""
    yield "a payoff", ["solve", file("rich.csv", "1e151,0\n0,1")], ""
    yield "strategies of a built-in table", ["solve", "colonel_blotto(coins=141)"], ""
    yield "a spec's depth", [*run, "kuhn_poker", "--solver", "rrd(" * 18 + ")" * 18], ""
    np.save(table := folder / "table.npy", np.eye(369))
    yield "alpharank's transitions", ["solve", table, "--solver", "alpharank"], ""
    duels = "".join(f"e{k},e{k + 1}\n" for k in range(100_000))
    yield "entrants", ["rank", file("duels.csv", f"winner,loser\n{duels}")], ""
    places = "".join(f"{race},r{k},{k * race % 5003 + 1}\n" for race in (1, 2) for k in range(5003))
    yield "pairs that met", ["rank", file("races.csv", f"race,runner,place\n{places}")], ""
    yield "observation", [*run, TUG], "observed=10000000"
    yield "actions", [*run, TUG], "actions=1000001"
    yield "actions in OpenSpiel", [*run, "hex(board_size=1001)"], ""
    yield "observation in OpenSpiel", [*run, "connect_four(rows=1000,columns=1000)"], ""
    yield "loading in OpenSpiel", [*run, "blotto(coins=100,fields=10)"], ""
    yield "players of a State", [*run, TUG], "players=1001"
    wide = "league(network=mlp(hidden=[10000, 10000]))"
    yield "weights", [*run, TUG, "--method", wide], ""
    yield "batch size", [*run, "kuhn_poker", "--oracle", "dqn(batch_size=65537)"], ""
    yield "replay", [*run, "kuhn_poker", "--oracle", "dqn(replay=100000001)"], ""
    yield "simulations", ["evaluate", folder, "--simulations", 10**7 + 1], ""
    yield "games of a match", ["evaluate", folder, "--games", 10**7 + 1], ""
    yield "samples", [*run, "kuhn_poker", "--samples", 10**9 + 1], ""
    yield "workers", [*run, "kuhn_poker", "--workers", 4097], ""
    yield "seeds", ["compare", "kuhn_poker", *run[1:], "--solver", "rrd", "--seeds", 10_001], ""


def capped(gigabytes: int, seconds: int) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (gigabytes * 2**30,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)


def spent() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def rows(side: str) -> Iterator[list[object]]:
    cap = partial(capped, *CAPS[side])
    with tempfile.TemporaryDirectory() as folder:
        for name, arguments, sizes in {"past": past, "under": under}[side](Path(folder)):
            command, before = [sys.executable, "-m", "sparring", *map(str, arguments)], spent()
            environment = os.environ | {"TUG": sizes}
            done = subprocess.run(
                command, capture_output=True, text=True, env=environment, preexec_fn=cap
            )
            said = done.stderr.strip().rpartition("\n")[2].replace(folder, "")
            yield [
                name,
                done.returncode,
                duration(spent() - before),
                said if done.returncode else "",
            ]


def main() -> None:
    header = ["size", "exit status", "processor time", "message"]
    for side in sys.argv[1:] or CAPS:
        title = "Sizes {} their limits, within {} GB and {} s".format(side, *CAPS[side])
        print_table(title, header, rows(side))


if __name__ == "__main__":
    main()
