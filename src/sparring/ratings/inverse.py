"""The inverse curvature H⁻¹, for ratings less their group's mean: exact, or sketched if large."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg import blas, cholesky, lapack
from scipy.sparse import csr_array

from sparring.core.arrays import Floats
from sparring.core.system.activity import report
from sparring.ratings.curvature import Curvature
from sparring.ratings.information import dense
from sparring.ratings.prior import WIDE

_COLUMNS, _COLUMNS_AT_ONCE = 256, 32  # of a sketch


@dataclass(frozen=True, eq=False)
class Factored:
    """The covariance `root @ root.T + diag(own)`, which is never written out."""

    root: Any
    """Dense or sparse."""

    own: Floats

    def diagonal(self) -> Floats:
        return np.asarray((self.root * self.root).sum(axis=1) + self.own)

    def __matmul__(self, values: Any) -> Floats:
        return dense(self.root @ (self.root.T @ values)) + (dense(values).T * self.own).T

    def draw(self, rng: np.random.Generator) -> Floats:
        """A normal vector with the diagonal of this covariance, and nearly all the rest."""
        shared = self.root @ rng.standard_normal(self.root.shape[1])
        variances = self.diagonal().clip(0)
        shared *= np.sqrt(variances / (variances - self.own.clip(max=0) + 1e-300))
        return np.asarray(shared + np.sqrt(self.own.clip(0)) * rng.standard_normal(len(shared)))


Covariance: TypeAlias = Floats | Factored


class ExactInverse:
    """By Cholesky's factor, in a time that grows with the cube of the number of entrants."""

    def __init__(self, curvature: Curvature) -> None:
        self._prior = prior = curvature.prior
        size, sizes = prior.size, np.bincount(prior.groups)
        upper = dense(curvature.parts[0]).T
        seats = len(upper) - size
        # Along the groups' means and the modes, the prior has precisions other than its pulls.
        basis = np.hstack([prior.members.T.toarray() / np.sqrt(sizes), prior.modes])
        pulled = prior.pulls[:, None] * basis
        along = basis.T @ pulled + np.diag(np.append(curvature.firmness * sizes, prior.mode_pulls))
        below = (0, seats), (0, 0)
        self._basis, other = np.pad(basis, below), np.pad(basis @ along / 2 - pulled, below)
        upper = blas.dsyr2k(1.0, self._basis, other, 1.0, upper, overwrite_c=True)
        upper[np.diag_indices(len(upper))] += np.append(prior.pulls, [WIDE**-2] * seats)
        upper = cholesky(upper, overwrite_a=True, check_finite=False)
        self._root = lapack.dtrtri(upper, overwrite_c=True)[0]

    def variances(self) -> tuple[Floats, Floats]:
        """Of the ratings apart from the slow modes, and of those modes."""
        root, basis, (size, modes) = self._root, self._basis, self._prior.modes.shape
        along = blas.dtrmm(1.0, root, basis, trans_a=True)
        among = along.T @ along
        taken = np.einsum("ij,ij->i", basis, 2 * blas.dtrmm(1.0, root, along) - basis @ among)
        variances = np.einsum("ij,ij->i", root, root) - taken
        return variances[:size], among.diagonal()[len(among) - modes :]

    @cached_property
    def matrix(self) -> Floats:
        upper, size = lapack.dlauum(self._root)[0], self._prior.size
        inverse = upper + np.triu(upper, 1).T
        for view in (inverse, inverse.T):
            view[:size] = self._prior.centred(view[:size])
        return np.asarray(inverse)

    def diagonal(self) -> Floats:
        return self.matrix.diagonal()

    def __matmul__(self, values: Floats) -> Floats:
        return self.matrix @ values

    def around(self, roots: Iterable[csr_array], *, prior: bool = False) -> Floats:
        """H⁻¹ M H⁻¹, where M is the sum of `root.T @ root`, and perhaps the prior's precision."""
        middle, size = np.zeros_like(self.matrix), self._prior.size
        if prior:
            np.fill_diagonal(middle, WIDE**-2)
            middle[:size, :size] = self._prior.times(np.eye(size))
        for root in roots:
            middle += dense(root.T @ root)
        return self.matrix @ middle @ self.matrix


class SketchedInverse:
    """The same from products with H alone, in a time that grows with the pairs that met."""

    def __init__(self, curvature: Curvature) -> None:
        self._curvature, self._prior = curvature, curvature.prior

    def variances(self) -> tuple[Floats, Floats]:
        """With the slow modes apart, a rating's doubt is its own and that of its opponents.

        These are three terms of Neumann's series, less what they hold of the means and the modes.
        """
        curvature, prior, groups = self._curvature, self._prior, self._prior.groups
        information = csr_array(curvature.parts[0])[: prior.size, : prior.size]
        firm = information.diagonal() + prior.pulls
        measured = information.diagonal() / firm
        series = 1 + information.power(2) @ (1 / firm) / firm - measured**2
        slow = 1 / np.bincount(groups)[groups] + np.sum(prior.modes**2, axis=1)
        apart = np.maximum(series - slow * (1 + measured + measured**2), (1 - slow) ** 2)
        return apart / firm, curvature.among_modes.diagonal()

    def diagonal(self) -> Floats:
        """Of the ratings."""
        modes = self._prior.modes
        return np.asarray(
            self.variances()[0] + np.sum(modes @ self._curvature.among_modes * modes, 1)
        )

    def __matmul__(self, values: Floats) -> Floats:
        return self._centred(self._curvature.solve(self._centred(values), 1e-3))

    def around(self, roots: Iterable[csr_array], *, prior: bool = False) -> Factored:
        """H⁻¹ M H⁻¹, from a few columns whose expected square is M.

        Each row of a root joins one column, with a random sign (Charikar and others, 2002). Most of
        a rating's variance is usually its own, and that part is put right exactly.
        """
        rng, firm = np.random.default_rng(0), self._curvature.diagonal
        columns, exact = np.zeros((len(firm), _COLUMNS)), np.zeros(len(firm))
        if prior:
            size, modes = self._prior.modes.shape
            columns[:size] = self._prior.rooted(dense(_joining(size + modes, rng)))
            columns[size:] = dense(_joining(len(firm) - size, rng)) / WIDE
            exact[:size], exact[size:] = self._prior.diagonal, WIDE**-2
        for root in roots:
            columns += dense(root.T @ _joining(root.shape[0], rng))
            exact += root.power(2).sum(axis=0)
        own = (exact - np.einsum("ij,ij->i", columns, columns)) / firm**2
        for first in range(0, _COLUMNS, _COLUMNS_AT_ONCE):
            report("Measuring the intervals", first, _COLUMNS)
            part = np.s_[:, first : first + _COLUMNS_AT_ONCE]
            columns[part] = self @ columns[part]
        return Factored(columns, own)

    def _centred(self, values: Floats) -> Floats:
        size = self._prior.size
        return np.concatenate([self._prior.centred(values[:size]), values[size:]])


def _joining(rows: int, rng: np.random.Generator) -> csr_array:
    """A random sign in each row, spread evenly over the columns of a sketch."""
    places = np.arange(rows), rng.permutation(max(rows, _COLUMNS))[:rows] % _COLUMNS
    return csr_array((rng.choice([-1.0, 1.0], rows), places), (rows, _COLUMNS))
