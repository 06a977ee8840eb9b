"""Payoff matrices in delimited text and in workbooks."""
