"""The finished tasks of a long measurement, kept so that an interruption does not lose them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sparring.store.database import Database
from sparring.workers.interface import Workers


@dataclass(frozen=True)
class Pieces:
    """Records of one `kind`, whose keys begin with `label`. Without a database nothing is kept."""

    database: Database | None = None
    kind: str = ""
    label: str = ""

    def map(
        self, workers: Workers, function: Callable[..., Any], tasks: Mapping[Any, tuple[Any, ...]]
    ) -> Iterator[tuple[Any, Any]]:
        """Yield each task's key and result: first those that were kept, then each as it ends."""
        missing = []
        for key in tasks:
            kept = self.database and self.database.get(self.kind, f"{self.label} {key}")
            if kept is None:
                missing.append(key)
            else:
                yield key, kept
        for index, result in workers.map(function, [tasks[key] for key in missing]):
            if self.database is not None:
                self.database.put(self.kind, f"{self.label} {missing[index]}", result)
            yield missing[index], result

    def replace_with(self, kind: str, key: str, record: Any) -> None:
        """Store the finished measurement, and delete its pieces."""
        if self.database is not None:
            with self.database.transaction():
                self.database.put(kind, key, record)
                self.database.delete(self.kind)
