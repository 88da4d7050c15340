"""The configuration of an instrument that is joined in mid-stream."""

from pathlib import Path

from processors.errors import UsageError
from streamer.formats import new_decoder
from streamer.formats.events import Configuration

#: Configuration records open a recording, so no more of a side file than this is read.
_HEAD = 2**20


def read_configuration(path: Path | None) -> bytes:
    """Return the configuration records of a side file, which may be a whole recording."""
    if path is None:
        return b""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except OSError as error:
        raise UsageError(f"cannot read the configuration file {path}: {error.strerror}") from None
    decoder = new_decoder(bulk=False)
    events = decoder.feed(head) + decoder.finish()
    found = [event.raw for event in events if isinstance(event, Configuration)]
    if not found:
        raise UsageError(f"{path} holds no configuration record of a known instrument")
    return found[-1]
