"""One SQLite file with a format version, a single writer, and checksummed records."""

import errno
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn, Self

from sparring.core.errors import InputError, RunError, SparringError
from sparring.core.system.files import replacing
from sparring.runtime.store.directories import unwritable
from sparring.runtime.store.packing import pack, unpack

FORMAT = 4
FILE_NAME = "run.sqlite"
LOCK_NAME = "writer.lock"
_APPLICATION_ID = 0x53504152  # "SPAR"
_PART = 2**27  # SQLite's limit on one value is a gigabyte
_PAGE = 2**15  # bytes. Weights are written in fewer calls than with the usual 4,096
_DISK_FAULTS = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_BUSY", "SQLITE_PROTOCOL")
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)
_LOCKING_DISK = (
    "Use a directory on a disk that can, such as a local one, or have this disk mounted with locks."
)
_SCHEMA = """
    CREATE TABLE records (
        kind TEXT, key TEXT, part INTEGER, data BLOB NOT NULL, PRIMARY KEY (kind, key, part)
    )
"""


class Database:
    """A directory's store. A record is JSON in which arrays may stand as values."""

    def __init__(self, directory: Path, connection: sqlite3.Connection, lock: Any = None) -> None:
        self.directory = directory
        self.connection = connection
        self._lock = lock

    @staticmethod
    def exists(directory: Path) -> bool:
        """Whether the directory holds a store, sound or not."""
        return os.path.lexists(directory / FILE_NAME)

    @classmethod
    def create(cls, directory: Path, header: dict[str, Any], **records: Any) -> Self:
        """Make a store that holds the header and records from its first moment, and lock it.

        The header's `kind` says which command made it.
        """
        refuse_occupied(directory)
        try:
            directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise unwritable(directory, error) from None
        lock = _locked(directory)
        try:
            refuse_occupied(directory)
            with _writing(directory), replacing(directory / FILE_NAME) as temporary:
                temporary.unlink(missing_ok=True)
                with cls(directory, _connect(temporary, "rwc")) as draft, draft.transaction():
                    draft.connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                    draft.connection.execute(f"PRAGMA user_version = {FORMAT}")
                    draft.connection.execute(_SCHEMA)
                    for key, record in {"header": header, **records}.items():
                        draft.put("setup", key, record)
            return cls(directory, _connect(directory / FILE_NAME, "rw"), lock)
        except BaseException:
            lock.release()
            raise

    @classmethod
    def in_memory(cls) -> Self:
        """An empty store that lasts only as long as this object."""
        database = cls(Path("memory"), sqlite3.connect(":memory:", isolation_level=None))
        database.connection.execute(_SCHEMA)
        return database

    @classmethod
    def open(cls, directory: Path, *, write: bool = False) -> Self:
        """Open a store, refusing one that is damaged, newer, or (to write) in use."""
        if not cls.exists(directory):
            raise InputError(
                f"{directory} holds no run: it has no {FILE_NAME}. Give the directory that "
                "`sparring run` printed, or start a run there with --out."
            )
        try:
            database = cls(directory, _connect(directory / FILE_NAME, "rw"))
        except sqlite3.Error as error:
            raise InputError(f"Cannot open {directory / FILE_NAME}: {error}. Check it.") from None
        try:
            database._lock = _locked(directory) if write else None
            database._check()
        except BaseException:
            database.close()
            raise
        return database

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.connection.close()
        if self._lock is not None:
            self._lock.release()

    @property
    def header(self) -> dict[str, Any]:
        """What the store was made for, and with which settings."""
        header = self.get("setup", "header")
        if not isinstance(header, dict):
            self.refuse_damaged("its settings are missing")
        return header

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit the block's changes whole or not at all. Transactions may nest."""
        if self.connection.in_transaction:
            yield
            return
        with _writing(self.directory):
            try:
                self.connection.execute("BEGIN IMMEDIATE")
                yield
                self.connection.commit()
            except BaseException:
                self.connection.rollback()
                raise

    def upgrade(self) -> None:
        """Mark the store as being of today's format, before a record of that format goes in."""
        if self.read("PRAGMA user_version") != [(FORMAT,)]:
            self.connection.execute(f"PRAGMA user_version = {FORMAT}")

    def put(self, kind: str, key: str, record: Any) -> None:
        """Store a record, in place of any that has this kind and key."""
        data = memoryview(pack(record))
        parts = [(kind, key, n, data[n : n + _PART]) for n in range(0, len(data), _PART)]
        with self.transaction():
            self.connection.execute("DELETE FROM records WHERE kind = ? AND key = ?", (kind, key))
            self.connection.executemany("INSERT INTO records VALUES (?, ?, ?, ?)", parts)

    def get(self, kind: str, key: str) -> Any:
        """A record, or None."""
        query = "SELECT data FROM records WHERE kind = ? AND key = ? ORDER BY part"
        parts = self.read(query, kind, key)
        try:
            return unpack(b"".join(data for (data,) in parts)) if parts else None
        except (ValueError, TypeError) as error:
            self.refuse_damaged(f"the record {json.dumps(f'{kind} {key}')} {error}")

    def keys(self, kind: str) -> list[str]:
        """The keys of all records of a kind."""
        return [
            key for (key,) in self.read("SELECT DISTINCT key FROM records WHERE kind = ?", kind)
        ]

    def delete(self, kind: str, but: str | None = None) -> None:
        """Remove all records of a kind, except the one whose key is `but`."""
        with self.transaction():
            query = "DELETE FROM records WHERE kind = ? AND key IS NOT ?"
            self.connection.execute(query, (kind, but))

    def rows(self, kind: str) -> list[Any]:
        """All records of a kind, still packed, for another store's `replace_rows`."""
        return self.read("SELECT * FROM records WHERE kind = ?", kind)

    def replace_rows(self, kind: str, rows: list[Any]) -> None:
        """Put these in place of all records of a kind."""
        with self.transaction():
            self.upgrade()
            self.delete(kind)
            self.connection.executemany("INSERT INTO records VALUES (?, ?, ?, ?)", rows)

    def read(self, query: str, *parameters: object) -> list[Any]:
        """The rows of a query."""
        try:
            return self.connection.execute(query, parameters).fetchall()
        except sqlite3.Error as error:
            # Even a query may have to write: to undo a broken commit, or to index the log.
            if _code(error).startswith(_DISK_FAULTS):
                raise _disk_fault(self.directory, error) from None
            self.refuse_damaged(str(error))

    def refuse_damaged(self, cause: str) -> NoReturn:
        raise InputError(
            f"{self.directory / FILE_NAME} is damaged: {cause}. Nothing was changed. Restore it "
            "from a copy, or start again with another --out."
        ) from None

    def _check(self) -> None:
        if self.read("PRAGMA application_id") != [(_APPLICATION_ID,)]:
            self.refuse_damaged("it is not a file that Sparring wrote")
        [(version,)] = self.read("PRAGMA user_version")
        if version > FORMAT:
            raise InputError(
                f"{self.directory} has format {version}, and this Sparring reads up to format "
                f"{FORMAT}. Upgrade Sparring to open it."
            )
        if (verdict := self.read("PRAGMA quick_check(1)")) != [("ok",)]:
            self.refuse_damaged(" ".join(verdict[0][0].split()))


def refuse_occupied(directory: Path) -> None:
    """Refuse a directory that already holds a run."""
    if Database.exists(directory):
        raise InputError(
            f"{directory} already holds a run, which is never overwritten. Continue it with "
            f"`sparring resume {directory}`, or choose another --out."
        )


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    # The rollback journal, unlike WAL, also works on the network disks of clusters.
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    connection = sqlite3.connect(uri, uri=True, isolation_level=None, timeout=60)
    connection.execute("PRAGMA secure_delete = OFF")  # some builds overwrite all that is deleted
    connection.execute(f"PRAGMA page_size = {_PAGE}")  # which only a new file heeds
    return connection


def _locked(directory: Path) -> Any:
    """The writer's lock, which the system releases when its process dies."""
    import filelock

    lock = filelock.FileLock(directory / LOCK_NAME, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"Another process is writing to {directory}. Wait for it to finish or stop it, or "
            "choose another directory."
        ) from None
    except NotImplementedError:
        raise _cannot_lock(directory) from None
    except OSError as error:
        if error.errno in _NO_LOCKS:
            raise _cannot_lock(directory) from None
        raise unwritable(directory, error) from None
    return lock


def _cannot_lock(directory: Path) -> InputError:
    return InputError(f"The disk that holds {directory} cannot lock files. {_LOCKING_DISK}")


@contextmanager
def _writing(directory: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.OperationalError, OSError) as error:
        raise _disk_fault(directory, error) from None


def _disk_fault(directory: Path, error: Exception) -> SparringError:
    code = _code(error)
    if code.startswith("SQLITE_READONLY"):
        return InputError(
            f"{directory / FILE_NAME} is read-only. Make it writable, or continue in a copy."
        )
    if code.endswith(("LOCK", "PROTOCOL")):
        return _cannot_lock(directory)
    if code.startswith("SQLITE_BUSY"):  # SQLite also says this when a network disk has no locks
        return RunError(
            f"{directory / FILE_NAME} stayed locked. Close any other program that has it open. If "
            f"there is none, its disk cannot lock files. {_LOCKING_DISK}"
        )
    return RunError(
        f"Cannot write to {directory}: {error}. The disk may be full. All that was saved before "
        "is intact: free some space, then continue."
    )


def _code(error: Exception) -> str:
    """SQLite's name for the error, which it lacks if Python or the system raised it."""
    return getattr(error, "sqlite_errorname", "")
