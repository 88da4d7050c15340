"""Each model's byte format, written from the vendors' tables and not from our decoders."""

from collections.abc import Callable
from datetime import datetime

from streamer.simulator.encoders import ad2cp, awac, pd0, vector
from streamer.simulator.encoders.records import Encoded
from streamer.simulator.sensing import Sensors

ENCODERS: dict[str, Callable[[Sensors, datetime], Encoded]] = {
    "signature": ad2cp.encode,
    "workhorse": pd0.encode,
    "awac": awac.encode,
    "vector": vector.encode,
}
