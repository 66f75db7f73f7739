"""Finds new bounds for a remainder's probabilistic durations, given how long each has lasted.

If the rest no longer fits at the worst of its stated bounds, those are narrowed too, as if they
were uniform, and the run goes on with a confidence of 0.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from stppu_exec.execution.recovery.remainder import Remainder, Terms
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import Interval
from stppu_exec.model.probability.distributions import RARE, Distribution, Uniform
from stppu_exec.model.timescale import Timescale
from stppu_exec.planning.networks.closure import is_controllable
from stppu_exec.planning.networks.distances import solve
from stppu_exec.planning.networks.network import Network
from stppu_exec.planning.risk.bounding import Effort, surest_bounds
from stppu_exec.planning.risk.signed_bounds import ProbabilisticDuration

_ON_BOARD = Effort(rounds=8, gap=1e-3, trades=300)
# With more probabilistic durations than this, those that have not begun start from the plan's
# bounds, and the first that hold are taken. Then only the conflicts near the trouble have to be
# found again.
_MOST_BOUNDED_AFRESH = 40
# A link that goes on is given at least this share of its spread, so that repairs come to an end.
_LEAST_STEP = 1e-4
_SHARE_OF_ROOM = 0.9


class FoundBounds(NamedTuple):
    """Terms under which the remainder is controllable, and the log-chance of their bounds."""

    terms: Terms
    worth: float


class BoundsFinder:
    """Finds controllable bounds for one remainder under various terms, and remembers them."""

    def __init__(self, remainder: Remainder) -> None:
        self._remainder = remainder
        self._answers: dict[object, FoundBounds | None] = {}

    def find(self, terms: Terms) -> FoundBounds | None:
        """The terms with the likeliest bounds that were found, or None if none are controllable."""
        key = terms.tick_ns, terms.share_of_patience, terms.to_cancel, frozenset(terms.shed)
        if key not in self._answers:
            self._answers[key] = self._work_out(terms)
        return self._answers[key]

    def _work_out(self, terms: Terms) -> FoundBounds | None:
        remainder = self._remainder
        if not remainder.estimates:
            return FoundBounds(terms, 0.0) if is_controllable(remainder.network(terms)) else None
        # The surest bounds use up all the slack, so some is kept for the repair's own time.
        unhurried = replace(remainder, not_before=max(remainder.not_before, remainder.ready_by))
        return _surest(unhurried, terms) or _surest(remainder, terms)


def with_longer_waits(remainder: Remainder, found: FoundBounds) -> FoundBounds:
    """The bounds, with more time for the durations that have outlasted earlier ones.

    The surest bounds can give a long duration a mere moment more, again and again. These give it a
    good part of its spread, or else nearly all the time that is left.
    """
    terms, mission = found.terms, remainder.mission
    links = [link for link in remainder.estimates if link.target in remainder.outgrown]
    if not links:
        return found
    luckiest = {
        c.target: possible_durations(remainder, c, terms.tick_ns) for c in remainder.estimates
    }
    distances = solve(remainder.network(terms._replace(bounds=luckiest)))
    if not distances:
        return found
    latest, more = distances.latest(), dict[str, int]()
    for link in links:
        end, least = mission.index[link.target], luckiest[link.target].lo
        room = latest[end] - distances.earliest[end] - mission.cancelling_ns(link) / terms.tick_ns
        median, spread = _median_and_spread(mission.estimates[link.target], terms.tick_ns)
        step = int(min(_SHARE_OF_ROOM * room, max(spread, least - median) / 2))
        if terms.bounds[link.target].hi < least + step:
            more[link.target] = step
    return (more and _surest(remainder, terms._replace(bounds={}), more)) or found


def _median_and_spread(distribution: Distribution, tick_ns: int) -> tuple[float, float]:
    median = distribution.quantile(0.5) / tick_ns
    return median, distribution.quantile(0.84) / tick_ns - median


def _surest(
    remainder: Remainder, terms: Terms, more: Mapping[str, int] | None = None
) -> FoundBounds | None:
    """The likeliest controllable bounds under these terms, or None.

    `more` has ticks that the upper bounds of some links get on top.
    """
    network, links = (
        remainder.network(terms),
        [c for c in remainder.estimates if c.name not in terms.shed],
    )
    extra = [(more or {}).get(link.target, 0) for link in links]
    estimates = [
        replace(estimate, spare=estimate.spare + ticks)
        for estimate, ticks in zip(
            _estimates(remainder, network, links, terms.tick_ns), extra, strict=True
        )
    ]
    # A sampled chance of success does not depend on the bounds, so any that hold will do.
    is_careful = len(links) <= _MOST_BOUNDED_AFRESH and not remainder.mission.sampled
    effort = _ON_BOARD if is_careful else replace(_ON_BOARD, rounds=1)
    found = surest_bounds(network, estimates, remainder.strategy, effort)
    if found.bounds is None:
        return None
    by_end = {
        link.target: Interval(lo, hi + ticks)
        for link, (lo, hi), ticks in zip(links, found.bounds, extra, strict=True)
    }
    return FoundBounds(terms._replace(bounds=by_end), found.worth)


def _estimates(
    remainder: Remainder, network: Network, links: list[Constraint], tick_ns: int
) -> Iterator[ProbabilisticDuration]:
    mission, scale = remainder.mission, Timescale(tick_ns=tick_ns)
    places = {link.end: place for place, link in enumerate(network.links)}
    for link in links:
        distribution, place = mission.estimates[link.target], places[mission.index[link.target]]
        planned = Interval(*(end * (mission.timescale.tick_ns // tick_ns) for end in link.within))
        possible = possible_durations(remainder, link, tick_ns)
        widest = planned
        if link.source in remainder.past or len(links) <= _MOST_BOUNDED_AFRESH:
            lasted = possible.lo * tick_ns
            span = distribution.span(RARE, RARE, lasted) if lasted else distribution.widest
            widest = scale.around(*span)
        if link.target in remainder.outgrown:
            # Far out in a tail the distribution is evidently off, and its steps would be tiny.
            twice_over = 2 * possible.lo - round(distribution.quantile(0.5) / tick_ns)
            widest = Interval(widest.lo, max(widest.hi, twice_over))
        widest = widest.meet(possible) or possible
        yield ProbabilisticDuration.of(mission, link, network, place, tick_ns, widest, possible)


def possible_durations(remainder: Remainder, link: Constraint, tick_ns: int) -> Interval:
    """The ticks that a link can still take in all, from what it has lasted to the last wait."""
    least, longest = remainder.elapsed(link, tick_ns), remainder.mission.longest_wait_ns(link)
    if link.target in remainder.outgrown:
        _, spread = _median_and_spread(remainder.mission.estimates[link.target], tick_ns)
        least += max(1, int(_LEAST_STEP * spread))
    if isinstance(link.distribution, Uniform):
        least, longest = max(least, int(link.distribution.lo) // tick_ns), int(link.distribution.hi)
    return Interval(least, max(least, math.ceil(longest / tick_ns)))
