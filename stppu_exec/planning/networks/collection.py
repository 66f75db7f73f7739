"""Keeps Python's cycle collector out of the way while much is built that is no garbage."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType


@contextmanager
def collection_paused() -> Iterator[None]:
    """Turns the cycle collector off for the length of a block.

    Edges are small tuples by the hundred thousand, and rescanning them doubles the time.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def collect_everything() -> None:
    """Free all garbage, even what was hidden from the collector, and then hide what is left."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()


def import_quickly(name: str) -> ModuleType:
    """Import a module as a process starts, and hide all that exists by then from the collector.

    Modules live as long as the process, and to scan them takes a third of its start and exit.
    """
    if name not in sys.modules:
        with collection_paused():
            import_module(name)
            gc.freeze()
    return sys.modules[name]
