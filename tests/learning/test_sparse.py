import numpy as np
import pytest
from support.gradients import RNG, close, noise

from sparring.learning.sparse import SparseRows


@pytest.mark.parametrize("width", [3, 64, 150, 200, 320])
@pytest.mark.parametrize(("inputs", "share"), [(40, 0.2), (330, 0.03), (330, 0.5)])
def test_sparse_rows_are_the_matrix(width, inputs, share):
    dense, matrix = noise(9, inputs) * (RNG.random((9, inputs)) < share), noise(inputs, width)
    dense[3], rows = 0, [8, 3, 3, 0]
    assert np.array_equal(SparseRows.of(dense != 0).dense(inputs), dense != 0)
    sparse = SparseRows.joined(
        [SparseRows.of(dense[:4]), SparseRows.of(dense[4:4]), SparseRows.of(dense[4:])]
    )
    assert np.array_equal(sparse.take(np.array(rows)).dense(inputs), dense[rows])
    assert sparse.times(matrix) == close(dense @ matrix)
    backwards = sparse._replace(columns=np.int32(inputs - 1) - sparse.columns)
    assert backwards.times(matrix) == close(dense[:, ::-1] @ matrix)
