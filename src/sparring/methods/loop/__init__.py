"""What all methods share: the run's state, its rounds, its budget and its result."""
