"""Spreads simulated runs over the machine's cores. The results come in order, as from one."""

from __future__ import annotations

import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

# Quick work is over before other processes could help, and before a progress bar has a thread.
_ALONE_SECONDS = 0.15
_BATCH_SECONDS = 0.05
_BATCHES_IN_A_ROUND = 40
_work: Callable[[Any], Any]


def over_cores(work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """Like `map`, and in order, but on forked processes once the work proves slow."""
    global _work  # noqa: PLW0603
    rest, done, began = iter(items), [], time.monotonic()
    for item in rest:
        done.append(work(item))
        if time.monotonic() - began > _ALONE_SECONDS:
            break
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
    batch = max(1, int(_BATCH_SECONDS / _ALONE_SECONDS * len(done)))
    rounds = iter(lambda: [*islice(rest, cores * batch * _BATCHES_IN_A_ROUND)], [])
    if cores == 1 or not (first := next(rounds, None)):
        yield from done
        yield from map(work, rest)
        return
    # Forked workers inherit the work and all that it has laid out, so only items are sent.
    _work = work
    with multiprocessing.get_context("fork").Pool(cores, _leave_ctrl_c_to_parent) as pool:
        yield from done
        yield from pool.imap(_do, first, batch)
        for later in rounds:
            yield from pool.imap(_do, later, batch)


def _do(item: Any) -> Any:
    return _work(item)


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
