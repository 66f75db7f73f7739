"""Lists a run's deadlines, each with the time that it has to spare."""

from __future__ import annotations

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import START, Mission
from stppu_exec.report.timeline.moment import Document, Moment, seconds


def deadline_documents(moment: Moment) -> list[Document]:
    """The deadlines by their times, and the tightest first among equals.

    An upper bound between two points is one while it runs.
    The `margin` is the real one once the point has happened, and until then the projected one.
    """
    run, mission, documents = moment.run, moment.run.mission, []
    for c in mission.constraints:
        counts = c.source == START or (c.source in run.times and c.target not in run.times)
        if not (counts and _is_limit(c, mission)) or c.name in run.waived:
            continue
        if run.is_dropped(c.source) or run.is_dropped(c.target):
            continue
        since = 0 if c.source == START else run.times[c.source]
        due = since + int(c.within.hi) * mission.timescale.tick_ns
        comes, owner = moment.times.get(c.target), mission.owner.get(c.target)
        row = owner.name if owner else c.target
        documents.append(
            {
                "name": f"{row}'s window closes" if c.kind == "window" else c.name,
                "row": row,
                "isWindow": c.kind == "window",
                "at": seconds(due),
                "happened": c.target in run.times,
                "margin": None if comes is None else seconds(due - comes),
                "isMissed": c.name in run.broken
                or (c.target not in run.times and (comes or 0) > due + run.tolerance),
            }
        )
    return sorted(documents, key=lambda document: (document["at"], document["margin"] or 0))


def _is_limit(c: Constraint, mission: Mission) -> bool:
    """Whether it is a requirement with an upper bound. A box is none, and nor is a duration."""
    is_requirement = not (c.contingent or c.kind == "box" or c.name in mission.activity_named)
    return is_requirement and c.within.hi < INF and c.target != START
