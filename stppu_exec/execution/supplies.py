"""Works out how much of each resource a run's attempts use, and of each stock they leave."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable

from stppu_exec.execution.attempts import Attempt, Phase
from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import GRAINS, HOUR_NS, to_grains
from stppu_exec.model.mission import Mission

Steps = list[tuple[int, float]]
"""Each time in nanoseconds, with the amount from then on. The first is at 0."""


def resource_use(mission: Mission, resource: str, attempts: Iterable[Attempt]) -> Steps:
    """How much of a resource these attempts hold, from each time on."""
    changes = Counter({0: 0})
    for name, start, end, _ in attempts:
        if amount := to_grains(mission.activity_named[name].uses.get(resource, 0)):
            changes[start] += amount
            if end is not None:
                changes[end] -= amount
    steps, used = [], 0
    for at in sorted(changes):
        used += changes[at]
        steps.append((at, used / GRAINS))
    return steps


def stock_levels(
    mission: Mission,
    stock: str,
    attempts: Iterable[Attempt],
    corrections: Iterable[tuple[int, float]] = (),
    until: int = 0,
) -> Steps:
    """A stock's level from each time on, under these attempts.

    Every attempt consumes at its start. One that is done produces at its end.

    `corrections` are the changes that readings made, with their times. Rates are followed `until`
    that time, or the last change. While any is in force, the level runs straight from one entry to
    the next, and a jump has two entries.
    """
    jumps, bends = Counter[int](), defaultdict[int, float](float)
    for at, amount in corrections:
        jumps[at] += to_grains(amount)
    for name, start, end, phase in attempts:
        activity = mission.activity_named[name]
        if stock in activity.takes:
            jumps[start] -= to_grains(activity.takes[stock])
        if stock in activity.gives and phase is Phase.DONE and end is not None:
            jumps[end] += to_grains(activity.gives[stock])
        if rate := activity.rates.get(stock):
            bends[start] += rate
            if end is not None:
                bends[end] -= rate
    spec, is_timed = mission.stocks[stock], stock in mission.timed_stocks
    until = max([until, *jumps, *bends])
    for span, rate in spec.stretches:
        for ticks, change in zip(span, (rate, -rate), strict=True):
            if (at_ns := ticks * mission.timescale.tick_ns) < until:
                bends[int(at_ns)] += change
    level, capacity = float(to_grains(spec.initial)), to_grains(spec.capacity)
    steps, before, slope = [(0, level)], 0, 0.0
    for at in sorted({*jumps, *bends, *[until] * is_timed}):
        gain = slope * (at - before) * GRAINS / HOUR_NS
        if level < capacity < level + gain:
            steps.append((before + int((at - before) * (capacity - level) / gain), capacity))
        level = min(capacity, level + gain)
        if is_timed and jumps[at]:
            steps.append((at, level))
        level, before, slope = min(capacity, level + jumps[at]), at, slope + bends[at]
        steps.append((at, level))
    return [(at, round(grains) / GRAINS) for at, grains in steps]


def most_change(mission: Mission, stock: str, activities: Iterable[Activity], span: int) -> float:
    """The most by which its flows and these activities' rates change a stock in so many ns."""
    rates = [flow.per_hour for flow in mission.stocks[stock].flows]
    rates += (activity.rates.get(stock, 0.0) for activity in activities)
    return sum(map(abs, rates)) * span / HOUR_NS
