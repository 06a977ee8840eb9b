"""Logs in which a row sums up many matches: counts of wins, draws, losses and games."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import Sample
from sparring.formats.text.cells import name_in


class Counts(NamedTuple):
    """Column numbers. Beside `games`, the column of wins may hold a rate."""

    wins: int
    draws: int | None = None
    losses: int | None = None
    games: int | None = None


def find_counts(
    sample: Sample, sides: Sequence[int], listed: Sequence[int] | None = None
) -> Counts | None:
    """The columns of counts, among those `listed` or else among all, if there are such."""
    payoff = sample.options.payoff
    if payoff not in (None, "counts"):
        return None
    spare = [at for at in listed or range(len(sample)) if at not in sides]
    values = {at: sample[at].numbers for at in spare if sample[at].holds_numbers}
    if any(np.any(own < 0) for at, own in values.items() if sample[at].words & known.LOSSES):
        return None
    values = {at: own for at, own in values.items() if own.size and own.min() >= 0}
    counts = _by_title(sample, sides, values)
    if counts and (not listed or set(listed) <= set(counts)):
        return counts
    if len(values) == 2 and _are_wins_of_games(sample, sides, *values.values()):
        wins, games = values
        return Counts(wins, games=games)
    if payoff == "counts" and 1 <= len(values) <= 3:
        wins, *others = values
        return Counts(wins, others[0] if others[1:] else None, others[-1] if others else None)
    return None


def outcomes_of(counts: Counts, read: Callable[[int], Floats], wins_title: str) -> Floats:
    """Each row's wins, draws and losses, given a way to read the numbers in a column."""
    wins = read(counts.wins)
    draws = np.zeros(len(wins)) if counts.draws is None else read(counts.draws)
    if counts.losses is not None or counts.games is None:
        losses = np.zeros(len(wins)) if counts.losses is None else read(counts.losses)
        return np.column_stack([wins, draws, losses])
    games = read(counts.games)
    if _is_rate(wins_title, wins):
        wins = wins * games / (100 if wins.max() > 1 else 1)
        if counts.draws is not None:  # a rate with draws beside it counts each as half a win
            wins = np.maximum(wins - draws / 2, 0)
    return np.column_stack([wins, draws, (games - wins - draws).round(9)])


def _is_rate(title: str, values: Floats) -> bool:
    fractions = values.max() <= 1 and bool(np.any(values % 0.5))
    return fractions or "%" in title or bool(known.words(title) & known.RATE)


def _by_title(sample: Sample, sides: Sequence[int], values: dict[int, Floats]) -> Counts | None:
    first, second = (sample[side].words for side in sides)
    rates = [at for at in values if _is_rate(sample[at].title, values[at])]

    def titled(kind: known.Words) -> list[int]:
        return [
            at for at in values if sample[at].words & kind - (first ^ second) and at not in rates
        ]

    wins, losses = titled(known.WINS | known.WINNER), titled(known.LOSSES)
    draws = next(iter(titled(known.DRAWS)), None)
    wins = [at for at in wins if at != draws]
    wins = [at for at in wins if sample[at].words & (known.WINS | first ^ second)]
    games = [at for at in titled(known.GAMES) if at not in (*wins, *losses, draws)]
    theirs = [at for at in wins if sample[at].words & second - first]
    if len(wins) == 2 and (len(theirs) == 1 or not losses):  # as in a_wins, b_wins
        losses = theirs[:1] or wins[1:]
        wins = [at for at in wins if at not in losses]
        if draws is None and max(values[at].max() for at in wins + losses) <= 1:
            return None  # marks of single matches, in which two zeros are a draw
    elif theirs:
        return None
    if len(wins) == 1 and len(losses) == 1:
        return Counts(wins[0], draws, losses[0])
    if losses or len(wins) > 1:
        return None
    if wins and games and values[wins[0]].max() > 1:
        return Counts(wins[0], draws, games=games[0])
    rated = [at for at in rates if sample[at].words & (known.WINS | known.PAYOFF)]
    if len(rated) == 1 and games and not sample[rated[0]].words & second - first:
        return Counts(rated[0], draws, games=games[0])
    alone = wins and values[wins[0]].max() > 1 and not sample[wins[0]].words & {"w", "win"}
    shared = set(sample[sides[0]].cells) & set(sample[sides[1]].cells)
    return Counts(wins[0], draws) if alone and shared else None


def _are_wins_of_games(sample: Sample, sides: Sequence[int], wins: Floats, games: Floats) -> bool:
    """Whether, whatever their titles, two sides' numbers in one column sum to the other's."""
    first, second = (sample[at].by_row(name_in) for at in sides)
    if not len(first) == len(wins) == len(games) > 3 or np.ptp(games) == games.max() == 0:
        return False
    rows = {pairing: row for row, pairing in enumerate(zip(first, second, strict=True))}
    opposite = [rows.get(pairing, -1) for pairing in zip(second, first, strict=True)]
    return -1 not in opposite and bool(np.all(wins + wins[opposite] == games))
