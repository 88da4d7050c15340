import asyncio
import contextlib
import threading
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from processors.result import Result
from streamer.sinks import drain_forever
from streamer.store import Store
from tests.support.servers import Certificate

START = datetime(2026, 3, 1, tzinfo=UTC)


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "store", write=True) as store:
        yield store


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    return Certificate(tmp_path_factory.mktemp("tls"))


@pytest.fixture
def result():
    """Make the outbox's document for the nth 10-minute window, with three cells."""

    def make(n=0, *, site="race", instrument="upstream", revision=1, change=None, **values):
        start = START + timedelta(minutes=10 * n)
        result = Result(instrument, "burst", start, start + timedelta(minutes=10))
        for name, value in ({"speed": 2.0 + n / 100, "hm0": 1.5} | values).items():
            result.set(name, value, "too few pings")
        result.profile = {"height": np.array([2.0, 3.0, 4.0]), "speed": np.array([1.5, 1.8, 2.0])}
        if change:
            change(result)
        return {**result.to_json(curves=True), "site": site, "revision": revision}

    return make


@pytest.fixture
def alert():
    def make(**changes):
        return {
            "name": "high_waves",
            "instrument": "upstream",
            "state": "firing",
            "time": "2026-03-01T00:10:00Z",
            "value": 4.5,
            "message": "Hm0 at upstream is 4.5 m",
            "site": "race",
            "stream": "burst",
            "severity": "critical",
            "muted": False,
        } | changes

    return make


@pytest.fixture
def draining(store):
    """Run the live monitor's drain for a sink while the block lasts."""

    @contextlib.contextmanager
    def run(sink):
        loop, stop = asyncio.new_event_loop(), asyncio.Event()
        work = drain_forever(store, sink, stop)
        thread = threading.Thread(target=loop.run_until_complete, args=(work,))
        thread.start()
        try:
            yield
        finally:
            loop.call_soon_threadsafe(stop.set)
            thread.join()
            loop.close()

    return run
