"""`--web`, for `run` and `watch`: the run's timeline in a browser."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from stppu_exec.cli.output import warn
from stppu_exec.execution.snapshot import Snapshot
from stppu_exec.model.errors import StppuError

if TYPE_CHECKING:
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
def listening(arguments: argparse.Namespace, observer: Observer) -> Iterator[Listen]:
    """The way to the observer's next status. With --web, the page hears each one too."""
    if not arguments.web:
        yield observer.next
        return
    from stppu_exec.report.live.server import serving  # noqa: PLC0415

    with serving(arguments.listen) as server:
        observer.follow_clock()
        warn(f"The timeline is at {server.url}")

        def listen(timeout: float) -> Snapshot | None:
            if snapshot := observer.next(timeout):
                server.board.hear(snapshot)
            server.board.tick(observer.mission, observer.age, present=observer.executive_present)
            return snapshot

        yield listen
        server.let_the_page_catch_up()
