"""Decoders: an instrument's bytes in, blocks of arrays out, with no I/O."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from streamer.formats.events import Decoder
    from streamer.formats.hints import Hints


def new_decoder(hints: Hints | None = None, *, bulk: bool = True) -> Decoder:
    """Return a decoder that finds the format from the content, even in mid-stream.

    With `bulk=False` the events are the same, but the pings hold no velocity, amplitude,
    correlation or attitude: a fast scan for times and offsets.
    """
    # Imported here so that the settings can use `Hints` without loading numba.
    from streamer.formats.detection import DetectingDecoder
    from streamer.formats.hints import Hints

    return DetectingDecoder(hints or Hints(), bulk)
