"""Two learners by multiplicative weights (Freund and Schapire, 1999) in a zero-sum matrix."""

import math

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.system.kernels import vector_kernel
from sparring.core.target import normalised

_WORK_PER_CALL = 10**8  # multiply-adds between chances to hear Ctrl-C


def average_play(matrix: Floats, rounds: int) -> tuple[Floats, Floats]:
    """For payoffs from 0 to 1, at the learning rates that are best for so many rounds."""
    rows, columns = matrix.shape
    row_rate, column_rate = (math.sqrt(8 * math.log(size) / rounds) for size in matrix.shape)
    logits, sums = np.zeros((2, rows + columns))
    stride = 1 + _WORK_PER_CALL // (matrix.size + 100)
    for begin in range(0, rounds, stride):
        _play(matrix, row_rate, column_rate, min(stride, rounds - begin), logits, sums)
    return normalised(sums[:rows]), normalised(sums[rows:])


@vector_kernel
def _play(
    matrix: Floats, row_rate: float, column_rate: float, rounds: int, logits: Floats, sums: Floats
) -> None:
    """`logits` and `sums` hold the row player's entries, then the column player's."""
    rows = len(matrix)
    played = np.empty(len(logits))
    column, column_logits = played[rows:], logits[rows:]
    for _ in range(rounds):
        _softmax(logits[:rows], played[:rows])
        _softmax(column_logits, column)
        for i in range(rows):
            payoff, weight = 0.0, column_rate * played[i]
            for j in range(len(column)):
                payoff += matrix[i, j] * column[j]
                column_logits[j] -= weight * matrix[i, j]
            logits[i] += row_rate * payoff
        for k in range(len(sums)):
            sums[k] += played[k]


@vector_kernel
def _softmax(logits: Floats, out: Floats) -> None:
    largest, total = -np.inf, 0.0
    for logit in logits:
        largest = max(largest, logit)
    for k in range(len(out)):
        out[k] = math.exp(max(logits[k] - largest, -200.0))  # subnormal numbers are slow
        total += out[k]
    for k in range(len(out)):
        out[k] /= total
