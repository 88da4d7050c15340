"""When the raw archive starts a new file, and when it gives up an old one."""

import logging

from streamer.live.archive import Archive
from streamer.live.settings import ArchiveSettings

#: Far longer than any record: bytes this far past the last one are junk, and can be cut anywhere.
_JUNK = 4 << 20
#: A cut moves the bytes after it, so it waits until there are few.
_MOST_MOVED = 32 << 20

log = logging.getLogger(__name__)


def cut_due(
    archive: Archive, settings: ArchiveSettings, boundary: int, scanned: int, now: float
) -> int | None:
    """Return where to start a new file, if it is time: at `boundary`, the last record's end."""
    if not (segments := archive.segments):
        return None
    last = segments[-1]
    offset = scanned if scanned - boundary > _JUNK else boundary
    large = offset - last.start >= settings.rotate_mb * 1e6
    old = abs(now - last.created) >= settings.rotate_hours * 3600
    if (large or old) and offset > last.start and archive.end - offset <= _MOST_MOVED:
        return offset
    return None


def prune(archive: Archive, settings: ArchiveSettings, needed: int, now: float | None) -> None:
    """Delete the files beyond the limits, but none that holds the offset `needed` or later.

    Without `now`, since the clock is in doubt, no file is deleted for its age.
    """
    while len(segments := archive.segments) > 1 and segments[0].end <= needed:
        size = sum(segment.place(segment.end) for segment in segments)
        # A file's last bytes came when the next was begun.
        age = 0.0 if now is None else now - segments[1].created
        if not (
            (settings.keep_gb and size > settings.keep_gb * 1e9)
            or (settings.keep_days and age > settings.keep_days * 86400)
        ):
            return
        archive.remove_oldest()
        log.info("deleted %s, as the archive's limits ask", segments[0].path)
