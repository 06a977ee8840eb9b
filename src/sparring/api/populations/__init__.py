"""Payoff tables among trained or scripted agents."""
