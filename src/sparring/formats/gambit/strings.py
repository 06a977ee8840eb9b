"""Quoted text, as both of Gambit's formats write it."""

import re

STRING = r'"(?:[^"\\]++|\\.)*+"'
"""A pattern, for use with `re.DOTALL`."""


def unquoted(token: str) -> str:
    """The text between the quotation marks, with its escapes undone."""
    return re.sub(r'\\(["\\])', r"\1", token[1:-1]) if "\\" in token else token[1:-1]
