"""NumPy's files, and pickled arrays."""
