"""An evaluator's policy as an ONNX model, which works out every position in full."""

import numpy as np
from onnx import TensorProto

from sparring.learning.lookahead.policy import PatternPolicy
from sparring.learning.onnx import OnnxGraph, model_bytes


def pattern_model(policy: PatternPolicy) -> bytes:
    """The model gives the action that `act` takes probability 1."""
    graph, architecture, player = OnnxGraph(), policy.architecture, policy.player
    patterns, (table, _, hidden, outputs) = architecture.patterns, policy.weights
    size, width = len(patterns.blank), table.shape[1]
    units = outputs.shape[1] - width
    linear = table[player * size : (player + 1) * size] * policy.weights.gates[0]
    linear *= patterns.scale[:, None]
    sums = graph.add("MatMul", graph.add("Sub", "observations", patterns.blank), linear)
    if len(patterns.offsets):
        sums = graph.add("Add", sums, _of_patterns(graph, policy))
    is_bias = (np.arange(width) == 0).astype(np.float32)
    first = graph.add("Relu", graph.add("Add", sums, table[architecture.first_context + player]))
    first = graph.add("Add", graph.add("Mul", first, 1 - is_bias), is_bias)
    dense = hidden[player * units : (player + 1) * units].T
    second = graph.add("Relu", graph.add("MatMul", first, dense))
    features = graph.add("Concat", first, second, axis=1)
    logits = graph.add("MatMul", features, outputs[: architecture.actions].T)
    return model_bytes(
        graph, policy.spaces, "Hardmax", graph.add("Where", "legal", logits, -np.inf)
    )


def _of_patterns(graph: OnnxGraph, policy: PatternPolicy) -> str:
    """The sum of the tuples' gated rows, less those of blank patterns."""
    patterns, (table, gates, _, _) = policy.architecture.patterns, policy.weights
    cells = graph.add("Gather", "observations", patterns.cell_inputs, axis=1)
    keys = graph.add("MatMul", cells, patterns.key_weights[:, None])
    above = graph.add("Cast", graph.add("Greater", keys, patterns.thresholds), to=TensorProto.INT64)
    codes = graph.add("ReduceSum", above, [2], keepdims=0)
    digits = graph.add(
        "Mul", graph.add("Gather", codes, patterns.tuple_cells, axis=1), patterns.strides
    )
    rows = graph.add("Add", graph.add("ReduceSum", digits, [2], keepdims=0), patterns.offsets)
    terms = graph.add("Mul", graph.add("Gather", table, rows, axis=0), gates[1:])
    is_blank = graph.add("Equal", rows, policy.architecture.links.blank_rows)
    terms = graph.add("Where", graph.add("Unsqueeze", is_blank, [2]), 0.0, terms)
    return graph.add("ReduceSum", terms, [1], keepdims=0)
