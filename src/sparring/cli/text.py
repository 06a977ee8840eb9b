"""A mixture as lines of text."""

from collections.abc import Sequence

from sparring.studies.pages.blocks import Mixture
from sparring.studies.pages.words import counted, duration, name_of

__all__ = ["counted", "duration", "heaviest", "name_of"]


def heaviest(names: Sequence[str], weights: Sequence[float], most: int) -> list[str]:
    """A line for each of the heaviest strategies, and one for the rest of the support."""
    return [f"  {weight:>7}  {name}" for weight, name in Mixture("", names, weights, most).rows]
