"""What the profiles at hand say of a game's equilibria, and which to simulate next.

As in Brinkman and Wellman (2016), a candidate is an equilibrium of a subgame that lacks no profile.
It is refuted if a deviation is known to gain, and confirmed if all are known and none gains.
"""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from sparring.core.layout import Profile
from sparring.core.partial import PartialGame
from sparring.core.target import Target, normalised
from sparring.solvers.all_equilibria import many_starts
from sparring.solvers.nash import Nash

Columns: TypeAlias = frozenset[int]

MOST_SUGGESTED = 1000
_MOST_EXPLORED, _MOST_COMPLETE = 200, 30  # subgames: gaps at random may leave millions
_STARTS, _MOST_STARTS = 15, 150  # for each dimension of a subgame's mixtures, and in all
_NEGLIGIBLE = 1e-8  # as a probability, or as a share of the payoff range


class Findings(NamedTuple):
    """The confirmed equilibria, of most welfare first, and the profiles that tell most."""

    confirmed: list[Target]
    closest: Target | None
    """The first of those, or else the candidate that is nearest to being confirmed."""

    next_profiles: list[Profile]


class _Candidate(NamedTuple):
    target: Target
    subgame: Columns
    played: Columns
    gains: dict[int, float]
    """By column, the known gains that are not negligible."""

    unknown: list[int]


def findings(game: PartialGame, seed: int) -> Findings:
    """Solve the largest subgames whose deviations are all known, and the largest complete ones."""

    def lacking(columns: Columns) -> Columns | None:
        return next(map(_played, game.missing(columns)), None)

    def lacking_a_deviation(columns: Columns) -> Columns | None:
        for column in range(len(game.layout.labels)):
            for profile in game.missing(columns, column):
                return _played(tuple(n - (at == column) for at, n in enumerate(profile)))
        return None

    distinct: dict[bytes, _Candidate] = {}
    explored = _largest(game, lacking_a_deviation, _MOST_EXPLORED)
    for columns in dict.fromkeys([*explored, *_largest(game, lacking, _MOST_COMPLETE)]):
        # Only an explored subgame has equilibria to confirm. The others just give suggestions.
        starts = _STARTS * (len(columns) - len(game.roles)) if columns in explored else 0
        for each in _candidates(game, columns, seed, min(starts, _MOST_STARTS)):
            distinct[np.concatenate(each.target.mixtures).round(5).tobytes()] = each
    candidates = sorted(distinct.values(), key=lambda each: _distance(game, each))
    confirmed = [each.target for each in candidates if not (each.gains or each.unknown)]
    wanted = chain.from_iterable(_wanted(game, each) for each in candidates)
    next_profiles = list(dict.fromkeys(islice(wanted, MOST_SUGGESTED)))
    if candidates and not (confirmed or next_profiles):  # the best responses go round in a circle
        first = candidates[0]
        next_profiles = list(islice(game.missing(first.subgame | {*first.gains}), MOST_SUGGESTED))
    return Findings(confirmed, candidates[0].target if candidates else None, next_profiles)


def _played(profile: Profile) -> Columns:
    return frozenset(column for column, count in enumerate(profile) if count)


def _largest(
    game: PartialGame, fault: Callable[[Columns], Columns | None], most: int
) -> list[Columns]:
    """The largest sets of strategies without a fault, which is some that cannot go together."""
    pure = (own for row in game.profiles.tolist() if len(own := _played(row)) == len(game.roles))
    starts = [columns for columns in pure if fault(columns) is None]
    found: list[Columns] = []
    pending = [(frozenset[int](), frozenset[int]().union(*starts))]  # what is in, and what may be
    for _ in range(20 * most):
        if not pending or len(found) == most:
            break
        inside, allowed = pending.pop()
        if not all(game.support(allowed)) or any(allowed <= other for other in found):
            continue
        if (clash := fault(allowed)) is None:
            found = [*(other for other in found if not other < allowed), allowed]
            continue
        for column in sorted(clash - inside):  # the first of them to be left out
            pending.append((inside, allowed - {column}))
            inside |= {column}
            if fault(inside) is not None:
                break
            allowed = frozenset(c for c in allowed if c in inside or fault(inside | {c}) is None)
    return found + [columns for columns in starts if not any(columns <= each for each in found)]


def _candidates(
    game: PartialGame, columns: Columns, seed: int, starts: int
) -> Iterator[_Candidate]:
    subgame, support = game.subgame(columns), tuple(map(np.array, game.support(columns)))
    for found in many_starts(subgame, seed, starts, known=[Nash()(subgame)]):
        mixtures = found.embedded(game.shape, support).mixtures
        target = Target(tuple(normalised(mix * (mix > _NEGLIGIBLE)) for mix in mixtures))
        payoffs = np.concatenate(game.deviation_payoffs(target.mixtures))
        gains = payoffs - np.repeat(game.values(target), game.shape)
        slack = subgame.gains(found).max() + _NEGLIGIBLE * game.payoff_range + subgame.rounding
        yield _Candidate(
            target,
            columns,
            frozenset(np.flatnonzero(np.concatenate(target.mixtures)).tolist()),
            {column: gains[column] for column in np.flatnonzero(gains > slack).tolist()},
            np.flatnonzero(np.isnan(gains)).tolist(),
        )


def _distance(game: PartialGame, candidate: _Candidate) -> tuple[float, ...]:
    welfare = float(game.values(candidate.target) @ game.role_sizes)
    return max(candidate.gains.values(), default=0), len(candidate.unknown), -welfare


def _wanted(game: PartialGame, candidate: _Candidate) -> Iterator[Profile]:
    """The deviations that would confirm a candidate, or the subgame with its best response."""
    if candidate.gains:
        best = max(candidate.gains, key=candidate.gains.__getitem__)
        return game.missing(candidate.played | {best})
    return chain.from_iterable(game.missing(candidate.played, one) for one in candidate.unknown)
