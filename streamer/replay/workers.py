"""Where tasks run: in this process, in a pool of processes, or on a dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from processors.errors import OverfallError, UsageError
from streamer.replay.tasks import Outcome, Task

MOST_WORKERS = 1024
#: Seconds to wait for a dask scheduler, and for it to have a worker.
_CONNECTING, _STAFFING = 10, 60

#: Waits for a task's outcomes.
Pending = Callable[[], list[Outcome]]


class Workers(Protocol):
    @property
    def depth(self) -> int:
        """How many tasks should be under way, to keep every worker busy."""
        ...

    def submit(self, task: Task) -> Pending: ...


def all_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_workers(count: int, scheduler: str | None) -> Iterator[Workers]:
    if not 1 <= count <= MOST_WORKERS:
        raise UsageError(f"the number of workers must be from 1 to {MOST_WORKERS}, not {count}")
    with ExitStack() as stack:
        yield _Cluster(scheduler, stack) if scheduler else _Local(count, stack)


class _Local:
    """Runs the first tasks itself, so a small job starts no processes.

    A larger one forks its pool with the processors and their compiled kernels already loaded.
    """

    def __init__(self, count: int, stack: ExitStack) -> None:
        self._count, self._stack = count, stack
        self._pool: ProcessPoolExecutor | None = None
        self._warm = False

    @property
    def depth(self) -> int:
        return 3 * self._count if self._warm and self._count > 1 else 1

    def submit(self, task: Task) -> Pending:
        if not self._warm or self._count == 1:
            return lambda: self._run_here(task)
        try:
            future = (self._pool or self._start()).submit(_run, task)
        except BrokenProcessPool:
            raise _died() from None

        def wait() -> list[Outcome]:
            try:
                return future.result()
            except BrokenProcessPool:
                raise _died() from None

        return wait

    def _run_here(self, task: Task) -> list[Outcome]:
        if not self._warm:
            _load_processors()
            self._stack.enter_context(threadpool_limits(1))
            self._warm = True
        return task.run()

    def _start(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._pool = ProcessPoolExecutor(self._count, context, _serve_parent)
        self._stack.callback(self._pool.shutdown, cancel_futures=True)
        return self._pool


class _Cluster:
    """The scheduler runs a task again elsewhere when its worker is lost."""

    def __init__(self, address: str, stack: ExitStack) -> None:
        try:
            import distributed
        except ImportError:
            raise UsageError("--scheduler needs dask: pip install 'overfall[cluster]'") from None
        dask: Any = distributed
        self._lost = (CancelledError, dask.KilledWorker)
        try:
            # Given an unknown scheme, a client fails only after a long wait, and noisily.
            dask.comm.registry.get_backend(dask.comm.parse_address(address)[0])
            self._client = dask.Client(address, timeout=_CONNECTING, set_as_default=False)
        except ValueError:
            raise UsageError("the scheduler's address must look like tcp://host:8786") from None
        except OSError:
            raise OverfallError(f"no dask scheduler answers at {address}") from None
        stack.callback(self._client.close)
        try:
            self._client.wait_for_workers(1, timeout=_STAFFING)
        except TimeoutError:
            raise OverfallError(f"the dask scheduler at {address} has no workers") from None
        self.depth = 3 * max(2, sum(self._client.nthreads().values()))

    def submit(self, task: Task) -> Pending:
        future = self._client.submit(_run, task, pure=False)

        def wait() -> list[Outcome]:
            try:
                return list(future.result())
            except self._lost as error:
                raise OverfallError(f"the dask cluster gave up a task: {error}") from None

        return wait


def _died() -> OverfallError:
    return OverfallError("a worker process died, perhaps for lack of memory; try fewer --workers")


def _load_processors() -> None:
    """Thread limits reach only the libraries that are loaded by then."""
    import processors.analysis  # noqa: F401


@cache
def _prepare() -> None:
    # One thread each: it is quicker, and sums come out the same on every machine size.
    _load_processors()
    threadpool_limits(1)


def _run(task: Task) -> list[Outcome]:
    _prepare()
    return task.run()


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and never outlive it, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def follow() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
