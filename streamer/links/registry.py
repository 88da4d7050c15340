"""The kinds of link, by the scheme of their URL."""

from collections.abc import Callable

from streamer.links.base import Endpoint, Link
from streamer.links.file import FileLink
from streamer.links.mqtt import MqttLink
from streamer.links.serial import SerialLink
from streamer.links.tcp import TcpLink

_LINKS: dict[str, Callable[[Endpoint], Link]] = {
    "file": FileLink,
    "mqtt": MqttLink,
    "mqtts": MqttLink,
    "serial": SerialLink,
    "tcp": TcpLink,
}


def new_link(endpoint: Endpoint) -> Link:
    return _LINKS[endpoint.address.scheme](endpoint)
