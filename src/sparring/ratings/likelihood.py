"""The likelihood of Plackett (1975) and Luce (1959), with ties as in Efron (1977).

The winner is drawn from all sides with odds exp(strength), the second from the rest, and so on. A
side's strength, in logits, is the sum of its members' ratings. With two sides this is the model of
Bradley and Terry (1952) with a draw as half a win, which `Duels` computes in closed form.

A record of amounts has a normal likelihood instead: a side wins its strength less the mean of the
others', and noise.

The parameters are the ratings, and then what each seat is worth beyond the mean of the later ones.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import bsr_array, coo_array, csr_array, diags_array, eye_array, hstack, kron
from scipy.sparse.linalg import lsqr
from scipy.special import expit

from sparring.core.arrays import Floats, Ints
from sparring.formats.matches.record import Races, Record

_RATE_WEIGHT = 1000  # matches that a rate stands for, so that the prior hardly moves it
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

    def derivatives(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The gradient, and the information: the Hessian's negative."""

    def variance(self, parameters: Floats) -> Floats:
        """The covariance of the gradient, if the matches are independent."""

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

    def derivatives(self, parameters: Floats) -> tuple[Floats, Floats]:
        leads = self.design @ parameters
        surprise = self._points * expit(-leads) - (self._games - self._points) * expit(leads)
        return self.design.T @ surprise, _outer(self.design, self._decisive(parameters))

    def variance(self, parameters: Floats) -> Floats:
        return _outer(self.design, self._summed(self.residuals(parameters).variance))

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


class Finishes:
    """Races of one size. Sides that tie for last say nothing of each other, unless all tie."""

    def __init__(self, races: Races, design: csr_array, matches: Ints, weights: Floats) -> None:
        self._matches, self._weights, self._places = matches, weights[matches, None], races.places
        self.design = design
        size = races.places.shape[1]
        self._tied = np.sum(races.places[:, :, None] == races.places[:, None], axis=2)
        last = races.places + self._tied == size
        self._stages = np.where(self._tied == size, 1 - 1 / size, ~last)

    def derivatives(self, parameters: Floats) -> tuple[Floats, Floats]:
        surprise, information = self._by_side(parameters)
        gradient = self.design.T @ (self._weights * surprise).ravel()
        return gradient, self._outer(self._weights[:, :, None] * information)

    def variance(self, parameters: Floats) -> Floats:
        return self._outer(self._weights[:, :, None] ** 2 * self._by_side(parameters)[1])

    def residuals(self, parameters: Floats) -> Residuals:
        surprise, information = self._by_side(parameters)
        diagonal = self._weights * np.diagonal(information, axis1=1, axis2=2)
        return Residuals(
            np.repeat(self._matches, surprise.shape[1]),
            np.arange(surprise.size),
            (self._weights * surprise).ravel(),
            diagonal.ravel(),
            (self._weights * diagonal).ravel(),
        )

    def _by_side(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The gradient in the sides' strengths (races, sides), and their information."""
        places, seats = self._places, np.arange(self._places.shape[1])
        strengths = (self.design @ parameters).reshape(places.shape)
        odds = np.exp((strengths - strengths.max(axis=1, keepdims=True)).clip(-600))
        # At a stage within a tie, each tied side is still there with the same probability.
        staying = 1 - (seats - places) / self._tied
        ahead, level = (
            compare(places[:, :, None], places[:, None]) for compare in (np.less, np.equal)
        )
        chances = (ahead + level * staying[:, :, None]) * odds[:, None]  # (races, stages, sides)
        chances /= chances.sum(axis=2, keepdims=True)
        counted = self._stages[:, :, None] * chances
        expected, information = counted.sum(axis=1), -counted.transpose(0, 2, 1) @ chances
        information[:, seats, seats] += expected
        return self._stages - expected, information

    def _outer(self, blocks: Floats) -> Floats:
        diagonal = bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1)))
        return np.asarray((self.design.T @ (diagonal.tocsr() @ self.design)).toarray())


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

    def derivatives(self, parameters: Floats) -> tuple[Floats, Floats]:
        gradient = self.design.T @ self.residuals(parameters).surprise
        return gradient, _outer(self.design, self._information)

    def variance(self, parameters: Floats) -> Floats:
        return _outer(self.design, self._weights * self._information)

    def residuals(self, parameters: Floats) -> Residuals:
        surprise = self._information * (self._amounts - self.design @ parameters)
        units, variance = np.arange(len(surprise)), self._weights * self._information
        return Residuals(self._matches, units, surprise, self._information, variance)


def _outer(design: csr_array, weights: Floats) -> Floats:
    return np.asarray((design.T @ (diags_array(weights) @ design)).toarray())


def terms_of(record: Record, weights: Floats, *, seated: bool) -> Iterator[Term]:
    """The record's duels, and then its races in pieces that fit the processor's cache."""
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
        step = max(1, max(_CELLS_AT_ONCE, len(record.names) ** 2) // races.sides.shape[1] ** 2)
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
