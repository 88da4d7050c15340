"""What a decoder is, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from processors.pings import Array, Pings

Part = Literal["main", "vertical", "surface"]


@dataclass(frozen=True, slots=True)
class Block:
    """Records of one part of one stream. The parts become the fields of a `Burst`."""

    #: The instrument's serial number, or "" while it is unknown.
    serial: str
    stream: str
    part: Part
    pings: Pings
    #: int64, for each record: where it ends, in bytes from the first that the decoder was fed.
    offsets: Array


@dataclass(frozen=True, slots=True)
class Configuration:
    """The instrument's configuration records, whole. Fed to a new decoder, they prepare it."""

    serial: str
    raw: bytes


@dataclass(frozen=True, slots=True)
class Skipped:
    """Bytes that gave nothing, and why, in a few plain words."""

    n_bytes: int
    reason: str


Event = Block | Configuration | Skipped


class Decoder(Protocol):
    """Turns one instrument's bytes into the same pings, wherever the stream is cut.

    A decoder is small and can be pickled at any point, so a copy can take over from there.
    """

    #: The format's name, once known.
    @property
    def format(self) -> str | None: ...

    #: What it has had to take on trust so far, in plain words. Unlike a layout's doubts, this
    #: makes no value suspect.
    @property
    def assumptions(self) -> Sequence[str]: ...

    def feed(self, chunk: bytes) -> list[Event]:
        """Return the events now complete. Damage gives `Skipped`, never an exception."""
        ...

    def finish(self) -> list[Event]:
        """The stream has ended: account for every pending byte."""
        ...
