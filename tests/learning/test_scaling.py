import numpy as np
import pytest

from sparring.learning.networks.layers import Dense
from sparring.learning.scaling import Scaling
from sparring.learning.sparse import SparseRows

RNG = np.random.default_rng(0)


def test_a_network_means_the_same_in_and_out_of_a_learners_units():
    seen = np.float32(RNG.normal(3, 2, (200, 3)) * (RNG.random((200, 3)) < [1, 0.5, 0.02]))
    scaling, layer = (
        Scaling.of(SparseRows.of(seen), 3),
        Dense(RNG.normal(size=(3, 4)), RNG.normal(size=4)),
    )
    assert scaling.centre == pytest.approx([*seen.mean(axis=0)[:2], 0])
    assert np.abs(scaling(seen)).max(axis=0) == pytest.approx(1)
    assert scaling.outward(layer)(seen) == pytest.approx(layer(scaling(seen)), abs=1e-5)
    assert scaling.inward(scaling.outward(layer)).biases == pytest.approx(layer.biases)
