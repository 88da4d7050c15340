"""A little disk kept back, so that the alarm about a full disk can still be written."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

_SIZE = 2 * 2**20


def keep_reserve(folder: Path) -> None:
    """Set the space aside, once there is plenty."""
    path = folder / "reserve"
    with suppress(OSError):
        if not path.exists() and shutil.disk_usage(folder).free > 16 * _SIZE:
            path.write_bytes(os.urandom(_SIZE))  # a compressing file system would drop zeros


def release_reserve(folder: Path) -> bool:
    """Give the space back. Tell whether there was any."""
    try:
        (folder / "reserve").unlink()
    except OSError:
        return False
    return True
