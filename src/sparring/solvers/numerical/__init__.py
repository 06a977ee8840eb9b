"""The numerical methods behind the solvers, one file a method."""
