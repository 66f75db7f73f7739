"""Which optional work has to go for the remainder to be controllable. It needs no solver."""

from __future__ import annotations

import math
from collections.abc import Sequence

from stppu_exec.execution.recovery.attempts import with_dependents
from stppu_exec.execution.recovery.duration_bounds import BoundsFinder
from stppu_exec.execution.recovery.remainder import Remainder, Terms

# While a link outlasts its bounds, what follows it can still be shed once it has ended. Until then
# work stays unless it leaves less than this share of the confidence.
_LEAST_SHARE_MEANWHILE = 0.05


def least_to_shed(
    remainder: Remainder, terms: Terms, finder: BoundsFinder
) -> tuple[list[str], bool]:
    """The activities, and whether it is hopeless even without all that can be shed.

    To drop work never makes the rest harder. So all of it is dropped, and then taken back in
    order of worth for as long as it fits. What stays out is in a conflict with worthier work.
    With estimates, work fits if it adds no more risk than the mission accepts.
    """
    mission, past = remainder.mission, remainder.past

    pending = [
        a
        for a in mission.activities
        if a.optional and a.start not in past and a.name not in remainder.dropped
    ]
    out = {activity.name: activity for activity in pending}
    least_worth, share = -math.inf, 1 - mission.risk
    if remainder.outgrown or remainder.overrunning:
        share = min(share, _LEAST_SHARE_MEANWHILE)
    if remainder.estimates and share and (bare := finder.find(terms._replace(shed=out))):
        least_worth = bare.worth + math.log(share)

    def fits(shed: Sequence[str]) -> bool:
        found = finder.find(terms._replace(shed=shed))
        return found is not None and found.worth >= least_worth

    if fits([]):
        return [], False
    if not out or not fits([*out]):
        return [*out], True
    # A thing is worth all that would go with it, so it is never tried after what needs it.
    with_it = {
        name: [n for n in with_dependents(mission, [name], past) if n in out] for name in out
    }
    worth = {name: (sum(out[n].value for n in with_it[name]), len(with_it[name])) for name in out}
    waiting, run = sorted(out, key=worth.__getitem__, reverse=True), 1
    while waiting:
        # Most of it fits, so it is taken back in runs that double while that works.
        back = {name for n in waiting[:run] for name in with_it[n] if n in with_it[name]}
        shed = with_dependents(mission, [name for name in out if name not in back], past)
        if back.isdisjoint(shed) and fits(shed):
            out = {name: activity for name, activity in out.items() if name not in back}
            waiting, run = [name for name in waiting if name not in back], 2 * run
        elif run > 1:
            run //= 2
        else:
            waiting.pop(0)
    return [*out], False
