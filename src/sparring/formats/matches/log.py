"""A log of matches as it was read, and what the scores in it say of who won."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Names
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import Column
from sparring.formats.matches.seats import MatchSeats
from sparring.formats.options import ReadOptions

_RAKE = 0.1  # of the losses
_FEWEST_IN_A_SERIES = 5  # a smaller constant total may be chance, or sets in one match


@dataclass(frozen=True)
class Log:
    """Rows that each hold one match, or sum up several between the same strategies."""

    source: str
    names: list[Names]
    """Each seat's strategies."""

    profiles: Ints
    """Shape (rows, players): what each seat played, or -1 if it is empty."""

    origin: str
    """A phrase that says where in the file the strategies and results are."""

    payoffs: Floats | None = None
    """Shape (rows, players), where the file has numbers for the players."""

    outcomes: Floats | None = None
    """Shape (rows, 3): the first seat's wins, draws and losses, where two players compete."""

    roles: Names | None = None
    notes: tuple[str, ...] = ()
    fixtures: int = 0
    """The rows that were passed over because they have no result yet."""

    seated: bool = True
    """Whether the order of the sides may matter. It does not if the winner is listed first."""

    counted: bool = True
    """Whether the outcomes count matches. If not, each row is a rate from an unknown number."""

    summed: bool = False
    """Whether rows sum up matches, as the cells of a chart do."""

    lone_payoff: bool = False
    """Whether the file has a payoff for only the first player, whose opponent's is inferred."""

    amounts: bool = False
    """Whether the payoffs are amounts that the sides won from each other, and count as such."""

    seats: MatchSeats | None = None
    """Shape (rows, players), if the seats are more than the order of two sides."""

    places: Floats | None = None
    """Shape (rows, seats), where over two sides compete: lowest is best, and NaN an empty seat."""

    context: Mapping[str, Column] = field(default_factory=dict)
    """By role, the columns that date or group the rows."""

    guess: str | None = None
    """The option that would state this reading, if the columns were guessed."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.names))

    def noting(self, *notes: str) -> "Log":
        return replace(self, notes=(*self.notes, *notes))

    def over_all_names(self) -> "Log":
        """The log with one list of strategies for every seat."""
        everyone = tuple(dict.fromkeys(name for names in self.names for name in names))
        number = {name: index for index, name in enumerate(everyone)}
        seats = zip(self.names, self.profiles.T, strict=True)
        profiles = [np.array([*map(number.get, own), -1])[played] for own, played in seats]
        return replace(self, names=[everyone] * len(self.names), profiles=np.array(profiles).T)

    def lists_pairings_once(self) -> bool:
        """Whether no two rows have the same two strategies in the same seats."""
        if len(self.profiles) > math.prod(self.shape):
            return False
        cells = np.ravel_multi_index(tuple(self.profiles.T), self.shape)
        return len(np.unique(cells)) == len(cells)

    def is_mirrored(self, values: Floats) -> bool:
        """Whether each pairing's summed values, reversed, are those of the opposite pairing."""
        log = self.over_all_names()
        both = np.vstack([log.profiles, log.profiles[:, ::-1]])
        cells = np.unique(np.ravel_multi_index(tuple(both.T), log.shape), return_inverse=True)[1]
        differences = np.vstack([values, -values[:, ::-1]]).T
        return all(np.abs(np.bincount(cells, own)).max() < 1e-6 for own in differences)

    def without_repeats(self) -> "Log":
        """The log with its outcomes halved, if it lists every match from both sides."""
        if self.outcomes is None or not self.is_mirrored(self.outcomes):
            return self
        # An amount is one sample of its noise, so one of its two rows is kept whole.
        order = np.sign(np.diff(self.over_all_names().profiles)) if self.amounts else 0
        log = replace(self, outcomes=self.outcomes * (1 + order) / 2, seated=False)
        return (
            log.noting("each match is listed for both sides, and counts once")
            if self.counted
            else log
        )


def by_sign(margins: Floats) -> Floats:
    """The outcomes of matches that the first side won by these margins."""
    return np.asarray(np.eye(3)[1 - np.sign(margins).astype(int)])


def by_share(shares: Floats, *, draws: bool = False) -> Floats:
    """The outcomes of one match a row, in which the first side took these shares of the point."""
    drawn = (shares == 0.5) * draws
    return np.column_stack([shares - drawn / 2, drawn, 1 - shares - drawn / 2])


def with_two_scores(log: Log, scores: Floats, payoff: str | None) -> Log:
    """The log with the outcomes that follow from a score for each side."""
    totals, margins = scores[:, 0] + scores[:, 1], scores[:, 0] - scores[:, 1]
    whole = not np.any(2 * scores != np.rint(2 * scores))
    constant = len(totals) > 1 and np.ptp(totals) <= 0.011 * totals.max() and scores.min() >= 0
    if payoff is None and constant and not whole and totals[0] > 0:
        return _with_rates(log, scores[:, 0] / totals)
    once = payoff is None and log.lists_pairings_once()
    if once and constant and totals[0] == 100:
        return _with_rates(log, scores[:, 0] / 100)
    if payoff == "counts" or (once and constant and totals[0] >= _FEWEST_IN_A_SERIES):
        if scores.min() < 0:
            raise InputError(f"{log.source} has a negative count of wins. Leave out --payoff.")
        counts = np.insert(scores, 1, 0, axis=1)
        log = replace(log, outcomes=counts, payoffs=None, summed=True).without_repeats()
        return log.noting(*["scores taken as games won, which --payoff changes"] * (not payoff))
    if once and not whole and np.allclose(totals, 0):
        return _with_mean_payoffs(log, scores[:, 0])
    return with_amounts(replace(log, outcomes=by_sign(margins)), scores, payoff)


def with_amounts(log: Log, scores: Floats, payoff: str | None) -> Log:
    """The log with its scores counted as amounts, if that was asked for or they plainly are."""
    if payoff == "margin" or (payoff in (None, "score") and are_amounts(scores)):
        return replace(log, payoffs=scores, amounts=True)
    return log


def are_amounts(scores: Floats) -> bool:
    """Whether what some sides of each row gain the others lose, and the stakes vary.

    NaN is an empty seat. The house may keep a little.
    """
    if not np.any(scores < 0):
        return False
    gains, losses = (np.nansum((sign * scores).clip(0), axis=1) for sign in (1, -1))
    if not np.abs(gains - losses).sum() <= _RAKE * losses.sum() < np.inf:
        return False
    ends = (end.reduce(scores[losses > 0], axis=1) for end in (np.fmin, np.fmax))
    return any(np.ptp(each) > 1e-9 * losses.max() for each in ends)


def with_one_payoff(log: Log, values: Floats, title: str, seat: int, options: ReadOptions) -> Log:
    """The log with the payoffs and outcomes that follow from the payoffs of one `seat`."""
    total = _total(title, values)
    symmetric = options.layout == "symmetric-log" or (not has_self_matches(log) and is_shared(log))
    paid = total if symmetric else 0.0
    payoffs = np.column_stack([values, paid - values])[:, :: -1 if seat else 1]
    log = replace(log, payoffs=payoffs, lone_payoff=seat == 0)
    owner = quoted(log.roles[seat]) if log.roles else f"player {seat + 1}"
    sums = f" and the payoffs sum to {paid:g}" * (options.payoff != "score")
    log = log.noting(f"{quoted(title)} goes to {owner}{sums}")
    distinct, sign = set(np.unique(values)[:4]), -1 if seat else 1
    if options.payoff is None and total and not distinct <= {0, total / 2, total}:
        return _with_rates(log, (total - values if seat else values) / total)
    if total or distinct in ({0, 1, 2}, {0, 1, 3}, {0, 2}, {0, 3}):  # points for a win and a draw
        return replace(log, outcomes=by_sign(sign * (values - (total / 2 or 1))))
    if not (values.min() < 0 or known.words(title) & known.MARGIN or options.payoff):
        return log
    tabulated = np.any(values % 1) or log.is_mirrored(payoffs)
    if options.payoff is None and tabulated and log.lists_pairings_once() and values.any():
        return _with_mean_payoffs(log, sign * values)
    log = replace(log, outcomes=by_sign(sign * values))
    if options.payoff == "margin" or (options.payoff is None and known.words(title) & known.AMOUNT):
        return with_amounts(log, payoffs, options.payoff)
    return log


def is_shared(log: Log) -> bool:
    """Whether some strategy is played in both of two seats."""
    return len(log.names) == 2 and not set(log.names[0]).isdisjoint(log.names[1])


def has_self_matches(log: Log) -> bool:
    first, *others = log.over_all_names().profiles.T
    return bool(np.all([first == each for each in others], axis=0).any())


def shares_of(payoffs: Floats) -> tuple[Floats, tuple[str, ...]]:
    """Zero-sum payoffs as shares of the point, and a note if that needs a scale of its own."""
    largest = float(np.nanmax(np.abs(payoffs)))
    note = f"the largest payoff, {largest:g}, counts as a certain win"
    return (1 + payoffs / max(largest, 1)) / 2, (note,) * (largest > 1)


def _with_rates(log: Log, rates: Floats) -> Log:
    once = log.lists_pairings_once()
    return replace(log, outcomes=by_share(rates), counted=not once, summed=once)


def _with_mean_payoffs(log: Log, payoffs: Floats) -> Log:
    shares, notes = shares_of(payoffs)
    return _with_rates(log, shares).noting(*notes)


def _total(title: str, payoffs: Floats) -> float:
    """What two payoffs sum to, given one: the other side of a win rate is not its negative."""
    said = known.words(title)
    if payoffs.min() < 0 or said & known.MARGIN:
        return 0.0
    if payoffs.max() <= 1:
        return 1.0 if payoffs.min() < 1 or said & {"win", "result", "score"} else 0.0
    return 100.0 if payoffs.max() <= 100 and (said & known.RATE or "%" in title) else 0.0
