"""Worlds: positions that agree with all that one player has seen."""
