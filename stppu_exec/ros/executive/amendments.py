"""The service `amend`: reads an operator's change, has the run plan for it, and answers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NoReturn, TypeVar

from rclpy.node import Node
from rclpy.task import Future

from stppu_exec.execution.events import Amendment
from stppu_exec.execution.replanning.answers import take_in
from stppu_exec.execution.replanning.situation import Situation
from stppu_exec.execution.replanning.verdicts import Verdict, verdict_on
from stppu_exec.formats.amending import read_amendment
from stppu_exec.model.errors import StppuError
from stppu_exec.model.text import printable
from stppu_exec.ros.executive.live_run import LiveRun
from stppu_exec.ros.runtime.loop import Loop
from stppu_exec.srv import Amend

_Result = TypeVar("_Result")


class AmendService:
    """Serves `amend` on a node. `live` gives the run that is under way, if any."""

    def __init__(self, node: Node, loop: Loop, live: Callable[[], LiveRun | None]) -> None:
        self._loop, self._live = loop, live
        node.create_service(Amend, "amend", self._on_request)

    async def _on_request(self, request: Amend.Request, response: Amend.Response) -> Amend.Response:
        try:
            verdict = await self._verdict(request)
        except StppuError as error:
            response.result, response.message = response.BAD_INPUT, printable(str(error))
            return response
        response.result = response.ADOPTED if verdict.is_adopted else response.REFUSED
        response.message = printable(verdict.message)
        response.added, response.displaced = [*verdict.added], [*verdict.displaced]
        response.value, response.promise = verdict.value, verdict.promise
        response.guarantee = verdict.guarantee
        return response

    async def _verdict(self, request: Amend.Request) -> Verdict:
        live = self._live()
        if live is None or not live.state.is_running:
            return Verdict(False, "no run is under way")
        change = read_amendment(request.text, request.name, [*request.cancel], request.id)
        problem = live.state.mission.as_written
        amendment = await self._aside(partial(change, problem))
        if amendment.id in live.state.amendments:
            promises = live.executive.promise, live.executive.guarantee
            return Verdict(
                True,
                "It was adopted before, so nothing changes.",
                (),
                (),
                live.state.planned_value,
                *promises,
            )
        if live.state.mission.as_written is not problem:
            return Verdict(False, "another amendment was adopted meanwhile; send this one again")
        if absence := live.rebinder.absence_for(amendment.problem):
            return Verdict(False, absence)
        return await (self._try_out if request.dry_run else self._adopt)(live, amendment)

    async def _try_out(self, live: LiveRun, amendment: Amendment) -> Verdict:
        def plan(situation: Situation) -> Verdict:
            repair = take_in(situation)
            if repair.plan is None:
                return Verdict(False, repair.reason)
            dispatcher = live.executive.dispatching.successor(repair).dispatcher
            levels = (min(so_far, level) for level in (dispatcher.promise, dispatcher.guarantee))
            return verdict_on(situation, repair, *levels)

        situation, so_far = (
            live.executive.situation_with(amendment, live.now()),
            live.state.preference,
        )
        if isinstance(situation, str):
            return Verdict(False, situation)
        return await self._aside(partial(plan, situation))

    async def _adopt(self, live: LiveRun, amendment: Amendment) -> Verdict:
        answer: Future[Verdict] = Future(executor=self._loop.executor)
        live.amend(amendment, partial(self._settle, answer))
        await answer
        return answer.result() or Verdict(False, "")

    async def _aside(self, job: Callable[[], _Result]) -> _Result:
        """Does the job on another thread, so that no dispatch waits for it."""
        outcome: Future[Callable[[], _Result]] = Future(executor=self._loop.executor)

        def work() -> None:
            give: Callable[[], _Result]
            try:
                give = [job()].pop
            except Exception as error:
                give = partial(_raise, error)
            self._loop.call(lambda: self._settle(outcome, give))

        self._loop.in_background(work)
        await outcome
        give = outcome.result()
        assert give is not None
        return give()

    def _settle(self, future: Future[_Result], result: _Result) -> None:
        future.set_result(result)
        self._loop.executor.wake()


def _raise(error: Exception) -> NoReturn:
    raise error if isinstance(error, StppuError) else StppuError(f"it could not be read: {error!r}")
