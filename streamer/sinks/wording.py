"""An alert in the words that people get."""

import hashlib

from streamer.sinks.base import Document


def headline(event: Document) -> str:
    """Return one line such as "[race] CRITICAL: high_waves at upstream"."""
    word = event.get("severity") if event["state"] == "firing" else None
    where = f" at {event['instrument']}" if event["instrument"] else ""
    text = f"[{event['site']}] {(word or event['state']).upper()}: {event['name']}{where}"
    return "".join(letter if letter.isprintable() else " " for letter in text)


def event_id(event: Document) -> str:
    """Return the same id whenever this event is sent, so that a receiver can drop a repeat."""
    key = [event.get(name) for name in ("site", "instrument", "stream", "name", "state", "time")]
    return hashlib.sha256(ascii(key).encode()).hexdigest()[:32]
