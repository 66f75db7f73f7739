"""Builds and publishes the executive's status and health."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64

from stppu_exec.execution import reasons, sentences
from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.scorecard import Scorecard
from stppu_exec.execution.state import RunState
from stppu_exec.formats.stored.journal import Journal
from stppu_exec.model.probability.chances import INDEPENDENT, format_confidence
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.msg import Details, Status, Window
from stppu_exec.ros.executive.history import HistoryPublisher
from stppu_exec.ros.executive.live_run import LiveRun
from stppu_exec.ros.runtime import qos
from stppu_exec.ros.runtime.clock import ros_now, to_stamp
from stppu_exec.ros.runtime.loop import Loop

STATES = {
    "waiting": Status.WAITING,
    "running": Status.RUNNING,
    "succeeded": Status.SUCCEEDED,
    "failed": Status.FAILED,
    "aborted": Status.ABORTED,
}
STATE_NAMES = {number: name for name, number in STATES.items()}
_MOST_WINDOWS = 10
# Routine news is gathered for this long, so that building it never stands in a dispatch's way.
_GATHER_SECONDS = 0.02
# The diagnostic aggregator calls an item stale after five seconds.
_HEALTH_SECONDS = 3.0


def live_details(live: LiveRun) -> Details:
    """The message for `details` of this process's run, whether it is under way or over."""
    executive, state = live.executive, live.state
    details, mission = _details(state, live.origin.run), state.mission
    status, in_units = details.status, mission.timescale.ns_to_units
    status.warnings = [printable(warning) for warning in live.warnings]
    if state.ending:
        return details
    status.now, status.promise = in_units(live.clock.now()), executive.promise
    status.guarantee = executive.guarantee
    doing = describe_hold(executive)
    doing = "planning the rest of the mission again" if executive.request else doing
    safing = "safing is under way" if state.safing == "under way" else ""
    status.reason = printable("; ".join(filter(None, [reasons.reason(state), doing, safing])))
    status.running = [name for name, phase in state.phases.items() if phase is Phase.RUNNING]
    for end in state.awaited:
        link = mission.links[end]
        bounds = executive.dispatching.expectations.of(link)
        opens, closes = (in_units(state.times[link.source] + bound) for bound in bounds)
        status.awaited.append(Window(name=end, opens=opens, closes=closes))
    status.next = [
        Window(name=point, opens=in_units(opens), closes=in_units(closes))
        for point, opens, closes in executive.upcoming(_MOST_WINDOWS)
    ]
    if mission.estimates:
        details.estimated, details.confidence = True, executive.confidence(live.now())
    if (until := executive.held_until) is not None:
        details.held, details.held_until = True, in_units(until)
    return details


def journalled_details(journal: Journal) -> Details:
    """The message for `details` of a run that an earlier process finished."""
    details = _details(journal.state, journal.origin.run)
    warning = f"this run is from {journal.path}; call start to run it again"
    details.status.warnings = [printable(warning)]
    return details


def describe_hold(executive: Executive) -> str:
    """How long an operator's hold can last, in words. Empty if the run is not held."""
    until, mission = executive.held_until, executive.mission
    if until is None:
        return ""
    if math.isinf(until):
        return "held, and no hard bound limits that yet"
    when = mission.format_moment(round(int(until), -6))
    when += " after the start" * (mission.epoch_ns is None)
    return f"held until {when}, when a hard bound makes the next point go"


def _details(state: RunState, run: str) -> Details:
    """All that the run's history says."""
    mission, in_units = state.mission, state.mission.timescale.ns_to_units
    status = Status(
        state=Status.RUNNING,
        mission=mission.name,
        run=run,
        unit=mission.timescale.unit,
        preference=state.preference,
        happened=[*state.times],
        times=[*map(in_units, state.times.values())],
        preferences=[*state.trail.values()],
        faults=[printable(sentences.describe(fault, mission)) for fault in state.faults],
        in_doubt=state.in_doubt,
        max_lateness=state.max_lateness / SECOND_NS,
    )
    if state.ending and state.conclusion:
        status.state, status.reason = STATES[state.outcome], printable(reasons.reason(state))
        status.now = in_units(state.conclusion.at)
        status.promise = status.guarantee = state.preference
    scorecard = _final_scorecard(state) if state.ending else Scorecard.so_far(state)
    news = [*sentences.news(mission, state.events)]
    return Details(
        status=status,
        dated=mission.epoch_ns is not None,
        epoch=mission.epoch_ns or 0,
        wishes=[entry.wish for entry in scorecard.entries],
        scores=[math.nan if entry.got is None else entry.got for entry in scorecard.entries],
        possible=[entry.possible for entry in scorecard.entries],
        average=scorecard.average,
        safing=state.safing,
        dropped=[*state.dropped],
        news=[printable(line.text) for line in news],
        news_times=[in_units(line.at) for line in news],
    )


_final_scorecard = lru_cache(maxsize=1)(Scorecard.final)


class StatusPublisher:
    """Publishes `history`, `status`, `details`, `chance_of_success` and /diagnostics on a change.

    /diagnostics also has a slow beat.
    """

    def __init__(
        self,
        node: Node,
        loop: Loop,
        describe: Callable[[], Details],
        history: Callable[[], tuple[str, bytes, RunState] | None],
        published: Callable[[Status], None],
    ) -> None:
        self._node, self._describe, self._published = node, describe, published
        # First, so that whoever has heard a status knows of this topic.
        self._history, self._latest_run = HistoryPublisher(node), history
        self._status = node.create_publisher(Status, "status", qos.LATEST)
        self._details = node.create_publisher(Details, "details", qos.LATEST)
        self._chances = node.create_publisher(Float64, "chance_of_success", qos.LATEST)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._gather = loop.alarm(partial(loop.give_way, self.publish))
        self._beat = loop.alarm(self._publish_health)
        self._health = DiagnosticArray()
        self._summary: tuple[bytes, str] | None = None
        self.latest = Status()
        self._confidence: float | None = None
        self._chance: float | None = None

    def changed(self, urgent: bool) -> None:
        """Publish at once if the news is `urgent`, and else after gathering more for a moment."""
        if urgent:
            self.publish()
        elif self._gather.at is None:
            self._gather.set_in(_GATHER_SECONDS)

    def publish(self) -> None:
        """Describe the executive now, and publish that on all the topics."""
        self._gather.cancel()
        details = self._describe()
        status = self.latest = details.status
        self._confidence = details.confidence if details.estimated else None
        status.stamp = to_stamp(ros_now(self._node))
        if run := self._latest_run():
            self._history.publish(*run)
        self._chance = run[2].chance if run else None
        if self._chance is not None:
            self._chances.publish(Float64(data=self._chance))
        self._status.publish(status)
        self._details.publish(details)
        if _summary(status) != self._summary:
            self._publish_health()
        self._published(status)

    def wait_until_heard(self) -> None:
        """Give the last status a moment to arrive before the process ends."""
        self._history.wait_until_heard(Duration(seconds=0.5))
        for publisher in (self._status, self._details):
            publisher.wait_for_all_acked(Duration(seconds=0.5))

    def _publish_health(self) -> None:
        status = self.latest
        level, text = self._summary = _summary(status)
        self._beat.set_in(_HEALTH_SECONDS)
        if not self._diagnostics.get_subscription_count():
            return
        values = {
            "mission": status.mission,
            "preference": f"{status.preference:g}",
            "guarantee": f"{status.guarantee:g}",
            "faults": str(len(status.faults)),
            "max lateness (s)": f"{status.max_lateness:.6f}",
        }
        if self._chance is not None:
            values["least chance of success"] = format_confidence(self._chance)
        if self._confidence is not None:
            values[f"confidence, {INDEPENDENT}"] = format_confidence(self._confidence)
        self._health.header.stamp = to_stamp(ros_now(self._node))
        self._health.status = [
            DiagnosticStatus(
                level=level,
                name=f"{self._node.get_fully_qualified_name()}: mission",
                message=text,
                hardware_id=self._node.get_namespace(),
                values=[KeyValue(key=key, value=value) for key, value in values.items()],
            )
        ]
        self._diagnostics.publish(self._health)


def _summary(status: Status) -> tuple[bytes, str]:
    trouble = [*status.warnings, *status.faults]
    level = DiagnosticStatus.WARN if trouble else DiagnosticStatus.OK
    if status.state in (Status.FAILED, Status.ABORTED):
        level = DiagnosticStatus.ERROR
    detail = status.reason or (trouble[-1] if trouble else "")
    return level, STATE_NAMES[status.state] + (f": {detail}" if detail else "")
