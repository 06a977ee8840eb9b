"""Checks on the values of options, for use in `__post_init__`."""

import math
from collections.abc import Collection
from contextlib import suppress
from numbers import Integral, Real

from sparring.core.errors import InputError, unknown_name

_LARGEST_NUMBER = 1e300
_LARGEST_COUNT = 2**62  # kernels count in 64 bits


def check_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, above: bool = False
) -> None:
    """Refuse all but a finite number in [low, high], or in (low, high] if `above`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):  # a whole number may be too large for a float
            number = float(value)
            if (number > low if above else number >= low) and number <= high:
                if abs(number) < _LARGEST_NUMBER:
                    return
                if math.isfinite(number):
                    raise InputError(f"{name} is {number:g}. Keep it under {_LARGEST_NUMBER:g}.")
    bounds = f"above {low:g}" if above else f"of at least {low:g}"
    if high < math.inf:
        bounds += f" and at most {high:g}"
    raise InputError(f"{name} is {value!r}. Give a finite number {bounds}.")


def check_count(name: str, value: object, low: int = 0, high: int = _LARGEST_COUNT) -> None:
    """Refuse all but a whole number in [low, high]."""
    whole = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else None
    if whole is None or not low <= whole <= high:
        capped = high < _LARGEST_COUNT or (whole is not None and whole > high)
        bounds = f"from {low:,} to {high:,}" if capped else f"of at least {low:,}"
        raise InputError(f"{name} is {value!r}. Give a whole number {bounds}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse all but one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise unknown_name(name, str(value), choices, f"Choose from {', '.join(choices)}.")


def check_switch(name: str, value: object) -> None:
    """Refuse all but true and false."""
    if not isinstance(value, bool):
        raise InputError(f"{name} is {value!r}. Give true or false.")
