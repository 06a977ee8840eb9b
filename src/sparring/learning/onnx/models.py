"""A strategy as an ONNX model, from `observations` and `legal` to what it does."""

from typing import Any

import numpy as np
from onnx import TensorProto, helper

from sparring.core.errors import InputError
from sparring.core.policy import Spaces
from sparring.learning.networks.choice import spec_of
from sparring.learning.onnx.tracing import Graph, Tracer
from sparring.learning.policy import NetworkPolicy

_OPSET, _IR_VERSION = 17, 8  # those of ONNX 1.12, so that old runtimes read the models too
_FLOAT = TensorProto.FLOAT


def network_model(policy: NetworkPolicy) -> bytes:
    """A built-in network without memory. If greedy, it gives one action probability 1."""
    _check_exportable(policy)
    graph, spaces = Graph(), policy.model.spaces
    inputs: Any = Tracer(graph, "observations", np.zeros((1, spaces.observation), np.float32))
    scaled = inputs if policy.scaling is None else policy.scaling(inputs)
    outputs = policy.model.apply(policy.parameters, scaled)
    if policy.head == "continuous":
        return model_bytes(graph, spaces, "Identity", outputs)
    masked = graph.add("Where", "legal", outputs, -np.inf)
    return model_bytes(graph, spaces, "Softmax" if policy.head == "softmax" else "Hardmax", masked)


def uniform_model(spaces: Spaces) -> bytes:
    """The model of random play."""
    graph = Graph()
    legal = graph.add("Cast", "legal", to=_FLOAT)
    if spaces.continuous:
        return model_bytes(graph, spaces, "RandomUniformLike", legal, low=-1.0, high=1.0)
    return model_bytes(graph, spaces, "Div", legal, graph.add("ReduceSum", legal, [1]))


def _check_exportable(policy: NetworkPolicy) -> None:
    if spec_of(policy.model.network) is None:
        raise InputError(
            "This run has a network of your own, and only mlp and conv can be exported to ONNX. "
            "Play it with sparring.load, or train a built-in network."
        )
    if policy.memory is not None:
        raise InputError(
            "This run's networks have memory, which an ONNX model of one observation cannot keep. "
            "Play them with sparring.load, or train without memory=true."
        )


def model_bytes(
    graph: Graph, spaces: Spaces, operator: str, *inputs: Any, **attributes: Any
) -> bytes:
    """The graph, with one last node for its output, as the contents of a file."""
    name = "actions" if spaces.continuous else "probabilities"
    graph.add(operator, *inputs, output=name, **attributes)
    given = [
        helper.make_tensor_value_info("observations", _FLOAT, ["rows", spaces.observation]),
        helper.make_tensor_value_info("legal", TensorProto.BOOL, ["rows", spaces.actions]),
    ]
    returned = helper.make_tensor_value_info(name, _FLOAT, ["rows", spaces.actions])
    model = helper.make_model(
        helper.make_graph(graph.nodes, "policy", given, [returned], graph.constants),
        producer_name="sparring",
        ir_version=_IR_VERSION,
        opset_imports=[helper.make_opsetid("", _OPSET)],
    )
    return bytes(model.SerializeToString())
