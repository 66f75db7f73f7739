"""Lists the edits that an author could make to a mission, and finds the least that is enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

from stppu_exec.choosing.explain import wording
from stppu_exec.choosing.lowering.catalog import Catalog, Resource
from stppu_exec.model import limits
from stppu_exec.model.choices import GRAINS, Remedy, to_grains
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.preference import Preference
from stppu_exec.model.probability.distributions import Lognormal, Normal
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.planning.explain.facts import describe_move, name_of

_MOST_CAPACITIES = 10
_Edit = tuple[Mission, Remedy]
LeavesOutAll = Callable[[Mission], bool]
"""Whether a mission is known to have room for none of its optional work."""


@dataclass(frozen=True)
class Relaxation:
    """One kind of edit, such as more of a resource, in any size.

    `edit` takes a multiple of `step`, up to `most`, and gives the mission and the remedy.

    `obstacle` says what stood in the way, if the edit helps. One that `adds_supply`, to a resource
    or a stock, can be made only before the run.
    """

    obstacle: str
    edit: Callable[[int], _Edit]
    step: int
    most: int
    adds_supply: bool = False

    def least(
        self, is_enough: Callable[[Mission], bool], leaves_out_all: LeavesOutAll | None = None
    ) -> Remedy | None:
        """The smallest edit that was seen to be enough."""

        def helps(steps: int) -> bool:
            try:
                return is_enough(self.edit(steps * self.step)[0])
            except MissionError:  # the edit would take the mission past a limit
                return False

        fails, works = 0, -(-self.most // self.step)
        if works < 1 or not helps(works):
            return None
        while works - fails > 1:
            # Small edits are the likely ones, so the search climbs before it halves.
            middle = min(4 * fails + 1, (fails + works) // 2)
            fails, works = (fails, middle) if helps(middle) else (middle, works)
        relaxed, remedy = self.edit(works * self.step)
        return replace(remedy, leaves_out_all=bool(leaves_out_all and leaves_out_all(relaxed)))


def relaxations(
    catalog: Catalog, activities: Collection[str], constraints: Collection[Constraint]
) -> Iterator[Relaxation]:
    """The edits to try: to these activities' supplies and windows, and to these constraints."""
    mission = catalog.mission
    # With branches, a resource is in the catalog once for each lane.
    for name in mission.resources:
        lanes = [resource for resource in catalog.resources if resource.name == name]
        if any(user in lane.users for lane in lanes for user in activities):
            capacity = lanes[0].capacity
            step = math.gcd(capacity, *(amount for lane in lanes for amount in lane.users.values()))
            wanted = max(sum(lane.users.values()) for lane in lanes)
            most = min(wanted, limits.MAX_AMOUNT * GRAINS) - capacity
            edit = partial(_more_capacity, mission, lanes[0])
            yield Relaxation(
                f"{name} has no capacity left for it", edit, step, most, adds_supply=True
            )
    for store in catalog.stores:
        if any(name in store.consumers for name in activities):
            step = math.gcd(
                store.initial, store.capacity, *store.consumers.values(), *store.producers.values()
            )
            most = min(sum(store.consumers.values()), limits.MAX_AMOUNT * GRAINS) - store.initial
            edit = partial(_more_stock, mission, store.name)
            yield Relaxation(f"{store.name} would run out", edit, step, most, adds_supply=True)
    for name in catalog.timed:
        if catalog.draws_on(name, activities):
            # Rates give no grid of their own, so advice has two or three digits of the capacity.
            capacity = max(1, to_grains(mission.stocks[name].capacity))
            step, edit = 10 ** max(0, len(str(capacity)) - 3), partial(_more_stock, mission, name)
            most = _MOST_CAPACITIES * capacity
            yield Relaxation(f"{name} would run out", edit, step, most, adds_supply=True)
    step, most = _time_scale(catalog)
    sets = (catalog.activities[name].during for name in catalog.in_order(activities))
    for name in dict.fromkeys(filter(None, sets)):
        edit = partial(_longer_windows, mission, name)
        yield Relaxation(f"{name} leaves too little time", edit, step, most)
    for c in constraints:
        obstacle = f"{name_of(c)} leaves too little time"
        if c.distribution:
            yield from _of_estimate(mission, c)
        elif c.name in catalog.activities:
            room = c.within.hi - c.within.lo if c.contingent else c.within.lo
            yield Relaxation(
                f"{c.name} takes too long", partial(_shorter, mission, c), step, int(room)
            )
        elif not c.contingent and not c.order and c.kind != "window":
            if c.within.hi < INF:
                yield Relaxation(obstacle, partial(_later, mission, c), step, most)
            if c.within.lo > (0 if c.source == START else -INF):
                room = min(most, c.within.lo) if c.source == START else most
                yield Relaxation(obstacle, partial(_sooner, mission, c), step, int(room))


def _time_scale(catalog: Catalog) -> tuple[int, int]:
    """The mission's own grid, and more time than all of its work can need."""
    mission = catalog.mission
    pairs = [
        *(c.within for c in mission.constraints),
        *(w for ws in mission.windows.values() for w in ws),
    ]
    ends = [abs(int(end)) for pair in pairs for end in pair if math.isfinite(end)]
    delays = sum(
        2 * mission.longest_ns(c) // mission.timescale.tick_ns
        if c.distribution
        else c.within.hi
        if c.contingent
        else max(0, c.within.lo)
        for c in mission.constraints
    )
    delays += sum(
        routes.farthest * len(catalog.places[name]) for name, routes in catalog.routes.items()
    )
    step = math.gcd(*ends, mission.reaction) or 1
    # Passes are given to the millisecond, and advice that fine would only take longer to find.
    second = SECOND_NS // mission.timescale.tick_ns
    lengths = math.gcd(*map(catalog.length, catalog.activities))
    if mission.estimates:
        step = min(_round_step(mission, d.quantile(0.5)) for d in mission.estimates.values())
    return max(step, math.gcd(lengths, second) if second else 1), int(max(ends) + delays)


def _round_step(mission: Mission, nanoseconds: float) -> int:
    """In ticks: a power of ten of the mission's unit that gives this time two or three digits."""
    scale = mission.timescale
    power = math.floor(math.log10(max(1, nanoseconds) / scale.unit_ns / 3)) - 1
    return max(1, round(10.0**power * scale.unit_ns / scale.tick_ns))


def _of_estimate(mission: Mission, link: Constraint) -> Iterator[Relaxation]:
    """The edits to a normal or a lognormal: a shorter usual time, and less spread."""
    curve, tick_ns = link.distribution, mission.timescale.tick_ns
    if not isinstance(curve, Normal | Lognormal):
        return

    def edit(key: str, less: int, grain: float, show: Callable[[float], str]) -> _Edit:
        old = getattr(curve, key)
        changed = replace(link, distribution=replace(curve, **{key: round(old - less * grain, 9)}))
        advice = f"bring the {key} of {link.name} from {show(old)} to {show(old - less * grain)}"
        return _with(mission, changed), Remedy(advice, link.bound_lines.lower or link.line, changed)

    for key, old in vars(curve).items():
        if key in ("mean", "median", "deviation"):
            step = _round_step(mission, old)
            shown = partial(
                edit, key, grain=tick_ns, show=lambda ns: mission.timescale.format_ns(round(ns))
            )
            yield Relaxation(
                f"{link.name} takes too long", shown, step, int(old / tick_ns) // step * step - step
            )
        elif key == "sigma":
            shown = partial(edit, key, grain=0.01, show="{:.6g}".format)
            yield Relaxation(f"{link.name} varies too much", shown, 1, int(old * 100) - 1)


def _more_capacity(mission: Mission, resource: Resource, extra: int) -> _Edit:
    capacity = resource.capacity + extra
    relaxed = replace(mission, resources={**mission.resources, resource.name: capacity / GRAINS})
    old, new = map(wording.amount, (resource.capacity, capacity))
    return relaxed, Remedy(
        f"raise the capacity of {resource.name} from {old} to {new}",
        mission.lines.get(("resources", resource.name)),
    )


def _more_stock(mission: Mission, name: str, extra: int) -> _Edit:
    stock = mission.stocks[name]
    before, capacity = to_grains(stock.initial), to_grains(stock.capacity)
    initial = before + extra
    stock = replace(stock, capacity=max(initial, capacity) / GRAINS, initial=initial / GRAINS)
    old, new = map(wording.amount, (before, initial))
    advice = f"begin with {new} of {name} instead of {old}"
    advice += ", and raise its capacity to that" * (initial > capacity)
    remedy = Remedy(advice, mission.lines.get(("stocks", name)))
    return replace(mission, stocks={**mission.stocks, name: stock}), remedy


def _longer_windows(mission: Mission, name: str, extra: int) -> _Edit:
    windows = tuple(Interval(lo, hi + extra) for lo, hi in mission.windows[name])
    advice = f"let {name} stay open {mission.timescale.format(extra)} longer"
    return replace(mission, windows={**mission.windows, name: windows}), Remedy(
        advice, mission.lines.get(("windows", name))
    )


def _shorter(mission: Mission, c: Constraint, less: int) -> _Edit:
    (lo, hi), span = c.within, mission.timescale.format
    if c.contingent:
        within = Interval(lo, max(lo, hi - less))
        advice = f"make sure that {c.name} takes at most {span(within.hi)} instead of {span(hi)}"
    else:
        within = Interval(max(0, lo - less), hi)
        least = "as little as " * (lo < hi) + span(within.lo)
        advice = f"let {c.name} take {least} instead of {span(lo)}"
    return _with_bounds(mission, c, within, advice)


def _later(mission: Mission, c: Constraint, extra: int) -> _Edit:
    within = Interval(c.within.lo, c.within.hi + extra)
    advice = describe_move(mission, c, "upper", c.within.hi, within.hi)
    return _with_bounds(mission, c, within, advice)


def _sooner(mission: Mission, c: Constraint, less: int) -> _Edit:
    within = Interval(c.within.lo - less, c.within.hi)
    advice = describe_move(mission, c, "lower", c.within.lo, within.lo)
    return _with_bounds(mission, c, within, advice)


def _with_bounds(mission: Mission, constraint: Constraint, within: Interval, advice: str) -> _Edit:
    """Preferences have no say in whether a choice exists, but in the file they must fit."""
    plain = replace(constraint, within=within, preference=None)
    cuts = constraint.preference.cuts if constraint.preference else ()
    fitting = tuple((level, part) for level, cut in cuts if (part := within.meet(cut)))
    changed = replace(plain, preference=Preference(fitting or ((0.0, within),))) if cuts else plain
    lower, upper, _ = constraint.bound_lines
    line = lower if within.lo != constraint.within.lo else upper
    return _with(mission, plain), Remedy(advice, line or constraint.line, changed)


def _with(mission: Mission, changed: Constraint) -> Mission:
    constraints = tuple(changed if c.name == changed.name else c for c in mission.constraints)
    return replace(mission, constraints=constraints)
