"""Sinks drain the store's outbox into other systems."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from streamer.sinks.base import Sink
from streamer.sinks.drain import drain_forever, drain_now

if TYPE_CHECKING:
    from streamer.settings import MonitorSettings


class _Registration(NamedTuple):
    #: The class, in the module of the sink's name, which is loaded only if it is used.
    cls: str
    #: The setting that switches it on.
    address: str
    #: Whether people or machines act on its messages as news, which an old archive is not.
    notifies: bool


_SINKS = {
    "influx": _Registration("InfluxSink", "url", notifies=False),
    "mqtt": _Registration("MqttSink", "url", notifies=True),
    "webhook": _Registration("WebhookSink", "url", notifies=True),
    "email": _Registration("EmailSink", "host", notifies=True),
}


def build_sinks(settings: MonitorSettings, notify: bool = True) -> list[Sink[Any]]:
    """Return the sinks that the settings switch on; without `notify`, none that wakes anybody."""
    sinks = []
    for name, (cls, address, notifies) in _SINKS.items():
        section = getattr(settings, name)
        if getattr(section, address, None) and (notify or not notifies):
            sinks.append(getattr(import_module(f"{__name__}.{name}"), cls)(section))
    return sinks


def routes(sinks: Iterable[Sink[Any]]) -> dict[str, list[str]]:
    """Return the names of the sinks that take each kind of message."""
    table: dict[str, list[str]] = {}
    for sink in sinks:
        for kind in sink.kinds:
            table.setdefault(kind, []).append(sink.name)
    return table


__all__ = ["Sink", "build_sinks", "drain_forever", "drain_now", "routes"]
