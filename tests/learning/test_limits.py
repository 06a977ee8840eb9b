import pytest

import sparring


def test_a_network_with_too_many_weights_is_refused():
    method = "league(network=mlp(hidden=[10000, 10000]))"
    with pytest.raises(sparring.InputError, match="weights, and the limit is 100,000,000"):
        sparring.run("kuhn_poker", method=method)
