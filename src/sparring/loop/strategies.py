"""Strategies in the form that is stored and sent between processes.

Every strategy enters the population by way of this form, so a resumed run holds just what an
uninterrupted one does.
"""

import hashlib
import re
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.core.policy import is_uniform
from sparring.core.protocols import (
    UNIFORM,
    AdoptsStrategies,
    Game,
    NamesStrategies,
    SavesStrategies,
    Strategy,
)
from sparring.games.players import Absent
from sparring.learning.networks.choice import spec_of
from sparring.learning.policy import NetworkPolicy
from sparring.learning.stored import load_policy, save_policy
from sparring.loop.method import Newcomer
from sparring.store.packing import SHARED_FROM, pack, unpack

Form: TypeAlias = Literal["plain", "policy", "saved", "given", "object"]
"""An array or JSON value; a built-in network; what an oracle's or a method's `save` gave; the
name and index of a player who is code, and must be given again; or, only in a run without a
directory, anything."""

_FORMAT_2_NAME = re.compile(r"(snapshot|greedy|response) at (\d[\d,]*)")  # its only record of kind
_arrays: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class StoredStrategy:
    """One player's strategy, with the name to show if it has one."""

    player: int
    form: Form
    value: Any
    name: str | None
    kind: str | None = None
    steps: int = 0
    given: Strategy = None
    """In the form `given`, the strategy itself if it is at hand. It is not stored."""

    def __post_init__(self) -> None:
        if self.form == "policy":
            object.__setattr__(self, "value", {k: _interned(v) for k, v in self.value.items()})

    @classmethod
    def of(
        cls, game: Game, player: int, strategy: Strategy, saver: object, name: str | None = None
    ) -> Self:
        """Store a strategy, by way of `saver` if that has `save` and `load`."""
        if name is None and isinstance(game, NamesStrategies):
            name = game.strategy_name(player, strategy)
        if name is None and is_uniform(strategy):
            name = UNIFORM
        if isinstance(strategy, NetworkPolicy) and spec_of(strategy.model.network):
            return cls(player, "policy", save_policy(strategy), name)
        if isinstance(saver, SavesStrategies):
            return cls(player, "saved", _copied(saver.save(strategy)), name)
        try:
            return cls(player, "plain", _copied(strategy), name)
        except TypeError:
            return cls(player, "object", strategy, name)

    @classmethod
    def of_newcomer(cls, game: Game, newcomer: Newcomer, saver: object) -> Self:
        """Store a strategy that a method made, and that `saver` need not know."""
        player, strategy = newcomer.player, newcomer.strategy
        check_count("A newcomer's player", player, high=game.players - 1)
        if isinstance(game, AdoptsStrategies):
            strategy = game.adopt(player, strategy)
        stored = cls.of(game, int(player), strategy, None, newcomer.name)
        if stored.form == "object":
            try:
                stored = cls.of(game, int(player), strategy, saver, newcomer.name)
            except (AttributeError, TypeError) as error:
                raise InputError(
                    f"{type(saver).__name__} cannot save a {type(strategy).__name__}. To train "
                    "with a bot of your own, give it as --against. Or give your method save and "
                    "load methods for it."
                ) from error
        return replace(stored, kind=newcomer.kind, steps=int(newcomer.steps))

    def load(self, saver: object) -> Strategy:
        """The strategy again."""
        if self.form == "policy":
            return load_policy(self.value)
        if self.form == "given":
            return Absent(self.value[0]) if self.given is None else self.given
        if self.form != "saved":
            return self.value
        if not isinstance(saver, SavesStrategies):
            raise InputError(
                "These strategies were saved by an oracle or a method of your own. Give it again, "
                "as oracle= or method=."
            )
        return saver.load(self.value)

    @cached_property
    def identity(self) -> bytes | int:
        """Equal for two strategies just when they are the same."""
        if self.form == "object":
            return id(self.value)
        return hashlib.sha256(pack([self.form, self.value], deflate=False)).digest()

    def check_storable(self) -> None:
        """Refuse a strategy that cannot go in a run directory."""
        if self.form == "object":
            raise InputError(
                f"A {type(self.value).__name__} cannot be kept in a run directory. Make the "
                "strategies arrays or JSON values, or give the oracle or the method save and load "
                "methods."
            )

    def to_record(self) -> dict[str, Any]:
        stored = {"player": self.player, "stored": {self.form: self.value}, "name": self.name}
        return stored | {"kind": self.kind, "steps": self.steps}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        [(form, value)], name = record["stored"].items(), record["name"]
        kind, steps = record.get("kind"), record.get("steps", 0)
        if "kind" not in record and (named := _FORMAT_2_NAME.fullmatch(name or "")):
            kind, steps = named[1], int(named[2].replace(",", ""))
        return cls(record["player"], form, value, name, kind, steps)


class StoredPopulation:
    """One player's strategies in the order found. Each is kept once, and counted every time."""

    def __init__(self) -> None:
        self.stored: list[StoredStrategy] = []
        self.names: list[str] = []
        self.counts: list[int] = []
        self.latest = 0
        self._index_of: dict[bytes | int, int] = {}

    def __len__(self) -> int:
        return len(self.stored)

    def __contains__(self, strategy: StoredStrategy) -> bool:
        return strategy.identity in self._index_of

    def add(self, strategy: StoredStrategy) -> None:
        self.latest = self._index_of.setdefault(strategy.identity, len(self))
        if self.latest == len(self):
            self.names.append(f"response {len(self)}" if strategy.name is None else strategy.name)
            self.stored.append(strategy)
            self.counts.append(0)
        self.counts[self.latest] += 1


def _copied(value: Any) -> Any:
    return unpack(pack(value, deflate=False))


def _interned(array: np.ndarray) -> np.ndarray:
    """One read-only copy of equal weights. The seats of a snapshot share all but a layer."""
    if array.nbytes < SHARED_FROM:
        return np.array(array, order="C")
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    known = _arrays.setdefault(zlib.crc32(array.data), array)
    same = known is array or (known.dtype == array.dtype and np.array_equal(known, array))
    return known if same else array
