"""Words constraints as facts about the author's own activities, without any made-up names."""

from __future__ import annotations

from collections.abc import Sequence

from stppu_exec.model.activity import own_windows
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.probability.chances import describe_distribution
from stppu_exec.model.probability.distributions import Uniform

_MOST_FACTS = 5


def describe_conflict(mission: Mission, conflict: Sequence[Constraint]) -> str:
    """What takes time, and then the limits that this runs into."""
    durations = [c for c in conflict if c.name in mission.activity_named]
    others = [c for c in conflict if c.name not in mission.activity_named]
    limits = [c for c in others if c.within.hi < INF and not c.contingent]
    delays = [c for c in others if c.within.hi == INF or c.contingent]
    facts = [describe_constraint(mission, c) for c in (*durations, *delays)]
    if len(facts) > _MOST_FACTS:
        facts = _summed(mission, durations) + [
            describe_constraint(mission, c) for c in delays if c.within != (0, INF)
        ]
    sides = facts, [describe_constraint(mission, c) for c in limits]
    return ", but ".join(_joined(side) for side in sides if side)


def describe_constraint(mission: Mission, c: Constraint) -> str:
    """One clause, such as `drive takes 20 s to 40 s` or `image must end by 50 s`."""
    if c.name in mission.activity_named:
        return f"{c.name} takes {_span(mission, c)}"
    if c.source == START and not c.contingent:
        return _time_limit(mission, c)
    if c.within == (0, INF) and not c.contingent:
        order = f"{_subject(mission, c.target, '.start')} comes after "
        reason = f" for {c.owner}" * (c.kind in ("supply", "travel"))
        return f"{order}{_subject(mission, c.source, '.end')}{reason}"
    verb = "comes" if c.contingent else "must come"
    return f"{c.target} {verb} {_span(mission, c)} after {c.source}{_label(c)}"


def name_of(c: Constraint) -> str:
    """The author's name for a constraint, or else what it is, as in `image's deadline`."""
    owner = c.target.rpartition(".")[0]
    made_up = {
        f"{c.source} -> {c.target}": f"the time from {c.source} to {c.target}",
        f"{owner} deadline": f"{owner}'s deadline",
        f"{owner} not before": f"{owner}'s not_before",
    }
    return made_up.get(c.name, c.name)


def is_time_limit(c: Constraint) -> bool:
    """Whether it is an activity's `deadline` or `not_before`, and so has one bound alone."""
    return c.source == START and name_of(c) != c.name and " -> " not in c.name


def describe_move(mission: Mission, c: Constraint, side: str, old: float, new: float) -> str:
    """An edit of the `lower` or `upper` bound from one number of ticks to another."""
    change = f"from {mission.format_bound(c, old)} to {mission.format_bound(c, new)}"
    if is_time_limit(c):
        return f"move {name_of(c)} {change}"
    return f"{'raise' if new > old else 'lower'} the {side} bound of {name_of(c)} {change}"


def _time_limit(mission: Mission, c: Constraint) -> str:
    opens, closes = (mission.format_bound(c, end) for end in c.within)
    has_opening, has_closing = c.within.lo > 0, c.within.hi < INF
    activity = mission.owner.get(c.target)
    if activity and c.kind == "window":
        window = "window" if c.owner == own_windows(activity.name) else f"window of {c.owner}"
        when = f"opens at {opens}" if has_opening else f"closes at {closes}"
        return f"{activity.name}'s {window} {when}"
    name, verb = c.target, "come"
    if activity:
        name, verb = activity.name, "start" if c.target == activity.start else "end"
    if has_opening and has_closing:
        text = f"must {verb} " + (f"at {opens}" if opens == closes else f"from {opens} to {closes}")
    else:
        text = f"must {verb} by {closes}" if has_closing else f"cannot {verb} before {opens}"
    return f"{name} {text}" + (f" so that {c.owner} lasts" if c.kind == "box" else _label(c))


def _span(mission: Mission, c: Constraint) -> str:
    # A uniform distribution is only a repair's guess at plain bounds.
    if c.distribution and not isinstance(c.distribution, Uniform):
        return describe_distribution(c.distribution, mission.timescale)
    lo, hi = map(mission.timescale.format, c.within)
    if c.within.hi == INF or c.within.lo == -INF:
        return f"at least {lo}" if c.within.hi == INF else f"at most {hi}"
    return lo if lo == hi else f"{lo} to {hi}"


def _subject(mission: Mission, point: str, usual_suffix: str) -> str:
    return point.removesuffix(usual_suffix) if point in mission.owner else point


def _label(c: Constraint) -> str:
    """A name is worth showing only if the author gave it."""
    is_given = c.kind == "stated" and name_of(c) == c.name
    return f" ({c.name})" * is_given


def _summed(mission: Mission, durations: Sequence[Constraint]) -> list[str]:
    if len(durations) < _MOST_FACTS or any(c.distribution for c in durations):
        return [describe_constraint(mission, c) for c in durations]
    total = sum(c.within.hi if c.contingent else c.within.lo for c in durations)
    ends = f"from {durations[0].name} to {durations[-1].name}"
    return [f"{len(durations)} activities {ends} can take {mission.timescale.format(total)} in all"]


def _joined(facts: Sequence[str]) -> str:
    if len(facts) > _MOST_FACTS:
        facts = [*facts[: _MOST_FACTS - 1], f"{len(facts) - _MOST_FACTS + 1} more such limits hold"]
    return " and ".join(filter(None, (", ".join(facts[:-1]), facts[-1])))
