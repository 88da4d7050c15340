"""Tries each link and sink once, and changes nothing."""

import asyncio
import os
import shutil
import time
from collections.abc import Awaitable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from processors.errors import OverfallError
from streamer.links.base import Endpoint, new_link
from streamer.links.supervisor import explain
from streamer.live.requirements import LINKS, endpoints, store_folder
from streamer.settings import MonitorSettings
from streamer.sinks import Sink, build_sinks
from streamer.store import Store, StoreError

_PATIENCE = 30.0


class Finding(NamedTuple):
    subject: str
    ok: bool
    detail: str


async def check(settings: MonitorSettings) -> list[Finding]:
    """Return what was found. Settings that could not be run raise `UsageError`."""
    links, store = endpoints(settings), store_folder(settings)
    if settings.modbus.enabled:
        import streamer.live.modbus  # noqa: F401 - refuses if the extra is missing
    sinks = build_sinks(settings)
    health = _running_monitor(store, settings.live.health_every)
    return await asyncio.gather(
        _try("store", asyncio.to_thread(_check_store, store)),
        *(_try(f"link {link.instrument}", _check_link(link, health)) for link in links),
        *(_try(f"sink {sink.name}", _check_sink(sink)) for sink in sinks),
    )


async def _try(subject: str, attempt: Awaitable[str]) -> Finding:
    try:
        return Finding(subject, True, await asyncio.wait_for(attempt, _PATIENCE))
    except OverfallError as error:
        return Finding(subject, False, str(error))
    except OSError as error:
        return Finding(subject, False, explain(error))


def _check_store(folder: Path) -> str:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise OverfallError(f"{existing} is a file, not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise OverfallError(f"{existing} cannot be written to")
    if any(folder.glob("*.db")):
        Store(folder).close()
    return f"{folder}: {shutil.disk_usage(existing).free / 1e9:.1f} GB free"


def _running_monitor(folder: Path, health_every: float) -> dict[str, Any]:
    """Return the health of each link that a monitor on this store is using now, by digest."""
    patience = health_every + 5
    with suppress(StoreError), Store(folder) as store:
        first = store.get_state("health")
        if not first or time.time() - datetime.fromisoformat(first["time"]).timestamp() > patience:
            return {}
        # Only a new heartbeat shows that the monitor has not just stopped.
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline:
            if (health := store.get_state("health")) != first:
                links = store.get_state(LINKS) or {}
                return {digest: health.get(name, {}) for name, digest in links.items()}
            time.sleep(0.1)
    return {}


async def _check_link(endpoint: Endpoint, health: dict[str, Any]) -> str:
    url, link = endpoint.address.url, new_link(endpoint)
    values = health.get(endpoint.address.digest, {})
    # A serial server that takes one client would drop the monitor for us.
    if not link.resumes and values.get("link_down_s") == 0:
        return f"{url}: held by the running monitor; data {values['data_age_s']:.0f} s old"
    try:
        return f"{url}: {await link.probe()}"
    except OSError as error:
        raise OverfallError(f"{url}: {explain(error)}") from None


async def _check_sink(sink: Sink[Any]) -> str:
    try:
        return await sink.check()
    finally:
        await sink.close()
