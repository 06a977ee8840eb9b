"""The game by counts as a table, of which only subgames and their deviations are simulated."""
