"""Gets a run its better plans from the planner's node, and its amendments' plans on board."""

from __future__ import annotations

import array
from collections.abc import Callable
from functools import partial
from typing import Any

from stppu_exec.choosing.search.questions import Question
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.inputs import Proposal
from stppu_exec.execution.recovery.repair import Repair
from stppu_exec.execution.replanning.answers import (
    answer_time_ns,
    improvement,
    question_for,
    take_in,
)
from stppu_exec.execution.replanning.situation import Situation
from stppu_exec.formats.stored.repair_record import Proposed, proposal_record
from stppu_exec.formats.stored.replan_record import decode_schedule, encode_question
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.ros.runtime.loop import Callback, Loop
from stppu_exec.srv import Replan

# A planner that has not answered after this many times the usual wait is taken for dead.
_PATIENCE = 10


class Improver:
    """Finds a new choice for each situation that the executive asks about, in the background.

    Every situation gets one answer, if only that there is no better plan.

    `adopt` is given it with its record for the journal. With `is_instant`, time stands still
    meanwhile, as a paced clock's does.
    """

    def __init__(
        self,
        executive: Executive,
        loop: Loop,
        planner: Any,
        adopt: Callable[[Proposal, Proposed], None],
        warn: Callable[[str], None],
        *,
        is_instant: bool,
    ) -> None:
        self._executive, self._loop, self._planner = executive, loop, planner
        self._adopt, self._warn, self._is_instant = adopt, warn, is_instant
        self._working_on: Situation | None = None
        self._call: Any = None
        self._silence = loop.alarm(self._on_silence)

    def see_to_it(self) -> None:
        """Begin work on the executive's situation, if it has a new one.

        One at a time: the latest situation waits until the work on an outdated one has ended.
        """
        situation = self._executive.situation
        if self._call is not None and situation is not self._working_on:
            self._forget_call()
            self._working_on = None
        if situation is None or self._working_on is not None:
            return
        self._working_on = situation
        if situation.amendment:
            self._in_background(situation, lambda: self._deliver(situation, take_in(situation)))
        elif self._planner.service_is_ready():
            self._in_background(situation, partial(self._prepare_question, situation))
        else:
            self._do_without(situation, "no planner offers the service replan")

    def _in_background(self, situation: Situation, job: Callable[[], None]) -> None:
        def work() -> None:
            try:
                job()
            except Exception as error:
                self._hand_back(
                    partial(self._do_without, situation, f"planning again failed: {error}")
                )

        self._loop.give_way(partial(self._loop.in_background, work))

    def _hand_back(self, callback: Callback) -> None:
        """From the background: go on in the loop, but not just before a timed dispatch."""
        self._loop.call(partial(self._loop.give_way, callback))

    def _prepare_question(self, situation: Situation) -> None:
        question = question_for(
            situation, 0 if self._is_instant else answer_time_ns(situation.problem)
        )
        if question is None:
            self._deliver(situation, None)
        else:
            request = Replan.Request(question=array.array("B", encode_question(question)))
            self._hand_back(partial(self._ask, situation, question, request))

    def _ask(self, situation: Situation, question: Question, request: Replan.Request) -> None:
        if self._executive.situation is not situation:
            self._finish(situation, Proposal(0, None), proposal_record(None))
            return
        self._call = self._planner.call_async(request)
        self._call.add_done_callback(partial(self._on_answer, situation, question))
        self._silence.set_in(_PATIENCE * answer_time_ns(situation.problem) / SECOND_NS)

    def _on_answer(self, situation: Situation, question: Question, call: Any) -> None:
        def prove() -> None:
            schedule = decode_schedule(content) if content else None
            self._deliver(situation, improvement(situation, question, schedule))

        if call is self._call:
            content, self._call = call.result().answer.tobytes(), None
            self._silence.cancel()
            self._in_background(situation, prove)

    def _on_silence(self) -> None:
        self._forget_call()
        if self._working_on:
            self._do_without(self._working_on, "the planner did not answer on replan")

    def _forget_call(self) -> None:
        self._silence.cancel()
        if self._call is not None:
            self._planner.remove_pending_request(self._call)
            self._call = None

    def _do_without(self, situation: Situation, why: str) -> None:
        self._warn(f"{why}; the plan in force goes on")
        self._loop.post(partial(self._finish, situation, Proposal(0, None), proposal_record(None)))

    def _deliver(self, situation: Situation, repair: Repair | None) -> None:
        successor = None
        if repair and repair.plan:
            successor = self._executive.dispatching.successor(repair)
            successor.dispatcher.prepare()
        proposal, record = Proposal(0, repair, successor), proposal_record(repair)
        self._hand_back(partial(self._finish, situation, proposal, record))

    def _finish(self, situation: Situation, proposal: Proposal, record: Proposed) -> None:
        self._working_on = None
        if self._executive.situation is situation:
            self._adopt(proposal, record)
        else:
            self.see_to_it()
