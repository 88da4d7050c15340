import asyncio
import sqlite3
import threading
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from processors.errors import OverfallError
from streamer.sinks import Sink, drain_now
from streamer.sinks.base import Unavailable, in_thread, retry_after
from tests.support.servers import wait_until


class Collector(Sink):
    name, kinds, batch = "collector", ("result",), 7

    def __init__(self, *failures):
        self.failures, self.batches, self.closed = list(failures), [], False

    def encode(self, kind, document):
        return document["n"]

    async def send(self, payloads):
        if self.failures:
            raise self.failures.pop(0)
        self.batches.append(payloads)
        return {}

    async def check(self):
        return "fine"

    async def close(self):
        self.closed = True

    def received(self):
        return [n for batch in self.batches for n in batch]


def queue(store, numbers, sink="collector"):
    with store.transaction():
        for n in numbers:
            store.outbox.put(sink, "result", {"n": n})


def test_messages_go_oldest_first_one_batch_at_a_time(store):
    queue(store, range(100))
    queue(store, [0], sink="another")
    sink = Collector(Unavailable("busy"))
    drain_now(store, [sink])
    assert sink.received() == list(range(100))
    assert max(map(len, sink.batches)) == 7
    assert list(store.outbox.backlog()) == ["another"]
    assert sink.closed


def test_a_message_that_cannot_be_encoded_blocks_nothing(store):
    store.outbox.put("collector", "result", {})
    queue(store, [1, 2])
    sink = Collector()
    with pytest.raises(OverfallError, match="1 message refused: it could not be encoded"):
        drain_now(store, [sink])
    assert sink.received() == [1, 2]


@pytest.mark.parametrize(
    ("failure", "patience"),
    [
        (Unavailable("no", lasting=True), 600),
        (Unavailable("no", retry_after=900), 600),
        (Unavailable("no"), 0.1),
    ],
)
def test_a_replay_gives_up_and_keeps_the_messages(store, failure, patience):
    queue(store, range(3))
    with pytest.raises(OverfallError, match="collector: 3 messages not delivered: no"):
        drain_now(store, [Collector(*[failure] * 5)], patience)
    assert store.outbox.backlog()["collector"].count == 3


@pytest.mark.slow
def test_the_drain_outlasts_a_bug_and_logs_an_outage_once(store, draining, caplog):
    sink = Collector(Unavailable("down"), Unavailable("down"), ZeroDivisionError())
    queue(store, range(3))
    with draining(sink):
        wait_until(sink.received)
    assert sink.received() == [0, 1, 2]
    assert caplog.text.count("collector: down") == 1
    assert sink.problem is None


def test_nothing_is_sent_twice_while_the_store_cannot_be_written(store, draining, monkeypatch):
    accept, attempts = store.outbox.accept, []

    def full_at_first(ids):
        attempts.append(ids)
        if len(attempts) < 3:
            raise sqlite3.OperationalError("database or disk is full")
        accept(ids)

    monkeypatch.setattr(store.outbox, "accept", full_at_first)
    queue(store, range(3))
    sink = Collector()
    with draining(sink):
        wait_until(lambda: not store.outbox.backlog())
    assert sink.received() == [0, 1, 2]


def test_what_is_queued_just_before_a_stop_is_delivered(store, draining):
    sink = Collector()
    with draining(sink):
        queue(store, range(20))
    assert sink.received() == list(range(20))


def test_a_server_that_hangs_does_not_hold_up_a_stop(store, draining, monkeypatch):
    monkeypatch.setattr("streamer.sinks.drain._GRACE", 0.05)
    began, released = threading.Event(), threading.Event()

    class Hanging(Collector):
        async def send(self, payloads):
            began.set()
            await in_thread(released.wait)

    queue(store, [1])
    with draining(Hanging()):
        wait_until(began.is_set)
    released.set()
    assert store.outbox.backlog()["collector"].count == 1


def test_work_in_a_thread_passes_its_error_on():
    with pytest.raises(ZeroDivisionError):
        asyncio.run(in_thread(lambda: 1 / 0))


def test_retry_after_is_seconds_or_a_date_and_at_most_an_hour():
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=600), usegmt=True)
    assert 500 < retry_after(later) <= 600
    headers = ["7", "99999999", None, "soon", "-5", "nan", "Mon, 01 Jan 2001 00:00:00 GMT"]
    assert [retry_after(header) for header in headers] == [7, 3600, 0, 0, 0, 0, 0]
