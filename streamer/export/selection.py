"""The part of a store that a user asks for."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from processors.errors import UsageError
from processors.result import Result
from streamer.spellings import SpellingError, parse_times
from streamer.store import Store
from streamer.text import did_you_mean


@dataclass(frozen=True, slots=True)
class Selection:
    instrument: str | None = None
    stream: str | None = None
    start: datetime | None = None
    end: datetime | None = None

    @classmethod
    def typed(
        cls, instrument: str | None, stream: str | None, start: str | None, end: str | None
    ) -> "Selection":
        """Return what the command line's options say."""
        first, last = _time("--start", start), _time("--end", end)
        if first and last and last <= first:
            raise UsageError("--end must be after --start")
        return cls(instrument, stream, first, last)

    def check(self, store: Store) -> None:
        """Refuse a name that the store does not know, which would select nothing in silence."""
        spans = store.streams()
        listed = (store.get_state("settings") or {}).get("instruments", [])
        instruments = {span.instrument for span in spans} | {entry["name"] for entry in listed}
        streams = {span.stream for span in spans if self.instrument in (None, span.instrument)}
        for what, name, known in (
            ("instrument", self.instrument, sorted(instruments)),
            ("stream", self.stream, sorted(streams)),
        ):
            if name is not None and name not in known:
                hint = did_you_mean(name, known) or f"; it has {', '.join(known) or 'none'}"
                raise UsageError(f"the store has no {what} {name!r}{hint}")

    def results(self, store: Store, *, detail: bool = True) -> Iterator[Result]:
        return store.results(self.instrument, self.stream, self.start, self.end, detail)


def _time(option: str, text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        return datetime.fromtimestamp(parse_times([text.strip()], ".")[0], UTC)
    except SpellingError as error:
        raise UsageError(f"{option}: {error}") from None
    except (ValueError, OverflowError):
        raise UsageError(f"{option} needs a date such as 2024-03-31 14:00") from None
