"""Captures how a run stands, so that its rest can be chosen again away from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from stppu_exec.execution.events import Amendment
from stppu_exec.execution.recovery.remainder import Remainder
from stppu_exec.execution.whereabouts import Whereabouts
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import Mission
from stppu_exec.model.outcomes import SUCCEEDED


@dataclass(frozen=True)
class Situation:
    """How a run stands: its remainder, and its activities by name and by state.

    Those that are `lost` can never be done, and those that are `tried` have had an attempt. The
    `holders` were given up, and keep their resources. `bounds` are those in force for probabilistic
    durations, in nanoseconds. A better plan has to keep the `promise`. The `levels` are those of
    `now`. Work whose failure was its outcome counts as `done`. No move does, since `whereabouts`
    says all that is left of those.
    """

    remainder: Remainder
    done: frozenset[str]
    running: frozenset[str]
    lost: frozenset[str]
    tried: frozenset[str]
    holders: frozenset[str]
    levels: Mapping[str, float]
    bounds: Mapping[str, Interval]
    promise: float
    whereabouts: Mapping[str, Whereabouts]
    now: int
    amendment: Amendment | None = None
    outcomes: Mapping[str, str] = field(default_factory=dict)

    @property
    def mission(self) -> Mission:
        """The chosen mission that is in force."""
        return self.remainder.mission

    @property
    def problem(self) -> Mission:
        """The mission as it is written, with the amendment if there is one."""
        return self.amendment.problem if self.amendment else self.mission.as_written

    @cached_property
    def to_come(self) -> frozenset[str]:
        """What the plan in force has yet to begin, other than moves."""
        gone = self.done | self.running | self.lost | self.remainder.dropped
        return frozenset(a.name for a in self.mission.activities if not a.move) - gone

    @cached_property
    def ruled_out(self) -> frozenset[str]:
        """The branches that were not taken, or whose deciders are lost."""
        branches = self.problem.branches
        outcomes = {n: self.outcomes.get(n, SUCCEEDED) for n in branches.deciders if n in self.done}
        return frozenset(branches.ruled_out(outcomes, self.lost, self.done | self.running))

    def amended(self, amendment: Amendment, now: int) -> Situation:
        """The situation as it would be with the amendment's work cancelled and its levels set."""
        mission, cancelled = self.mission, {*amendment.cancel} - self.done
        stopped = [mission.activity_named[name] for name in cancelled & self.running]
        ends = {activity.end for activity in stopped if activity.end in mission.links}
        remainder = replace(
            self.remainder,
            past={**self.remainder.past, **dict.fromkeys(sorted(ends), now)},
            dropped=self.remainder.dropped | (cancelled & mission.activity_named.keys()),
            overrunning=self.remainder.overrunning - ends,
            outgrown=self.remainder.outgrown - ends,
        )
        unstoppable = {a.name for a in stopped if a.end in ends and not a.action}
        return replace(
            self,
            remainder=remainder,
            running=self.running - cancelled,
            lost=self.lost | cancelled,
            holders=self.holders | unstoppable,
            levels={**self.levels, **{level.stock: level.amount for level in amendment.levels}},
            amendment=amendment,
        )


def remainder_of(situation: Situation, mission: Mission, selected: frozenset[str]) -> Remainder:
    """The remainder of a revised mission, in which the `selected` activities are still to begin."""
    before, named = situation.remainder, mission.activity_named
    again = {point for name in selected for point in named[name].points}
    old = before.mission.constraint_named
    return replace(
        before,
        mission=mission,
        past={p: at for p, at in before.past.items() if p in mission.index and p not in again},
        dropped=before.dropped - selected,
        waived=frozenset(n for n in before.waived if mission.constraint_named.get(n) == old.get(n)),
        may_gamble=False,
        may_relax=False,
        known={},
    )
