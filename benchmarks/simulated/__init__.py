"""Inputs that the benchmarks simulate."""
