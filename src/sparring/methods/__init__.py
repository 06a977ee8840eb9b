"""One file a method: what a round does."""
