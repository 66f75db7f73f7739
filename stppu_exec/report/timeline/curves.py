"""Builds the curves of stocks and resources: as they went, and their worst case ahead.

Ahead, all planned work is done at its projected times. What drains a stock takes its longest, and
what fills it takes its shortest. Of rival branches, the one that asks for the most is taken.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from stppu_exec.execution.attempts import Attempt, Phase
from stppu_exec.execution.events import Measured
from stppu_exec.execution.supplies import Steps, resource_use
from stppu_exec.model.choices import HOUR_NS
from stppu_exec.report.timeline.moment import Document, Moment, seconds


def curve_documents(moment: Moment) -> Iterator[Document]:
    """A curve for each stock, and then for each resource."""
    run, mission = moment.run, moment.run.mission
    end = max([moment.now, *moment.times.values()])
    ahead, named = _attempts_ahead(moment), mission.activity_named
    readings = [event for event in run.events if isinstance(event, Measured)]
    for name, stock in mission.stocks.items():
        taken = {
            a.name: named[a.name].takes.get(name, 0)
            - min(0, named[a.name].rates.get(name, 0)) * ((a.end or 0) - a.start) / HOUR_NS
            for a in ahead
        }
        worst = [_for_stock(moment, a, name) for a in _dearest_branches(moment, ahead, taken)]
        worst += [a for a in run.begun_attempts if a.end is not None or a.name not in taken]
        sloped = name in mission.timed_stocks
        yield _curve(
            moment, run.levels(name, moment.now), run.levels_under(name, worst, end), end, sloped
        ) | {
            "name": name,
            "isStock": True,
            "capacity": stock.capacity,
            "reserve": stock.reserve,
            "readings": [[seconds(e.at), e.level] for e in readings if e.stock == name],
        }
    for name, capacity in mission.resources.items():
        used = {a.name: named[a.name].uses.get(name, 0) for a in ahead}
        most = resource_use(mission, name, _dearest_branches(moment, ahead, used))
        curve = _curve(moment, resource_use(mission, name, run.attempts), most, end, sloped=False)
        yield curve | {"name": name, "isStock": False, "capacity": capacity, "readings": []}


def _attempts_ahead(moment: Moment) -> list[Attempt]:
    """The running and the planned work, as if it were done at its projected times."""
    named, times = moment.run.mission.activity_named, moment.times
    names = dict.fromkeys(bar.name for bar in moment.bars if bar.kind in ("running", "planned"))
    return [Attempt(n, times[named[n].start], times[named[n].end], Phase.DONE) for n in names]


def _dearest_branches(
    moment: Moment, attempts: list[Attempt], amounts: Mapping[str, float]
) -> list[Attempt]:
    """The attempts that remain if each open outcome is the one that leaves most to be paid for."""
    run, branches, out = moment.run, moment.run.mission.branches, set[str]()
    undecided = [name for name in branches.deciders if name not in run.outcomes]
    for decider in sorted(undecided, key=lambda name: -len(branches.deciders_above(name))):
        ruled_out = (
            branches.ruled_out({decider: outcome}).keys() - out
            for outcome in branches.alternatives(decider)
        )
        out |= min(ruled_out, key=lambda names: math.fsum(amounts.get(n, 0) for n in names))
    return [attempt for attempt in attempts if attempt.name not in out]


def _for_stock(moment: Moment, attempt: Attempt, stock: str) -> Attempt:
    """The attempt, changed so that it gives the stock no more than can be counted on."""
    mission, name = moment.run.mission, attempt.name
    is_sure = not (moment.awaits_outcome(name) or name in mission.branches.handled)
    if mission.activity_named[name].rates.get(stock, 0) > 0:
        shortest = int(mission.constraint_named[name].within.lo) * mission.timescale.tick_ns
        attempt = attempt._replace(end=max(moment.now, attempt.start + shortest * is_sure))
    return attempt if is_sure else attempt._replace(phase=Phase.STOPPED)


def _curve(moment: Moment, past: Steps, ahead: Steps, end: int, sloped: bool) -> Document:
    now = moment.now
    before = [corner for corner in _corners(past, now, sloped) if corner[0] <= now]
    after = [corner for corner in _corners(ahead, end, sloped) if corner[0] > now]
    if after and not sloped:
        after.insert(0, (now, [amount for at, amount in ahead if at <= now][-1]))
    elif after:
        after[:0] = [corner for corner in ahead if corner[0] == now][-1:]
    return {
        "past": [[seconds(at), amount] for at, amount in before if moment.state != "planned"],
        "ahead": [[seconds(at), amount] for at, amount in [*before[-1:], *after] if after],
    }


def _corners(steps: Steps, until: int, sloped: bool) -> Steps:
    """The corners of the line through these steps, which ends at `until`."""
    corners = steps[:1]
    for at, amount in steps[1:]:
        corners += [(at, amount)] if sloped else [(at, corners[-1][1]), (at, amount)]
    return [*corners, (max(until, corners[-1][0]), corners[-1][1])]
