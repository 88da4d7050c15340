"""Turns one instrument's planned windows into recorded results."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple, NoReturn

from processors.analysis import analyse_burst
from processors.burst import Burst, iso, to_datetime
from processors.options import Options
from processors.result import Result
from streamer.alerts.events import AlertEvent
from streamer.finals import failed, stored_is_better
from streamer.live.intake import Intake
from streamer.live.scanner import Job
from streamer.live.services import Services
from streamer.live.status import Faults
from streamer.windows.planner import STRIDE, Plan, load, size_of

#: The scan waits while this many windows do.
_QUEUE = 64
_BATCH = 4 * STRIDE
#: An analysis that takes this many seconds counts as failing.
HUNG = 300.0
_RETRY = 1.0
_POLL = 0.2

log = logging.getLogger(__name__)


class Latest(NamedTuple):
    result: Result
    #: When it was made, on the monotonic clock; None if before this run.
    made: float | None


def checkpoint_key(instrument: str) -> str:
    return f"live/{instrument}"


class Analyst:
    def __init__(
        self, name: str, options: Options, intake: Intake, services: Services, recorded: int
    ) -> None:
        self._name, self._options, self._intake, self._services = name, options, intake, services
        self.faults = Faults()
        self._job = f"{name}: the analysis"
        self.jobs: asyncio.Queue[Job] = asyncio.Queue(_QUEUE)
        self._in_hand = 0
        #: Each stream's newest sliding window, until its turn comes.
        self.sliding: dict[str, Plan] = {}
        #: The archive is needed from here on, should the monitor restart.
        self.rescan = recorded
        #: The newest result of each stream.
        self.finals: dict[str, Latest] = {}
        self.provisionals: dict[str, Latest] = {}
        self.final_count = self.provisional_count = 0
        self._analysed: dict[str, object] = {}
        store = services.store
        for instrument, stream, *_ in store.streams():
            if instrument == name and (result := store.latest(name, stream)):
                self.finals[stream] = Latest(result, None)

    @property
    def waiting(self) -> int:
        """The number of closed windows that have yet to be recorded."""
        return self._in_hand + self.jobs.qsize()

    async def keep_finalising(self) -> NoReturn:
        turns, loop = self._services.turns, asyncio.get_running_loop()
        while True:
            jobs = [await self.jobs.get()]
            # The small windows of a backlog share their bytes, which are then decoded once.
            while self.jobs.qsize() and size_of(job.plan for job in jobs) < _BATCH:
                jobs.append(self.jobs.get_nowait())
            bursts = cache(partial(self._load, *(job.plan for job in jobs)))
            for index, job in enumerate(jobs):
                self._in_hand = len(jobs) - index
                alarm = loop.call_later(HUNG, self.faults.fail, self._job, "does not end")
                result = await turns.final(partial(self._final, job.plan, bursts, index))
                alarm.cancel()
                if result is not None:
                    self._show(result)
                # The window waits here, and those after it in the archive, for the store.
                while not await self._services.write(partial(self._record, result, job), "results"):
                    await asyncio.sleep(_RETRY)
            bursts.cache_clear()
            self._in_hand = 0

    async def keep_rolling(self) -> NoReturn:
        services, loop = self._services, asyncio.get_running_loop()
        while True:
            # In a backlog the next final result is about to say more than a rolling one could.
            if not self.sliding or (self.waiting > 2 and not services.write_faults):
                await asyncio.sleep(_POLL)
                continue
            began = loop.time()
            for stream in list(self.sliding):
                result = await services.turns.rolling(partial(self._provisional, stream))
                if result is not None:
                    self.provisionals[stream] = Latest(result, time.monotonic())
                    self.provisional_count += 1
                    record = partial(services.recorder.record_provisional, result)
                    await services.write(record, "rolling results")
            await asyncio.sleep(began + services.settings.live.rolling_every - loop.time())

    def _show(self, result: Result) -> None:
        """Late data displace no newer result, unless that one is from a clock gone wrong."""
        shown = self.finals.get(result.stream)
        if shown and result.start < shown.result.start:
            now = self._services.clock()
            if abs(shown.result.end.timestamp() - now) < abs(result.end.timestamp() - now):
                return
        self.finals[result.stream] = Latest(result, time.monotonic())

    def _final(
        self, plan: Plan, bursts: Callable[[], list[Burst | None]], index: int
    ) -> Result | None:
        """Return the window's result, or None if there is no news in it."""
        window = plan.window
        try:
            burst = bursts()[index]
            if burst is None or not self._is_new(burst, plan):
                return None
            result = analyse_burst(burst, self._options)
        except Exception as error:
            self.faults.fail(self._job, f"raised {error!r}", traceback=True)
            start, end = to_datetime(window.start), to_datetime(window.end)
            result = failed(self._name, window.stream, start, end, error)
        else:
            self.faults.recover(self._job)
        return result

    def _provisional(self, stream: str) -> Result | None:
        job = f"{self._name}: the rolling analysis"
        try:
            (burst,) = self._load(self.sliding.pop(stream))
            result = analyse_burst(burst, self._options, provisional=True) if burst else None
        except Exception as error:
            self.faults.fail(job, f"raised {error!r}", traceback=True)
            return None
        self.faults.recover(job)
        return result

    def _load(self, *plans: Plan) -> list[Burst | None]:
        return load(self._name, plans, self._intake.archive.padded)

    def _is_new(self, burst: Burst, plan: Plan) -> bool:
        """A window that timed out closes again, mostly unchanged, when later data come."""
        parts = (burst.main, burst.vertical, burst.surface)
        shape = (burst.start, burst.end, plan.window.spans, [len(part or ()) for part in parts])
        known, self._analysed[burst.stream] = self._analysed.get(burst.stream), shape
        return shape != known

    def _record(self, result: Result | None, job: Job) -> list[AlertEvent]:
        # No result may outlive the bytes that it came from.
        self._intake.save()
        services, checkpoint = self._services, job.checkpoint
        state = {checkpoint_key(self._name): checkpoint.to_json()} if checkpoint else {}
        events: list[AlertEvent] = []
        if result is not None and not self._would_lose_pings(result, job.plan):
            result, events = services.recorder.record(result, state)
            self.final_count += 1
            log.debug("%s: recorded the window from %s", self._name, iso(result.start))
        else:
            for key, value in state.items():
                services.store.put_state(key, value)
        if checkpoint:
            self.rescan = checkpoint.rescan
        return events

    def _would_lose_pings(self, result: Result, plan: Plan) -> bool:
        """Data too late to be joined with the rest of their window must not take its place."""
        if stored_is_better(self._services.store, result, plan.window.extent):
            log.warning(
                "%s: data for %s came too late to revise it; they are in the raw archive",
                *(self._name, iso(result.start)),
            )
            return True
        return False
