"""Runs: planning one, starting and resuming it, its directory, and how it ends."""
