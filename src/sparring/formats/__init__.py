"""Readers and writers of payoff files."""
