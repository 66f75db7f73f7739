"""`stppu_sim_robot`: answers dispatches with contingent events, as a robot would."""

from __future__ import annotations

import re
from collections.abc import Iterator
from heapq import heappop, heappush
from typing import cast, get_args

from stppu_exec.execution.offline.situations import Draw, draw_situations
from stppu_exec.formats.mission.durations import read_durations
from stppu_exec.formats.stored.plan_file import decode_plan
from stppu_exec.model.errors import StppuError
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.text import printable
from stppu_exec.msg import Dispatch, Event, Plan, Status
from stppu_exec.ros.demo.paced_clock import PacedClock
from stppu_exec.ros.runtime import parameters, qos
from stppu_exec.ros.runtime.clock import from_stamp, ros_now, to_stamp, uses_sim_time
from stppu_exec.ros.runtime.loop import Loop, LoopNode

_REPEAT_SECONDS = 0.25
_SIM_TIME_POLL_SECONDS = 0.001


class SimRobot(LoopNode):
    def __init__(self, loop: Loop) -> None:
        super().__init__("stppu_sim_robot")
        for name, default, description in (
            ("draw", "random", "how durations are chosen: random, extreme, shortest or longest"),
            ("seed", 0, "of the random durations"),
            ("durations", "", "scripted durations, as NAME=TIME with semicolons between"),
            ("speed", 0.0, "above 0: publish /clock, this many times faster than the wall clock"),
        ):
            parameters.declare(self, name, default, description)
        self._draw = cast(Draw, parameters.text(self, "draw", get_args(Draw)))
        self._seed = parameters.whole(self, "seed")
        self._script = re.findall(r"[^;\s][^;\n]*", parameters.text(self, "durations"))
        self._mission: Mission | None = None
        self.run = ""
        self._plans: dict[str, tuple[Mission, Iterator[list[int]]]] = {}
        self._durations: dict[str, int] = {}
        self._early: list[Dispatch] = []
        self._due: list[tuple[int, str]] = []
        self._sent: dict[str, Event] = {}
        self._status = Status()
        self._unanswered: set[str] = set()
        self.happened: set[str] = set()
        self._listening = False
        self._events = self.create_publisher(Event, "events", qos.STREAM)
        self.create_subscription(Plan, "plan", self._on_plan, qos.LATEST)
        self.create_subscription(Status, "status", self._on_status, qos.LATEST)
        self._alarm, self._repeat = loop.alarm(self._on_alarm), loop.alarm(self._repeat_unheard)
        speed = parameters.number(self, "speed")
        self._paced = PacedClock(self, loop, speed, self) if speed else None

    @property
    def next_event_at(self) -> int | None:
        return self._due[0][0] if self._due else None

    def send_due_events(self, now: int) -> None:
        while self._due and self._due[0][0] <= now:
            at, point = heappop(self._due)
            self._sent[point] = Event(name=point, stamp=to_stamp(at), run=self.run)
            self._events.publish(self._sent[point])
            self._happen(point, at)
            if self._repeat.at is None:
                self._repeat.set_in(_REPEAT_SECONDS)

    def _on_plan(self, message: Plan) -> None:
        if not message.controllable or message.digest in self._plans:
            return
        try:
            mission = decode_plan(message.data.tobytes()).mission
            given = read_durations(mission, self._script)
        except StppuError as error:
            self.get_logger().error(printable(str(error)))
            return
        situations = draw_situations(mission, self._draw, self._seed, given)
        self._plans[message.digest] = mission, situations
        if not self._listening:
            # Only now, as an executive takes a subscriber for a robot that is ready.
            self._listening = True
            self.create_subscription(Dispatch, "dispatch", self._on_dispatch, qos.STREAM)
        early, self._early = self._early, []
        for command in early:
            self._on_dispatch(command)

    def _on_dispatch(self, command: Dispatch) -> None:
        if command.digest not in self._plans:
            self._early.append(command)
            return
        if command.run != self.run:
            self._begin(command)
        if command.name not in self.happened:
            self._happen(command.name, from_stamp(command.stamp))
        self._on_alarm()

    def _begin(self, command: Dispatch) -> None:
        self._mission, situations = self._plans[command.digest]
        tick_ns = self._mission.timescale.tick_ns
        ticks = zip(self._mission.links, next(situations), strict=True)
        self._durations = {end: duration * tick_ns for end, duration in ticks}
        self.run, self.happened, self._due, self._sent = command.run, set(), [], {}
        if command.name != START:
            self.get_logger().warning("joined a run that had already begun")

    def _happen(self, point: str, at: int) -> None:
        self.happened.add(point)
        for c in self._mission.constraints_at.get(point, ()) if self._mission else ():
            if c.contingent and c.source == point:
                heappush(self._due, (at + self._durations[c.target], c.target))

    def _on_alarm(self) -> None:
        if self._paced:
            return
        self.send_due_events(ros_now(self))
        if self._due:
            left = (self._due[0][0] - ros_now(self)) / 1e9
            self._alarm.set_in(_SIM_TIME_POLL_SECONDS if uses_sim_time(self) else left)

    def _on_status(self, status: Status) -> None:
        self._status = status
        if self._repeat.at is None and self._disagreements():
            self._repeat.set_in(_REPEAT_SECONDS)

    def _disagreements(self) -> set[str]:
        """Events that the executive still awaits, and commands that never came."""
        status = self._status
        if status.run != self.run or status.state != Status.RUNNING:
            return set()
        unheard = {window.name for window in status.awaited if window.name in self._sent}
        return unheard | (set(status.happened) - self.happened)

    def _repeat_unheard(self) -> None:
        """Messages are lost while an executive is down. What stays amiss for long is mended."""
        disagreements = self._disagreements()
        for point in disagreements & self._unanswered:
            if point in self._sent:
                self._events.publish(self._sent[point])
            elif point in self._status.in_doubt:
                self.happened.add(point)
        self._unanswered = disagreements
        if disagreements:
            self._repeat.set_in(_REPEAT_SECONDS)
