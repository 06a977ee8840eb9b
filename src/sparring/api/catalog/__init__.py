"""From names and specs to games, solvers and oracles."""
