"""Ratings: the fit beside Evalica, a million matches, and coverage of intervals (about 60 s)."""

import multiprocessing
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import best_time, duration, print_table, speed_row, whole_process
from sparring.formats.matches.record import Record, summed
from sparring.ratings.bradley_terry import ELO, fit_ratings

MATCHES, ENTRANTS, RECORDS = 1_000_000, 200, 300
SETTINGS = {  # entrants, matches, spread of ratings, draws between equals, advantage of the seat
    "a football season": (20, 380, 120, 0.3, 60),
    "engines that mostly draw": (10, 2000, 60, 0.7, 30),
    "an arena": (60, 9000, 150, 0.3, 0),
    "a club, 10 matches each": (40, 200, 200, 0.0, 0),
    "four friends": (4, 24, 150, 0.0, 0),
    "a very uneven field": (30, 1500, 400, 0.1, 20),
}


def simulate(rng, entrants, matches, spread, draws, advantage):
    """True ratings, who met, and each result: 0 for a win, 1 for a draw and 2 for a loss."""
    truth = rng.normal(0, spread, entrants)
    first = rng.integers(entrants, size=matches)
    second = (first + rng.integers(1, entrants, size=matches)) % entrants
    score = 1 / (1 + 10 ** ((truth[second] - truth[first] - advantage) / 400))
    half_drawn, luck = draws * np.minimum(score, 1 - score), rng.random(matches)
    results = (luck > score - half_drawn).astype(int) + (luck > score + half_drawn)
    return truth - truth.mean(), np.column_stack([first, second]), results


def fitted(names, profiles, results, seat=None):
    return fit_ratings(Record(names, *summed(profiles, np.eye(3)[results], len(names)), seat))


def fits() -> Iterator[list[str]]:
    """Both start from a list of matches with numbered entrants."""
    for entrants, matches in ((60, 9000), (ENTRANTS, MATCHES), (1000, 100_000)):
        _, profiles, results = simulate(np.random.default_rng(0), entrants, matches, 150, 0.2, 0)
        yield beside_evalica(entrants, profiles, results)


def beside_evalica(entrants, profiles, results) -> list[str]:
    import evalica
    import pandas as pd

    kinds = (evalica.Winner.X, evalica.Winner.Draw, evalica.Winner.Y)
    winners, index = [kinds[result] for result in results], pd.Index(range(entrants))
    xs, ys = profiles.T.tolist()

    def theirs():
        return evalica.bradley_terry(xs, ys, winners, index=index)

    def ours():
        return fitted(tuple(map(str, index)), profiles, results)

    elo = 400 * np.log10(theirs().scores.sort_index().to_numpy())
    gap = np.abs(elo - elo.mean() - ELO * ours().ratings).max()
    job = f"{len(results):,} matches among {entrants:,}"
    return [*speed_row(job, best_time(theirs), best_time(ours)), f"{gap:.2f}"]


def write_logs(folder: Path) -> None:
    import pandas as pd

    _, profiles, results = simulate(np.random.default_rng(0), ENTRANTS, MATCHES, 150, 0.2, 20)
    names = np.char.add("model-", profiles.astype(str))
    winners = np.array(["model_a", "tie", "model_b"])[results]
    log = pd.DataFrame({"model_a": names[:, 0], "model_b": names[:, 1], "winner": winners})
    log.to_csv(folder / "log.csv")
    log.to_json(folder / "log.jsonl", orient="records", lines=True)
    log.to_parquet(folder / "log.parquet")


def commands(folder: Path) -> Iterator[list[str]]:
    writer = multiprocessing.Process(target=write_logs, args=[folder])
    writer.start()  # here, its memory would count toward the peak of each command
    writer.join()
    for path in sorted(folder.iterdir()):
        done = whole_process([sys.executable, "-m", "sparring", "rank", str(path), "--json"])
        yield [path.suffix, duration(done.seconds), f"{done.peak_megabytes:,.0f} MB"]


def coverage() -> Iterator[list[str]]:
    for name, setting in SETTINGS.items():
        rng, covered = np.random.default_rng(2024), []
        for _ in range(RECORDS):
            truth, profiles, results = simulate(rng, *setting)
            fit = fitted(tuple(map(str, range(len(truth)))), profiles, results, "home")
            errors = np.abs(fit.ratings - truth / ELO) / np.sqrt(fit.covariance.diagonal())
            covered.append(errors < 1.96)
        yield [name, str(setting[0]), f"{setting[1]:,}", f"{np.mean(covered):.1%}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        title = f"`sparring rank` on {MATCHES:,} matches among {ENTRANTS}"
        print_table(title, ["format", "time", "peak memory"], commands(Path(folder)))
    header = ["record", "Evalica", "Sparring", "ratio", "largest gap, in Elo points"]
    print_table("The Bradley-Terry fit", header, fits())
    header = ["setting", "entrants", "matches", "covered"]
    print_table(f"95% intervals, over {RECORDS} simulated records", header, coverage())


if __name__ == "__main__":
    main()
