"""The embedded store: results, alerts, state and the outbox, in one SQLite file."""

from streamer.store.database import StoreError
from streamer.store.outbox import Backlog, Message, Outbox
from streamer.store.store import Store, StreamSpan

__all__ = ["Backlog", "Message", "Outbox", "Store", "StoreError", "StreamSpan"]
