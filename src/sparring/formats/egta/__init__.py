"""The JSON formats of the egtaonline tools."""
