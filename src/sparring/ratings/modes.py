"""The slow modes of a schedule: ways in which ratings can vary while entrants that meet stay alike.

They are the eigenvectors of the schedule's normalised Laplacian that have small eigenvalues.
"""

import math

import numpy as np
from scipy.linalg import LinAlgError, cholesky, eigh, qr
from scipy.sparse import csr_array, diags_array

from sparring.core.arrays import Floats, Ints
from sparring.ratings.information import MOST_EXACT

_SLOW = 0.1  # an eigenvalue
_BLOCKS = (16, 64, 256)  # modes sought at once in a large record, which keeps the slowest of them
_FILTERINGS = 4


def slow_modes(games: csr_array, groups: Ints) -> Floats:
    """Shape (entrants, modes), for entrants who met this often."""
    size, root = len(groups), np.sqrt(games.sum(axis=1) + 1e-300)
    meetings = csr_array(diags_array(1 / root) @ games @ diags_array(1 / root))
    shares = root / np.sqrt(np.bincount(groups, root**2))[groups]
    levels = csr_array((shares, (np.arange(size), groups)))  # their eigenvalues are 0
    find = _all_slow if size <= MOST_EXACT else _slowest
    return np.asarray(find(meetings, levels) / root[:, None])


def _all_slow(meetings: csr_array, levels: csr_array) -> Floats:
    laplacian = (levels @ levels.T.toarray()) - meetings
    laplacian[np.diag_indices(len(laplacian))] += 1 - _SLOW
    try:
        cholesky(laplacian, check_finite=False)  # far quicker than finding that no mode is slow
    except LinAlgError:
        return np.asarray(eigh(laplacian, subset_by_value=(-1, 0))[1])
    return np.zeros((len(laplacian), 0))


def _slowest(meetings: csr_array, levels: csr_array) -> Floats:
    """Subspace iteration with Chebyshev's polynomials (Zhou and others, 2006)."""
    rng, size, quick = np.random.default_rng(0), meetings.shape[0], 3 * _SLOW
    basis = np.zeros((size, 0))
    for block in _BLOCKS:
        basis = np.hstack([basis, rng.standard_normal((size, block - basis.shape[1]))])
        for _ in range(_FILTERINGS):
            basis = qr(_damped(meetings, levels, basis, quick), mode="economic")[0]
            outside = basis - levels @ (levels.T @ basis)
            values, turn = eigh(np.eye(block) - outside.T @ (meetings @ outside))
            basis, quick = basis @ turn, min(max(values[-1], 1e-5), 3 * _SLOW)
        if values[-1] > _SLOW:
            break
    return basis[:, values < _SLOW]


def _damped(meetings: csr_array, levels: csr_array, vectors: Floats, quick: float) -> Floats:
    """The vectors without the levels, and with the eigenvalues from `quick` up to 2 damped."""
    step = (2 * meetings + diags_array(np.full(len(vectors), quick))) / (2 - quick)
    before = vectors - levels @ (levels.T @ vectors)
    vectors = step @ before
    for _ in range(round(3 / math.sqrt(quick))):
        before, vectors = vectors, 2 * (step @ vectors) - before
    return np.asarray(vectors - levels @ (levels.T @ vectors))
