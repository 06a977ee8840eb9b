"""The curvature H of the log posterior, as a product with vectors, and systems in it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from sparring.core.arrays import Floats
from sparring.ratings.information import Information, RaceInformation
from sparring.ratings.prior import WIDE, Prior


@dataclass(frozen=True, eq=False)
class Curvature:
    """It acts on arrays of shape (parameters, columns)."""

    parts: Sequence[Information]
    """The likelihood's."""

    prior: Prior
    firmness: Floats
    """By group, a precision that holds the sum of its ratings."""

    def written_out(self) -> "Curvature":
        """The same, with the likelihood's parts as one matrix."""
        matrices = (p.matrix() if isinstance(p, RaceInformation) else p for p in self.parts)
        return replace(self, parts=[reduce(add, matrices)])

    def held(self, values: Floats) -> Floats:
        """The product with all but the likelihood's part."""
        prior, product = self.prior, values / WIDE**2
        ratings = values[: prior.size]
        levels = self.firmness[:, None] * (prior.members @ ratings)
        product[: prior.size] = prior.times(ratings) + levels[prior.groups]
        return product

    @cached_property
    def diagonal(self) -> Floats:
        prior, diagonal = self.prior, np.sum([part.diagonal() for part in self.parts], axis=0)
        diagonal[: prior.size] += prior.diagonal + self.firmness[prior.groups]
        diagonal[prior.size :] += WIDE**-2
        return np.asarray(diagonal)

    @cached_property
    def among_modes(self) -> Floats:
        """The covariance of the slow modes, if all else is known."""
        modes = np.pad(self.prior.modes, ((0, len(self.diagonal) - self.prior.size), (0, 0)))
        information = modes.T @ sum(part @ modes for part in self.parts)
        return np.linalg.inv(information + np.diag(self.prior.mode_pulls))

    def solve(self, slopes: Floats, precision: float) -> Floats:
        """H⁻¹ slopes, by conjugate gradients, until the residual has shrunk by `precision`."""
        answer, residual = np.zeros_like(slopes), slopes.copy()
        enough = precision**2 * _dots(slopes, slopes)
        direction, before = answer.copy(), np.ones(slopes.shape[1])
        for _ in range(10 * len(slopes)):
            if (_dots(residual, residual) <= enough).all():
                break
            guess = self._roughly_solved(residual)
            now = _dots(residual, guess) + 1e-300
            direction *= now / before
            direction += guess
            pushed = self.held(direction)
            for part in self.parts:
                pushed += part @ direction
            length, before = now / (_dots(direction, pushed) + 1e-300), now
            answer += length * direction
            residual -= length * pushed
        return answer

    def _roughly_solved(self, slopes: Floats) -> Floats:
        """By the diagonal, and in full along the slow modes, of which that says little."""
        guess: Floats = slopes / self.diagonal[:, None]
        size, modes = self.prior.size, self.prior.modes
        if modes.size:
            guess[:size] += modes @ (self.among_modes @ (modes.T @ slopes[:size]))
        return guess


def _dots(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->j", first, second))
