"""Outside opponents for the benchmarks of board games."""
