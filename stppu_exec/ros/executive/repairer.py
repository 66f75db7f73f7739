"""Plans a run's repairs on another thread, and hands each stage back in the loop's turn."""

from __future__ import annotations

import gc
from collections.abc import Callable
from functools import partial

from stppu_exec.execution.executive import Executive
from stppu_exec.execution.inputs import RepairReady
from stppu_exec.execution.recovery.repair import Repair
from stppu_exec.execution.replanning.answers import stages
from stppu_exec.execution.requests import Request
from stppu_exec.formats.stored.repair_record import Bridged, Repaired, repair_record
from stppu_exec.planning.networks.collection import collection_paused
from stppu_exec.ros.runtime.loop import Loop

Adopt = Callable[[RepairReady, Repaired | Bridged], None]
"""Is given a repair and its record for the journal. Their times are for it to fill in."""


class _UnwantedError(Exception):
    """The run has asked for another repair, or has ended."""


class Repairer:
    """Plans each repair that the executive asks for. `failed` is told if planning crashes."""

    def __init__(
        self, executive: Executive, loop: Loop, adopt: Adopt, failed: Callable[[str], object]
    ) -> None:
        self._executive, self._loop, self._adopt, self._failed = executive, loop, adopt, failed
        self._working_on: Request | None = None

    def see_to_it(self) -> None:
        """Start a thread for the executive's request, if it has a new one."""
        if (request := self._executive.request) and request is not self._working_on:
            self._working_on = request
            self._loop.in_background(partial(self._work, request))

    def _work(self, request: Request) -> None:
        def check(*_: int) -> None:
            if self._executive.request is not request:
                raise _UnwantedError

        try:
            with collection_paused():
                for repair in stages(request, check):
                    self._deliver(request, repair)
                    check()
        except _UnwantedError:
            return
        except Exception as error:
            reason = f"planning the rest of the mission failed: {error!r}"
            self._loop.call(partial(self._failed, reason))

    def _deliver(self, request: Request, repair: Repair) -> None:
        dispatching, successor = self._executive.dispatching, None
        record = repair_record(repair)
        if repair.plan:
            # Laying it out takes as long as many dispatches, so that is done here too.
            successor = dispatching.successor(repair)
            successor.dispatcher.prepare()
        # As at the start, no collection need look at all this. And to free the old plan takes
        # long too, so it is kept until what the new one makes due has gone out.
        gc.freeze()
        outgoing = dispatching.dispatcher
        self._loop.call(
            partial(self._hand_over, request, RepairReady(0, repair, successor), record)
        )
        del outgoing

    def _hand_over(self, request: Request, ready: RepairReady, record: Repaired | Bridged) -> None:
        if self._executive.request is request:
            self._adopt(ready, record)
