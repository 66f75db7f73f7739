"""Works out which of a mission's work depends on which outcomes.

All branches lie side by side in one STPPU, each after the activity that decides it. To drop the
branches that were not taken only removes constraints, so one proof holds for every outcome, and
nothing has to list the scenarios.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

from stppu_exec.model.activity import Activity
from stppu_exec.model.outcomes import FAILED, SUCCEEDED, Guard

# An outcome with no chance still counts this much in choosing, or its work would never be kept.
_LEAST_WEIGHT = 0.01


class Branches:
    """A mission's deciders, and the work that depends on their outcomes. False if it has none.

    `needs` has what each activity needs, with the activities whose results it uses. The `handled`
    activities are those whose failure is an outcome.
    """

    def __init__(self, activities: Iterable[Activity], needs: Mapping[str, list[str]]) -> None:
        self._named, self._needs = {a.name: a for a in activities}, needs
        self.conditions = {a.name: a.condition for a in self._named.values() if a.condition}
        self.handled = {g.decider for g in self.conditions.values() if g.outcome == FAILED}
        deciding = {guard.decider for guard in self.conditions.values()}
        self.deciders = {
            a.name: a for a in self._named.values() if a.outcomes or a.name in deciding
        }
        self._guards: dict[str, frozenset[Guard]] = {}

    def __bool__(self) -> bool:
        return bool(self.deciders)

    def alternatives(self, decider: str) -> list[str]:
        """The ways in which a decider can end without a fault. Exactly one of them comes."""
        named = self._named[decider].outcome_names or (SUCCEEDED,)
        return [*named, *[FAILED] * (decider in self.handled)]

    def chances(self, decider: str) -> dict[str, float]:
        """The chance of each of a decider's alternatives.

        Successes without a stated chance share what is left, and a failure without one has 0.
        """
        alternatives, outcomes = self.alternatives(decider), self._named[decider].outcomes
        given = {o.name: o.chance for o in outcomes if o.chance is not None}
        sharing = [name for name in alternatives if name not in given and name != FAILED]
        share = max(0.0, 1 - sum(given.values())) / max(1, len(sharing))
        return {name: given.get(name, share * (name in sharing)) for name in alternatives}

    def weight(self, name: str) -> float:
        """The chance that the outcomes which an activity depends on all come."""
        guards = self.guards(name)
        chances = (
            sum(
                chance
                for outcome, chance in self.chances(decider).items()
                if all(g.admits(outcome) for g in guards if g.decider == decider)
            )
            for decider in sorted({guard.decider for guard in guards} & self._named.keys())
        )
        return math.prod(chance or _LEAST_WEIGHT for chance in chances)

    def dearest(self, amounts: Mapping[str, int]) -> int:
        """The most that these activities' amounts can add up to in one run."""
        totals, sides = dict(amounts), dict[str, list[str]]()
        for name, guard in self.conditions.items():
            sides.setdefault(guard.decider, []).append(name)
        for decider in sorted(sides, key=lambda name: -len(self.deciders_above(name))):
            own = [(self.conditions[name], totals.pop(name, 0)) for name in sides[decider]]
            totals[decider] = totals.get(decider, 0) + max(
                sum(amount for guard, amount in own if guard.admits(outcome))
                for outcome in self.alternatives(decider)
            )
        return sum(totals.values())

    def deciders_above(self, name: str) -> list[str]:
        """The activity that its `if` names, the one that decides that, and so on, to any circle."""
        above: dict[str, None] = {}
        while (guard := self.conditions.get(name)) and guard.decider not in above:
            name = guard.decider
            above[name] = None
        return [*above]

    @cached_property
    def _dependents(self) -> dict[str, list[str]]:
        dependents: dict[str, list[str]] = {}
        for name in self._named if self else ():
            for source in self._sources(name):
                dependents.setdefault(source, []).append(name)
        return dependents

    def _sources(self, name: str) -> list[str]:
        guard = self.conditions.get(name)
        return [*self._needs.get(name, ()), *([guard.decider] if guard else [])]

    def _own_guards(self, name: str) -> list[Guard]:
        guard, needs = self.conditions.get(name), self._needs.get(name, ())
        own = [Guard(need, SUCCEEDED) for need in needs if need in self.handled]
        return [guard, *own] if guard else own

    @cached_property
    def conditional(self) -> frozenset[str]:
        """The activities that some outcome rules out, by their `if` or through what they need."""
        found = {name for name in self._named if self._own_guards(name)} if self else set()
        pending = [*found]
        while pending:
            new = {*self._dependents.get(pending.pop(), ())} - found
            found |= new
            pending += new
        return frozenset(found)

    @cached_property
    def uncertain(self) -> frozenset[str]:
        """The activities that a run without a fault may not get done."""
        return self.conditional | self.handled

    def guards(self, name: str) -> frozenset[Guard]:
        """All the outcomes that an activity depends on."""
        if name not in self._guards:
            found, seen = [name] * (name in self.conditional), {name}
            for current in found:
                new = self.conditional.intersection(self._sources(current)) - seen
                seen |= new
                found += new
            self._guards[name] = frozenset(g for each in found for g in self._own_guards(each))
        return self._guards[name]

    def ruled_out(
        self, outcomes: Mapping[str, str], gone: Iterable[str] = (), begun: Collection[str] = ()
    ) -> dict[str, str]:
        """What cannot be done after these outcomes and without the work that is `gone`.

        Each comes with the activity that is its cause. Work that has `begun` stays.
        """
        out = {
            name: decider
            for decider, outcome in outcomes.items()
            for name in self._dependents.get(decider, ())
            if name not in begun
            and any(g.decider == decider and not g.admits(outcome) for g in self._own_guards(name))
        }
        gone = [*gone]
        lost, seen = [*gone, *out], {*gone, *out}
        for cause in lost:
            for name in self._dependents.get(cause, ()):
                guard = self.conditions.get(name)
                follows = cause in self.conditional or (guard and guard.decider == cause)
                if follows and name not in seen and name not in begun:
                    out[name] = cause
                    seen.add(name)
                    lost.append(name)
        return out
