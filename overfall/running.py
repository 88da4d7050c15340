"""Runs the live monitor and its page as one process, until a signal stops them."""

import asyncio
import logging
import signal
import sys
import time
from collections.abc import Callable, Coroutine, Iterable
from typing import Any

from dashboards.web.app import create_app
from dashboards.web.server import listen, serve_on, url_of
from overfall.settings import Settings
from processors.errors import OverfallError
from streamer.live.monitor import Monitor
from streamer.live.requirements import endpoints, store_folder
from streamer.store import Store

log = logging.getLogger(__name__)


def run_monitor(
    settings: Settings,
    companions: Iterable[Coroutine[Any, Any, object]] = (),
    *,
    clock: Callable[[], float] = time.time,
) -> None:
    """Block until SIGTERM or SIGINT, or until one of the `companions` returns."""
    companions = list(companions)
    try:
        endpoints(settings)
        with Store(store_folder(settings), write=True) as store:
            asyncio.run(_run(settings, store, companions, clock))
    except ExceptionGroup as group:
        raise _first(group) from None
    finally:
        for companion in companions:
            companion.close()
    log.info("stopped")


def log_to_stderr(*, verbose: bool = False) -> None:
    """Log the project's own messages with their UTC times, and only the warnings of libraries."""
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in ("overfall", "dashboards", "streamer"):
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)


async def _run(
    settings: Settings,
    store: Store,
    companions: list[Coroutine[Any, Any, object]],
    clock: Callable[[], float],
) -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stop.set)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    with listen(settings.web) as listener:
        monitor = Monitor(settings, store, clock)
        app = create_app(store.folder, settings.web, monitor, clock=clock)
        names = ", ".join(station.name for station in monitor.stations)
        log.info("watching %s; the store is %s", names, store.folder)
        log.info("the page is at %s", url_of(listener))
        async with asyncio.TaskGroup() as group:
            group.create_task(monitor.run(stop))
            group.create_task(serve_on(app, listener, stop))
            others = [group.create_task(companion) for companion in companions]
            for task in others:
                task.add_done_callback(lambda _: stop.set())
            await stop.wait()
            for task in others:
                task.cancel()


def _first(error: Exception) -> Exception:
    """Return the user's error that ended a group of tasks, or else the whole group."""
    cause = error
    while isinstance(cause, ExceptionGroup):
        cause = cause.exceptions[0]
    return cause if isinstance(cause, OverfallError | OSError) else error
