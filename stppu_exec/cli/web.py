"""`--web`, for `run` and `watch`: the run's timeline in a browser."""

from __future__ import annotations

import argparse
import os
import select
import socket
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from stppu_exec.cli.output import warn
from stppu_exec.execution.snapshot import Snapshot
from stppu_exec.model.errors import StppuError

if TYPE_CHECKING:
    from stppu_exec.report.live.server import Server
    from stppu_exec.ros.client.observer import Observer

Listen = Callable[[float], Snapshot | None]
_LAST_PORT = 65535


def add_web(parser: argparse.ArgumentParser) -> None:
    """Declare `--web` and `--listen`."""
    parser.add_argument("--web", action="store_true", help="serve a live timeline for a browser")
    parser.add_argument(
        "--listen",
        type=_address,
        metavar="[HOST:]PORT",
        help="where --web serves it (default 127.0.0.1:8642, or a free port)",
    )


def check_web(arguments: argparse.Namespace) -> None:
    """Raise StppuError if the options ask for a page that cannot be served."""
    if arguments.listen and not arguments.web:
        raise StppuError("--listen says where the live timeline is served; add --web")


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or int(port) > _LAST_PORT:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 8642 or 192.168.1.5:8642")
    return host.strip("[]") or "127.0.0.1", int(port)


@contextmanager
def web_server(arguments: argparse.Namespace) -> Iterator[Server | None]:
    """The live page's server for a block, or None without --web."""
    if not arguments.web:
        yield None
        return
    from stppu_exec.report.live.server import serving  # noqa: PLC0415

    with serving(arguments.listen) as server:
        warn(f"The timeline is at {server.url}")
        yield server
        server.let_the_page_catch_up()


def listener(observer: Observer, server: Server | None) -> Listen:
    """The way to the observer's next status. The server's page hears each one too."""
    if server is None:
        return observer.next
    observer.follow_closely()

    def listen(timeout: float) -> Snapshot | None:
        if snapshot := observer.next(timeout):
            server.board.hear(snapshot)
        present, silence = observer.executive_present, observer.silence
        server.board.tick(observer.plan, observer.age, present=present, silence=silence)
        return snapshot

    return listen


def keep_in_reach(server: Server, last: Snapshot, signals: socket.socket) -> None:
    """Show how the run ended, and save its page. At a terminal, serve it until a signal comes."""
    server.board.hear_end(last)
    if last.history:
        try:
            with tempfile.NamedTemporaryFile(prefix="stppu-", suffix=".html", delete=False) as file:
                file.write(server.last_page())
        except OSError as error:
            warn(f"The page could not be saved: {error.strerror}")
        else:
            server.board.kept_in = file.name
            warn(f"The page is saved as {file.name}")
    is_attended = server.was_opened and os.isatty(0) and os.isatty(1)
    if is_attended and not select.select([signals], [], [], 0)[0]:
        warn(f"It stays at {server.url} until you press Ctrl-C.")
        select.select([signals], [], [])
