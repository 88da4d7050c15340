"""What every sink is, and the few things that they share."""

from __future__ import annotations

import asyncio
import json
import logging
import ssl
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from pydantic import BaseModel, SecretStr

from processors.errors import OverfallError, UsageError

Document = Mapping[str, Any]
Payload = TypeVar("Payload")
T = TypeVar("T")

#: How long one exchange with a server may take, in seconds.
TIMEOUT = 20.0
_LONGEST_RETRY_AFTER = 3600.0

# httpx would log every request with its whole URL, and a webhook's URL is a secret.
logging.getLogger("httpx").setLevel(logging.WARNING)


class Unavailable(OverfallError):
    """Nothing is wrong with the messages: keep them, and try again.

    `lasting` marks a cause that somebody must mend, such as a wrong password.
    """

    def __init__(self, reason: str, *, retry_after: float = 0.0, lasting: bool = False) -> None:
        super().__init__(reason)
        self.retry_after = retry_after
        self.lasting = lasting


class Sink(ABC, Generic[Payload]):
    """Takes the outbox's messages to one other system. It connects only when first used."""

    #: Its name in the outbox, which is also its section in the settings.
    name: ClassVar[str]
    #: The kinds of message that it takes.
    kinds: ClassVar[tuple[str, ...]]
    #: The most messages that `send` gets at once.
    batch: ClassVar[int] = 1

    #: Why the last delivery failed; None while all is well.
    problem: str | None = None

    @abstractmethod
    def encode(self, kind: str, document: Document) -> Payload | None:
        """Return what is to be sent for a message, or None to pass over it."""

    @abstractmethod
    async def send(self, payloads: Sequence[Payload]) -> dict[int, str]:
        """Deliver in order, or raise Unavailable.

        Return the position of each payload that can never be delivered, with the reason.
        """

    @abstractmethod
    async def check(self) -> str:
        """Try the server without sending a message: say what was found, or raise Unavailable."""

    @abstractmethod
    async def close(self) -> None:
        """Let go of any connection. The sink may be used again afterwards."""


def to_json(document: Document) -> bytes:
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


def reveal(secret: SecretStr | None) -> str:
    return secret.get_secret_value() if secret else ""


def quotable(text: object, settings: BaseModel) -> str:
    """Return another program's words as one short line, without any of the settings' secrets."""
    words = text if isinstance(text, str) else str(text) or type(text).__name__
    for _, value in settings:
        if isinstance(value, SecretStr) and reveal(value):
            words = words.replace(reveal(value), "***")
    return "".join(filter(str.isprintable, " ".join(words[:300].split())))


def retry_after(header: str | None) -> float:
    """Return the seconds that a Retry-After header asks for, as a number or as a date."""
    text = (header or "").strip()
    try:
        if text.isdecimal():
            seconds = float(text)
        else:
            seconds = (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0.0
    return min(max(seconds, 0.0), _LONGEST_RETRY_AFTER)


def tls_context(section: str, ca_file: Path | None) -> ssl.SSLContext:
    """Return a context that verifies the server, against `ca_file` or the system's certificates."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        cause = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise UsageError(f"{section}.ca_file: cannot use {ca_file}: {cause}") from None


async def in_thread(work: Callable[[], T]) -> T:
    """Like asyncio.to_thread, but a server that hangs cannot hold up the process's exit."""
    outcome: Future[T] = Future()

    def run() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

    threading.Thread(target=run, name="sink", daemon=True).start()
    return await asyncio.wrap_future(outcome)
