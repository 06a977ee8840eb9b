"""Comparisons over solvers and seeds, the paper's experiments, and reports."""
