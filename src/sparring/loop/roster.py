"""One player's strategies, in the order found."""

from typing import Any

from sparring.loop.codec import identity
from sparring.loop.step import Found


class Roster:
    """Each strategy is stored once, and counted every time that it is found."""

    def __init__(self) -> None:
        self.stored: list[dict[str, Any]] = []
        self.names: list[str] = []
        self.counts: list[int] = []
        self.latest = 0
        self._index_of: dict[bytes | int, int] = {}

    def __len__(self) -> int:
        return len(self.stored)

    def __contains__(self, found: Found) -> bool:
        return identity(found.stored) in self._index_of

    def add(self, found: Found) -> None:
        self.latest = self._index_of.setdefault(identity(found.stored), len(self))
        if self.latest == len(self):
            self.names.append(f"response {len(self)}" if found.name is None else found.name)
            self.stored.append(found.stored)
            self.counts.append(0)
        self.counts[self.latest] += 1
