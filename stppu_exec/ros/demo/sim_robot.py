"""`stppu_sim_robot`: the model of a robot as a node, which answers dispatches and stop requests."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import cast, get_args

from stppu_exec.execution.events import Amended
from stppu_exec.formats.mission.durations import read_durations
from stppu_exec.formats.mission.fault_injection import read_failures, read_lateness, read_outcomes
from stppu_exec.formats.stored.plan_file import decode_plan
from stppu_exec.model.errors import StppuError
from stppu_exec.model.mission import START
from stppu_exec.model.text import printable
from stppu_exec.msg import Dispatch, Event, History, Plan, Status
from stppu_exec.ros.bindings.stop_requests import EVERYTHING
from stppu_exec.ros.client.histories import PublishedHistory
from stppu_exec.ros.demo.paced_clock import PacedClock
from stppu_exec.ros.runtime import parameters, qos
from stppu_exec.ros.runtime.clock import from_stamp, ros_now, to_stamp, uses_sim_time
from stppu_exec.ros.runtime.loop import Loop, LoopNode
from stppu_exec.simulation.outcomes import drawing_outcomes
from stppu_exec.simulation.robot import Answer, Robot
from stppu_exec.simulation.situations import Draw, draw_situations, drawing, for_plan

_REPEAT_SECONDS = 0.25
_SIM_TIME_POLL_SECONDS = 0.001


class SimRobot(LoopNode):
    """The node that plays a `Robot` for each run, with drawn or scripted durations."""

    def __init__(self, loop: Loop) -> None:
        super().__init__("stppu_sim_robot")
        for name, default, description in (
            ("draw", "random", "how durations are chosen: random, extreme, shortest or longest"),
            ("seed", 0, "of the random durations"),
            ("durations", "", "scripted durations, as NAME=TIME with semicolons between"),
            (
                "failures",
                "",
                "activities whose first attempts fail, as NAME or NAME=COUNT; likewise",
            ),
            ("outcomes", "", "scripted outcomes, as NAME=OUTCOME; likewise"),
            ("late", "0", "how long after a mission's epoch the simulated clock begins"),
            ("speed", 0.0, "above 0: publish /clock, this many times faster than the wall clock"),
        ):
            parameters.declare(self, name, default, description)
        self._draw = cast(Draw, parameters.text(self, "draw", get_args(Draw)))
        self._seed = parameters.whole(self, "seed")
        self._script, self._failing, self._outcomes = (
            re.findall(r"[^;\s][^;\n]*", parameters.text(self, key))
            for key in ("durations", "failures", "outcomes")
        )
        self._robot: Robot | None = None
        self.exchanges = 0
        self.run = ""
        self._plans: dict[str, Iterator[Robot]] = {}
        self._history = PublishedHistory()
        self._early: list[Dispatch] = []
        self._sent: dict[str, Event] = {}
        self._status = Status()
        self._unanswered: set[str] = set()
        self.happened: set[str] = set()
        self._assumed: set[str] = set()
        """Commands that the executive counts as sent, and that never came."""
        self._listening = False
        self._events = self.create_publisher(Event, "events", qos.STREAM)
        self._failures = self.create_publisher(Event, "failures", qos.STREAM)
        self._stopped = self.create_publisher(Event, "stop_replies", qos.STREAM)
        self.create_subscription(Event, "stop_requests", self._on_stop_request, qos.STREAM)
        self.create_subscription(History, "history", self._on_history, qos.HISTORY)
        self.create_subscription(Plan, "plan", self._on_plan, qos.LATEST)
        self.create_subscription(Status, "status", self._on_status, qos.LATEST)
        self._alarm, self._repeat = loop.alarm(self._on_alarm), loop.alarm(self._repeat_unheard)
        speed = parameters.number(self, "speed")
        self._paced = PacedClock(self, loop, speed, self) if speed else None

    @property
    def next_answer(self) -> Answer | None:
        """The robot's next event or failure, if it has one to send."""
        return self._robot.answers[0] if self._robot and self._robot.answers else None

    def send_answer(self, until: int) -> bool:
        """Publish the next answer if it is due by `until`, and say whether one was sent."""
        answer = self._robot.answer(until) if self._robot else None
        if answer is None:
            return False
        self.exchanges += 1
        event = Event(name=answer.point, stamp=to_stamp(answer.at), run=self.run)
        if answer.failed:
            self._failures.publish(event)
            return True
        if answer.outcome:
            event.name = f"{answer.point.removesuffix('.end')}.{answer.outcome}"
        self._events.publish(event)
        self._sent[answer.point] = event
        self.happened.add(answer.point)
        if self._repeat.at is None:
            self._repeat.set_in(_REPEAT_SECONDS)
        return True

    def _on_stop_request(self, request: Event) -> None:
        robot = self._robot
        if robot is None or request.run != self.run:
            return
        if request.name != EVERYTHING:
            robot.cancel(request.name)
        elif not robot.is_safe:
            robot.make_safe()
            self.get_logger().info("heard the safing, and stopped everything")
        self._stopped.publish(Event(name=request.name, run=self.run))

    def _on_plan(self, message: Plan) -> None:
        if not message.controllable or message.digest in self._plans:
            return
        try:
            mission = decode_plan(message.data.tobytes()).mission
            given = read_durations(mission.as_written, self._script)
            failures = read_failures(mission.as_written, self._failing)
            outcomes = read_outcomes(mission.as_written, self._outcomes)
            late = read_lateness(mission, parameters.text(self, "late"))
        except StppuError as error:
            self.get_logger().error(printable(str(error)))
            return
        planned = for_plan(mission, given)
        situations = enumerate(draw_situations(mission, self._draw, self._seed, planned))
        self._plans[message.digest] = (
            Robot(
                mission,
                situation,
                failures,
                drawing(self._draw, self._seed + number, given),
                drawing_outcomes(f"{self._seed} {number}", outcomes),
            )
            for number, situation in situations
        )
        if self._paced and mission.epoch_ns is not None:
            self._paced.go_to(mission.epoch_ns + late)
        if not self._listening:
            # Only now, as an executive takes a subscriber for a robot that is ready.
            self._listening = True
            self.create_subscription(Dispatch, "dispatch", self._on_dispatch, qos.STREAM)
        self._take_early_commands()

    def _on_history(self, history: History) -> None:
        self._history.hear(history)
        self._take_early_commands()

    def _take_early_commands(self) -> None:
        early, self._early = self._early, []
        for command in early:
            self._on_dispatch(command)

    def _knows(self, point: str) -> bool:
        """Whether the robot knows a point.

        An amendment's work is learnt from the history, which can come after its command.
        """
        robot = self._robot
        if robot and not robot.knows(point) and (history := self._history.of(self.run)):
            amended = [event for event in history.events if isinstance(event, Amended)]
            robot.mission = amended[-1].amendment.problem if amended else robot.mission
        return robot is not None and robot.knows(point)

    def _on_dispatch(self, command: Dispatch) -> None:
        if command.digest not in self._plans:
            self._early.append(command)
            return
        if command.run != self.run:
            self._begin(command)
        if any(early.run == self.run for early in self._early) or not self._knows(command.name):
            self._early.append(command)
            return
        if self._robot and command.name not in self._assumed:
            self.happened.add(command.name)
            self.exchanges += 1
            self._robot.command(command.name, from_stamp(command.stamp))
        self._assumed.discard(command.name)
        self._on_alarm()

    def _begin(self, command: Dispatch) -> None:
        self._robot, self._assumed = next(self._plans[command.digest]), set()
        self.run, self.happened, self._sent, self.exchanges = command.run, set(), {}, 0
        if command.name != START:
            self.get_logger().warning("joined a run that had already begun")

    def _on_alarm(self) -> None:
        if self._paced:
            return
        while self.send_answer(ros_now(self)):
            pass
        if answer := self.next_answer:
            left = (answer.at - ros_now(self)) / 1e9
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
        """Mend lasting disagreements, since messages are lost while an executive is down."""
        disagreements = self._disagreements()
        for point in disagreements & self._unanswered:
            if point in self._sent:
                self._events.publish(self._sent[point])
            elif point in self._status.in_doubt:
                self.happened.add(point)
                self._assumed.add(point)
                self.exchanges += 1
        self._unanswered = disagreements
        if disagreements:
            self._repeat.set_in(_REPEAT_SECONDS)
