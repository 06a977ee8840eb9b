"""Optimal mixtures of a zero-sum matrix, by linear programming."""

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.target import normalised


def minimax(matrix: Floats) -> tuple[Floats, Floats]:
    """An optimal mixture for the row player, who maximises, and one for the column player."""
    from scipy.optimize import linprog

    positive = 1 + (matrix - matrix.min()) / (np.ptp(matrix) or 1.0)
    rows, columns = matrix.shape
    result = linprog(-np.ones(columns), A_ub=positive, b_ub=np.ones(rows))
    return normalised(-result.ineqlin.marginals), normalised(result.x)
