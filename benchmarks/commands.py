"""Every command and its function, at a usual size and at ten times that (7 minutes).

Give commands to time only those, as in `python -m benchmarks.commands rank`.
`first` times some runs that have to compile their kernels.
"""

import contextlib
import io
import json
import multiprocessing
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
SIMULATOR = f"{sys.executable} {EXAMPLES / 'call_market.py'}"
SEED = 20270104
FIRST_RUNS = (
    "run leduc_poker --method league --steps 5000",
    "run connect_four --steps 5000",
    "run tic_tac_toe --method lookahead --steps 2000",
)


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


def searched(folder, budget):
    sparring.search(market(folder), SIMULATOR, budget=budget, out=folder / "stored")
    return folder / "stored"


def market(folder, players=6, file="call_market.json"):
    game = json.loads((EXAMPLES / file).read_text())
    game["players"] = dict.fromkeys(game["players"], players // 2)
    (path := folder / "market.json").write_text(json.dumps(game))
    return path


def jobs():
    """By name: the usual size, and a function from a folder and a size to a call's arguments."""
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
    short = {"steps": 10_000, "audit": 0}
    yield "run: a State, actions", 10_000, lambda f, n: (f"{TUG}{n}", short)
    yield "resume: iterations", 10, lambda f, n: (stored(f, iterations=n), {"iterations": n + 1})
    against = {"against": "random"}
    yield "evaluate: games", 1000, lambda f, n: (stored(f, iterations=5), against | {"games": n})
    yield (
        "evaluate: audit, steps",
        10_000,
        lambda f, n: (stored(f, TUG, **short), {"steps": n, "game": TUG}),
    )
    yield "play: iterations", 10, lambda f, n: (stored(f, iterations=n), {"watch": True})
    yield "export: iterations", 10, lambda f, n: (stored(f, iterations=n), {"policy": f / "p.json"})
    yield (
        "export: ONNX, iterations",
        5,
        lambda f, n: (stored(f, iterations=n), {"onnx": f / "a.onnx"}),
    )
    yield "export: simulations", 500, lambda f, n: (searched(f, n), {"samples": f / "all.csv"})
    yield "report: simulations", 500, lambda f, n: (searched(f, n), {})
    yield "report: iterations", 10, lambda f, n: (stored(f, iterations=n), {})
    search = {"simulator": SIMULATOR, "budget": 1000}
    yield "search: players", 6, lambda f, n: (market(f, n), search)
    family = {"file": "call_market_family.json"}
    yield (
        "search: families, budget",
        500,
        lambda f, n: (market(f, **family), search | {"budget": n}),
    )
    yield (
        "search: sweep, values",
        1,
        lambda f, n: (market(f), search | {"sweep": {"days": [*range(5, 5 + n)]}}),
    )
    yield "compare: seeds", 1, lambda f, n: ("kuhn_poker", {"seeds": n, "solver": ["rrd", "nash"]})
    yield "reproduce: iterations", 1, lambda f, n: ("mrcp", {"quick": True, "iterations": n})


def flags(options) -> Iterator[str]:
    for name, given in options.items():
        if isinstance(given, dict):
            given = [f"{key}={','.join(map(str, values))}" for key, values in given.items()]
        for value in given if isinstance(given, list) else [given]:
            yield from [f"--{name}"] if value is True else [f"--{name}", str(value)]


def prepared(name, size, folder):
    """The command of a job, its subject and its options."""
    make = next(make for known, _, make in jobs() if known == name)
    command, (subject, options) = name.partition(":")[0], make(Path(folder), size)
    if command in ("run", "search", "compare", "reproduce"):
        options = options | {"out": Path(folder, "out")}
    return command, subject, options


def as_function(name, size):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        command, subject, options = prepared(name, size, folder)
        if command == "compare":
            options["solvers"] = options.pop("solver")
        function, began = getattr(sparring, command), time.process_time()
        function(subject, **options)
        return duration(time.process_time() - began)


def as_command(name, size, helper):
    with tempfile.TemporaryDirectory() as folder:
        command, subject, options = helper.apply(prepared, (name, size, folder))
        line = [sys.executable, "-m", "sparring", command, str(subject), *flags(options)]
        done = whole_process(line)
        return f"{duration(done.processor_seconds)}, {done.peak_megabytes:,.0f} MB"


def rows(words, helper) -> Iterator[list[str]]:
    for name, size, _ in jobs():
        if not words or name.startswith(words):
            helper.apply(as_function, (name, size))  # compiles, and imports
            cells = [as_command(name, n, helper) for n in (size, 10 * size)]
            cells += [helper.apply(as_function, (name, n)) for n in (size, 10 * size)]
            yield [name, f"{size:,}", *cells]
    if not words or "list" in words:
        listing = whole_process([sys.executable, "-m", "sparring", "list"])
        yield ["list", "", duration(listing.processor_seconds), "", "", ""]


def first_runs() -> Iterator[list[str]]:
    for job in FIRST_RUNS:
        with tempfile.TemporaryDirectory() as folder:
            line, cells = [sys.executable, "-m", "sparring", *job.split(), "--out"], []
            for out in ("first", "second"):
                done = whole_process([*line, f"{folder}/{out}"], SPARRING_CACHE=f"{folder}/cache")
                cells.append(duration(done.processor_seconds))
        yield [job, *cells]


def main() -> None:
    words = tuple(sys.argv[1:])
    if not words or "first" in words:
        print_table("With an empty cache", ["command", "first", "second"], first_runs())
    header = ["job, and what grows", "usual size", "command", "ten times", "function", "ten times"]
    # A child's peak memory starts from its parent's, so this process does none of the work.
    with multiprocessing.get_context("spawn").Pool(1) as helper:
        print_table("Commands, in processor time", header, rows(words, helper))


if __name__ == "__main__":
    main()
