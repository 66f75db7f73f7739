"""Says what a new plan or an amendment changed, and what led to a new plan."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from stppu_exec.execution import events, sentences
from stppu_exec.execution.facts import RunFacts
from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import format_amount
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.model.revision import definition_of

Fact = tuple[str, str]
"""A label and its text, which a card shows as one line."""
_MOST_NAMED = 12
_ROUNDING_MS = ((3_600_000, 60_000), (10_000, 1000), (1000, 100))  # from this length, to this
_LESSER_CAUSES = (events.Dropped, events.Delayed, events.Restarted, events.LateStart, events.Held)
_CAUSES = (events.Measured, events.Decided, events.LeftBounds)


def format_length(nanoseconds: int) -> str:
    """A length of time such as `1 h 5 min`, with no more digits than a reader has use for."""
    step = next((step for least, step in _ROUNDING_MS if nanoseconds >= least * 10**6), 1)
    milliseconds = round(nanoseconds / 1e6 / step) * step
    minutes, rest = divmod(milliseconds, 60_000)
    parts = ((minutes // 60, "h"), (minutes % 60, "min"), (rest / 1000, "s"))
    return " ".join(f"{amount:g} {unit}" for amount, unit in parts if amount) or "0 s"


def cause_of_planning(event: events.Event, run: RunFacts) -> tuple[int, str] | None:
    """An event in words, if a new plan can come of it, with a rank among those of one moment."""
    mission = run.mission
    if isinstance(event, events.Happened):
        link, owner = mission.links.get(event.point), mission.owner.get(event.point)
        if link is None:
            return (0, f"{owner.name} ended") if owner and event.point == owner.end else None
        spare = int(link.within.hi) * mission.timescale.tick_ns - run.gaps.get(link.name, 0)
        early = f" {format_length(spare)} sooner than the plan allowed for"
        return 0, f"{link.name} ended{early * (link.name in run.gaps and spare > run.tolerance)}"
    kinds = (
        isinstance(event, _LESSER_CAUSES),
        isinstance(event, _CAUSES),
        events.is_fault(event),
        isinstance(event, events.Amended),
    )
    return (1 + kinds.index(True), sentences.describe(event, mission)) if any(kinds) else None


def plan_facts(
    before: Mapping[str, int], after: Mapping[str, int], run: RunFacts
) -> Iterator[Fact]:
    """What a new plan added, moved and dropped, from the waiting work's starts under both plans."""
    shifts = {name: after[name] - at for name, at in before.items() if name in after}
    moved = [name for name, shift in shifts.items() if abs(shift) > run.tolerance]
    moved.sort(key=lambda name: -abs(shifts[name]))
    yield from _listed("added", [name for name in after if name not in before])
    yield from _listed("moved", [f"{name} ({_describe_shift(shifts[name])})" for name in moved])
    yield from _listed("dropped", [name for name in before if name not in after])


def amendment_facts(amendment: events.Amendment, old: Mission) -> Iterator[Fact]:
    """What an amendment changes in the mission as it was written until then."""
    new = amendment.problem
    added = [a.name for a in new.activities if a.name not in old.activity_named]
    known = (a for a in new.activities if a.name in old.activity_named)
    changed = [change for a in known if (change := _change_to(a, old, new))]
    stated = [c for c in new.constraints if c.name not in new.activity_named and c.kind == "stated"]
    changed += [
        f"{c.name} (now {_describe_bounds(c, new)})"
        for c in stated
        if old.constraint_named.get(c.name, c) != c
    ]
    for label, olds, news in (
        ("the windows", old.windows, new.windows),
        ("the places of", old.movers, new.movers),
        ("the binding of", old.bindings, new.bindings),
    ):
        changed += [f"{label} {name}" for name in olds if olds[name] != news.get(name)]
    yield from _listed(
        "added", added + [c.name for c in stated if c.name not in old.constraint_named]
    )
    yield from _listed("changed", changed)
    yield from _listed("only one of", [" or ".join(g) for g in new.one_of if g not in old.one_of])
    yield from _listed("cancelled", amendment.cancel)
    yield from _listed("set", [f"{s.stock} to {format_amount(s.amount)}" for s in amendment.levels])
    yield "id", amendment.id


def _describe_bounds(c: Constraint, mission: Mission) -> str:
    ends = (("from", c.within.lo), ("to", c.within.hi))
    finite = [f"{word} {mission.format_bound(c, end)}" for word, end in ends if math.isfinite(end)]
    return " ".join(finite).removeprefix("to ") or "any time"


def _describe_shift(shift: int) -> str:
    return f"{format_length(abs(shift))} {'later' if shift > 0 else 'earlier'}"


def _change_to(activity: Activity, old: Mission, new: Mission) -> str:
    name, earlier = activity.name, old.activity_named[activity.name]
    if activity.value != earlier.value:
        return f"{name} (value {format_amount(earlier.value)} to {format_amount(activity.value)})"
    return name * (activity != earlier or definition_of(old, name) != definition_of(new, name))


def _listed(label: str, names: Sequence[str]) -> Iterator[Fact]:
    if names:
        more = len(names) - _MOST_NAMED
        yield label, ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
