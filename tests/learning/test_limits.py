import pytest

import sparring
from sparring.core.limits import MOST_OBSERVED
from sparring.core.policy import Spaces
from sparring.learning.model import Model
from sparring.learning.networks.mlp import MLP, default_width


def test_a_network_with_too_many_weights_is_refused():
    method = "league(network=mlp(hidden=[10000, 10000]))"
    with pytest.raises(sparring.InputError, match="weights, and the limit is 100,000,000"):
        sparring.run("kuhn_poker", method=method)


@pytest.mark.parametrize(("players", "observed"), [(2, MOST_OBSERVED), (100, 20_000)])
def test_a_default_critic_of_large_observations_is_within_the_limit(players, observed):
    spaces = [Spaces(observed, 3)] * players
    network = MLP((default_width(spaces),) * 2)
    assert Model.of(network, Spaces(players * (observed + 3) + 1, 1)).network == network
