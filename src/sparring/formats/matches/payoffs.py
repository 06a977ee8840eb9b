"""Finding the columns of a log that hold each player's strategy and payoff."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice, permutations

import numpy as np

from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import Sample
from sparring.formats.matches.roles import Roles, apart
from sparring.formats.matches.vocabulary import Words, are_twins, distinctive, seat_order, words


def names_a_log(titles: Sequence[str]) -> bool:
    """Whether a header speaks of both players and payoffs, or of winners."""
    said = [words(title) for title in titles]
    payoffs = [own for own in said if own & known.PAYOFF]
    others = [own for own in said if not own & known.PAYOFF]
    players = [own for own in others if own & known.PLAYER]
    if any(own & known.WINNER for own in said) and len(titles) > 1:
        seated = any(seat_order(pair) for pair in combinations(others[:20], 2))
        return seated or len(players) >= 2 or any(own & known.LOSER for own in said)
    fitting = len(players) >= 2 and len(payoffs) in (1, len(players))
    return fitting or sum(own - known.PAYOFF in others for own in payoffs) >= 2  # red, red_score


def has_a_row_a_side(titles: Sequence[str]) -> bool:
    """Whether a header is like `match, player, score`."""
    said = frozenset().union(*map(words, titles))
    return all(said & kind for kind in (known.BOOKKEEPING, known.PLAYER | {"name"}, known.PAYOFF))


def suggests_a_log(titles: Sequence[str]) -> bool:
    """Whether a header speaks of payoffs, or goes through the players twice, as `s1,s2,p1,p2`."""
    said, half = [words(title) for title in titles], len(titles) // 2
    twice = distinctive(said[:half]) == distinctive(said[half:])
    return twice or any(own & known.PAYOFF for own in said)


def guess_payoffs(sample: Sample, sides: Sequence[int] | None) -> Roles | None:
    """The best supported choice of columns. `sides` are two that seem to name the entrants."""
    titles = [column.words or frozenset(column.title[:1]) for column in sample]
    for strategies, payoffs in _choices(sample, titles, sides):
        if len(payoffs) == len(strategies) >= 2 or (len(strategies), len(payoffs)) == (2, 1):
            titled = any(titles[column] & known.PAYOFF for column in payoffs)
            if not titled and not _look_like_payoffs(sample, strategies, payoffs):
                continue
            for group in (strategies, payoffs):  # in `ua,ub` the player has no word of their own
                shared = _shared_start([sample[column].title for column in group])
                for column in group:
                    titles[column] |= words(sample[column].title[shared:])
            strategies = _in_seat_order(strategies, titles)
            return Roles(apart(strategies), _owned(strategies, payoffs, titles))
    return None


def winning_scores(sample: Sample) -> tuple[int, ...]:
    """Two columns titled as scores, of which the first is never the lower, if there are such."""
    scores = [at for at, own in enumerate(sample) if own.holds_numbers and own.words & known.PAYOFF]
    for pair in permutations(scores[:20], 2):
        won, lost = (sample[at] for at in pair)
        alike = won.words & lost.words & known.PAYOFF
        if alike and np.any(won.values > lost.values) and not np.any(won.values < lost.values):
            return pair
    return ()


def _shared_start(titles: list[str]) -> int:
    return next(
        (at for at in range(len(titles[0])) if len({t[at : at + 1] for t in titles}) > 1), 0
    )


def _choices(
    sample: Sample, titles: list[Words], sides: Sequence[int] | None
) -> Iterator[tuple[list[int], list[int]]]:
    """Choices of strategy columns and payoff columns, the best supported first."""
    texts = [at for at, own in enumerate(sample) if own.holds_text]
    filled = [at for at, own in enumerate(sample) if own.filled.any() and not own.holds_prose]
    useful = [at for at in filled if titles[at] and not _is_bookkeeping(titles[at])]
    numeric = [at for at in useful if at not in texts]
    payoffs = [at for at in numeric if titles[at] & known.PAYOFF]
    others = [at for at in useful if at not in payoffs]
    marks = frozenset().union(*(titles[at] - known.PAYOFF for at in payoffs))
    choices = [
        [at for at in others if titles[at] & known.STRATEGY and (payoffs or at in texts)],
        [at for at in others if at in texts],
        [at for at in others if titles[at] & known.PLAYER and (payoffs or at in texts)],
        [at for at in others if titles[at] & marks],
        others if payoffs else others[: (len(others) + 1) // 2] * (not texts),
        texts if payoffs else [],
    ]
    if sides and not any(len(each) == len(payoffs) > 2 for each in choices[:3]):
        shared = set(sample[sides[0]].cells) & set(sample[sides[1]].cells)
        choices.insert(2 if shared and set(sides) <= set(texts) else 6, sorted(sides))
    for each in choices:
        # Under a title, a column with one text in it is likelier a remark.
        if payoffs or all(len(sample[at].cells) > 1 or sample[at].title == "?" for at in each):
            yield each, _payoff_columns(each, payoffs, numeric, titles)
    if (
        sides and not payoffs and set(sides) <= set(texts)
    ):  # without the columns that number or date the rows
        unsorted = [at for at in numeric if np.any(np.diff(sample[at].numbers) < 0)]
        yield sorted(sides), [at for at in unsorted if at not in sides]


def _payoff_columns(
    strategies: list[int], titled: list[int], numeric: list[int], titles: list[Words]
) -> list[int]:
    """Those titled as payoffs. One is not enough if another column may be the other player's."""
    rest = [at for at in numeric if at not in strategies and at not in titled]
    marks = distinctive([titles[at] for at in strategies])
    if len(titled) > len(strategies) == 2:  # only the two sides' scores have titles that are alike
        alike = (
            pair for pair in combinations(titled, 2) if are_twins(*(titles[at] for at in pair))
        )
        twins = list(islice(alike, 2))
        return list(twins[0]) if len(twins) == 1 else titled
    if len(titled) != 1:
        owned = [at for at in rest if sum(bool(own & titles[at]) for own in marks) == 1]
        return titled or (owned if len(owned) == len(strategies) else rest)
    if any(titles[at] & known.LOSSES for at in rest):
        return []  # counts of wins and losses are not payoffs
    unpaid = [own for own in marks if not own & titles[titled[0]]]
    if len(unpaid) != 1:
        return titled
    beside = [at for at in rest if titles[at] & unpaid[0] and not titles[at] & known.BOOKKEEPING]
    return sorted(titled + beside)


def _look_like_payoffs(sample: Sample, strategies: list[int], payoffs: list[int]) -> bool:
    """Whether columns with no telling title have the values of payoffs."""
    first, *others = values = [sample[at].numbers for at in payoffs]
    if sample[payoffs[0]].title == "?" or not all(own.size for own in values):
        return True
    profiles = np.unique([sample[at].rows for at in strategies], axis=1).shape[1]
    complete = profiles == math.prod(len(sample[at].cells) for at in strategies)
    if others:  # two sides' scores are on one scale
        alike = all(own.min() <= first.max() and first.min() <= own.max() for own in others)
        return alike or complete
    once = profiles == len(sample[payoffs[0]].rows)
    rates = first.min() >= 0 and first.max() <= 1 and bool(np.any(first % 1))
    signed = bool(first.min() < 0 < first.max())
    return signed or set(first) == {0, 0.5, 1} or (once and (complete or rates))


def _is_bookkeeping(title: Words) -> bool:
    if title & known.NEVER_A_PAYOFF or (title & (known.WINNER | known.LOSER) and len(title) == 1):
        return True
    return bool(title & known.BOOKKEEPING) and not title & (known.PAYOFF | known.PLAYER)


def _in_seat_order(columns: list[int], titles: list[Words]) -> list[int]:
    order = seat_order([titles[column] for column in columns])
    return columns if order is None else [columns[at] for at in order]


def _owned(strategies: list[int], payoffs: list[int], titles: list[Words]) -> list[int | None]:
    """Each player's payoff column: the one whose title has the player's word, else the next."""
    marks = distinctive([titles[column] for column in strategies])
    owned: list[int | None] = [None] * len(strategies)
    for column in payoffs:
        owners = [player for player, own in enumerate(marks) if own & titles[column]]
        if len(owners) == 1 and owned[owners[0]] is None:
            owned[owners[0]] = column
    left = iter(_in_seat_order([column for column in payoffs if column not in owned], titles))
    return [next(left, None) if column is None else column for column in owned]
