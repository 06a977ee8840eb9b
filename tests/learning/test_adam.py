"""Our Adam against Optax's."""

import optax
import pytest
from support.gradients import RNG, close, noise

from sparring.learning.adam import Adam, Factors
from sparring.learning.sparse import SparseRows


@pytest.mark.parametrize(("momentum", "touched"), [(0.9, 1.0), (0.0, 0.3)])
def test_adam_is_optaxs_even_if_it_skips_rows(momentum, touched):
    theirs, peer = noise(6, 20), optax.adam(0.01, b1=momentum)
    ours, state = theirs.copy(), peer.init(theirs)
    adam = Adam({"w": ours}, momentum)
    for _ in range(30):
        rows = RNG.random(6) < touched
        adam.gradients["w"].values[:] += (gradient := noise(6, 20) * rows[:, None])
        adam.gradients["w"].touched[:] |= rows
        adam.step(0.01)
        step, state = peer.update(gradient, state)
        theirs = theirs + step
    assert ours == close(theirs)


@pytest.mark.parametrize("density", [0.02, 0.5])
@pytest.mark.parametrize("width", [5, 64, 200])
def test_a_gradient_that_is_given_as_factors_gives_optaxs_steps(density, width):
    theirs, peer = noise(300, width), optax.adam(0.01, b1=0)
    ours, state = theirs.copy(), peer.init(theirs)
    adam, centre = Adam({"w": ours}, 0), noise(300) * (RNG.random(300) < 0.1)
    for _ in range(5):
        inputs, errors = noise(13, 300) * (RNG.random((13, 300)) < density), noise(13, width)
        adam.gradients["w"].factors = Factors(SparseRows.of(inputs), centre, errors)
        adam.step(0.01, sparse_scale=2)
        step, state = peer.update((inputs - centre).T @ errors, state)
        theirs = theirs + step * (2 if density < 0.1 else 1)
    assert ours == close(theirs)
