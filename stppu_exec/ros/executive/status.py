"""The executive's status and health, as messages."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.duration import Duration
from rclpy.node import Node

from stppu_exec.execution.records import (
    Ended,
    Safed,
    recorded_drops,
    recorded_scores,
    recorded_times,
)
from stppu_exec.execution.run import Run
from stppu_exec.execution.scorecard import Scorecard
from stppu_exec.formats.stored.journal import Journal
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import INDEPENDENT, format_confidence
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.msg import Details, Status, Window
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
    scorecard = live.scorecard or Scorecard.so_far(live.run.mission, live.run.ledger.scores)
    details = _details(live.run.mission, _live_status(live), scorecard)
    details.safing, details.dropped = live.effects.safing, [*live.run.recovery.dropped]
    if live.run.mission.estimates and live.ending is None:
        details.estimated, details.confidence = True, live.run.confidence(max(0, live.clock.now()))
    news = live.run.news()
    details.news = [printable(text) for _, text in news]
    details.news_times = [live.run.mission.timescale.ns_to_units(at) for at, _ in news]
    if (until := live.run.held_until) is not None:
        details.held, details.held_until = True, live.run.mission.timescale.ns_to_units(until)
    return details


def describe_hold(run: Run) -> str:
    until = run.held_until
    if until is None:
        return ""
    if math.isinf(until):
        return "held, and no hard bound limits that yet"
    when = run.mission.format_moment(round(int(until), -6))
    when += " after the start" * (run.mission.epoch_ns is None)
    return f"held until {when}, when a hard bound makes the next point go"


def _details(mission: Mission, status: Status, scorecard: Scorecard) -> Details:
    return Details(
        status=status,
        dated=mission.epoch_ns is not None,
        epoch=mission.epoch_ns or 0,
        wishes=[entry.wish for entry in scorecard.entries],
        scores=[math.nan if entry.got is None else entry.got for entry in scorecard.entries],
        possible=[entry.possible for entry in scorecard.entries],
        average=scorecard.average,
    )


def _live_status(live: LiveRun) -> Status:
    run, ending = live.run, live.ending
    mission, times = run.mission, run.times
    status = _status(mission, live.origin.run, times, ending)
    in_units = mission.timescale.ns_to_units
    status.now = in_units(live.stepped_at if ending else live.clock.now())
    status.preferences = [*run.ledger.trail.values()]
    status.faults = [printable(fault.text) for fault in run.faults]
    status.warnings = [printable(warning) for warning in live.warnings]
    status.in_doubt = live.in_doubt
    status.max_lateness = live.max_lateness / SECOND_NS
    if ending:
        return status
    doing = "planning the rest of the mission again" if run.remainder else describe_hold(run)
    safing = "safing is under way" if live.effects.safing == "under way" else ""
    status.reason = printable("; ".join(filter(None, [run.reason, doing, safing])))
    status.preference, status.promise, status.guarantee = run.preference, run.promise, run.guarantee
    status.running = [
        a.name for a in mission.activities if a.start in times and a.end not in run.course.happened
    ]
    for end in run.awaited:
        link = mission.links[end]
        opens, closes = (
            in_units(times[link.source] + bound) for bound in run.course.expectations.of(link)
        )
        status.awaited.append(Window(name=end, opens=opens, closes=closes))
    status.next = [
        Window(name=point, opens=in_units(opens), closes=in_units(closes))
        for point, opens, closes in run.upcoming(_MOST_WINDOWS)
    ]
    return status


def journalled_details(journal: Journal) -> Details:
    """Of a run that an earlier process finished."""
    times = recorded_times(journal.records)
    status = _status(journal.plan.mission, journal.origin.run, times, journal.ending)
    status.preferences = [status.preference] * len(times)
    status.warnings = [printable(f"this run is from {journal.path}; call start to run it again")]
    scores = recorded_scores(journal.plan.mission, journal.records)
    details = _details(
        journal.plan.mission, status, Scorecard.final(journal.plan.mission, times, scores)
    )
    details.dropped = recorded_drops(journal.records)
    details.safing = next((r.state for r in journal.records if isinstance(r, Safed)), "")
    return details


def _status(mission: Mission, run: str, times: Mapping[str, int], ending: Ended | None) -> Status:
    status = Status(
        state=Status.RUNNING, mission=mission.name, run=run, unit=mission.timescale.unit
    )
    status.happened = list(times)
    status.times = list(map(mission.timescale.ns_to_units, times.values()))
    if ending:
        status.state, status.reason = (
            STATES.get(ending.state, Status.FAILED),
            printable(ending.reason),
        )
        status.preference = status.promise = status.guarantee = ending.preference
    return status


class StatusPublisher:
    """Publishes `status` and `details` on a change, and /diagnostics then and at a slow beat."""

    def __init__(
        self,
        node: Node,
        loop: Loop,
        describe: Callable[[], Details],
        published: Callable[[Status], None],
    ) -> None:
        self._node, self._describe, self._published = node, describe, published
        self._status = node.create_publisher(Status, "status", qos.LATEST)
        self._details = node.create_publisher(Details, "details", qos.LATEST)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._gather, self._beat = loop.alarm(self.publish), loop.alarm(self._publish_health)
        self._health = DiagnosticArray()
        self._summary: tuple[bytes, str] | None = None
        self.latest = Status()
        self._confidence: float | None = None

    def changed(self, urgent: bool) -> None:
        if urgent:
            self.publish()
        elif self._gather.at is None:
            self._gather.set_in(_GATHER_SECONDS)

    def publish(self) -> None:
        self._gather.cancel()
        details = self._describe()
        status = self.latest = details.status
        self._confidence = details.confidence if details.estimated else None
        status.stamp = to_stamp(ros_now(self._node))
        self._status.publish(status)
        self._details.publish(details)
        if _summary(status) != self._summary:
            self._publish_health()
        self._published(status)

    def wait_until_heard(self) -> None:
        """Give the last status a moment to arrive before the process ends."""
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
