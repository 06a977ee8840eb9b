"""The functions that users call. They take names or objects, and return results."""
