"""Ratings: speed, coverage of intervals, and Evalica, choix and OpenSkill as peers (6 minutes)."""

import multiprocessing
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import chain, combinations, product
from pathlib import Path

import numpy as np
from scipy.special import expit

import sparring
from benchmarks.harness import best_time, duration, print_table, speed_row, whole_process
from benchmarks.simulated import records
from sparring.formats.matches.record import Record
from sparring.formats.read import read_record
from sparring.ratings.fit import Fit
from sparring.ratings.prior import ELO
from sparring.ratings.result import fit_today
from sparring.ratings.tallies import appearances

MATCHES, ENTRANTS, RACES, RECORDS = 1_000_000, 200, 100_000, 300
SETTINGS = {
    "a football season": partial(
        records.league, entrants=20, matches=380, spread=120, draws=0.3, advantage=60
    ),
    "an arena": partial(records.league, entrants=60, matches=9000, spread=150, draws=0.3),
    "a club, 10 matches each": partial(records.league, entrants=40, matches=200, spread=200),
    "four friends, 24 matches": partial(records.league, entrants=4, matches=24, spread=150),
    "a very uneven field": partial(
        records.league, entrants=30, matches=1500, spread=400, draws=0.1
    ),
    "a ladder of 30 versions": records.ladder,
    "a ladder, 10 games a step": partial(records.ladder, games=10),
    "Black never wins": records.black_never_wins,
    "6 engines that draw; 4 others": records.engines_and_others,
    "20 regulars; 20 newcomers": records.newcomers,
    "paired openings, 2 engines": partial(records.paired_openings, entrants=2, pairs=100),
    "paired openings, 8 engines": partial(records.paired_openings, entrants=8, pairs=400),
    "votes on 30 questions, 2 models": partial(records.votes, entrants=2, questions=30, each=6),
    "votes on 15 questions, 8 models": partial(records.votes, entrants=8, questions=15, each=100),
    "a verdict on each order": records.both_orders,
    "results between a win and a loss": records.soft_results,
    "drifting strengths, half-life": partial(records.drifting, yearly=50),
    "twice as fast a drift, half-life": partial(records.drifting, yearly=100),
    "steady strengths, half-life": partial(records.drifting, yearly=0),
    "races of 8": partial(records.contests, entrants=20, matches=40, sides=8),
    "tables of 4, only the winner known": partial(
        records.contests, entrants=12, matches=150, sides=4, known=1
    ),
    "doubles": partial(records.contests, entrants=16, matches=200, sides=2, members=2),
    "three teams of 3": partial(records.contests, entrants=30, matches=150, sides=3, members=3),
}
KINDS = {"6 engines that draw; 4 others": [6], "20 regulars; 20 newcomers": [20]}
HALF_LIFE = 365  # where none is suggested


def fits() -> Iterator[list[str]]:
    """Both start from a list of matches with numbered entrants."""
    for entrants, matches in ((60, 9000), (ENTRANTS, MATCHES), (1000, 100_000)):
        log = records.league(np.random.default_rng(0), entrants, matches, 150, 0.2)[1]
        profiles = np.char.lstrip([log["home"], log["away"]], "e").astype(int).T
        yield beside_evalica(entrants, profiles, (2 - 2 * log["result"]).astype(int))


def beside_evalica(entrants, profiles, results) -> list[str]:
    import evalica
    import pandas as pd

    kinds = (evalica.Winner.X, evalica.Winner.Draw, evalica.Winner.Y)
    winners, index = [kinds[result] for result in results], pd.Index(range(entrants))
    xs, ys = profiles.T.tolist()

    def theirs():
        return evalica.bradley_terry(xs, ys, winners, index=index)

    def ours():
        return Fit(Record(tuple(map(str, index)), profiles, np.eye(3)[results]), seated=False)

    elo = 400 * np.log10(theirs().scores.sort_index().to_numpy())
    gap = np.abs(elo - elo.mean() - ELO * ours().ratings).max()
    job = f"{len(results):,} matches among {entrants:,}"
    return [*speed_row(job, best_time(theirs), best_time(ours)), f"{gap:.2f}"]


def write_logs(folder: Path) -> None:
    import pandas as pd

    rng = np.random.default_rng(0)
    made = records.league(rng, ENTRANTS, MATCHES, 150, 0.2, 20)[1]
    winners = np.array(["model_b", "tie", "model_a"])[(2 * made["result"]).astype(int)]
    log = pd.DataFrame({"model_a": made["home"], "model_b": made["away"], "winner": winners})
    log.to_csv(folder / "log.csv")
    log.to_json(folder / "log.jsonl", orient="records", lines=True)
    log.to_parquet(folder / "log.parquet")
    races = pd.DataFrame(records.contests(rng, ENTRANTS, RACES, 10)[1])
    races.drop(columns="team").to_csv(folder / "races.csv", index=False)


def commands(folder: Path) -> Iterator[list[str]]:
    writer = multiprocessing.Process(target=write_logs, args=[folder])
    writer.start()  # here, its memory would count toward the peak of each command
    writer.join()
    for path in sorted(folder.iterdir()):
        done = whole_process([sys.executable, "-m", "sparring", "rank", str(path), "--json"])
        yield [path.name, duration(done.seconds), f"{done.peak_megabytes:,.0f} MB"]


def fitted(log):
    """The numbers of those who played, their ratings, the half-widths of intervals, and drift."""
    document = {title: np.asarray(column).tolist() for title, column in log.items()}
    record = read_record(document, sparring.ReadOptions())
    played = appearances(record)[0]
    fit, uncertainty, drift, half_life = fit_today(record, played, None)
    if record.days is not None and half_life is None:
        fit, uncertainty, *_ = fit_today(record, played, HALF_LIFE)
    numbers = [int(name[1:]) for name in record.names]
    return numbers, ELO * fit.ratings, ELO * uncertainty.margins()[: fit.size], drift


def coverage(settings=SETTINGS, seed=2024) -> Iterator[list[str]]:
    for name in settings:
        rng, covered, warned = np.random.default_rng(seed), [], []
        # With two entrants a record has one interval, so it takes more records.
        while len(covered) < RECORDS * (4 if covered and len(covered[0]) == 2 else 1):
            truth, log = SETTINGS[name](rng)
            played, ratings, margins, drift = fitted(log)
            covered.append(np.full(len(truth), np.nan))
            covered[-1][played] = np.abs(ratings - truth[played] + truth[played].mean()) < margins
            warned.append(drift.spread > 0)
        kinds = np.split(np.array(covered), KINDS.get(name, []), axis=1)
        yield [
            name,
            "; ".join(f"{np.nanmean(kind):.1%}" for kind in kinds),
            f"{np.mean(warned):.0%}" * ("date" in log),
        ]


def ranked_orders(teams):
    """Sparring's ratings by the entrants' numbers, from an array of finishing orders."""
    result = sparring.rank(records.names(teams).tolist())
    return {
        int(name[1:]): rating
        for name, rating in zip(result.strategies, result.ratings, strict=True)
    }


def beside_choix() -> Iterator[list[str]]:
    import choix

    for entrants, matches, sides in ((8, 100, 8), (20, 200, 10), (50, 2000, 6)):
        gaps = []
        for seed in range(5):
            teams = records.finishing_orders(np.random.default_rng(seed), entrants, matches, sides)[
                1
            ]
            theirs, ours = (
                choix.ilsr_rankings(entrants, teams[:, :, 0].tolist()),
                ranked_orders(teams),
            )
            gaps += [abs(ELO * (theirs[at] - theirs.mean()) - ours[at]) for at in ours]
        yield [f"{matches:,} races of {sides} among {entrants}", f"{max(gaps):.2f}"]


def beside_openskill() -> Iterator[list[str]]:
    """Each fits some matches, and predicts who finishes ahead of whom in 500 others."""
    from openskill import models

    peers = (models.PlackettLuce, models.BradleyTerryFull, models.ThurstoneMostellerFull)
    shapes = {
        "races of 8": (30, 60, 8, 1),
        "doubles": (20, 300, 2, 2),
        "five a side": (60, 1000, 2, 5),
        "three teams of 3": (30, 200, 3, 3),
    }
    for (name, (entrants, matches, *shape)), normal in product(shapes.items(), (False, True)):
        marks = []
        for seed in range(10):
            rng = np.random.default_rng(seed)
            teams = records.finishing_orders(rng, entrants, matches + 500, *shape, normal=normal)[1]
            seen, held = teams[:matches], teams[matches:]
            pairs = [pair for order in held for pair in combinations(order.tolist(), 2)]
            ours = ranked_orders(seen)
            leads = np.array([sum(map(ours.get, a)) - sum(map(ours.get, b)) for a, b in pairs])
            chances = np.array(
                [
                    expit(leads / ELO),
                    *(openskill_chances(peer(), entrants, seen, pairs) for peer in peers),
                ]
            )
            marks.append([-np.log(chances.clip(1e-9)).mean(axis=1), (chances > 0.5).mean(axis=1)])
        loss, right = np.mean(marks, axis=0)
        yield [
            name,
            "normal" if normal else "Gumbel",
            f"{loss[1:].min():.4f}",
            f"{loss[0]:.4f}",
            f"{right[1:].max():.1%}",
            f"{right[0]:.1%}",
        ]


def openskill_chances(model, entrants, seen, pairs):
    ratings = [model.rating() for _ in range(entrants)]
    for order in seen.tolist():
        rated = model.rate([[ratings[at] for at in team] for team in order])
        for at, rating in zip(chain(*order), chain(*rated), strict=True):
            ratings[at] = rating
    return [model.predict_win([[ratings[at] for at in team] for team in pair])[0] for pair in pairs]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        title = (
            f"`sparring rank` on {MATCHES:,} matches, or {RACES:,} races of 10, among {ENTRANTS}"
        )
        print_table(title, ["file", "time", "peak memory"], commands(Path(folder)))
    header = ["record", "Evalica", "Sparring", "ratio", "largest gap, in Elo points"]
    print_table("The fit of two-sided matches", header, fits())
    print_table("Races beside choix", ["record", "largest gap, in Elo points"], beside_choix())
    header = ["record", "luck", "log loss: OpenSkill", "Sparring", "right: OpenSkill", "Sparring"]
    print_table(
        "Matches left out of the fit, beside OpenSkill's best model", header, beside_openskill()
    )
    header = ["setting", "covered", "warned of drift"]
    print_table(f"95% intervals, over {RECORDS} simulated records", header, coverage())


if __name__ == "__main__":
    main()
