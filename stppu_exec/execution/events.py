"""Defines what can happen in a run.

Its history is a list of these, and `RunState` is their fold.

Times are nanoseconds after `start`. Events hold names and numbers; `sentences.py` words them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from stppu_exec.model.mission import Mission
from stppu_exec.model.revision import Revision

Loss = Literal["failed", "aborted"]
Outcome = Literal["running", "succeeded", Loss]


@dataclass(frozen=True)
class Event:
    """One entry in a run's history, `at` so many nanoseconds after `start`."""

    at: int


@dataclass(frozen=True)
class PointEvent(Event):
    """An event about one point. A contingent duration goes by the point that ends it."""

    point: str


@dataclass(frozen=True)
class ActivityEvent(Event):
    """An event about one activity, which goes by its name."""

    activity: str


@dataclass(frozen=True)
class Commanded(Event):
    """These points are to be dispatched now, in order. Each has been `due` since a time."""

    points: tuple[str, ...]
    due: tuple[int, ...]


@dataclass(frozen=True)
class Happened(PointEvent):
    """A point was dispatched or observed."""


@dataclass(frozen=True)
class Advised(Event):
    """The steering's targets that changed in a step, and the points that it needed time for."""

    points: tuple[str, ...]
    targets: tuple[int, ...]
    slow: tuple[str, ...]


@dataclass(frozen=True)
class WorkBegan(ActivityEvent):
    """The activity's goal or call was sent, so the robot will say when it has stopped."""


@dataclass(frozen=True)
class WorkStopped(ActivityEvent):
    """The activity's goal or call is over, whether or not it succeeded."""


@dataclass(frozen=True)
class NeverBegan(ActivityEvent):
    """No server took the latest attempt on, so it has used nothing. Its failure follows."""


@dataclass(frozen=True)
class ServersAway(Event):
    """From now on these points, and no others, wait for a server as long as the bounds allow."""

    points: tuple[str, ...]


@dataclass(frozen=True)
class Returned(ActivityEvent):
    """An activity's result, serialized, since a later command takes a value from it."""

    result: str


@dataclass(frozen=True)
class Decided(ActivityEvent):
    """An activity's outcome, just before its end. If it is `failed`, `cause` is the robot's."""

    outcome: str
    cause: str


@dataclass(frozen=True)
class Failed(PointEvent):
    """An activity or a command failed. If that is `final`, the run can no longer succeed.

    `cause` is in the robot's words. Work that is `stuck` may still be going on.
    """

    cause: str
    stuck: bool
    final: bool


@dataclass(frozen=True)
class OutOfBounds(PointEvent):
    """This point completed a constraint, with a `gap` outside its hard bounds."""

    constraint: str
    gap: int


@dataclass(frozen=True)
class Overrunning(PointEvent):
    """A contingent duration has passed its upper bound, and goes on."""

    elapsed: int


@dataclass(frozen=True)
class Cleared(PointEvent):
    """What seemed an overrun was none: the end was heard late, with a stamp within the bounds."""


@dataclass(frozen=True)
class GaveUp(PointEvent):
    """An overrun is waited for no longer: its patience is spent, or the rest has no more room."""

    elapsed: int
    patience_spent: bool


@dataclass(frozen=True)
class MissedWindow(PointEvent):
    """A point's window closed before it was dispatched. It has gone now if it was `sent`.

    `endangered` names the constraint that the window kept, if one is known. `planning_took` is
    set if the window closed while a repair was being planned.
    """

    closes: int
    sent: bool
    endangered: str
    planning_took: int | None


@dataclass(frozen=True)
class Blocked(PointEvent):
    """A point cannot go while `holder` runs: it follows that activity, or wants its `supply`."""

    holder: str
    supply: str


@dataclass(frozen=True)
class Depends(PointEvent):
    """A point that is still to come follows one that failed."""


@dataclass(frozen=True)
class Unrepairable(Event):
    """No plan for the rest keeps every hard bound. `reason` is the planner's."""

    reason: str


@dataclass(frozen=True)
class RanOut(Event):
    """By reckoning, a stock with rates has been below 0, as low as this `level`."""

    stock: str
    level: float


@dataclass(frozen=True)
class Unconfirmed(Event):
    """A fixed schedule ended without hearing an end that its success depends on."""


@dataclass(frozen=True)
class LeftBounds(PointEvent):
    """A probabilistic duration fell outside the `bound` that was chosen for it. It is no fault.

    `took` is None while it is still running.
    """

    bound: int
    took: int | None


@dataclass(frozen=True)
class Delayed(PointEvent):
    """A point is later than the bounds that were chosen for probabilistic durations allow for."""


@dataclass(frozen=True)
class LateStart(Event):
    """The run began after the mission's epoch."""


@dataclass(frozen=True)
class SlowSending(PointEvent):
    """A command went out so long after it was decided that the dispatcher's times are off."""

    took: int


@dataclass(frozen=True)
class Retrying(ActivityEvent):
    """The activity is to begin again. `number` counts from 1."""

    number: int


@dataclass(frozen=True)
class RetryRefused(ActivityEvent):
    """An activity gets no retry.

    It has retries left, and cannot use them. `other` names the stock or the activity.
    """

    why: Literal["not running", "linked", "stock", "needs", "fallback"]
    other: str = ""


@dataclass(frozen=True)
class Dropped(ActivityEvent):
    """Work is skipped or shed. `other` names the activity, stock, outcome or place behind that."""

    why: Literal[
        "failed", "needs", "blocked", "no room", "stock", "cancelled", "branch", "unreachable"
    ]
    other: str = ""


@dataclass(frozen=True)
class Cancelling(ActivityEvent):
    """The activity's goal is to be cancelled before its end."""


@dataclass(frozen=True)
class Abandoned(ActivityEvent):
    """An overrun that cannot be cancelled is given up. It keeps its resources until it ends."""


@dataclass(frozen=True)
class Replanned(Event):
    """A new plan for the rest was adopted. It has a `confidence` if that is below certainty."""

    confidence: float | None


@dataclass(frozen=True)
class Forecast(Event):
    """The run succeeds from here on with at least this `chance`, unless work fails."""

    chance: float


@dataclass(frozen=True)
class Revised(Event):
    """The rest was chosen again. The values are of the optional work that is done or planned.

    It keeps this `confidence_share` of the chance of success.
    """

    revision: Revision
    value_before: float
    value: float
    confidence_share: float
    spends_reserves: bool


@dataclass(frozen=True)
class Measured(Event):
    """A stock's level is known, by a sensor or from an operator, and replaces the reckoned one."""

    stock: str
    level: float


@dataclass(frozen=True)
class Level:
    """The `amount` that an amendment says is in a stock."""

    stock: str
    amount: float


@dataclass(frozen=True)
class Amendment:
    """An operator's change: the whole `problem` as it is to be, work to `cancel`, and `levels`.

    One with the `id` of another counts as the same.
    """

    id: str
    problem: Mission
    cancel: tuple[str, ...] = ()
    levels: tuple[Level, ...] = ()


@dataclass(frozen=True)
class Amended(Event):
    """The amendment is adopted. A revision follows."""

    amendment: Amendment


@dataclass(frozen=True)
class AmendmentRefused(Event):
    """The amendment with this `id` is not adopted, for a `reason` in words."""

    id: str
    reason: str


@dataclass(frozen=True)
class Held(Event):
    """An operator's hold began or ended."""

    on: bool


@dataclass(frozen=True)
class Restarted(Event):
    """Another process took the run up from its journal."""


@dataclass(frozen=True)
class Stopped(Event):
    """The run was cut short from outside, as by an operator or by the loss of its clock."""

    outcome: Loss
    reason: str


@dataclass(frozen=True)
class Concluded(Event):
    """Nothing more is dispatched. `causes` give the reason, the decisive one first.

    A success can still turn into a failure, since a command's answer comes after its point.
    """

    outcome: Outcome
    preference: float
    causes: tuple[Event, ...]


@dataclass(frozen=True)
class SafingBegan(Event):
    """The mission's safing has begun, since the run did not succeed."""


@dataclass(frozen=True)
class Ended(Event):
    """The robot has been seen to. `safing` is as Details.msg has it."""

    safing: str
    troubles: tuple[str, ...] = ()


@dataclass(frozen=True)
class Remark(Event):
    """What an earlier release recorded only as a sentence. `style` is a `Line`'s kind."""

    style: str
    subject: str
    text: str


Departure = LeftBounds | Delayed
_FAULTS = (Failed, OutOfBounds, Overrunning, GaveUp, MissedWindow, Unrepairable, RanOut)


def is_fault(event: Event) -> bool:
    """Whether it says that the world left the mission's model."""
    return isinstance(event, _FAULTS) or (isinstance(event, Remark) and event.style == "fault")
