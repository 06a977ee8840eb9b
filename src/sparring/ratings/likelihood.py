"""The likelihood of Plackett (1975) and Luce (1959), with ties as in Efron (1977).

The winner is drawn from all sides with odds exp(strength), the second from the rest, and so on. A
side's strength, in logits, is the sum of its members' ratings. With two sides this is the model of
Bradley and Terry (1952) with a draw as half a win, which `Duels` computes in closed form.

A record of amounts has a normal likelihood instead: a side wins its strength less the mean of the
others', and noise.

The parameters are the ratings, and then what each seat is worth beyond the mean of the later ones.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, eye_array, hstack, kron
from scipy.sparse.linalg import lsqr
from scipy.special import expit

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import RunError
from sparring.formats.matches.record import Races, Record
from sparring.ratings.information import (
    MOST_EXACT,
    Information,
    Order,
    RaceInformation,
    by_order,
    outer,
    root_of,
)

_RATE_WEIGHT = 1000  # matches that a rate stands for, so that the prior hardly moves it
_WIDEST = 300  # logits within a race, whose odds are squared
_CELLS_AT_ONCE = 1_000_000
_LEAST_DISPERSION = 0.02
_GUARD = 0.3  # the variance of about one imagined decisive match, which guards a short record
_POOLING = 1.0  # the variance, that of four matches, that the wider record's rate of draws is worth


class Residuals(NamedTuple):
    """An item for each side of a race, or for the first of two."""

    match: Ints
    unit: Ints
    """The row of the term's design."""

    surprise: Floats
    """What the side won less what was expected, times the match's weight."""

    information: Floats
    variance: Floats


class Term(Protocol):
    """A part of the log likelihood, which depends on the parameters through `design` alone."""

    design: csr_array

    def derivatives(self, parameters: Floats) -> tuple[Floats, Information]:
        """The gradient, and the information: the Hessian's negative."""

    def noise(self, parameters: Floats) -> csr_array:
        """R, where R'R is the covariance of the gradient if the matches are independent."""

    def residuals(self, parameters: Floats) -> Residuals: ...


def members_of(record: Record) -> csr_array:
    """Shape (sides, entrants): who is on each side."""
    size = len(record.names)
    teams = np.arange(size)[:, None] if record.teams is None else record.teams
    sides = np.repeat(np.arange(len(teams)), [len(team) for team in teams])
    return csr_array((np.ones(len(sides)), (sides, np.concatenate(teams))), (len(teams), size))


def seat_contrasts(record: Record, *, seated: bool) -> Floats:
    """Shape (seats + 1, parameters): what the seats' parameters add. The last row is no seat."""
    count = max(2, len(record.seats))
    seats, later = np.arange(count + 1)[:, None], np.arange(count - 1, 0, -1)
    own = count - 1 - later
    contrasts = ((seats == own) * (later + 1) - (seats >= own)) / (later + 1)
    return np.asarray(contrasts * (seats < count) * seated)


def _strengths(members: csr_array, contrasts: Floats, sides: Ints, seats: Ints | None) -> csr_array:
    """A design with a row for each side, given its seat."""
    taken = seats.ravel() if seats is not None and contrasts.any() else np.full(sides.size, -1)
    return csr_array(hstack([members[sides.ravel()], csr_array(contrasts)[taken]]))


def _seating(record: Record) -> Ints:
    listed = np.broadcast_to([0, 1], record.pairings.shape)
    return record.seating if record.seats and record.seating is not None else listed


class Duels:
    """Matches of two sides, summed by pairing and seating."""

    def __init__(self, record: Record, weights: Floats, *, seated: bool) -> None:
        members, outcomes = members_of(record), record.outcomes
        weights = weights[: len(outcomes)] * (1 if record.counted else _RATE_WEIGHT)
        contrasts = seat_contrasts(record, seated=seated)
        shape = (*[members.shape[0]] * 2, *[len(contrasts)] * 2)
        keys = np.ravel_multi_index((*record.pairings.T, *_seating(record).T), shape, mode="wrap")
        cells, self._pairing = np.unique(keys, return_inverse=True)
        first, second, *seats = np.unravel_index(cells, shape)
        self.design = _strengths(members, contrasts, first, seats[0])
        self.design -= _strengths(members, contrasts, second, seats[1])
        self._entrants = len(record.names)
        games = outcomes @ np.ones(3)
        self._row_games, self._row_points = weights * games, weights * (outcomes @ [1, 0.5, 0])
        self._weights = weights if record.counted else np.ones(len(games))
        self._games, self._points = self._summed(self._row_games), self._summed(self._row_points)
        evenness = outcomes[:, 1] / 4 if record.evenness is None else record.evenness
        self._evenness = self._summed(weights * evenness)

    def derivatives(self, parameters: Floats) -> tuple[Floats, csr_array]:
        leads = self.design @ parameters
        surprise = self._points * expit(-leads) - (self._games - self._points) * expit(leads)
        return self.design.T @ surprise, outer(self.design, self._decisive(parameters))

    def noise(self, parameters: Floats) -> csr_array:
        return root_of(self.design, self._summed(self.residuals(parameters).variance))

    def residuals(self, parameters: Floats) -> Residuals:
        expected = expit(self.design @ parameters)[self._pairing]
        information = self._row_games * expected * (1 - expected)
        variance = information * self._weights * self._dispersions(parameters)[self._pairing]
        surprise = self._row_points - self._row_games * expected
        return Residuals(np.arange(len(expected)), self._pairing, surprise, information, variance)

    def dispersion(self, parameters: Floats) -> float:
        """The variance of a result, as a share of what it would be with only wins and losses.

        A result y with the mean p has the variance p (1 - p) - E[y (1 - y)].
        """
        lost = self._evenness.sum() / (self._decisive(parameters).sum() + _GUARD)
        return max(_LEAST_DISPERSION, float(1 - lost))

    def _dispersions(self, parameters: Floats) -> Floats:
        """The dispersion of each pairing: the record's, refined by its entrants' and by its own."""
        if not self._evenness.any():
            return np.ones(len(self._games))
        decisive, usual = self._decisive(parameters) + 1e-12, 1 - self.dispersion(parameters)
        entrants, root = abs(self.design[:, : self._entrants]), np.sqrt(decisive)
        excess = (self._evenness - usual * decisive) / root
        effects = lsqr(diags_array(root) @ entrants, excess, damp=_POOLING**0.5, iter_lim=50)[0]
        lost = (self._evenness + _POOLING * (usual + entrants @ effects)) / (decisive + _POOLING)
        return np.asarray((1 - lost).clip(_LEAST_DISPERSION, 1.2))

    def _decisive(self, parameters: Floats) -> Floats:
        leads = self.design @ parameters
        return np.asarray(self._games * expit(leads) * expit(-leads))

    def _summed(self, by_row: Floats) -> Floats:
        return np.bincount(self._pairing, by_row, self.design.shape[0]).astype(float)


class TooFarApartError(RunError):
    """The strengths in a race differ by more than its odds can express."""


class Finishes:
    """Races of one size. Sides that tie for last say nothing of each other, unless all tie."""

    def __init__(self, races: Races, design: csr_array, matches: Ints, weights: Floats) -> None:
        self._matches, self._weights, self.design = matches, weights[matches, None], design
        self._order = Order(races.places)
        size, tied = races.places.shape[1], self._order.tied
        self._stages = np.where(tied == size, 1 - 1 / size, races.places + tied < size)
        # At a stage within a tie, each tied side is still there with the same probability.
        self._staying = 1 - (np.arange(size) - races.places) / tied

    def derivatives(self, parameters: Floats) -> tuple[Floats, RaceInformation]:
        information = self._information(parameters)
        if information.odds.min() < math.exp(1 - _WIDEST):
            raise TooFarApartError("The races' order is too certain to rate. Keep fewer races.")
        surprise = self._weights * self._stages - information.expected
        return self.design.T @ surprise.ravel(), information

    def noise(self, parameters: Floats) -> csr_array:
        each = self._information(parameters)
        first, second = np.triu_indices(each.odds.shape[1], 1)
        factors = by_order(self._order.places, each.ahead, each.level)[:, first, second]
        rows = np.arange(each.odds.size).reshape(each.odds.shape)
        leads = self.design[rows[:, first].ravel()] - self.design[rows[:, second].ravel()]
        return root_of(leads, (self._weights * factors * each.odds[:, second]).ravel())

    def residuals(self, parameters: Floats) -> Residuals:
        information = self._information(parameters)
        return Residuals(
            np.repeat(self._matches, self._stages.shape[1]),
            np.arange(self._stages.size),
            (self._weights * self._stages - information.expected).ravel(),
            information.own.ravel(),
            (self._weights * information.own).ravel(),
        )

    def _information(self, parameters: Floats) -> RaceInformation:
        order, staying = self._order, self._staying
        strengths = (self.design @ parameters).reshape(staying.shape)
        odds = np.exp((strengths - strengths.max(axis=1, keepdims=True)).clip(-_WIDEST))
        field = order.behind(odds) + staying * order.beside(odds)
        once = self._weights * self._stages / field
        twice = once / field
        return RaceInformation(
            self.design,
            order,
            odds,
            expected=odds * (order.before(once) + order.beside(once * staying)),
            ahead=odds * (order.before(twice) + order.beside(twice * staying)),
            level=odds * (order.before(twice) + order.beside(twice * staying**2)),
        )


class Amounts:
    """Matches of one size, in which the sides won these amounts, in logits, from each other."""

    def __init__(self, amounts: Floats, design: csr_array, matches: Ints, weights: Floats) -> None:
        count, size = amounts.shape
        leads = (size * np.eye(size) - 1) / (size - 1)
        self.design = csr_array(kron(eye_array(count), leads, format="csr") @ design)
        self._amounts, self._matches = amounts.ravel(), np.repeat(matches, size)
        self._weights = np.repeat(weights, size)
        # The noise has a variance of 4, and one side's amount follows from the others'.
        self._information = self._weights * (size - 1) / size / 4

    def derivatives(self, parameters: Floats) -> tuple[Floats, csr_array]:
        gradient = self.design.T @ self.residuals(parameters).surprise
        return gradient, outer(self.design, self._information)

    def noise(self, parameters: Floats) -> csr_array:
        return root_of(self.design, self._weights * self._information)

    def residuals(self, parameters: Floats) -> Residuals:
        surprise = self._information * (self._amounts - self.design @ parameters)
        units, variance = np.arange(len(surprise)), self._weights * self._information
        return Residuals(self._matches, units, surprise, self._information, variance)


def races_at_once(record: Record, races: Races) -> int:
    """So many that their blocks fit the cache, or else outweigh the table that they join."""
    cells = max(_CELLS_AT_ONCE, min(2 * len(record.names), MOST_EXACT) ** 2)
    return max(1, cells // int(races.sides.shape[1]) ** 2)


def terms_of(record: Record, weights: Floats, *, seated: bool) -> Iterator[Term]:
    """The record's duels, and then its races in pieces."""
    members, contrasts = members_of(record), seat_contrasts(record, seated=seated)
    start, blocks = len(record.pairings), list(record.races)
    if record.amounts is None:
        yield Duels(record, weights, seated=seated)
    else:
        amounts = np.outer(record.amounts, [1, -1])
        blocks.insert(0, Races(record.pairings, record.pairings, _seating(record), amounts))
        weights = np.append(weights[:start] * record.outcomes.sum(axis=1), weights[start:])
        start = 0
    for races in blocks:
        step = races_at_once(record, races)
        for at in range(0, len(races.sides), step):
            piece = Races(*(None if each is None else each[at : at + step] for each in races))  # type: ignore[arg-type]
            design = _strengths(members, contrasts, piece.sides, piece.seats)
            matches = start + at + np.arange(len(piece.sides))
            if piece.amounts is None or record.unit is None:
                yield Finishes(piece, design, matches, weights)
            else:
                yield Amounts(piece.amounts / record.unit, design, matches, weights[matches])
        start += len(races.sides)


def by_label(terms: list[Term], parameters: Floats, labels: Ints) -> list[csr_array]:
    """The gradient, information and variance from each set of matches: (labels, parameters)."""
    sums = [csr_array((labels.max() + 1, len(parameters)))] * 3
    for term in terms:
        match, unit, *values = term.residuals(parameters)
        shape, sizes = (labels.max() + 1, term.design.shape[0]), term.design.power(2)
        for at, design in enumerate((term.design, sizes, sizes)):
            sums[at] = (
                sums[at] + coo_array((values[at], (labels[match], unit)), shape).tocsr() @ design
            )
    return sums
