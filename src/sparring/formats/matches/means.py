"""From a log to the game whose payoffs are the means over the matches of each profile."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, islice, product

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.core.samples import Samples
from sparring.formats.contents import Contents, Names, dimensions, listed
from sparring.formats.limits import check_size
from sparring.formats.matches.lists import TEAMMATES
from sparring.formats.matches.log import Log, has_self_matches, is_shared
from sparring.formats.matches.vocabulary import OPPONENT, words
from sparring.formats.options import ReadOptions
from sparring.formats.text.cells import is_value

AMOUNTS = "the amounts count, and not just who won, which --payoff outcome changes"
_WINS = "a win pays 1 and a draw 0.5"
_MOST_INTERVALS = 6
USE_RANK = "`sparring rank` rates entrants however few of their pairs have met."


@dataclass(frozen=True)
class _Matches:
    names: list[Names]
    profiles: Ints  # (rows, players)
    payoffs: Floats  # (rows, players)
    weights: Floats  # (rows,)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.names))


def mean_payoffs(log: Log, options: ReadOptions) -> Contents:
    """The game in a log. A profile without a match is refused."""
    if log.places is not None or any(TEAMMATES in name for name in log.names[0]):
        raise InputError(
            f"{log.source} has teams or places, which make no payoff table. Use `sparring rank`, "
            "or list each player's strategy and then each player's payoff with --columns."
        )
    round_robin = is_shared(log) and not has_self_matches(log)
    payoffs, weights, notes = _payoffs(log, options, round_robin)
    seats_matter = log.seated or not is_shared(log)
    won = log.payoffs is None and is_shared(log) and not _is_complete(log, weights)
    symmetric = options.layout == "symmetric-log" or round_robin or won or not seats_matter
    own = log.seated and options.payoff == "score" and _is_own(log)
    if own and log.payoffs is not None:
        payoffs, symmetric = _own_scores(log, log.payoffs[:, 0]), True
    if symmetric or (len(set(map(frozenset, log.names))) == 1 and not _is_tabulated(log)):
        log = log.over_all_names()
    check_size(log.source, (len(log.shape), *log.shape))
    played = weights > 0
    matches = _Matches(log.names, log.profiles[played], payoffs[played], weights[played])
    if log.amounts:
        notes += _intervals(matches, symmetric)
    matches = _with_self_play(matches, notes) if symmetric else matches
    _refuse_missing(log.source, matches, symmetric)
    count = log.outcomes.sum() if log.outcomes is not None and log.counted else len(log.profiles)
    rows, cells = _cells(matches, symmetric)
    size = cells.max() + 1
    repeats = np.tile(matches.weights, len(rows))
    if by_outcome := _WINS in notes:
        samples = _outcome_samples(log, cells, round_robin)
    else:  # beside a row's own score stands a mean, which is no sample
        samples = _samples(log, payoffs[:, :1] if own else payoffs, weights, cells)
    return Contents(
        log.source,
        _mean_by_cell(rows.ravel(), matches.payoffs.T.ravel(), repeats, size)[cells],
        tuple(matches.names),
        log.roles if seats_matter else None,
        f"a log of {count:,.0f} matches in a {'symmetric ' * symmetric}{dimensions(log.shape)} "
        f"game, {log.origin}",
        (*notes, *log.notes, *fixtures_note(log.fixtures)),
        samples=samples,
        one_sided=log.lone_payoff and not (symmetric or by_outcome),
    )


def _samples(log: Log, payoffs: Floats, weights: Floats, cells: Ints) -> Samples | None:
    """The rows as samples, unless they are a table of means. `payoffs` may lack the last seat."""
    if not log.counted or log.lists_pairings_once():
        return None
    return _of_draws(
        np.ravel_multi_index(tuple(log.profiles.T), log.shape), payoffs, weights, cells
    )


def _outcome_samples(log: Log, cells: Ints, round_robin: bool) -> Samples | None:
    """Each profile's wins, draws and losses as three samples, with their numbers as weights."""
    tabulated = log.lists_pairings_once() and not (log.summed or round_robin)
    if log.outcomes is None or not log.counted or tabulated:
        return None
    profiles = np.ravel_multi_index(tuple(log.profiles.T), log.shape)
    totals = np.column_stack([np.bincount(profiles, each) for each in log.outcomes.T])
    played, outcome = np.nonzero(totals)
    payoffs = np.column_stack([1 - outcome / 2, outcome / 2])
    samples = _of_draws(played, payoffs, totals[played, outcome].astype(float), cells)
    return replace(samples, stake=1.0)


def _of_draws(profiles: Ints, payoffs: Floats, repeats: Floats, cells: Ints) -> Samples:
    seats = payoffs.shape[1]
    means = cells.reshape(len(cells), -1)[:seats, profiles].ravel()
    draws = np.tile(np.arange(len(profiles)), seats)
    return Samples(payoffs.T.ravel(), means, draws, np.tile(repeats, seats), cells)


def _intervals(matches: _Matches, symmetric: bool) -> list[str]:
    """The mean amount of each pairing with its interval, or of the least certain among many."""
    from scipy.special import stdtrit

    profiles, amounts = matches.profiles, matches.payoffs[:, 0]
    if symmetric:
        amounts = np.where(profiles[:, 0] > profiles[:, 1], matches.payoffs[:, 1], amounts)
        met = profiles[:, 0] != profiles[:, 1]
        profiles, amounts = np.sort(profiles[met]), amounts[met]
    pairs, cells, counts = np.unique(
        profiles @ [matches.shape[1], 1], return_inverse=True, return_counts=True
    )
    if not counts.size or counts.min() < 2 or np.ptp(matches.weights):
        return []
    means = np.bincount(cells, amounts) / counts
    variances = np.bincount(cells, (amounts - means[cells]) ** 2) / (counts - 1)
    margins = np.sqrt(variances / counts) * stdtrit(counts - 1, 0.975)
    found = []
    for at in range(len(pairs)) if len(pairs) <= _MOST_INTERVALS else [np.argmax(margins)]:
        pair = zip(matches.names, divmod(pairs[at], matches.shape[1]), strict=True)
        first, second = (quoted(names[index]) for names, index in pair)
        low, high = means[at] - margins[at], means[at] + margins[at]
        found.append(
            f"{first} gets {means[at]:.4g} a match against {second}, with a 95% interval from "
            f"{low:.4g} to {high:.4g}"
        )
    return found if len(pairs) <= _MOST_INTERVALS else [f"least surely, {found[0]}"]


def fixtures_note(count: int) -> tuple[str, ...]:
    return (f"{count:,} fixture{'s' * (count > 1)} not yet played passed over",) * (count > 0)


def spelt_alike(names: Sequence[Names]) -> Names:
    """Two of a player's strategies that differ only in case, spacing or punctuation, if any do."""
    for own in names:
        first: dict[str, str] = {}
        for name in own:
            bare = re.sub(r"[ ._]", "", unicodedata.normalize("NFKC", name).casefold())
            if not is_value(name) and first.setdefault(bare, name) != name:
                return first[bare], name
    return ()


def _payoffs(log: Log, options: ReadOptions, round_robin: bool) -> tuple[Floats, Floats, list[str]]:
    """Each row's payoffs and weight, and a note of what they are if there was a choice."""
    scores, payoff, ones = log.payoffs, options.payoff, np.ones(len(log.profiles))
    if payoff in ("margin", "score") and scores is None:
        raise InputError(f"{log.source} has results but no scores. Leave out --payoff {payoff}.")
    if scores is not None:
        if payoff == "margin" and len(log.names) == 2:
            return (scores - scores[:, ::-1] if scores.sum(axis=1).any() else scores), ones, []
        if log.amounts and round_robin:
            weights = ones if log.outcomes is None else log.outcomes.sum(axis=1)
            return scores - scores.mean(axis=1, keepdims=True), weights, [AMOUNTS]
        asked = options.layout == "symmetric-log" and _has_constant_sum(scores)
        as_written = payoff == "score" or not (payoff or round_robin) or asked
        if as_written or log.outcomes is None or (not log.counted and _has_constant_sum(scores)):
            _refuse_own_scores(log, scores[:, 0], options)
            return scores, ones, []
    assert log.outcomes is not None, "a log has payoffs or outcomes"
    games = log.outcomes @ np.ones(3)
    share = (log.outcomes @ [1, 0.5, 0]) / np.where(games > 0, games, 1)
    return np.column_stack([share, 1 - share]), games, [_WINS]


def _is_own(log: Log) -> bool:
    """Whether rows like `player, opponent, score` may each have only that player's own score."""
    return log.lone_payoff and is_shared(log)


def _own_scores(log: Log, own: Floats) -> Floats:
    """Each row's payoff, beside the mean payoff of the opposite pairing."""
    log = log.over_all_names()
    check_size(log.source, (2, *log.shape))
    matches = _Matches(log.names, log.profiles, own[:, None], np.ones(len(own)))
    _refuse_missing(log.source, matches, symmetric=False)
    cells = np.ravel_multi_index(tuple(log.profiles.T), log.shape)
    means = _mean_by_cell(cells, own, matches.weights, math.prod(log.shape)).reshape(log.shape)
    return np.column_stack([own, means.T[tuple(log.profiles.T)]])


def _refuse_own_scores(log: Log, own: Floats, options: ReadOptions) -> None:
    """Refuse scores that are too far from a constant sum, across seatings, to be chance."""
    against = log.roles and words(log.roles[1]) & OPPONENT
    if options.payoff or not against or not log.counted or not _is_own(log):
        return
    if own.min() < 0 < own.max() or 0 <= own.min() <= own.max() <= 1:
        return  # gains and losses, or results
    if not _is_complete(log.over_all_names(), np.ones(len(log.profiles))):
        return
    scores = _own_scores(log, own)
    means = scores[:, 1]
    cells = np.ravel_multi_index(tuple(log.profiles.T), log.shape)
    sums = _mean_by_cell(cells, scores.sum(axis=1), np.ones(len(cells)), math.prod(log.shape))
    noise = np.std(scores.sum(axis=1) - sums[cells]) / math.sqrt(np.bincount(cells).min())
    if np.ptp(sums) > 0.25 * np.ptp(means) + 8 * noise:
        raise InputError(
            f"{log.source} has one score a row, and opposite pairings have no constant sum. Give "
            "--payoff score if it is the player's own score in a symmetric game, or --payoff "
            "margin if the opponent loses what the player gains."
        )


def _has_constant_sum(payoffs: Floats) -> bool:
    return len(payoffs) > 1 and np.ptp(sum(payoffs.T)) <= 1e-9 * np.abs(payoffs).max()


def _is_complete(log: Log, weights: Floats) -> bool:
    cells = np.ravel_multi_index(tuple(log.profiles[weights > 0].T), log.shape)
    return len(np.unique(cells)) == math.prod(log.shape)


def _is_tabulated(log: Log) -> bool:
    """Whether the rows list a table cell by cell, so that their order is deliberate."""
    if len(log.profiles) != math.prod(log.shape):
        return False
    return bool((np.diff(np.ravel_multi_index(tuple(log.profiles.T), log.shape)) == 1).all())


def _with_self_play(matches: _Matches, notes: list[str]) -> _Matches:
    """In a symmetric constant-sum game, a strategy that meets only itself gets an even share."""
    players = len(matches.names)
    first, *others = matches.profiles.T
    played = first[np.all([first == each for each in others], axis=0)]
    absent = np.setdiff1d(np.arange(matches.shape[0]), played)
    totals = np.asarray(sum(matches.payoffs.T))
    if not absent.size or not (_has_constant_sum(matches.payoffs) or totals.tolist() == [1]):
        return matches
    share = round(float(np.median(totals)), 12) / players
    notes.append(f"the sum is constant, so a strategy gets {share:g} against itself")
    return _Matches(
        matches.names,
        np.vstack([matches.profiles, np.tile(absent[:, None], players)]),
        np.vstack([matches.payoffs, np.full((absent.size, players), share)]),
        np.concatenate([matches.weights, np.ones(absent.size)]),
    )


def _refuse_missing(source: str, matches: _Matches, symmetric: bool) -> None:
    shape, players = matches.shape, len(matches.shape)
    profiles = np.sort(matches.profiles) if symmetric else matches.profiles
    played = np.unique(np.ravel_multi_index(tuple(profiles.T), shape))
    total = math.comb(shape[0] + players - 1, players) if symmetric else math.prod(shape)
    if len(played) == total:
        return
    every: Iterator[Sequence[int]] = product(*map(range, shape))
    if symmetric:
        every = combinations_with_replacement(range(shape[0]), players)
    seen = set(map(tuple, np.transpose(np.unravel_index(played, shape)).tolist()))
    missing = list(islice((profile for profile in every if profile not in seen), 10))
    shown = [listed(own[i] for own, i in zip(matches.names, each, strict=True)) for each in missing]
    advice = "Add a match for each, or remove a strategy."
    if alike := spelt_alike(matches.names):
        advice = f"If {listed(alike)} are one strategy, spell them alike. If not, add the matches."
    elif not symmetric and set(matches.names[0]) & set(matches.names[1]):
        advice += " If seats make no difference, --layout symmetric-log counts a match for all."
    raise InputError(
        f"{source} has no match for {total - len(played):,} of its {total:,} profiles, and missing "
        f"payoffs are never taken as zero: ({'), ('.join(shown)})"
        f"{', …' * (total - len(played) > len(shown))}. {advice}{f' {USE_RANK}' * (players == 2)}"
    )


def _mean_by_cell(cells: Ints, values: Floats, weights: Floats, size: int) -> Floats:
    """Taken about one of each cell's values, so that equal repeats give exactly that value."""
    means = np.zeros(size)
    means[cells] = values
    shifts = np.bincount(cells, weights * (values - means[cells]), size)
    moved = shifts != 0
    means[moved] += shifts[moved] / np.bincount(cells, weights, size)[moved]
    return means


def _cells(matches: _Matches, symmetric: bool) -> tuple[Ints, Ints]:
    """Which mean each seat's payoff belongs to: in each row, and in each cell of the table.

    A symmetric game pools payoffs by a player's own strategy and the others', whoever sat where.
    """
    shape, seats = matches.shape, range(len(matches.shape))
    if not symmetric:
        cells = np.arange(len(shape) * math.prod(shape)).reshape(-1, *shape)
    else:
        own, *others = np.indices(shape)
        first = np.ravel_multi_index((own, *np.sort(others, axis=0)), shape)
        cells = np.array([np.moveaxis(first, 0, seat) for seat in seats])
    profiles = np.ravel_multi_index(tuple(matches.profiles.T), shape)
    return cells.reshape(len(shape), -1)[:, profiles], cells
