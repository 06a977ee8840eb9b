"""Matching the names along one side of a table to those along another."""

import re

import numpy as np

from sparring.formats.contents import Names, matching_order
from sparring.formats.text.cells import is_text

_MOST_ABBREVIATED = 200


def abbreviated_order(names: Names, short: Names) -> list[int] | None:
    """Where a short form of each name is among some titles, if each name has one of its own."""
    if order := matching_order(names, short):
        return order
    if not len(names) <= len(short) <= _MOST_ABBREVIATED or not all(map(is_text, names)):
        return None
    if not all(any(_fit(name, title) for title in short) for name in names):
        return None
    from scipy.optimize import linear_sum_assignment

    fits = np.array([[_fit(name, title) for title in short] for name in names], dtype=float)
    for start in range(len(short) - len(names) + 1):
        if fits.diagonal(start).all():  # the same order needs no better evidence
            in_order = fits.diagonal(start).sum()
            fits[np.arange(len(names)), start + np.arange(len(names))] += 0.5 / in_order
    rows, columns = linear_sum_assignment(np.where(fits > 0, fits, -1000), maximize=True)
    return columns.tolist() if fits[rows, columns].all() else None


def _fit(name: str, title: str) -> int:
    """2 for the start of a name, 1 for its first letter and some of the rest in order, else 0."""
    name, title = (re.sub(r"[\W_]", "", text[:100].casefold()) for text in (name, title))
    letters = iter(name)
    if not title or name[:1] != title[0] or not all(letter in letters for letter in title):
        return 0
    return 1 + name.startswith(title) + (name == title)
