"""The empirical game: what was measured, and which profiles to measure next."""
