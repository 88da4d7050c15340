"""Shares the processor among analyses."""

import asyncio
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")

#: After this many seconds a slow analysis goes on beside the others, which it holds up no longer.
_TURN = 2.0
#: Rolling results give way to an unbroken run of final ones for this many seconds.
_GIVE_WAY = 20.0


class Turns:
    """Few analyses run at once, so that memory stays small when every window closes together."""

    def __init__(self, instruments: int) -> None:
        # Threads of their own, since the allocator keeps freed arrays for each thread that had any.
        self._threads = ThreadPoolExecutor(2 * instruments, "analysis")
        self._finals = asyncio.Semaphore(min(os.cpu_count() or 1, 2))
        self._rolling = asyncio.Semaphore(1)
        self._waiting = 0
        self._busy_since = 0.0
        self._idle = asyncio.Event()
        self._idle.set()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def final(self, work: Callable[[], T]) -> T:
        if not self._waiting:
            self._busy_since = asyncio.get_running_loop().time()
            self._idle.clear()
        self._waiting += 1
        try:
            async with self._finals:
                running = await self._turn(work)
        finally:
            self._waiting -= 1
            if not self._waiting:
                self._idle.set()
        return await running

    async def rolling(self, work: Callable[[], T]) -> T:
        async with self._rolling:
            with suppress(TimeoutError):
                async with asyncio.timeout_at(self._busy_since + _GIVE_WAY):
                    await self._idle.wait()
            running = await self._turn(work)
        return await running

    async def _turn(self, work: Callable[[], T]) -> asyncio.Future[T]:
        running = asyncio.get_running_loop().run_in_executor(self._threads, work)
        await asyncio.wait([running], timeout=_TURN)
        return running
