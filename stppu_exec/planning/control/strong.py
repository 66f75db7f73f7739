"""Best-SC: finds the highest preference level that one fixed schedule can promise.

Every point is a dispatched point, its root, plus a chain of contingent durations. So a
requirement Y - X <= w holds in all of a level's situations exactly if the roots B and A keep
B - A <= w - m, where m is the largest (Y - B) - (X - A) over those situations. They are the
durations of the level's schedules, and by duality m is the cheaper way to pair four points in
its minimal network: d[B, Y] + d[X, A], or d[B, A] + d[X, Y]. The paper's box of durations knows
only the first, and can promise too little.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import Mission
from stppu_exec.model.score import worst_preference
from stppu_exec.planning.networks.cuts import hard_network
from stppu_exec.planning.networks.distances import Distances, solve
from stppu_exec.planning.networks.levels import upper_levels
from stppu_exec.planning.networks.minimal import MinimalNetwork
from stppu_exec.planning.networks.network import Edge, Network, merged
from stppu_exec.planning.plan import Plan

CANNOT_BRANCH = "a fixed schedule cannot follow an outcome, which `outcomes` and `if` ask for"


@dataclass(frozen=True)
class StrongResult:
    """The answer of `best_sc`: what a schedule that is fixed in advance can promise.

    - `controllable`: some fixed schedule keeps every hard bound, whatever the durations. Only then
      are the levels and schedules below set.
    - `alpha`: the preference level that a run reaches, unless nobody could with its durations.
    - `floor`: the level that every run of `plan` reaches.
    - `optimal`: every run scores as well as if its durations were known in advance (OSC).
    - `stp`: the bounds between the dispatched points. Each of its solutions keeps the promise.
    - `earliest` and `latest`: two such solutions, though `latest` is infinite for a point that
      nothing bounds. `plan` runs the earliest.
    - `reason`: why nothing could be chosen.
    """

    controllable: bool
    alpha: float | None = None
    optimal: bool = False
    floor: float | None = None
    stp: MinimalNetwork | None = None
    earliest: dict[str, float] | None = None
    latest: dict[str, float] | None = None
    plan: Plan | None = None
    reason: str = ""

    @property
    def confidence(self) -> float | None:
        """The chance that the durations fall inside the bounds that all this counts on."""
        return self.plan.confidence if self.plan else None


def best_sc(mission: Mission) -> StrongResult:
    """The highest level at which the mission is strongly controllable. It is always exact."""
    if mission.branches:
        return StrongResult(controllable=False, reason=CANNOT_BRANCH)
    hard = hard_network(mission)
    edges = _between_roots(hard, _links_alone(hard))
    fixed = solve(Network(hard.size, edges))
    if fixed is None:
        return StrongResult(controllable=False)
    alpha = mission.levels[0]
    optimal = True
    for level in upper_levels(mission):
        edges = merged(edges, _between_roots(level.network, level.distances))
        narrower = solve(Network(hard.size, edges))
        if narrower is None:
            optimal = False
            break
        alpha, fixed = level.value, narrower
    stp = MinimalNetwork(mission, fixed, mission.dispatched)
    schedule = tuple(int(fixed.earliest[mission.index[point]]) for point in mission.dispatched)
    tick_ns = mission.timescale.tick_ns
    times = {
        point: tick * tick_ns for point, tick in zip(mission.dispatched, schedule, strict=True)
    }
    floor = worst_preference(mission, times) or 0.0
    plan = Plan(mission, "strong", alpha, optimal, True, floor, (), (), schedule, alpha)
    return StrongResult(True, alpha, optimal, floor, stp, stp.earliest(), stp.latest(), plan)


def strong_network(mission: Mission) -> MinimalNetwork | None:
    """The bounds on a fixed schedule that keeps the hard bounds whatever the durations.

    They join the dispatched points. None if the mission is not strongly controllable. Raises
    MissionError if it still has choices to make.
    """
    hard = hard_network(mission)
    fixed = solve(Network(hard.size, _between_roots(hard, _links_alone(hard))))
    return MinimalNetwork(mission, fixed, mission.dispatched) if fixed else None


def is_strongly_controllable(network: Network) -> bool:
    """Whether one fixed schedule keeps the network's bounds, whatever the durations."""
    return solve(Network(network.size, _between_roots(network, _links_alone(network)))) is not None


def _links_alone(network: Network) -> Distances:
    distances = solve(replace(network, edges=[]))
    assert distances is not None, "links never form a cycle"
    return distances


def _between_roots(network: Network, situations: Distances) -> list[Edge]:
    """The requirements, rewritten between roots so as to hold in all of the situations."""
    roots, spans = _chains(network)
    ends = [link.end for link in network.links]
    bounds = situations.tighten(
        [(roots[end], end, spans[end].hi) for end in ends]
        + [(end, roots[end], -spans[end].lo) for end in ends]
    )
    after_root = dict(zip(ends, bounds[: len(ends)], strict=True))
    before_root = dict(zip(ends, bounds[len(ends) :], strict=True))
    joint = [(x, y) for x, y, _ in network.edges if x in after_root and y in after_root]
    crossed = situations.tighten(
        [edge for x, y in joint for edge in ((roots[y], roots[x], INF), (x, y, INF))]
    )
    together = {pair: sum(crossed[2 * n : 2 * n + 2]) for n, pair in enumerate(joint)}
    edges = []
    for x, y, weight in network.edges:
        apart = after_root.get(y, 0.0) + before_root.get(x, 0.0)
        edges.append((roots[x], roots[y], weight - min(apart, together.get((x, y), INF))))
    return edges


def _chains(network: Network) -> tuple[list[int], list[Interval]]:
    """Each point's root, and how long after it the point can come."""
    roots, spans = list(range(network.size)), [Interval(0.0, 0.0)] * network.size
    onward: dict[int, list[int]] = {}
    link_to = {link.end: link for link in network.links}
    for link in network.links:
        onward.setdefault(link.start, []).append(link.end)
    placed = [point for point in onward if point not in link_to]
    for point in placed:
        for end in onward.get(point, ()):
            roots[end] = roots[point]
            spans[end] = Interval(
                spans[point].lo + link_to[end].lo, spans[point].hi + link_to[end].hi
            )
            placed.append(end)
    return roots, spans
