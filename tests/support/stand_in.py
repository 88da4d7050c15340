"""An HTTP server on loopback whose answers a test decides."""

import json
import ssl
import threading
from collections import deque
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit


class Request(NamedTuple):
    method: str
    path: str
    query: dict
    headers: object
    body: bytes

    def json(self):
        return json.loads(self.body)


class StandIn:
    """Records each request, and answers 200 unless `fail` or a subclass's `answer` says else."""

    def __init__(self, certificate=None):
        self.requests = []
        self._failures = deque()
        self._standing_failure = None
        stand_in = self

        class Handler(BaseHTTPRequestHandler):
            def handle_any(self):
                url = urlsplit(self.path)
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                query = dict(parse_qsl(url.query))
                request = Request(self.command, url.path, query, self.headers, body)
                status, content, headers = stand_in._respond(request)
                if not isinstance(content, bytes):
                    content = json.dumps(content).encode()
                self.send_response(status)
                for name, value in {**headers, "Content-Length": len(content)}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(content)

            do_GET = do_POST = do_PUT = do_DELETE = handle_any

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if certificate:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            context.load_cert_chain(certificate.file, certificate.key)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def fail(self, status, times=None, headers=None, message="trouble"):
        """Answer `status` to the next `times` requests, or to all until `recover()`."""
        failure = (status, {"message": message}, headers or {})
        if times is None:
            self._standing_failure = failure
        else:
            self._failures.extend([failure] * times)

    def recover(self):
        self._failures.clear()
        self._standing_failure = None

    def answer(self, request):
        """Return the status, the body (bytes, or anything for JSON) and the headers."""
        return 200, b"", {}

    def _respond(self, request):
        self.requests.append(request)
        if self._failures:
            return self._failures.popleft()
        return self._standing_failure or self.answer(request)
