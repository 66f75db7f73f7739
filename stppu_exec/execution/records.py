"""Everything that a run is told and decides, as values. Telling them again repeats the run."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from stppu_exec.execution.counsel import Advised
from stppu_exec.execution.recovery.attempts import Noted
from stppu_exec.execution.recovery.remainder import Remainder
from stppu_exec.execution.recovery.repair import Repair, whole_repair
from stppu_exec.execution.run import Run, State
from stppu_exec.model.errors import JournalError, Problem
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.score import scores_so_far
from stppu_exec.planning.plan import Plan

FIRST_RECORD_LINE = 3  # in a journal, after its plan and its origin


@dataclass(frozen=True)
class Observed:
    point: str
    at: int


@dataclass(frozen=True)
class Failed:
    point: str
    at: int
    cause: str


@dataclass(frozen=True)
class Stuck(Failed):
    """A failure after which the robot's work may still be going on."""


@dataclass(frozen=True)
class Stopped:
    state: str
    reason: str


@dataclass(frozen=True)
class Repaired:
    """In format 1: the repair that the run asked for came in, and a replay plans it again."""


@dataclass(frozen=True)
class Replanned:
    """The repair that the run asked for: its plan as text, or else why there is none."""

    plan: str
    shed: list[str]
    reason: str


@dataclass(frozen=True)
class Bridged:
    """The first stage of that repair: the form of its hard bounds, as text."""

    tick_ns: int
    form: str


@dataclass(frozen=True)
class Held:
    """An operator's hold began or ended."""

    at: int
    on: bool


@dataclass(frozen=True)
class Engaged:
    """The robot's work for the activity that ends at `point` began, or is over."""

    point: str
    on: bool


@dataclass(frozen=True)
class Returned:
    """An activity's result, serialized and as text, since a later command takes a value from it."""

    activity: str
    result: str


@dataclass(frozen=True)
class Safed:
    """Whether the safing was carried out."""

    state: str


@dataclass(frozen=True)
class Stepped:
    """Written before its commands are sent."""

    at: int
    commands: list[str]


@dataclass(frozen=True)
class Sent:
    """The last step's commands have all been handed to ROS, at these times."""

    times: list[int]


@dataclass(frozen=True)
class Faulted:
    """For readers only: a replay finds the faults again."""

    at: int
    text: str


@dataclass(frozen=True)
class Resumed:
    at: int


@dataclass(frozen=True)
class Ended:
    """Written once the run's goals are cancelled and its safing is sent."""

    state: str
    preference: float
    reason: str


Record = (
    Observed
    | Failed
    | Stopped
    | Repaired
    | Replanned
    | Bridged
    | Stuck
    | Noted
    | Advised
    | Held
    | Engaged
    | Returned
    | Safed
    | Stepped
    | Sent
    | Faulted
    | Resumed
    | Ended
)


ReadRepair = Callable[[Replanned | Bridged, Remainder], Repair]
FORMAT_1 = (Observed, Failed, Stopped, Repaired, Stepped, Sent, Faulted, Resumed, Ended)


def replay(
    plan: Plan, records: Sequence[Record], read_repair: ReadRepair, *, as_released: bool = False
) -> Run:
    """The run as it stood after the records. Raises JournalError where it decides otherwise."""
    run = Run(plan, as_released=as_released)
    for line, (record, following) in enumerate(pairwise([*records, None]), start=FIRST_RECORD_LINE):
        if record and (cause := _apply(run, record, following, read_repair)):
            raise JournalError(Problem(f"the run cannot be reproduced: {cause}", line=line))
    return run


def happenings(records: Sequence[Record]) -> Iterator[tuple[str, int, Record]]:
    """Each point that was sent, was observed or failed, with its time and its record."""
    for record, following in pairwise([*records, None]):
        if isinstance(record, Observed | Failed):
            yield record.point, record.at, record
        elif isinstance(record, Stepped):
            for point, at in zip(record.commands, _sent(record, following), strict=False):
                yield point, 0 if point == START else at, record


def recorded_times(records: Sequence[Record]) -> dict[str, int]:
    """When each point happened, as the journal has it. No decision is made again."""
    return {p: at for p, at, record in happenings(records) if not isinstance(record, Failed)}


def recorded_scores(mission: Mission, records: Sequence[Record]) -> dict[str, float]:
    """Each constraint's preference by those times. What ends at a failed point has 0."""
    failed: set[str] = set()
    for record in records:
        if isinstance(record, Failed):
            failed.add(record.point)
        elif isinstance(record, Noted) and record.deed == "retry":
            failed -= {f"{record.activity}.start", f"{record.activity}.end"}
    scores = scores_so_far(mission, recorded_times(records), max(1, mission.tolerance_ns))
    dropped = (mission.activity_named.get(name) for name in recorded_drops(records))
    gone = {point for activity in dropped if activity for point in activity.points}
    return {
        c.name: 0.0 if c.target in failed else scores[c.name]
        for c in mission.constraints
        if c.name in scores and c.source not in gone and c.target not in gone
    }


def recorded_drops(records: Sequence[Record]) -> list[str]:
    return [r.activity for r in records if isinstance(r, Noted) and r.deed in ("skip", "shed")]


def _sent(step: Stepped, following: Record | None) -> list[int]:
    """A command in doubt counts as sent, so that it is never sent twice."""
    return following.times if isinstance(following, Sent) else [step.at] * len(step.commands)


def _apply(
    run: Run, record: Record, following: Record | None, read_repair: ReadRepair
) -> str | None:
    if isinstance(record, Observed):
        if refusal := run.refusal(record.point):
            return f"{record.point} cannot happen here, as {refusal}"
        run.observe(record.point, record.at)
    elif isinstance(record, Failed | Engaged) and record.point not in run.mission.index:
        return f"the mission has no point {record.point}"
    elif isinstance(record, Failed):
        run.fail(record.point, record.at, record.cause, stuck=isinstance(record, Stuck))
    elif isinstance(record, Engaged):
        run.course.engage(record.point, on=record.on)
    elif isinstance(record, Held):
        run.course.hold(on=record.on)
    elif isinstance(record, Stopped):
        run.stop(State.FAILED if record.state == "failed" else State.ABORTED, record.reason)
    elif isinstance(record, Repaired | Replanned | Bridged):
        if (remainder := run.remainder) is None:
            return "no repair was asked for"
        run.adopt(
            whole_repair(remainder)
            if isinstance(record, Repaired)
            else read_repair(record, remainder)
        )
    elif isinstance(record, Advised):
        # Advice whose step was lost in a crash was never acted on.
        if isinstance(following, Stepped):
            run.course.counsel.retell(record)
    elif isinstance(record, Stepped):
        commands = [command.point for command in run.decide(record.at)]
        if commands != record.commands:
            return f"it dispatched {record.commands}, and now would dispatch {commands}"
        if len(_sent(record, following)) != len(commands):
            return "not every command has a time"
        run.conclude(_sent(record, following))
    elif isinstance(record, Ended):
        then, now = (record.state, record.preference), (run.state.value, run.preference)
        return None if then == now else f"it ended as {then}, and now would end as {now}"
    return None


def work_that_is_over(records: Iterable[Record]) -> set[str]:
    """The ends of activities whose last attempt is known to need no more following."""
    over: set[str] = set()
    for record in records:
        if isinstance(record, Engaged) and not record.on:
            over.add(record.point)
        elif isinstance(record, Stepped):
            over -= {
                point.removesuffix("start") + "end"
                for point in record.commands
                if point.endswith(".start")
            }
    return over


def commands_in_doubt(records: Iterable[Record]) -> list[str]:
    """Commands that were decided on, with no word that they went out."""
    in_doubt: list[str] = []
    for record in records:
        if isinstance(record, Stepped):
            in_doubt = record.commands
        elif isinstance(record, Sent | Resumed):
            in_doubt = []
    return in_doubt
