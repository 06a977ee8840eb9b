"""The attack-graph game of the paper's appendix."""
