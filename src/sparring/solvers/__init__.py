"""Meta-strategy solvers, one a file: a game in, a solution out."""
