"""The decoder of any format. What it decides depends on the bytes, never on how they are cut."""

from collections import Counter
from dataclasses import replace

from processors.pings import Pings
from streamer.formats import registry
from streamer.formats.events import Block, Decoder, Event, Skipped
from streamer.formats.framing import NOT_A_RECORD, Framed, Framer
from streamer.formats.hints import Hints
from streamer.formats.records import Reader


class DetectingDecoder:
    """Reads binary records wherever they are, and text formats until the first such record."""

    def __init__(self, hints: Hints, bulk: bool) -> None:
        self._hints = hints
        self._bulk = bulk
        self._framer = Framer()
        self._readers: dict[int, Reader] = {}
        self._text: _Text | None = _Text([make(hints) for make in registry.TEXT])
        self._format: str | None = None

    @property
    def format(self) -> str | None:
        return self._text.format if self._text else self._format

    @property
    def bulk(self) -> bool:
        """Whether pings carry their large arrays. A copy of a scanning decoder may switch it on."""
        return self._bulk

    @bulk.setter
    def bulk(self, wanted: bool) -> None:
        self._bulk = wanted
        for reader in self._readers.values():
            reader.bulk = wanted

    @property
    def remarks(self) -> Counter[str]:
        """What is worth telling about records that were not lost, and how often it happened."""
        return sum((reader.remarks for reader in self._readers.values()), Counter())

    @property
    def assumptions(self) -> list[str]:
        if self._text:
            return self._text.assumptions
        return [words for reader in self._readers.values() for words in reader.assumptions]

    def feed(self, chunk: bytes) -> list[Event]:
        return self._decode(self._framer.feed(chunk))

    def finish(self) -> list[Event]:
        events = self._decode(self._framer.feed(b"", final=True))
        for reader in self._readers.values():
            events += reader.finish()
        return events + (self._thinned(self._text.finish()) if self._text else [])

    def _thinned(self, events: list[Event]) -> list[Event]:
        """Text is always decoded in full, since what is held back may be wanted in full later."""
        return [
            replace(
                event,
                pings=Pings(event.pings.layout, event.pings.time, sensors=event.pings.sensors),
            )
            if isinstance(event, Block) and not self._bulk
            else event
            for event in events
        ]

    def _decode(self, framed: Framed) -> list[Event]:
        events: list[Event] = list(framed.skipped)
        if self._text:
            events = self._thinned(self._text.feed(bytes(framed.lead)))
            if not framed.stretches:
                return events
            events += self._thinned(self._text.abandon())
            events += _less(framed.skipped, len(framed.lead))
            self._text = None
        for family, records in framed.stretches:
            if family not in self._readers:
                self._readers[family] = registry.BINARY[family](self._hints, self._bulk)
            reader = self._readers[family]
            decoded = reader.read(records)
            if self._format is None or any(isinstance(event, Block) for event in decoded):
                self._format = reader.name
            events += decoded
        return events


class _Candidate:
    """A text decoder on trial, and what it has given so far."""

    def __init__(self, decoder: Decoder) -> None:
        self.decoder = decoder
        self.held: list[Event] = []
        self.skipped: Counter[str] = Counter()
        self.rows: Counter[tuple[str, str]] = Counter()

    def keep(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Skipped):
                self.skipped[event.reason] += event.n_bytes
            elif isinstance(event, Block):
                self.held.append(event)
                self.rows[event.stream, event.part] += len(event.pings)
            else:
                self.held = [*(old for old in self.held if isinstance(old, Block)), event]


class _Text:
    """Chooses among the text formats.

    An instrument that sends both binary records and sentences sends at most one group of
    sentences between two records. So text counts only from its second measurement, or at the end.
    """

    def __init__(self, decoders: list[Decoder]) -> None:
        self._candidates = [_Candidate(decoder) for decoder in decoders]
        self._chosen: Decoder | None = None
        self._fed = 0
        self._reported = 0

    @property
    def format(self) -> str | None:
        return self._chosen.format if self._chosen else None

    @property
    def assumptions(self) -> list[str]:
        return list(self._chosen.assumptions) if self._chosen else []

    def feed(self, chunk: bytes) -> list[Event]:
        if self._chosen:
            return self._chosen.feed(chunk)
        self._fed += len(chunk)
        for candidate in self._candidates:
            candidate.keep(candidate.decoder.feed(chunk))
            if max(candidate.rows.values(), default=0) > 1:
                return self._choose(candidate)
        return self._report(min((one.skipped.total() for one in self._candidates), default=0))

    def finish(self) -> list[Event]:
        if self._chosen:
            return self._chosen.finish()
        for candidate in self._candidates:
            candidate.keep(candidate.decoder.finish())
            if candidate.rows:
                return self._choose(candidate)
        return self._report(self._fed)

    def abandon(self) -> list[Event]:
        """A binary record has come."""
        return self._chosen.finish() if self._chosen else self._report(self._fed)

    def _choose(self, candidate: _Candidate) -> list[Event]:
        self._chosen, self._candidates = candidate.decoder, []
        skipped = [Skipped(n_bytes, reason) for reason, n_bytes in candidate.skipped.items()]
        return [*_less(skipped, self._reported), *candidate.held]

    def _report(self, useless: int) -> list[Event]:
        news, self._reported = useless - self._reported, max(useless, self._reported)
        return [Skipped(news, NOT_A_RECORD)] if news > 0 else []


def _less(skipped: list[Skipped], counted: int) -> list[Event]:
    """Leave out the bytes that have been counted already."""
    rest: list[Event] = []
    for event in skipped:
        if event.n_bytes > counted:
            rest.append(Skipped(event.n_bytes - counted, event.reason))
        counted = max(counted - event.n_bytes, 0)
    return rest
