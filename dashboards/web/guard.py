"""Who may read the page, and what a browser may do with it."""

import base64
import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dashboards.web.settings import WebSettings, is_loopback

HEALTH_CHECK = "/healthz"

_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cross-origin-resource-policy": "same-origin",
    # Always ask again, so that neither old figures nor an old release's scripts are shown.
    "cache-control": "no-cache",
}


class Guard:
    """Middleware that refuses strangers and adds the protective headers to every response.

    A stranger may still ask for the health check, since a supervisor has no token; the request's
    `state.trusted` then tells it to give nothing but the verdict.
    """

    def __init__(self, app: ASGIApp, web: WebSettings) -> None:
        self._app = app
        self._token = web.token.get_secret_value().encode() if web.token else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(Headers(scope=scope))
        scope.setdefault("state", {})["trusted"] = refusal is None
        answer = self._app if refusal is None or scope["path"] == HEALTH_CHECK else refusal
        await answer(scope, receive, send_protected)

    def _refusal(self, headers: Headers) -> Response | None:
        if self._token is None:
            # A web site can point its own name at 127.0.0.1, but cannot hide that name.
            if is_loopback(_host_name(headers.get("host", ""))):
                return None
            message = "without a token, the page answers only as localhost or a loopback address"
            return JSONResponse({"error": message}, 403)
        if hmac.compare_digest(_offered_token(headers.get("authorization", "")), self._token):
            return None
        return JSONResponse(
            {"error": "give the token as a bearer token, or as the password of any user"},
            401,
            {"www-authenticate": 'Basic realm="Overfall"'},
        )


def _host_name(header: str) -> str:
    try:
        return urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


def _offered_token(header: str) -> bytes:
    scheme, _, credentials = header.partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip().encode()
    if scheme.lower() == "basic":
        try:
            return base64.b64decode(credentials).partition(b":")[2]
        except ValueError:
            return b""
    return b""
