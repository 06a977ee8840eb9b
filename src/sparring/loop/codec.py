"""Strategies in the form that is stored and sent between processes.

That form is `{"plain": array or JSON value}`, or `{"saved": what the oracle's save gave}`. A run
without a directory also takes `{"object": anything}`. Every strategy enters the population by way
of this form, so a resumed run holds just what an uninterrupted one does.
"""

import hashlib
from typing import Any

from sparring.core.errors import InputError
from sparring.core.protocols import Strategy
from sparring.store.packing import pack, unpack


def encode(strategy: Strategy, oracle: Any = None) -> dict[str, Any]:
    """The stored form of a strategy that `oracle` found."""
    if hasattr(oracle, "save") and hasattr(oracle, "load"):
        return {"saved": unpack(pack(oracle.save(strategy), deflate=False))}
    try:
        return {"plain": unpack(pack(strategy, deflate=False))}
    except TypeError:
        return {"object": strategy}


def decode(stored: dict[str, Any], oracle: Any) -> Strategy:
    """The strategy again."""
    if "saved" in stored:
        if not hasattr(oracle, "load"):
            raise InputError(
                "These strategies were saved by an oracle of your own. Give it again, as oracle=."
            )
        return oracle.load(stored["saved"])
    return stored["plain"] if "plain" in stored else stored["object"]


def identity(stored: dict[str, Any]) -> bytes | int:
    """Equal for two strategies just when they are the same."""
    if "object" in stored:
        return id(stored["object"])
    return hashlib.sha256(pack(stored, deflate=False)).digest()
