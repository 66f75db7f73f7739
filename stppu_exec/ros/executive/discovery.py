"""Gives DDS discovery its time, so that a run's first messages find their peers.

Discovery can be slow, and is one-sided at first. Peers that a run can do without are looked for
during the executive's first 4 s, and for 2 s after it gets new bindings. A peer that has just been
found gets a second to find the executive, in a resumed run too.
"""

from __future__ import annotations

import time
from collections.abc import Mapping

from stppu_exec.ros.bindings.work import SETTLE_SECONDS

# Nobody need listen to a topic, but a listener that exists takes a moment to be found.
_SEARCH_SECONDS = 2.0
# Fast DDS can miss a peer while it starts, and hears of it next 3 s later.
_FIRST_SEARCH_SECONDS = 4.0


class Discovery:
    """Keeps track of how long peers have been looked for, and how long each has been known."""

    def __init__(self) -> None:
        self._search_ends = time.monotonic() + _FIRST_SEARCH_SECONDS
        self._found_at: dict[str, float] = {}

    @property
    def searching(self) -> bool:
        """Whether a peer that exists may still be unknown."""
        return time.monotonic() < self._search_ends

    def search_again(self) -> None:
        """Allow more time for the search, as when new endpoints have been made."""
        self._search_ends = max(self._search_ends, time.monotonic() + _SEARCH_SECONDS)

    def newcomers(self, peers: Mapping[str, bool]) -> list[str]:
        """Note which peers are found, and give those that may not know of us yet."""
        now, new = time.monotonic(), []
        for peer, found in peers.items():
            if not found:
                self._found_at.pop(peer, None)
            elif now < self._found_at.setdefault(peer, now) + SETTLE_SECONDS:
                new.append(peer)
        return new
