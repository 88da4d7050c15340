"""The store as its users see it."""

import json
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from processors.result import Result
from streamer.store import packing
from streamer.store.alerts import AlertTables
from streamer.store.database import Database
from streamer.store.outbox import Message, Outbox
from streamer.store.results import ResultTables, StreamSpan

__all__ = ["Store", "StreamSpan"]

#: The key in the state of the names of the sinks that reach people.
PEOPLE = "sinks/people"


class Store(ResultTables, AlertTables):
    """One writer and any number of readers, each safe to call from several threads.

    Without `durable`, commits do not wait for the disk: a power cut can lose the last few,
    but leaves the store whole.
    """

    def __init__(self, folder: Path | str, *, write: bool = False, durable: bool = True) -> None:
        self.folder = Path(folder)
        super().__init__(Database(self.folder, write=write, durable=durable))
        self.outbox = Outbox(self._database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def transaction(self) -> AbstractContextManager[None]:
        """Commit everything inside, or nothing. Other threads wait, so never await in it."""
        return self._database.transaction()

    def put_provisional(self, result: Result) -> None:
        """Keep a stream's newest rolling result, apart from the final ones."""
        self._database.rows(
            "REPLACE INTO provisional VALUES (?, ?, ?)",
            (result.instrument, result.stream, packing.to_document(result)),
        )

    def provisional(self, instrument: str | None = None) -> list[Result]:
        rows = self._database.rows(
            "SELECT instrument, stream, document FROM provisional"
            " WHERE instrument = coalesce(?, instrument) ORDER BY instrument, stream",
            (instrument,),
        )
        return [packing.from_document(*row) for row in rows]

    def requeue_set_aside(self) -> int:
        """Queue the rejected messages again, and return how many. This needs no writer's lock.

        What would undo later news is dropped: a result that has since been revised, and word to
        people of a state that an alert has since left.
        """
        return sum(map(self._requeue, self.outbox.backlog()))

    def get_state(self, key: str) -> Any:
        """Return the JSON value kept under a key, or None."""
        found = self._database.rows("SELECT value FROM state WHERE key = ?", (key,))
        return json.loads(found[0][0]) if found else None

    def put_state(self, key: str, value: Any) -> None:
        """Keep a JSON value under a key; None removes it."""
        if value is None:
            self._database.rows("DELETE FROM state WHERE key = ?", (key,))
        else:
            self._database.rows("REPLACE INTO state VALUES (?, ?)", (key, json.dumps(value)))

    def _requeue(self, sink: str) -> int:
        to_people = sink in (self.get_state(PEOPLE) or ())
        count = after = 0
        while messages := self.outbox.set_aside(sink, after, limit=100):
            with self.transaction():
                for message in messages:
                    if self._is_outdated(message, to_people):
                        self.outbox.accept([message.id])
                    else:
                        self.outbox.requeue(message.id)
                        count += 1
            after = messages[-1].id
        return count

    def _is_outdated(self, message: Message, to_people: bool) -> bool:
        sent = message.document
        if message.kind == "result":
            window = sent["instrument"], sent["stream"], datetime.fromisoformat(sent["start"])
            return bool(sent["revision"] != self.revision(*window))
        if message.kind == "alert" and to_people:
            firing = {(alert.name, alert.instrument) for alert in self.active_alerts()}
            state = "firing" if (sent["name"], sent["instrument"]) in firing else "resolved"
            return bool(sent["state"] != state)
        return False
