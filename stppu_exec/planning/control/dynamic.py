"""Best-DC: finds the highest preference level at which a mission is dynamically controllable.

It climbs the levels as a ladder, with one rung for each.

A rung is a level's cut, over that level's box of durations, together with every edge and wait
that the rung below derived, closed under dynamic controllability. Any strategy for the lower
levels obeys what they derived, so adding it loses nothing. And a run that obeys one rung is a
valid beginning for every lower one, so the executive can always fall back.

A level's box is what path consistency leaves of each link. The climb ends with the mission
optimally controllable (ODC) at a level that has no schedule, and with alpha at the level below one
that is not controllable. Alpha is then exact if every situation in the failed level's box can reach
that level, as is always so with one link. Otherwise `witnesses.py` bounds it from above.

Drives in sequence with a preferred finishing time make no rung, although to start each at once is
optimal. So the climb is tried again without such soft deadlines. Times are whole ticks throughout,
so no verdict rests on rounding.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count

from stppu_exec.model.mission import Mission
from stppu_exec.planning.control.aims import aims_above
from stppu_exec.planning.control.outcomes import Guards, OutcomeLevels
from stppu_exec.planning.control.weak import default_budget, search_situations
from stppu_exec.planning.control.witnesses import lowest_refuted
from stppu_exec.planning.networks.closure import close, is_controllable
from stppu_exec.planning.networks.collection import collection_paused
from stppu_exec.planning.networks.cuts import hard_network
from stppu_exec.planning.networks.distances import Distances
from stppu_exec.planning.networks.levels import Level, upper_levels
from stppu_exec.planning.networks.network import ORIGIN, Network, Wait, merged
from stppu_exec.planning.plan import Plan, Rung

Progress = Callable[[int, int], None]
# Exactness only decides a word in the report, so it gets a small part of the usual search.
_EXACTNESS_SHARE = 20
_STEPS_PER_LEVEL = 4


@dataclass(frozen=True)
class DynamicResult:
    """The answer of `best_dc`: what an executive that reacts to events can promise.

    - `controllable`: every hard bound can be kept, whatever the durations. Only then is there a
      `plan` to run, and are the levels below set.
    - `alpha`: the preference level that a run reaches, unless nobody could with its durations.
    - `floor`: the level that every run reaches.
    - `optimal`: every run scores as well as if its durations were known in advance (ODC).
    - `best_case`: the highest preference of any schedule.
    - `exact`: no executive could promise more. Otherwise the truth lies between `alpha` and
      `alpha_at_most`.
    - `reason`: why nothing could be chosen. Without `exact`, it says only that the time ran out.
    """

    controllable: bool
    alpha: float | None = None
    optimal: bool = False
    exact: bool = True
    floor: float | None = None
    best_case: float | None = None
    plan: Plan | None = None
    alpha_at_most: float | None = None
    reason: str = ""

    @property
    def confidence(self) -> float | None:
        """The chance that the durations fall inside the bounds that all this counts on."""
        return self.plan.confidence if self.plan else None

    @property
    def success_floor(self) -> float | None:
        """The least chance that a run keeps every hard bound."""
        return self.plan.success_floor if self.plan else None


def best_dc(mission: Mission, *, progress: Progress | None = None) -> DynamicResult:
    """The highest level at which the mission can be shown dynamically controllable.

    `progress` is told how many of how many steps are done, several for each level.
    """
    return climb(mission, progress, bound_alpha=True)


@collection_paused()
def climb(
    mission: Mission,
    progress: Progress | None = None,
    *,
    bound_alpha: bool,
    guards: Guards | None = None,
) -> DynamicResult:
    """Runs Best-DC: adds a rung for each level, until one is not controllable.

    Without `bound_alpha`, no time goes into showing that more cannot be promised. `guards` stand in
    for those of a mission that has lost its activities, as a remainder has.
    """
    guards = guards or mission.guards
    outcomes = OutcomeLevels(mission, guards) if guards else None
    total, done = _STEPS_PER_LEVEL * len(mission.levels), count()

    def tick() -> None:
        if progress:
            progress(min(next(done), total - 1), total)

    tick()
    hard = hard_network(mission, reaction=mission.reaction)
    tick()
    form = close(hard)
    if form is None:
        return DynamicResult(controllable=False, exact=outcomes is None)
    rungs = [Rung(mission.levels[0], form)]
    if mission.sampled and len(mission.levels) > 1:
        # A higher rung could hold a point past its wait limit, so preferences are only pursued.
        lowest = rungs[0].level
        plan = Plan(mission, "dynamic", lowest, False, False, lowest, (*rungs,))
        return DynamicResult(True, lowest, False, False, lowest, 1.0, plan, 1.0)
    unreached: list[Level] = []
    for level in upper_levels(mission, reaction=mission.reaction, tick=tick):
        tick()
        is_open = not unreached and (outcomes is None or outcomes.can_promise(level))
        if is_open and (form := close(stacked(rungs[-1].form, level.network))):
            rungs.append(Rung(level.value, form))
            tick()
        else:
            unreached.append(level)
    floor = max(rung.level for rung in rungs if list(rung.form.links) == list(hard.links))
    best_case = unreached[-1].value if unreached else rungs[-1].level
    if not outcomes and (soft_rungs := _climb_past_soft_deadlines(rungs[-1].form, unreached)):
        rungs, unreached = rungs + soft_rungs, []
    alpha, optimal = rungs[-1].level, not unreached
    if outcomes:
        # What holds the branches back side by side may not hold back any one of them.
        at_most = best_case = outcomes.best_case()
        optimal = alpha == best_case
    else:
        at_most = _upper_bound(rungs[-1], unreached) if unreached and bound_alpha else best_case
    exact = at_most == alpha
    aims = []
    for aim in aims_above(rungs[-1].form, unreached):
        aims.append(aim)
        tick()
    plan = Plan(mission, "dynamic", alpha, optimal, exact, floor, (*rungs,), (*aims,), (), at_most)
    if progress:
        progress(total, total)
    return DynamicResult(True, alpha, optimal, exact, floor, best_case, plan, at_most)


def stacked(below: Network, network: Network) -> Network:
    """The paper's Merge, made sound: `network` with all that the rung `below` derived."""
    # Within the narrower box, waiting past a link's longest duration is waiting for its end.
    longest = {link.end: link.hi for link in network.links}
    waits = [Wait(point, end, min(delay, longest[end])) for point, end, delay in below.waits]
    return Network(network.size, merged(below.edges, network.edges), network.links, waits)


def _upper_bound(top: Rung, unreached: Sequence[Level]) -> float:
    if _box_is_real(unreached[0].network):
        return top.level
    refuted = lowest_refuted(unreached, lambda part: is_controllable(stacked(top.form, part)))
    return unreached[refuted - 1].value if refuted else top.level


def _box_is_real(network: Network) -> bool:
    """Whether every situation in the level's box can reach the level, so that it had to be met."""
    if sum(link.lo < link.hi for link in network.links) <= 1:
        return True
    controllable, _ = search_situations(network, default_budget(network) // _EXACTNESS_SHARE)
    return controllable is True


def _climb_past_soft_deadlines(below: Network, levels: Sequence[Level]) -> list[Rung]:
    """Rungs for all of `levels` without their deadlines, if the deadlines look after themselves.

    They do if nothing in the new rungs holds a point back further than every schedule of the
    first of these levels does. Earliest dispatch is then never later than a clairvoyant.
    """
    rungs = []
    for level in levels:
        without_deadlines = [edge for edge in level.network.edges if edge[0] != ORIGIN]
        form = close(stacked(below, replace(level.network, edges=without_deadlines)))
        if form is None or not _holds_nothing_back(form, levels[0].distances):
            return []
        rungs.append(Rung(level.value, form, soft=True))
        below = form
    return rungs


def _holds_nothing_back(form: Network, plain: Distances) -> bool:
    starts = {link.end: link.start for link in form.links}
    delays = [edge for edge in form.edges if edge[2] < 0 and edge[0] not in starts]
    waits = [wait for wait in form.waits if wait.point not in starts]
    follows = plain.implies([(point, end, 0.0) for point, end, _ in waits])
    expiries = (
        (point, starts[end], -delay)
        for (point, end, delay), follows_end in zip(waits, follows, strict=True)
        if not follows_end
    )
    return all(plain.implies(list(chain(delays, expiries))))
