"""Keeps track of the run under way, and starts or resumes another when that is possible."""

from __future__ import annotations

import time
from collections import deque

from stppu_exec.execution.dispatch.steering.steering import Steering
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.stamps import StampPolicy
from stppu_exec.execution.state import RunState
from stppu_exec.formats.stored.journal import Journal, JournalFolder, JournalWriter, Origin
from stppu_exec.formats.stored.mission_record import digest_of
from stppu_exec.formats.stored.plan_file import decode_plan
from stppu_exec.formats.stored.redecision import decide_again
from stppu_exec.model.errors import StppuError
from stppu_exec.model.revision import scope_of
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.msg import Details, Event, Status
from stppu_exec.msg import Plan as PlanMessage
from stppu_exec.planning.networks.collection import collect_everything
from stppu_exec.planning.plan import Plan
from stppu_exec.ros.bindings.connections import Bindings
from stppu_exec.ros.bindings.endpoints import Endpoints
from stppu_exec.ros.bindings.survey import Survey
from stppu_exec.ros.executive.calendar import date_obstacle
from stppu_exec.ros.executive.discovery import Discovery
from stppu_exec.ros.executive.host import Host
from stppu_exec.ros.executive.live_run import LiveRun
from stppu_exec.ros.executive.readiness import (
    DISPATCH_SUBSCRIBER,
    NO_CLOCK,
    Obstacle,
    Prepared,
    has_no_clock,
)
from stppu_exec.ros.executive.status import journalled_details, live_details
from stppu_exec.ros.runtime.clock import new_origin, ros_now, to_stamp, uses_sim_time

# How long a resumed run waits for its planner, robot and servers before it goes on without them.
_REUNION_SECONDS = 5.0
_MOST_EVENTS_KEPT = 10_000


class Runs:
    """An executive's runs, one at a time, with the latest plan and the journal folder.

    Raises StppuError if the folder or its unfinished journal cannot be used.
    """

    def __init__(self, host: Host, endpoints: Endpoints) -> None:
        self._host, self._endpoints, self._settings = host, endpoints, host.settings
        self._node = host.node
        self.live: LiveRun | None = None
        """The run under way, or else the last one."""
        self._offer: PlanMessage | None = None
        self._prepared: Prepared | None = None
        self._discovery = Discovery()
        self._refusal: str | None = None
        self._first_origin: Origin | None = None
        self._heard_late: set[str] = set()
        """The ends that were heard after the last run had stopped waiting for them."""
        self._folder = JournalFolder(host.settings.journal) if host.settings.journal else None
        try:
            self._journal = self._folder.latest() if self._folder else None
            journal = self._journal if self.unfinished else None
            self._resumable = decide_again(journal) if journal and journal.is_current else None
        except StppuError:
            self.close()
            raise
        self._heard_meanwhile: deque[Event] = deque(maxlen=_MOST_EVENTS_KEPT)
        self._reunion_ends = time.monotonic() + _REUNION_SECONDS

    @property
    def busy(self) -> bool:
        """Whether a run is under way, or is still being wound up."""
        return self.live is not None and self.live.state.ending is None

    @property
    def unfinished(self) -> bool:
        """Whether the journal holds a run that has to be resumed or aborted first."""
        return self._journal is not None and self._journal.state.ending is None

    @property
    def has_run(self) -> bool:
        """Whether a run was made, by this process or else of this plan by the journal."""
        return self.live is not None or (self._offer_is_journalled() and not self._settings.rerun)

    def offer(self, message: PlanMessage) -> None:
        """Note the planner's latest plan.

        Unpacking waits until no run is under way, since it would hold up dispatch.
        """
        if self._offer is None or message.data != self._offer.data or not message.controllable:
            self._offer, self._refusal = message, None

    def hear(self, event: Event) -> None:
        """Pass an event to the run, keep it for a run that is to be resumed, or else ignore it."""
        if self.live and self.busy:
            self.live.hear(event)
        elif self.unfinished:
            if not (event.stamp.sec or event.stamp.nanosec):
                event.stamp = to_stamp(ros_now(self._node))
            self._heard_meanwhile.append(event)
        else:
            if self.live and event.name in self.live.state.awaited:
                self._heard_late.add(event.name)
            text = printable(f"ignored the event {event.name:.200}: no run is under way")
            self._node.get_logger().warning(text, throttle_duration_sec=1.0)

    def hear_failure(self, event: Event) -> None:
        """Pass a reported failure to the run that is under way, if there is one."""
        if self.live and self.busy:
            self.live.hear_failure(event)

    def look_around(self) -> None:
        """Survey the peers between runs, so that the next need not wait for known ones."""
        listening = self._host.dispatch.get_subscription_count() > 0
        self._discovery.newcomers({DISPATCH_SUBSCRIBER: listening})
        if self._prepared:
            self._prepared.look_around()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is amiss with the prepared plan's bindings and peers, but does not stop a start."""
        return self._prepared.warnings if self._prepared else ()

    def obstacle(self, *, unattended: bool) -> Obstacle | None:
        """Why a new run cannot start now, if it cannot."""
        if self.busy:
            return Obstacle("a run is under way")
        if self.unfinished:
            return Obstacle("the journal holds an unfinished run, to be resumed or aborted first")
        if self._offer is None:
            return Obstacle("waiting for a plan")
        self._prepare_offer(self._offer)
        if self._refusal or self._prepared is None:
            return Obstacle(self._refusal or "", final=True)
        if unattended:
            listeners = self._host.dispatch.get_subscription_count()
            return self._prepared.unattended_obstacle(self._node, listeners)
        return self._prepared.obstacle(self._node)

    def start(self, *, unattended: bool) -> Obstacle | None:
        """Start the latest plan, or say why not."""
        if obstacle := self.obstacle(unattended=unattended):
            return obstacle
        prepared = self._prepared
        assert prepared is not None
        if obstacle := date_obstacle(prepared.plan, ros_now(self._node)):
            self._refusal = obstacle.reason if obstacle.final else None
            return obstacle
        try:
            writer = self._folder.begin(prepared.encoded) if self._folder else None
        except StppuError as error:
            return Obstacle(str(error), final=True)
        executive = Executive(prepared.plan)
        executive.prepare()
        # What exists by now lives as long as the run, so no collection need stop to look at it.
        collect_everything()
        live = self._go_live(
            executive, new_origin(self._node, prepared.plan.mission.epoch_ns), prepared, writer
        )
        for warning in prepared.warnings:
            live.warn(warning)
        live.begin()
        return None

    def resume(self, *, abort: str | None = None) -> Obstacle | None:
        """Go on with the journal's run, if only to abort it, or say why not."""
        journal, folder = self._journal, self._folder
        assert journal is not None
        assert folder is not None
        if not abort and (mismatch := self._mismatch(journal)):
            return Obstacle(f"{journal.path}: {mismatch}, or call abort", final=True)
        try:
            prepared = self._prepared or self._prepare(journal.plan, journal.encoded_plan)
            if not abort and (obstacle := self._before_resuming(prepared)):
                return obstacle
            current = journal if journal.is_current else folder.upgrade(journal)
            executive = self._resumable or decide_again(current)
            writer = JournalWriter(current.path, current.length)
        except StppuError as error:
            return Obstacle(str(error), final=True)
        live = self._go_live(executive, journal.origin, prepared, writer, journal.reached)
        if journal.torn:
            live.warn(f"{journal.path}: the last record was torn, and is dropped")
        live.resume(list(self._heard_meanwhile))
        self._heard_meanwhile.clear()
        if abort:
            live.stop("aborted", abort)
        return None

    @property
    def history(self) -> tuple[str, bytes, RunState] | None:
        """The id, the plan and the state of the run under way, or else of the last one."""
        if live := self.live:
            return live.origin.run, live.encoded_plan, live.state
        journal = None if self.unfinished else self._journal
        return (journal.origin.run, journal.encoded_plan, journal.state) if journal else None

    def details(self, obstacle: Obstacle | None) -> Details:
        """The message for `details`: the run under way, or else why a wanted one cannot start.

        Without such an `obstacle`, the last run is shown.
        """
        if self.live and (self.busy or obstacle is None):
            return live_details(self.live)
        if self._journal and obstacle is None:
            return journalled_details(self._journal)
        obstacle = obstacle or Obstacle("")
        status = Status(
            reason=printable(obstacle.reason), warnings=[*map(printable, obstacle.warnings)]
        )
        status.state = Status.FAILED if obstacle.final else Status.WAITING
        if self._offer:
            status.mission = self._offer.mission
        details = Details(status=status, awaits_epoch=obstacle.is_epoch)
        if self._offer and not obstacle.final:
            status.promise, status.guarantee = self._offer.alpha, self._offer.floor
            if self._prepared and self._prepared.plan.mission.estimates:
                details.estimated, details.confidence = True, self._prepared.plan.confidence
        return details

    def close(self) -> None:
        """Let go of the journal folder."""
        if self._folder:
            self._folder.close()

    def _offer_is_journalled(self) -> bool:
        if self._offer is None or self._journal is None:
            return False
        plan = self._journal.plan
        return (self._offer.digest, self._offer.strategy) == (self._journal.digest, plan.strategy)

    def _mismatch(self, journal: Journal) -> str | None:
        if journal.origin.sim_time != uses_sim_time(self._node):
            return f"its run had use_sim_time {journal.origin.sim_time}; set that to resume it"
        if self._offer is not None and not self._offer_is_journalled():
            name = journal.plan.mission.name
            return f"this unfinished journal is of another plan; plan {name} as it was to resume it"
        return None

    def _before_resuming(self, prepared: Prepared) -> Obstacle | None:
        if has_no_clock(self._node):
            return Obstacle(NO_CLOCK)
        impatient = time.monotonic() > self._reunion_ends
        if self._offer is None and (
            not impatient or self._node.get_publishers_info_by_topic("plan")
        ):
            return Obstacle("waiting for the planner, to check the journal against its plan")
        listeners = self._host.dispatch.get_subscription_count()
        if not listeners and not prepared.bindings.are_enough:
            return Obstacle("waiting for a subscriber to dispatch, to resume the journal's run")
        obstacle = prepared.unattended_obstacle(self._node, None)
        return None if impatient else obstacle

    def _prepare_offer(self, offer: PlanMessage) -> None:
        if self._refusal:
            return
        encoded = offer.data.tobytes()
        if not offer.controllable:
            self._refusal = offer.reason or "the planner found no plan"
        elif (
            self._prepared is None
            or self._prepared.encoded != encoded
            or self._prepared.bindings.is_amended
        ):
            try:
                self._prepare(decode_plan(encoded), encoded)
            except StppuError as error:
                self._refusal = str(error)

    def _prepare(self, plan: Plan, encoded: bytes) -> Prepared:
        first, known, self._prepared = self._prepared is None, len(self._endpoints), None
        bindings = Bindings(
            self._endpoints, scope_of(plan.mission) if self._settings.use_bindings else None
        )
        # Laying the plan out now keeps that work out of the run.
        Executive(plan, Steering() if self._settings.steering else None).prepare()
        if first or len(self._endpoints) > known:
            self._discovery.search_again()
        survey = Survey(self._endpoints, bindings, lifecycles=self._settings.wait_for_active)
        self._prepared = Prepared(
            plan, encoded, digest_of(plan.mission), bindings, survey, self._discovery
        )
        return self._prepared

    def _go_live(
        self,
        executive: Executive,
        origin: Origin,
        prepared: Prepared,
        writer: JournalWriter | None,
        reached: int = 0,
    ) -> LiveRun:
        first = self._first_origin = self._first_origin or origin
        stamps = StampPolicy(
            int(self._settings.max_event_age * SECOND_NS),
            shared_clock=origin.sim_time,
            earlier_runs=max(0, origin.stamp - first.stamp),
            leftover=self.live.state.awaited.keys() - self._heard_late if self.live else set(),
        )
        self._journal, self._resumable, self._heard_late = None, None, set()
        self.live = LiveRun(self._host, executive, origin, prepared, stamps, writer, reached)
        return self.live
