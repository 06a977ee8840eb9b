"""PettingZoo's environments as games."""
