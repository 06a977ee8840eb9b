"""Games that are written as one position with a few methods."""
