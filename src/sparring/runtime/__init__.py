"""Where work runs and is kept: workers, and the run directory."""
