"""The SQLite connection: opening, the writer's lock, migration and transactions."""

import os
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from processors.errors import OverfallError
from streamer.store import schema

FILE_NAME = "overfall.db"
LOCK_NAME = "writer.lock"
_BUSY_TIMEOUT_S = 30.0
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class StoreError(OverfallError):
    """The store cannot be opened, read or written."""


def to_micros(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


def from_micros(micros: int) -> datetime:
    return _EPOCH + micros * _MICROSECOND


def micros_between(start: datetime | None, end: datetime | None) -> tuple[int, int]:
    """Return the bounds of a range that may be open at either side."""
    return to_micros(start) if start else -(2**62), to_micros(end) if end else 2**62


class Database:
    """One connection, shared by threads in turn. No cursor outlives a call."""

    def __init__(self, folder: Path, *, write: bool, durable: bool) -> None:
        self.folder = folder
        #: Called after a rollback, to forget what was cached from the lost transaction.
        self.on_rollback: list[Callable[[], None]] = []
        self._turn = threading.RLock()
        self._depth = 0
        self._writer_lock: sqlite3.Connection | None = None
        if folder.exists() and not folder.is_dir():
            raise StoreError(f"the store must be a folder, but {folder} is a file")
        if not write and not (folder / FILE_NAME).is_file():
            raise StoreError(f"no store in {folder}; `replay --store` or `run` makes one")
        with self._explained():
            if write:
                folder.mkdir(parents=True, exist_ok=True)
                self._writer_lock = self._lock()
            try:
                self._connection = self._connect(write)
                self._connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                self._connection.execute("PRAGMA journal_size_limit = 16777216")
                self._migrate()
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        with self._turn:
            if hasattr(self, "_connection"):
                self._connection.close()
            if self._writer_lock:
                self._writer_lock.close()

    def rows(self, sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        """Run one statement and return all its rows."""
        with self._turn, self._explained():
            return self._connection.execute(sql, parameters).fetchall()

    def insert(self, sql: str, parameters: Sequence[Any]) -> int:
        """Run one INSERT and return the new row's id."""
        with self._turn, self._explained():
            return self._connection.execute(sql, parameters).lastrowid or 0

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit all or nothing. An inner transaction is part of the outer one."""
        with self._turn:
            outermost = self._depth == 0
            if not outermost and not self._connection.in_transaction:
                raise StoreError(f"the store in {self.folder} failed earlier in this transaction")
            self.rows("BEGIN IMMEDIATE" if outermost else "SAVEPOINT inner")
            self._depth += 1
            try:
                yield
                self.rows("COMMIT" if outermost else "RELEASE inner")
            except BaseException:
                for forget in self.on_rollback:
                    forget()
                # After a full disk or an I/O error, SQLite has already rolled back.
                if self._connection.in_transaction:
                    for sql in (
                        ["ROLLBACK"] if outermost else ["ROLLBACK TO inner", "RELEASE inner"]
                    ):
                        self.rows(sql)
                raise
            finally:
                self._depth -= 1

    def _connect(self, write: bool) -> sqlite3.Connection:
        path = (self.folder / FILE_NAME).resolve()
        # A closed store on a read-only medium has no log, and nowhere to make its index.
        sealed = not (write or os.access(self.folder, os.W_OK) or Path(f"{path}-wal").exists())
        return sqlite3.connect(
            path.as_uri() + ("?immutable=1" if sealed else ""),
            uri=True,
            timeout=_BUSY_TIMEOUT_S,
            isolation_level=None,
            check_same_thread=False,
        )

    def _lock(self) -> sqlite3.Connection:
        """Take SQLite's own file lock, which works everywhere and dies with the process."""
        lock = sqlite3.connect(
            self.folder / LOCK_NAME, timeout=0.2, isolation_level=None, check_same_thread=False
        )
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            lock.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise StoreError(
                f"the store in {self.folder} is locked: another overfall is already writing to it"
            ) from None
        return lock

    def _format(self) -> int:
        [(version, application, tables)] = self.rows(
            "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_user_version, pragma_application_id"
        )
        if tables and application != schema.APPLICATION_ID:
            raise StoreError(f"{self.folder / FILE_NAME} is not an Overfall store")
        if version > len(schema.MIGRATIONS):
            raise StoreError(
                f"the store in {self.folder} has format {version}, from a newer Overfall;"
                f" this one reads up to format {len(schema.MIGRATIONS)}, so upgrade it"
            )
        return int(version)

    def _migrate(self) -> None:
        """Bring the file to this release's format, in one transaction."""
        found = self._format()
        if found == len(schema.MIGRATIONS):
            return
        # A reader migrates too, but never from under a running writer of an older release.
        borrowed = self._lock() if found and not self._writer_lock else None
        try:
            if not found:
                self.rows("PRAGMA page_size = 16384")
                self.rows("PRAGMA journal_mode = WAL")
            with self.transaction():
                for step in schema.MIGRATIONS[self._format() :]:
                    for statement in step:
                        self.rows(statement)
                self.rows(f"PRAGMA application_id = {schema.APPLICATION_ID}")
                self.rows(f"PRAGMA user_version = {len(schema.MIGRATIONS)}")
        finally:
            if borrowed:
                borrowed.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise StoreError(f"the store in {self.folder} cannot be used: {cause}") from error
