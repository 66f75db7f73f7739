"""Plans a run's repairs on another thread, and hands each stage back in the loop's turn."""

from __future__ import annotations

import gc
import threading
from collections.abc import Callable
from functools import partial

from stppu_exec.execution import records
from stppu_exec.execution.dispatch.decisions import AnyDispatcher
from stppu_exec.execution.recovery.remainder import Remainder
from stppu_exec.execution.recovery.repair import Repair, repairs
from stppu_exec.execution.run import Run
from stppu_exec.formats.stored.repair_record import repair_record
from stppu_exec.planning.networks.collection import collection_paused
from stppu_exec.ros.runtime.loop import Loop

Adopt = Callable[[Repair, AnyDispatcher | None, records.Record], None]


class _UnwantedError(Exception):
    """The run has asked for another repair, or has ended."""


class Repairer:
    """With `stored`, a repair's record holds its plan. Otherwise it only says that one came."""

    def __init__(
        self, run: Run, loop: Loop, adopt: Adopt, failed: Callable[[str], object], *, stored: bool
    ) -> None:
        self._run, self._loop, self._adopt, self._failed = run, loop, adopt, failed
        self._stored = stored
        self._working_on: Remainder | None = None

    def see_to_it(self) -> None:
        if (remainder := self._run.remainder) and remainder is not self._working_on:
            self._working_on = remainder
            threading.Thread(target=self._work, args=[remainder], daemon=True).start()

    def _work(self, remainder: Remainder) -> None:
        def check(*_: int) -> None:
            if self._run.remainder is not remainder:
                raise _UnwantedError

        try:
            with collection_paused():
                for repair in repairs(remainder, check):
                    if not (repair.bridge and self._run.course.as_released):
                        self._deliver(remainder, repair)
                    check()
        except _UnwantedError:
            return
        except Exception as error:
            reason = f"planning the rest of the mission failed: {error!r}"
            self._loop.call(partial(self._failed, reason))

    def _deliver(self, remainder: Remainder, repair: Repair) -> None:
        course, dispatcher = self._run.course, None
        record = repair_record(repair) if self._stored else records.Repaired()
        if repair.plan:
            # Laying it out takes as long as many dispatches, so that is done here too.
            dispatcher = course.dispatcher_for(repair.plan, repair.past)
            dispatcher.prepare()
        # As at the start, no collection need look at all this. And to free the old plan takes
        # long too, so it is kept until what the new one makes due has gone out.
        gc.freeze()
        outgoing = course.dispatcher
        self._loop.call(partial(self._hand_over, remainder, repair, dispatcher, record))
        del outgoing

    def _hand_over(
        self,
        remainder: Remainder,
        repair: Repair,
        dispatcher: AnyDispatcher | None,
        record: records.Record,
    ) -> None:
        if self._run.remainder is remainder:
            self._adopt(repair, dispatcher, record)
