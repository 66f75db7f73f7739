"""Serves the live page. It only ever answers with what it has heard, and can command nothing."""

from __future__ import annotations

import json
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import urlsplit

from stppu_exec.model.errors import StppuError
from stppu_exec.report.live.board import Board
from stppu_exec.report.timeline.templates import fill

LOOPBACK, USUAL_PORT = "127.0.0.1", 8642
_LOCAL_NAMES = ("localhost", LOOPBACK, "::1")
# A page asks twice a second, and once a second from a tab in the background.
_FAREWELL_SECONDS = 5.0


class Server(ThreadingTCPServer):
    """Serves the `page`, and its `board`'s answers, with a thread for each request."""

    allow_reuse_address = daemon_threads = True

    def __init__(self, host: str, port: int, page: bytes) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.host, self.page, self.board = host, page, Board()
        self._asked_at = -_FAREWELL_SECONDS
        self._answered = threading.Event()

    @property
    def url(self) -> str:
        """The address to open in a browser on this machine."""
        host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(self.host, self.host)
        return f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}/"

    @contextmanager
    def answering(self) -> Iterator[None]:
        """Note that a page has asked, and at the end of the block that it has been answered."""
        self._asked_at, answered = time.monotonic(), self._answered
        yield
        answered.set()

    @property
    def was_opened(self) -> bool:
        """Whether any page has asked about the run."""
        return self._asked_at > 0

    def last_page(self) -> bytes:
        """The page as it stands now, as one file that needs no server."""
        return fill("live/live.html", "report", timeline=self.board.answer()["timeline"]).encode()

    def let_the_page_catch_up(self) -> None:
        """If a page is open, wait until it has been told what the board holds now."""
        self._answered = threading.Event()
        if time.monotonic() - self._asked_at < _FAREWELL_SECONDS:
            self._answered.wait(_FAREWELL_SECONDS)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Print a request's error, unless it is only that a tab was closed in mid-answer."""
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30

    def do_GET(self) -> None:
        path, _, known_key = self.path.partition("?have=")
        if not self._is_meant_for_us():
            self.send_error(HTTPStatus.FORBIDDEN, "This page is not served under that name")
        elif path == "/":
            self._send("text/html", self.server.page)
        elif path == "/state":
            with self.server.answering():
                answer = self.server.board.answer(known_key)
                self._send("application/json", json.dumps(answer).encode())
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _is_meant_for_us(self) -> bool:
        """Another site could otherwise point its own name at this address, and read the run."""
        try:
            name = urlsplit(f"//{self.headers.get('Host', '')}").hostname
        except ValueError:
            return False
        reached_at = self.connection.getsockname()[0].removeprefix("::ffff:")
        return name in (*_LOCAL_NAMES, self.server.host.lower(), reached_at)

    def _send(self, kind: str, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: Any) -> None:
        """The terminal is showing the run."""


@contextmanager
def serving(address: tuple[str, int] | None) -> Iterator[Server]:
    """Serve the page for a block. Raises StppuError if the address cannot be listened on.

    With no address: on loopback, at the usual port, or at any if that is taken.
    """
    page = fill("live/live.html", "live", timeline=None).encode()
    with _bound([address] if address else [(LOOPBACK, USUAL_PORT), (LOOPBACK, 0)], page) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def _bound(addresses: list[tuple[str, int]], page: bytes) -> Server:
    for host, port in addresses:
        try:
            return Server(host, port, page)
        except (OSError, TypeError) as error:  # the latter for a name that cannot be encoded
            cause = f"cannot listen on {host}:{port}: {getattr(error, 'strerror', error)}"
    raise StppuError(cause)
