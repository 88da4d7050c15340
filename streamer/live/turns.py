"""Shares the processor among analyses."""

import asyncio
import os
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")

#: After this many seconds a slow analysis goes on beside the others, which it holds up no longer.
_TURN = 1.5


class Turns:
    """Few analyses run at once, so that memory stays small when every window closes together."""

    def __init__(self) -> None:
        self._finals = asyncio.Semaphore(min(os.cpu_count() or 1, 4))
        self._rolling = asyncio.Semaphore(1)
        self._waiting = 0
        self._idle = asyncio.Event()
        self._idle.set()

    async def final(self, work: Callable[[], T]) -> T:
        self._waiting += 1
        self._idle.clear()
        try:
            return await _take(self._finals, work)
        finally:
            self._waiting -= 1
            if not self._waiting:
                self._idle.set()

    async def rolling(self, work: Callable[[], T]) -> T:
        """Give way to final results, but not for the whole of another instrument's backlog."""
        with suppress(TimeoutError):
            async with asyncio.timeout(2 * _TURN):
                await self._idle.wait()
        return await _take(self._rolling, work)


async def _take(turns: asyncio.Semaphore, work: Callable[[], T]) -> T:
    async with turns:
        running = asyncio.get_running_loop().run_in_executor(None, work)
        await asyncio.wait([running], timeout=_TURN)
    return await running
