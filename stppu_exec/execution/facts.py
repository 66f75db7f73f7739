"""Holds what is known of a run, and answers questions about it.

Only `RunState` changes these facts, as it applies events. Times are nanoseconds after `start`.
"""

from __future__ import annotations

from collections import Counter

from stppu_exec.execution import events
from stppu_exec.execution.attempts import Attempt, Phase
from stppu_exec.execution.events import Event, Outcome
from stppu_exec.execution.supplies import Steps, stock_levels
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.model.moves import Move
from stppu_exec.model.revision import value_of


class RunFacts:
    """What has happened in a run, and how its work, stocks and score stand.

    Faults and scores come from the real times and the mission's own constraints. A `tolerance`
    replaces the mission's.
    """

    def __init__(self, mission: Mission, tolerance: int | None = None) -> None:
        self.first_mission = self.mission = mission
        """`mission` is the choice that is in force, which a revision changes."""
        # With none at all, an event and the silence about it would fall in the same instant.
        self.tolerance = tolerance or max(1, mission.tolerance_ns)
        self.events: list[Event] = []
        self.until = 0
        """The time of the latest event, or of the end."""

        self.times: dict[str, int] = {}
        """The points that have happened, in order. An activity's are those of its last attempt."""
        self.awaited: dict[str, None] = {}
        """The observed points whose contingent durations are running."""
        self.unsent: dict[str, int] = {}
        """Commands that were decided on and are not known to have gone, with their due times."""
        self.in_doubt: list[str] = []
        """Those of them that the latest restart found. They count as sent."""
        self.max_lateness = 0

        self.gaps: dict[str, int] = {}
        """For each constraint that counts and whose points have happened: the time between them."""
        self.scores: dict[str, float] = {}
        """The preference of each of those. What is broken or ends at a failure has 0."""
        self.broken: set[str] = set()
        self.waived: set[str] = set()
        """Constraints that only an earlier attempt had to keep."""
        self.preference = 1.0
        """The score so far, which can only fall."""
        self.trail: dict[str, float] = {}
        """The score so far, after each of `times`."""

        self.phases = {activity.name: Phase.WAITING for activity in mission.activities}
        self.attempts: list[Attempt] = []
        self.under_way: dict[str, None] = {}
        """The activities that are running, being cancelled or abandoned."""
        self.engaged: dict[str, None] = {}
        """The activities whose goal or call has not stopped, even if their end has happened."""
        self.retries = Counter[str]()
        self.retry_at: dict[str, int] = {}
        """The earliest time for each start that is to be tried again after a delay."""
        self.unserved: set[str] = set()
        """The points whose server is away."""
        self.dropped: dict[str, int] = {}
        """When each activity was skipped or shed."""
        self.failed: set[str] = set()
        """The points that failed for good."""
        self.outcomes: dict[str, str] = {}
        """Of the activities that decide branches and have ended."""
        self.results: dict[str, str] = {}
        self.lost: set[str] = set()
        """The activities that no later plan can take up again."""
        self.moves_given_up: list[Move] = []
        self.ran_out: set[str] = set()
        self.choice_is_void = False
        """Whether work has failed that the choice in force cannot do without, such as a move."""
        self.stocks_in_doubt = False
        """Whether the run has left what the proof for its stocks with rates counted on."""
        self.revisions: list[events.Revised] = []
        self.amendments: dict[str, events.Amended] = {}
        self._corrections: dict[str, list[tuple[int, float]]] = {}

        self.faults: list[Event] = []
        self.chance = mission.success_floor if mission.estimates else None
        """The latest floor under the chance of success. None without distributions."""
        self.held = False
        self.restarts: list[int] = []
        self.conclusion: events.Concluded | None = None
        self.safing = ""
        self.ending: events.Ended | None = None
        self._last_attempt: dict[str, int] = {}
        self._never_begun: set[int] = set()

    @property
    def outcome(self) -> Outcome:
        """How the run stands: running, succeeded, failed or aborted."""
        return self.conclusion.outcome if self.conclusion else "running"

    @property
    def is_running(self) -> bool:
        """Whether the run has not concluded, so that points may still be dispatched."""
        return self.conclusion is None

    @property
    def is_lost(self) -> bool:
        """Whether it has concluded, and not in success."""
        return self.outcome in ("failed", "aborted")

    @property
    def is_spoiled(self) -> bool:
        """Whether work failed for good or a requirement was broken, so that it cannot succeed."""
        named = self.mission.constraint_named
        return bool(self.failed or self.ran_out) or any(
            n not in named or not named[n].contingent for n in self.broken
        )

    @property
    def value(self) -> float:
        """The total value of the optional work that is done."""
        return value_of(
            self.mission, (n for n, phase in self.phases.items() if phase is Phase.DONE)
        )

    @property
    def planned_value(self) -> float:
        """The total value of the optional work that is done or still in the plan."""
        return value_of(self.mission, self.phases.keys() - self.dropped.keys())

    @property
    def untaken(self) -> set[str]:
        """The dropped activities that an outcome ruled out."""
        return self.dropped.keys() & self.mission.branches.ruled_out(self.outcomes).keys()

    @property
    def counted(self) -> list[Constraint]:
        """The mission's constraints, without boxes and those of the untaken branches."""
        gone = {p for name in self.untaken for p in self.mission.activity_named[name].points}
        scored = (c for c in self.mission.constraints if c.kind != "box")
        return [c for c in scored if gone.isdisjoint((c.source, c.target))]

    @property
    def wishes(self) -> list[Constraint]:
        """The wishes that count in the average: all but those of untaken branches."""
        return [c for c in self.counted if c.preference and not c.contingent]

    @property
    def begun_attempts(self) -> list[Attempt]:
        """The attempts that draw on stocks: all but those that no server took on."""
        return [a for place, a in enumerate(self.attempts) if place not in self._never_begun]

    def levels(self, stock: str, now: int = 0) -> Steps:
        """The stock's level from each time on, up to the latest event or `now`."""
        corrections, until = self._corrections.get(stock, ()), max(now, self.until)
        return stock_levels(self.mission, stock, self.begun_attempts, corrections, until)

    def level(self, stock: str, now: int = 0) -> float:
        """The stock's level at the latest event, or at `now` if that is later."""
        return self.levels(stock, now)[-1][1]

    def is_consuming(self, stock: str) -> bool:
        """Whether any activity that is under way takes from this stock at its start."""
        return any(stock in self.mission.activity_named[name].takes for name in self.under_way)

    def is_dropped(self, point: str) -> bool:
        """Whether a point belongs to an activity that was dropped."""
        owner = self.mission.owner.get(point) if self.dropped else None
        return owner is not None and owner.name in self.dropped

    def is_silent(self, point: str) -> bool:
        """Whether no command goes out for a point, as its activity was dropped.

        Dropped work that was begun is still told to end.
        """
        if not self.is_dropped(point):
            return False
        activity = self.mission.owner[point]
        begun = activity.name in self._last_attempt
        return not (begun and point == activity.end and point not in self.mission.links)

    def refusal(self, point: str) -> str | None:
        """Why an event for this point cannot count now, if it cannot."""
        if point in self.awaited:
            return None
        if point not in self.mission.index:
            return "the mission has no such point"
        if point not in self.mission.links:
            return "that point is dispatched, not observed"
        if point in self.times:
            return "it has already happened"
        if self.is_dropped(point):
            return "its activity was dropped"
        return f"{self.mission.links[point].name} has not begun"
