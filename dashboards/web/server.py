"""Run the page on a socket until told to stop."""

import asyncio
import contextlib
import errno
import os
import signal
import socket
from collections.abc import Callable, Iterator

import uvicorn
from starlette.types import ASGIApp

from dashboards.web.settings import WebSettings
from processors.errors import OverfallError


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        # Signals belong to the caller, which has more to stop than the page.
        yield


def listen(web: WebSettings) -> socket.socket:
    """Return a listening socket, or say in one line why there can be none."""
    family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
    try:
        return socket.create_server((web.host, web.port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        message = f"the page cannot listen on {web.host}:{web.port}: {cause.lower()}"
        if error.errno == errno.EADDRINUSE:
            message += "; choose another port, with `--port` or, for `run`, under [web]"
        raise OverfallError(message) from error


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def serve_until_interrupted(
    app: ASGIApp, web: WebSettings, announce: Callable[[str], None]
) -> None:
    """Serve `app` as the process's only job, until Ctrl-C or SIGTERM. `announce` gets the URL."""

    async def run(listener: socket.socket) -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        announce(url_of(listener))
        await serve_on(app, listener, stop)

    with listen(web) as listener:
        asyncio.run(run(listener))


async def serve_on(app: ASGIApp, listener: socket.socket, stop: asyncio.Event) -> None:
    """Serve `app` on a socket from `listen` until `stop` is set."""
    server = _Server(
        uvicorn.Config(
            app,
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_graceful_shutdown=3,
        )
    )
    serving = asyncio.create_task(server.serve([listener]))
    stopping = asyncio.create_task(stop.wait())
    try:
        await asyncio.wait([serving, stopping], return_when=asyncio.FIRST_COMPLETED)
    finally:
        stopping.cancel()
        server.should_exit = True
        await serving
