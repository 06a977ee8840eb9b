"""Text as people save it: encodings, cells and numbers."""
