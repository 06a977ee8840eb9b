"""A trained policy as plain arrays. With a built-in network, they say all that it takes to play.

| array | holds |
|---|---|
| `head`, `memory` | the kind of outputs, and whether the policy has memory |
| `network` | a built-in network's spec, or `own` |
| `sizes`, `shape`, `channels_first` | the observation's length and the actions; the board's shape |
| `network/NAME`, `output.weights`, `output.biases` | the parameters |
| `centre`, `spread` | the scaling of the inputs, unless the parameters have absorbed it |

The first format, which is still read, has `head`, and `weights0`, `biases0` and so on of an MLP.
"""

from itertools import count, takewhile
from typing import cast, get_args

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.errors import InputError
from sparring.core.policy import Spaces
from sparring.core.specs import parse_spec
from sparring.learning.model import Model, Parameters
from sparring.learning.networks.choice import built_in, spec_of
from sparring.learning.networks.layers import Dense
from sparring.learning.networks.mlp import MLP
from sparring.learning.networks.protocol import Network
from sparring.learning.policy import Head, NetworkPolicy
from sparring.learning.scaling import Scaling

_OWN = "own"
_PREFIX = "network/"


def save_policy(policy: NetworkPolicy) -> Arrays:
    """The stored form of a policy."""
    model, spaces = policy.model, policy.model.spaces
    return {
        "head": np.array(policy.head),
        "memory": np.array(model.remembers),
        "network": np.array(str(spec_of(model.network) or _OWN)),
        "sizes": np.array([spaces.observation, spaces.actions]),
        "shape": np.array(spaces.shape or (), np.int64),
        "channels_first": np.array(spaces.channels_first),
        **{_PREFIX + name: array for name, array in sorted(policy.parameters.network.items())},
        **policy.parameters.output.named("output"),
        **({} if policy.scaling is None else policy.scaling._asdict()),
    }


def load_policy(arrays: Arrays, own: Network | None = None) -> NetworkPolicy:
    """The policy that was stored. A user's network is never imported: give it as `own`."""
    try:
        if (head := str(arrays["head"])) in get_args(Head):
            if "network" in arrays:
                return _policy(arrays, cast(Head, head), own)
            return _first_format(arrays, cast(Head, head))
    except KeyError:
        pass
    raise InputError(
        f"The stored arrays ({', '.join(arrays)}) are not a network. Give the oracle with which "
        "the run was made."
    )


def _policy(arrays: Arrays, head: Head, own: Network | None) -> NetworkPolicy:
    observation, actions = arrays["sizes"].tolist()
    layout = tuple(arrays["shape"].tolist()) or None, bool(arrays["channels_first"])
    spaces = Spaces(observation, actions, head == "continuous", *layout)
    weights = {k.removeprefix(_PREFIX): v for k, v in arrays.items() if k.startswith(_PREFIX)}
    parameters = Parameters(weights, Dense.within(arrays, "output"))
    if (spec := str(arrays["network"])) != _OWN:
        model = Model.of(built_in(parse_spec(spec)), spaces, bool(arrays["memory"]))
    elif own is None:
        raise InputError(
            "This strategy has a network of your own, and a run directory never imports code. "
            "Give the oracle again, with its network=."
        )
    else:
        model = Model.of(own, spaces, bool(arrays["memory"]))
        if difference := model.misfit(parameters):
            raise InputError(
                f"The stored strategy does not fit this network: {difference}. Give the network "
                "with which the run was made."
            )
    scaling = Scaling(arrays["centre"], arrays["spread"]) if "centre" in arrays else None
    return NetworkPolicy(model, parameters, head, scaling)


def _first_format(arrays: Arrays, head: Head) -> NetworkPolicy:
    indices = takewhile(lambda index: not index or f"weights{index}" in arrays, count())
    layers = [Dense(arrays[f"weights{index}"], arrays[f"biases{index}"]) for index in indices]
    *hidden, output = layers
    spaces = Spaces(len(layers[0].weights), len(output.biases), head == "continuous")
    model = Model.of(MLP(tuple(len(layer.biases) for layer in hidden)), spaces)
    named = (layer.named(f"hidden{index}") for index, layer in enumerate(hidden))
    weights = {name: array for layer in named for name, array in layer.items()}
    return NetworkPolicy(model, Parameters(weights, output), head)
