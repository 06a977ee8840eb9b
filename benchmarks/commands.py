"""Every command and its function, at a usual size and at ten times that (10 minutes).

Give words to time only the jobs whose names have them, as in `python -m benchmarks.commands rank`.
"""

import contextlib
import io
import json
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import sparring
from benchmarks.harness import duration, print_table, whole_process

EXAMPLES = Path(__file__).parent.parent / "examples"
TUG = "benchmarks.simulated.games:Tug"
SEED = 20270104


def table(folder, payoffs, players=2, zero_sum=False, suffix=".npy"):
    shape = (round((payoffs / players) ** (1 / players)),) * players
    values = np.random.default_rng(SEED).random(shape if zero_sum else (players, *shape))
    path = folder / f"table{suffix}"
    np.save(path, values) if suffix == ".npy" else np.savetxt(path, values, "%.6f", ",")
    return path


def matches(folder, entrants, kind):
    rng = np.random.default_rng(SEED)
    strengths = np.sort(rng.logistic(size=entrants))
    if kind == "races":
        times = rng.gumbel(size=(20, entrants)) + strengths
        places = np.argsort(np.argsort(-times)) + 1
        rows = ["race,runner,place"]
        rows += [f"{race},r{runner},{place}" for (race, runner), place in np.ndenumerate(places)]
    else:
        first = rng.integers(entrants - 1, size=30 * entrants)
        steps = 1 if kind == "ladder" else rng.integers(1, entrants, len(first))
        second = (first + steps) % entrants
        won = strengths[first] - strengths[second] > rng.logistic(size=len(first))
        pairs = np.where(won, [first, second], [second, first]).T
        rows = ["winner,loser", *(f"e{winner},e{loser}" for winner, loser in pairs)]
    (path := folder / "matches.csv").write_text("\n".join(rows))
    return path


def stored(folder, game="leduc_poker", **options):
    return sparring.run(game, out=folder / "stored", **options).directory


def market(folder, players):
    game = json.loads((EXAMPLES / "call_market.json").read_text())
    game["players"] = dict.fromkeys(game["players"], players // 2)
    (path := folder / "market.json").write_text(json.dumps(game))
    return path


def jobs():
    """By name: the usual size, and a function from a folder and a size to a call's arguments."""
    simulator = f"{sys.executable} {EXAMPLES / 'call_market.py'}"
    yield "solve: zero-sum CSV, payoffs", 200_000, lambda f, n: (table(f, n, 2, True, ".csv"), {})
    yield "solve: two players, payoffs", 20_000, lambda f, n: (table(f, n), {})
    yield "solve: four players, payoffs", 20_000, lambda f, n: (table(f, n, 4), {})
    yield "solve: all equilibria, payoffs", 32, lambda f, n: (table(f, n), {"all": True})
    for name, size in (("rrd", 200_000), ("qre", 20_000), ("mgcce", 200_000), ("alpharank", 2000)):
        yield f"solve: {name}, payoffs", size, lambda f, n, s=name: (table(f, n), {"solver": s})
    yield "solve: Leduc, 1 / tolerance", 1000, lambda f, n: ("leduc_poker", {"tolerance": 1 / n})
    for kind, size in (("club", 1000), ("ladder", 100), ("races", 100)):
        yield f"rank: {kind}, entrants", size, lambda f, n, k=kind: (matches(f, n, k), {})
    yield "run: exact PSRO, iterations", 10, lambda f, n: ("leduc_poker", {"iterations": n})
    for name, game in (("a State", TUG), ("lookahead", "connect_four")):
        yield f"run: {name}, steps", 10_000, lambda f, n, g=game: (g, {"steps": n, "audit": 0})
    yield "resume: iterations", 10, lambda f, n: (stored(f, iterations=n), {"iterations": n + 1})
    against = {"against": "random"}
    yield "evaluate: games", 1000, lambda f, n: (stored(f, iterations=5), against | {"games": n})
    yield "play: iterations", 10, lambda f, n: (stored(f, iterations=n), {"watch": True})
    yield "export: iterations", 10, lambda f, n: (stored(f, iterations=n), {"policy": f / "p.json"})
    yield "report: iterations", 10, lambda f, n: (stored(f, iterations=n), {})
    search = {"simulator": simulator, "budget": 1000}
    yield "search: players", 6, lambda f, n: (market(f, n), search)
    yield "compare: seeds", 2, lambda f, n: ("kuhn_poker", {"seeds": n, "solver": ["rrd", "nash"]})
    yield "reproduce: iterations", 2, lambda f, n: ("mrcp", {"quick": True, "iterations": n})


def flags(options) -> Iterator[str]:
    for name, given in options.items():
        for value in given if isinstance(given, list) else [given]:
            yield from [f"--{name}"] if value is True else [f"--{name}", str(value)]


def timed(command, make, size, in_python):
    with tempfile.TemporaryDirectory() as folder:
        subject, options = make(Path(folder), size)
        if command in ("run", "search", "compare", "reproduce"):
            options = options | {"out": Path(folder, "out")}
        if not in_python:
            line = [sys.executable, "-m", "sparring", command, str(subject), *flags(options)]
            done = whole_process(line)
            return f"{duration(done.processor_seconds)}, {done.peak_megabytes:,.0f} MB"
        if command == "compare":
            options["solvers"] = options.pop("solver")
        function, began = getattr(sparring, command), time.process_time()
        with contextlib.redirect_stdout(io.StringIO()):
            function(subject, **options)
        return duration(time.process_time() - began)


def rows(words) -> Iterator[list[str]]:
    for name, size, make in jobs():
        if all(word in name for word in words):
            command = name.partition(":")[0]
            cells = [timed(command, make, n, way) for way in (0, 1) for n in (size, 10 * size)]
            yield [name, f"{size:,}", *cells]
    if not words:
        listing = whole_process([sys.executable, "-m", "sparring", "list"])
        yield ["list", "", duration(listing.processor_seconds), "", "", ""]


def main() -> None:
    header = ["job, and what grows", "usual size", "command", "ten times", "function", "ten times"]
    print_table("Commands, in processor time", header, rows(sys.argv[1:]))


if __name__ == "__main__":
    main()
