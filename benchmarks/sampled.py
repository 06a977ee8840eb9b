"""How often `solve`'s interval covers the true regret of an answer from samples (about 60 s)."""

import json
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import sparring
from benchmarks.harness import print_table
from sparring.core.layout import Layout
from sparring.core.roles import RoleSymmetricGame
from sparring.core.strategic import StrategicGame

Writer = Callable[[Path, np.random.Generator], tuple[Path, StrategicGame]]
NOISES = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "skewed": lambda rng, shape: (rng.lognormal(size=shape) - np.exp(0.5)) / 2,
}


def egta_file(
    sizes: tuple[int, ...],
    strategies: int,
    samples: int,
    folder: Path,
    rng: np.random.Generator,
    *,
    noise: str = "normal",
    summary: bool = False,
) -> tuple[Path, StrategicGame]:
    """Standard normal payoffs, seen through noise that is twice as large."""
    roles = tuple(f"role{at}" for at in range(len(sizes)))
    layout = Layout(roles, sizes, (tuple(f"s{at}" for at in range(strategies)),) * len(sizes))
    profiles = np.array(list(layout.profiles()))
    truth = rng.normal(size=profiles.shape)
    seen = truth[..., None] + 2 * NOISES[noise](rng, (*truth.shape, samples))
    entries = []
    for counts, payoffs in zip(profiles.tolist(), seen, strict=True):
        groups = [each for each in zip(layout.labels, counts, payoffs, strict=True) if each[1]]
        entry = {
            role: [[s, n, p.tolist()] for (r, s), n, p in groups if r == role] for role in roles
        }
        summed = [
            {"role": r, "strategy": s, "count": n, "payoff": p.mean(), "payoff_sd": p.std(ddof=1)}
            for (r, s), n, p in groups
        ]
        entries.append(
            {"observations_count": samples, "symmetry_groups": summed} if summary else entry
        )
    head = {
        "players": dict(zip(roles, sizes, strict=True)),
        "strategies": dict(zip(roles, layout.strategies, strict=True)),
    }
    (path := folder / "game.json").write_text(json.dumps(head | {"profiles": entries}))
    return path, RoleSymmetricGame(layout, profiles, truth)


def match_log(
    entrants: int, matches: int, folder: Path, rng: np.random.Generator, *, amounts: bool
) -> tuple[Path, StrategicGame]:
    """A round robin with cycles, of heavy-tailed amounts or of wins."""
    edges = np.triu(rng.uniform(-0.3, 0.3, (entrants, entrants)), 1)
    edges -= edges.T
    lines = ["player1,player2,winnings1,winnings2" if amounts else "player1,player2,winner"]
    for one, other in np.repeat(np.argwhere(edges), matches // 2, axis=0):
        won = edges[one, other] + rng.standard_t(3) / 2
        winner = one if rng.random() < 0.5 + edges[one, other] else other
        lines.append(f"e{one},e{other}," + (f"{won},{-won}" if amounts else f"e{winner}"))
    (path := folder / "log.csv").write_text("\n".join(lines))
    return path, sparring.PayoffTable(edges)


FILES: dict[str, Writer] = {
    "EGTA, 4 players, 3 strategies, 10 samples": partial(egta_file, (4,), 3, 10),
    "the same, 3 samples": partial(egta_file, (4,), 3, 3),
    "the same, 10 skewed samples": partial(egta_file, (4,), 3, 10, noise="skewed"),
    "EGTA summary, 2 roles of 2, 4 strategies, 20 samples": partial(
        egta_file, (2, 2), 4, 20, summary=True
    ),
    "amounts, 2 entrants, 30 matches": partial(match_log, 2, 30, amounts=True),
    "amounts, 8 entrants, 20 matches a pair": partial(match_log, 8, 20, amounts=True),
    "wins, 6 entrants, 6 matches a pair": partial(match_log, 6, 6, amounts=False),
}


def trials(write: Writer, seeds: range) -> np.ndarray:
    """For each seed, the ends of the interval, and the true regret."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            path, truth = write(Path(folder), np.random.default_rng(seed))
            result = sparring.solve(path)
            found.append([*result.regret_interval, truth.regret(result.mixtures)])
    return np.array(found)


def rows(seeds: range) -> Iterator[list[str]]:
    for name, write in FILES.items():
        low, high, true = trials(write, seeds).T
        covered = np.mean((low <= true + 1e-9) & (true <= high + 1e-9))
        yield [name, f"{covered:.1%}", f"{np.quantile(true, 0.975):.2f}", f"{np.median(high):.2f}"]


def main() -> None:
    header = ["file", "covered", "true regret, 97.5th percentile", "median upper end"]
    print_table(
        "Regret intervals from a file's samples, 200 files each", header, rows(range(1000, 1200))
    )


if __name__ == "__main__":
    main()
