"""Games compiled to a tree in sequence form."""
