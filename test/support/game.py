"""Brute force, straight from the paper's definitions. It shares no code with stppu_exec.

A mission here is a plain document: `events`, and `constraints` with whole-number bounds.
"""

import itertools
import math
from functools import cache

BROKEN = -1.0


def liking(constraint, gap):
    lo, hi = constraint["within"]
    if not lo <= gap <= hi:
        return BROKEN
    cuts = constraint.get("prefer", {1.0: (lo, hi)})
    return max((level for level, (lo, hi) in cuts.items() if lo <= gap <= hi), default=0.0)


class Game:
    def __init__(self, document):
        self.constraints = document["constraints"]
        self.points = ["start", *document["events"]]
        self.links = {c["to"]: c for c in self.constraints if c.get("contingent")}
        self.chosen = [point for point in self.points[1:] if point not in self.links]
        self.reaction = document.get("reaction", 0)
        self.horizon = self._horizon()
        ranges = [range(c["within"][0], c["within"][1] + 1) for c in self.links.values()]
        self.situations = list(itertools.product(*ranges))
        self.best = {situation: self._best(situation) for situation in self.situations}

    def _horizon(self):
        """No earliest strategy needs longer: a point is pushed by one bound, and one link."""
        push = dict.fromkeys(self.points, 0)
        for c in self.constraints:
            for lo, hi in [c["within"], *c.get("prefer", {}).values()]:
                push[c["to"]] = max(push[c["to"]], lo)
                push[c["from"]] = max(push[c["from"]], -hi)
        waiting = sum(link["within"][1] + self.reaction for link in self.links.values())
        return sum(push.values()) - push["start"] + waiting

    def score(self, times):
        """The preference of a whole schedule, or an upper limit for part of one."""
        gaps = (
            (c, times[c["to"]] - times[c["from"]])
            for c in self.constraints
            if c["to"] in times and c["from"] in times
        )
        return min((liking(c, gap) for c, gap in gaps), default=1.0)

    def complete(self, times, situation):
        """The times, with those of all observed points that follow from them."""
        times, durations = dict(times), dict(zip(self.links, situation, strict=True))
        for _ in self.links:
            for end, link in self.links.items():
                if link["from"] in times:
                    times[end] = times[link["from"]] + durations[end]
        return times

    def _best(self, situation):
        best = BROKEN

        def extend(times, rest):
            nonlocal best
            if self.score(self.complete(times, situation)) <= best:
                return
            if not rest:
                best = self.score(self.complete(times, situation))
            for time in range(self.horizon + 1) if rest else ():
                extend({**times, rest[0]: time}, rest[1:])

        extend({"start": 0}, self.chosen)
        return best

    def weak(self):
        return BROKEN not in self.best.values()

    def _verdict(self, achievable):
        """(alpha, optimal), or None if not controllable. Only listed levels can be scored."""
        if not self.weak() or not achievable(0.0):
            return None
        top = max(self.best.values())
        listed = {level for c in self.constraints for level in c.get("prefer", ())} | {0.0, 1.0}
        alpha = next(
            level for level in sorted(listed, reverse=True) if level <= top and achievable(level)
        )
        return alpha, alpha == top

    def _can_still_win(self, times, situations, alpha):
        return all(
            self.score(self.complete(times, situation)) >= min(alpha, self.best[situation])
            for situation in situations
        )

    def strong(self):
        def exists(times, rest, alpha):
            return self._can_still_win(times, self.situations, alpha) and (
                not rest
                or any(
                    exists({**times, rest[0]: time}, rest[1:], alpha)
                    for time in range(self.horizon + 1)
                )
            )

        return self._verdict(lambda alpha: exists({"start": 0}, self.chosen, alpha))

    def dynamic(self):
        return self._verdict(self._has_strategy)

    def _has_strategy(self, alpha):
        """The agent sees all up to `reaction` ago, and then dispatches or lets time pass."""

        def for_all_outcomes(now, done, situations):
            times, alike = dict(done), {}
            for situation in situations:
                whole = self.complete(times, situation)
                seen = tuple(
                    time if (time := whole.get(end, math.inf)) + self.reaction <= now else None
                    for end in self.links
                )
                alike.setdefault(seen, []).append(situation)
            return all(has_move(now, done, tuple(group)) for group in alike.values())

        @cache
        def has_move(now, done, situations):
            times = dict(done)
            if now > self.horizon or not self._can_still_win(times, situations, alpha):
                return False
            waiting = [point for point in self.chosen if point not in times]
            return (
                not waiting
                or any(for_all_outcomes(now, done | {(p, now)}, situations) for p in waiting)
                or for_all_outcomes(now + 1, done, situations)
            )

        return for_all_outcomes(0, frozenset({("start", 0)}), self.situations)
