"""What `bps` and `adaptive` save, and what it costs in regret. Takes about ten minutes."""

import json
import sys
import tempfile
from collections.abc import Sequence
from statistics import mean

import sparring
from benchmarks.harness import duration, print_table, whole_process
from sparring.methods.loop.records import Iteration

SEEDS = range(3)
ITERATIONS = 39
PAPER = {10: 880, 20: 7_100, 30: 24_667, 40: 58_400, 50: 112_290}  # by strategies a player

History = Sequence[Iteration]


def leduc(profiles: str, seed: int, iterations: int = ITERATIONS) -> History:
    return sparring.run(
        "leduc_poker(players=3)",
        "rrd(threshold=0.6)",
        "exact",
        samples=1000,
        profiles=profiles,
        iterations=iterations,
        seed=seed,
        workers=1,
    ).history


def cost_row(profiles: str, histories: Sequence[History], episodes_of_all: float) -> list[str]:
    """A longer run begins as a shorter one does, so its history is cut to the common length."""
    regrets = [min(line.target_regret for line in each[: ITERATIONS + 1]) for each in histories]
    ends = [each[ITERATIONS] for each in histories]
    episodes = mean(end.episodes for end in ends)
    return [
        f"`{profiles}`",
        f"{mean(regrets):.2f} ({', '.join(f'{regret:.2f}' for regret in regrets)})",
        f"{mean(end.profiles_evaluated / end.profiles_total for end in ends):.1%}",
        f"{episodes:,.0f} ({episodes / episodes_of_all:.1%})",
        duration(mean(end.seconds for end in ends)),
    ]


def savings_row(strategies: int, histories: Sequence[History]) -> list[str]:
    """The paper counts the start as iteration 1."""
    lines = [each[strategies - 1] for each in histories]
    evaluated = mean(line.profiles_evaluated for line in lines)
    total = mean(line.profiles_total for line in lines)
    savings = 1 - evaluated / total, 1 - PAPER[strategies] / strategies**3
    return [str(strategies), f"{evaluated:,.0f}", f"{total:,.0f}", *(f"{s:.1%}" for s in savings)]


def print_leduc(histories: dict[str, list[History]]) -> None:
    episodes_of_all = mean(each[ITERATIONS].episodes for each in histories["all"])
    print_table(
        f"Three-player Leduc: {ITERATIONS} iterations, 1,000 samples, mean of {len(SEEDS)} seeds",
        ["profiles", "regret (each seed)", "profiles evaluated", "episodes", "time"],
        (cost_row(name, runs, episodes_of_all) for name, runs in histories.items()),
    )
    print_table(
        "The savings of backward profile search",
        ["iteration", "profiles evaluated", "profiles", "saved", "saved in the paper"],
        (savings_row(strategies, histories["bps"]) for strategies in PAPER),
    )


def kuhn_row(*options: str) -> list[str]:
    command = ["run", "kuhn_poker(players=5)", "--profiles", "adaptive", "--iterations", "20"]
    with tempfile.TemporaryDirectory() as folder:
        command += [*options, "--json", "--out", f"{folder}/run"]
        finished = whole_process([sys.executable, "-m", "sparring", *command])
    result = json.loads(finished.output)
    return [
        " ".join(options) or "exact",
        f"{result['regret']:.3f} from {result['history'][0]['target_regret']:.2f}",
        f"{result['profiles_evaluated']:,} of {result['profiles_total']:,}",
        f"{result['episodes']:,}",
        f"{finished.peak_megabytes:,.0f} MB",
        duration(finished.seconds),
    ]


def print_kuhn() -> None:
    print_table(
        "Five-player Kuhn poker: 20 iterations of `adaptive`, as a whole process",
        ["payoffs", "regret", "profiles evaluated", "episodes", "peak memory", "time"],
        [kuhn_row(), kuhn_row("--samples", "1000")],
    )


def main() -> None:
    print_kuhn()
    lengths = {"all": ITERATIONS, "bps": max(PAPER) - 1, "adaptive": ITERATIONS}
    print_leduc({name: [leduc(name, seed, n) for seed in SEEDS] for name, n in lengths.items()})


if __name__ == "__main__":
    main()
