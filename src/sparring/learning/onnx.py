"""A strategy as an ONNX model, from `observations` and `legal` to what it does.

The graph comes from running a network's own `apply` on a tracer: an array that notes what is done
to it. A tracer carries an example of one row, from which NumPy works out each shape. The first axis
grows with the rows, and it is the only one that does.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import NodeProto, TensorProto, helper, numpy_helper

from sparring.core.errors import InputError
from sparring.core.policy import Spaces
from sparring.learning.networks.choice import spec_of
from sparring.learning.policy import NetworkPolicy

_OPSET, _IR_VERSION = 17, 8  # those of ONNX 1.12, so that old runtimes read the models too
_FLOAT = TensorProto.FLOAT


class OnnxGraph:
    """The nodes and constants so far."""

    def __init__(self) -> None:
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []
        self.more_inputs: list[Any] = []

    def add(self, operator: str, *inputs: Any, output: str = "", **attributes: Any) -> str:
        """The name of a new node's output. An input is a name, a tracer or a constant."""
        output = output or f"{operator}{len(self.nodes)}"
        names = [self._name(each) for each in inputs]
        self.nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def _name(self, value: Any) -> str:
        if isinstance(value, Tracer | str):
            return value.name if isinstance(value, Tracer) else value
        array = np.asarray(value)
        array = array.astype(np.float32 if array.dtype.kind == "f" else np.int64)
        self.constants.append(numpy_helper.from_array(array, f"constant{len(self.constants)}"))
        return str(self.constants[-1].name)


class Tracer:
    """A float32 value in a graph. It is also its own array namespace."""

    def __init__(self, graph: OnnxGraph, name: str, example: NDArray[Any]) -> None:
        self.graph, self.name, self.example, self.shape = graph, name, example, example.shape

    def __array_namespace__(self) -> type["Tracer"]:
        return Tracer

    def __len__(self) -> int:
        return len(self.example)

    def __matmul__(self, weights: NDArray[Any]) -> "Tracer":
        return self._then(self.example @ weights, "MatMul", weights)

    def __add__(self, other: NDArray[Any]) -> "Tracer":
        return self._then(self.example, "Add", other)

    def __sub__(self, other: NDArray[Any]) -> "Tracer":
        return self._then(self.example, "Sub", other)

    def __truediv__(self, other: NDArray[Any]) -> "Tracer":
        return self._then(self.example, "Div", other)

    def __getitem__(self, slices: tuple[slice, ...]) -> "Tracer":
        assert slices[0] == slice(None), "every row is kept"
        bounds = (each.indices(size) for each, size in zip(slices, self.shape, strict=False))
        starts, ends, steps = np.transpose(list(bounds)[1:])
        return self._then(self.example[slices], "Slice", starts, ends, range(1, len(slices)), steps)

    def reshape(self, *shape: int) -> "Tracer":
        example = self.example.reshape(shape)
        return self._then(example, "Reshape", (-1, *example.shape[1:]))

    def transpose(self, *axes: int) -> "Tracer":
        return self._then(self.example.transpose(axes), "Transpose", perm=axes)

    def maximum(self, floor: float) -> "Tracer":
        assert floor == 0, "only ReLU is needed"
        return self._then(self.example, "Relu")

    def pad(self, widths: Sequence[tuple[int, int]]) -> "Tracer":
        return self._then(np.pad(self.example, widths), "Pad", np.transpose(widths).ravel())

    @staticmethod
    def concatenate(parts: Sequence["Tracer"], axis: int) -> "Tracer":
        example = np.concatenate([part.example for part in parts], axis)
        return parts[0]._then(example, "Concat", *parts[1:], axis=axis)

    def _then(self, example: NDArray[Any], operator: str, *others: Any, **options: Any) -> "Tracer":
        return Tracer(self.graph, self.graph.add(operator, self, *others, **options), example)


def network_model(policy: NetworkPolicy, players: int = 0) -> bytes:
    """A built-in network without memory. If greedy, it gives one action probability 1.

    With `players`, the network's last inputs mark one of them, and come from an input `player`.
    """
    _check_exportable(policy)
    graph, spaces = OnnxGraph(), policy.model.spaces
    inputs: Any = Tracer(graph, "observations", np.zeros((1, spaces.observation), np.float32))
    if players:
        spaces = replace(spaces, observation=spaces.observation - players)
        graph.more_inputs = [helper.make_tensor_value_info("player", TensorProto.INT64, ["rows"])]
        marks = graph.add("Gather", np.eye(players), "player")
        inputs = Tracer(graph, graph.add("Concat", inputs, marks, axis=1), inputs.example)
    scaled = inputs if policy.scaling is None else policy.scaling(inputs)
    outputs = policy.model.apply(policy.parameters, scaled)
    if policy.head == "continuous":
        return model_bytes(graph, spaces, "Identity", outputs)
    masked = graph.add("Where", "legal", outputs, -np.inf)
    return model_bytes(graph, spaces, "Softmax" if policy.head == "softmax" else "Hardmax", masked)


def uniform_model(spaces: Spaces) -> bytes:
    """The model of random play."""
    graph = OnnxGraph()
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
    graph: OnnxGraph, spaces: Spaces, operator: str, *inputs: Any, **attributes: Any
) -> bytes:
    """The graph, with one last node for its output, as the contents of a file."""
    name = "actions" if spaces.continuous else "probabilities"
    graph.add(operator, *inputs, output=name, **attributes)
    given = [
        helper.make_tensor_value_info("observations", _FLOAT, ["rows", spaces.observation]),
        helper.make_tensor_value_info("legal", TensorProto.BOOL, ["rows", spaces.actions]),
        *graph.more_inputs,
    ]
    returned = helper.make_tensor_value_info(name, _FLOAT, ["rows", spaces.actions])
    model = helper.make_model(
        helper.make_graph(graph.nodes, "policy", given, [returned], graph.constants),
        producer_name="sparring",
        ir_version=_IR_VERSION,
        opset_imports=[helper.make_opsetid("", _OPSET)],
    )
    return bytes(model.SerializeToString())
