"""How much of each resource a run's attempts use, and how much of each stock they leave."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from stppu_exec.execution.attempts import Attempt, Phase
from stppu_exec.model.choices import GRAINS, to_grains
from stppu_exec.model.mission import Mission

Steps = list[tuple[int, float]]
"""Each time in nanoseconds, with the amount from then on. The first is at 0."""


def resource_use(mission: Mission, resource: str, attempts: Iterable[Attempt]) -> Steps:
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
) -> Steps:
    """Every attempt consumes at its start. One that is done produces at its end.

    `corrections` are the changes that readings made, with their times.
    """
    changes = Counter[int]()
    for at, amount in corrections:
        changes[at] += to_grains(amount)
    for name, start, end, phase in attempts:
        activity = mission.activity_named[name]
        if stock in activity.takes:
            changes[start] -= to_grains(activity.takes[stock])
        if stock in activity.gives and phase is Phase.DONE and end is not None:
            changes[end] += to_grains(activity.gives[stock])
    level, capacity = map(
        to_grains, (mission.stocks[stock].initial, mission.stocks[stock].capacity)
    )
    steps = [(0, level / GRAINS)]
    for at in sorted(changes):
        level = min(capacity, level + changes[at])
        steps.append((at, level / GRAINS))
    return steps
