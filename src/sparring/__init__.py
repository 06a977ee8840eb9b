"""Empirical game-theoretic analysis by PSRO."""
