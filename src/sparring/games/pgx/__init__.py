"""Pgx's games, which JAX steps a batch at a time."""

from sparring.core.system.xla import configure_xla

configure_xla()  # importing Pgx already computes
