"""Newton's steps on the logit path of a large two-player table, without forming its Jacobian.

A player's payoffs do not depend on its own mixture, so the first player is eliminated, which leaves
a system of half the size. That is factorised in single precision, and the factors are kept for as
long as iterative refinement converges quickly with them. A system that they solve in that way has a
determinant of the same sign, so they also give the path's orientation.
"""

import numpy as np
from scipy.linalg import lapack

from sparring.core.arrays import Floats
from sparring.solvers.numerical.deviations import Deviations

_REFINED = 1e-5  # the share of a step that may be wrong, which the next step mends
_CONTRACTION = 0.3
_UNLIKELY = 1e-15  # products of such probabilities would be subnormal in single precision


class BimatrixSteps:
    """`tables` has each player's payoffs, with a row for each of the other's strategies."""

    def __init__(self, game: Deviations, tables: list[Floats]) -> None:
        self._game, self._tables = game, tables
        self._singles = [table.astype(np.float32) for table in tables]
        self._factors: _Factors | None = None

    def payoffs(self, weights: Floats) -> Floats:
        """Each strategy's payoff against the other player's weights."""
        first, second = self._game.mixtures(weights)
        return np.concatenate([second @ self._tables[0], first @ self._tables[1]])

    def solved(
        self, position: Floats, profile: Floats, payoffs: Floats, normal: Floats, errors: Floats
    ) -> tuple[Floats, bool] | None:
        """The correction and the tangent as columns, and the orientation. None if too hard."""
        weights, slope = position[-1] * profile, self._centred(profile, payoffs)
        scale = np.append(np.sqrt(profile) + 1e-3, 1 / (2 + position[-1]))

        def refined(factors: _Factors, wanted: Floats) -> Floats | None:
            step = factors.solve(wanted)
            length = before = np.linalg.norm(scale * step)
            while before > _REFINED * length:
                moved = self._centred(profile, self.payoffs(weights * step[:-1]))
                reached = np.append(step[:-1] - moved - slope * step[-1], normal @ step)
                change = factors.solve(wanted - reached)
                if not (now := np.linalg.norm(scale * change)) < _CONTRACTION * before:
                    return None
                step, before = step + change, now
            return step

        sides = np.append(self._centred(profile, errors), 0.0), np.append(0 * profile, 1.0)
        for fresh in (False, True):
            if fresh:
                self._factors = _Factors(self._blocks(profile, weights), slope, normal)
            if factors := self._factors:
                correction = refined(factors, sides[0])
                if correction is not None and (tangent := refined(factors, sides[1])) is not None:
                    return np.column_stack([correction, tangent]), factors.orientation
        return None

    def _centred(self, profile: Floats, values: Floats) -> Floats:
        return values - self._game.role_sum(profile * values)

    def _blocks(self, profile: Floats, weights: Floats) -> list[Floats]:
        """How each player's equations fall with the other's log probabilities."""
        weights = np.where(weights < _UNLIKELY, 0, weights).astype(np.float32)
        others, blocks = self._game.mixtures(weights)[::-1], []
        for player, own in enumerate(self._game.mixtures(profile)):
            means = (self._tables[player] @ own).astype(np.float32)
            blocks.append(((self._singles[player] - means[:, None]) * others[player][:, None]).T)
        return blocks


class _Factors:
    """Of the system in the second player's log probabilities and the rationality."""

    def __init__(self, blocks: list[Floats], slope: Floats, normal: Floats) -> None:
        self._first = first = len(blocks[0])
        self._top = np.hstack([blocks[0], slope[:first, None]], dtype=np.float32)
        self._left = np.vstack([blocks[1], -normal[:first]], dtype=np.float32)
        rest = np.eye(len(self._left), dtype=np.float32)
        rest[:-1, -1], rest[-1] = -slope[first:], normal[first:]
        rest -= self._left @ self._top
        self._factors, self._swaps, _ = lapack.sgetrf(rest.T, overwrite_a=True)
        flips = np.count_nonzero(self._swaps != np.arange(len(rest)))
        self.orientation = bool((flips + np.count_nonzero(self._factors.diagonal() < 0)) % 2)

    def solve(self, wanted: Floats) -> Floats:
        size = np.abs(wanted).max() or 1.0  # so that single precision does not underflow
        own, rest = np.split((wanted / size).astype(np.float32), [self._first])
        rest = lapack.sgetrs(self._factors, self._swaps, rest + self._left @ own, trans=1)[0]
        return np.asarray(size * np.concatenate([own + self._top @ rest, rest], dtype=float))
