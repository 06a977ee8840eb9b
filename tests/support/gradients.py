"""Random arrays on which gradients are compared."""

import numpy as np
import pytest

from sparring.learning.sparse import SparseRows

RNG = np.random.default_rng(0)


LEGAL = (RNG.random((12, 5)) < 0.6) | np.eye(12, 5, dtype=bool) | (np.arange(5) == 4)


ROWS = SparseRows.of(LEGAL)


def noise(*shape):
    return RNG.normal(size=shape).astype(np.float32)


def close(array):
    return pytest.approx(np.asarray(array), abs=2e-4, rel=1e-3)
