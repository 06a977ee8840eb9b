"""An array that notes in an ONNX graph what is done to it. It can do what built-in networks do.

A tracer carries an example of one row, from which NumPy works out each shape. The first axis grows
with the rows, and it is the only one that does.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import NodeProto, TensorProto, helper, numpy_helper


class Graph:
    """The nodes and constants so far."""

    def __init__(self) -> None:
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []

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

    def __init__(self, graph: Graph, name: str, example: NDArray[Any]) -> None:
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
