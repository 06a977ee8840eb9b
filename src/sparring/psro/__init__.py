"""The PSRO loop and the search over fixed strategies, with their settings and results."""
