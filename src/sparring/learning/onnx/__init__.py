"""Policies as ONNX models. The graph comes from running a network's own `apply` on a tracer."""
