"""What a run has made of its activities: tried again, skipped or shed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import to_grains
from stppu_exec.model.mission import Mission

Deed = Literal["retry", "no retry", "skip", "shed", "repair", "rebound"]


@dataclass(frozen=True)
class Noted:
    """Something that a run did about trouble. For readers only: a replay finds it again."""

    at: int
    deed: str
    activity: str
    text: str


@dataclass
class Recovery:
    """A dropped activity keeps its two points, so that order passes through it, but not its work.

    `attempts` has the start of each attempt that failed and was to be tried again. `waived` are
    constraints that only such an attempt had to keep. `failed` are the points that failed for good.
    """

    mission: Mission
    dropped: dict[str, None] = field(default_factory=dict)
    attempts: dict[str, list[int]] = field(default_factory=dict)
    waived: set[str] = field(default_factory=set)
    failed: set[str] = field(default_factory=set)
    notes: list[Noted] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.owner = {point: a for a in self.mission.activities for point in a.points}

    def is_dropped(self, point: str) -> bool:
        return bool(self.dropped) and point in self.owner and self.owner[point].name in self.dropped

    def is_silent(self, point: str, times: Mapping[str, int]) -> bool:
        """Whether no command goes out for it. What was begun is still told to end."""
        if not self.is_dropped(point):
            return False
        activity = self.owner[point]
        begun = activity.start in times or activity.name in self.attempts
        return not (begun and point == activity.end and point not in self.mission.links)

    def has_retry(self, activity: Activity) -> bool:
        return len(self.attempts.get(activity.name, ())) < activity.retries

    def bar_to_retry(self, activity: Activity, times: Mapping[str, int]) -> str | None:
        """What rules out another attempt, but for time, which is for the repair to say."""
        others = (c for c in self.mission.constraints_at[activity.start] if c.name != activity.name)
        if activity.start not in times or activity.end in times:
            return "it is not running"
        if any(c.contingent for c in others):
            return "another contingent duration hangs on its start"
        for stock, amount in activity.takes.items():
            if to_grains(amount) > self._spare(stock, times):
                return f"{stock} would not cover it and all that is to come"
        return None

    def note_attempt(self, activity: Activity, times: Mapping[str, int]) -> None:
        """What came before the start binds the next attempt too. What has followed it is done."""
        order = {point: position for position, point in enumerate(times)}
        for c in self.mission.constraints_at[activity.start]:
            if max(order.get(c.source, -1), order.get(c.target, -1)) > order[activity.start]:
                self.waived.add(c.name)
        self.attempts.setdefault(activity.name, []).append(times[activity.start])

    def note(self, at: int, deed: Deed, activity: str, text: str) -> None:
        self.notes.append(Noted(at, deed, activity, text))

    def _spare(self, stock: str, times: Mapping[str, int]) -> int:
        """What is left over if all that is to come takes its share and nothing more is given."""
        changes, owed = Counter[int](), 0
        for a in self.mission.activities:
            takes, gives = to_grains(a.takes.get(stock, 0)), to_grains(a.gives.get(stock, 0))
            for at in self.attempts.get(a.name, ()):
                changes[at] -= takes
            if a.start in times:
                changes[times[a.start]] -= takes
            elif a.name not in self.dropped:
                owed += takes
            if a.end in times and a.name not in self.dropped and self.failed.isdisjoint(a.points):
                changes[times[a.end]] += gives
        level, capacity = (
            to_grains(n)
            for n in (self.mission.stocks[stock].initial, self.mission.stocks[stock].capacity)
        )
        for at in sorted(changes):
            level = min(capacity, level + changes[at])
        return level - owed


def with_dependents(mission: Mission, names: Iterable[str], begun: Collection[str]) -> list[str]:
    """Those activities, and the optional ones that need them whose starts are not in `begun`."""
    needed_by: dict[str, list[str]] = {}
    for activity in mission.activities:
        for need in activity.needs if activity.optional and activity.start not in begun else ():
            needed_by.setdefault(need, []).append(activity.name)
    found = list(names)
    for name in found:
        found += [other for other in needed_by.pop(name, ()) if other not in found]
    return found
