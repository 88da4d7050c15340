"""Writes that survive a loss of power, and that leave room for results and alarms."""

import errno
import os
import shutil
from pathlib import Path

_LEFT_FOR_STORE = 32_000_000


def replace_file(path: Path, content: bytes) -> None:
    """Give a file this content, whole or not at all."""
    draft = path.with_name(".draft")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def require_room(folder: Path) -> None:
    """Raise `OSError` while the disk is so full that what is left must go to the store."""
    if shutil.disk_usage(folder).free < _LEFT_FOR_STORE:
        raise OSError(errno.ENOSPC, "the disk is full")
