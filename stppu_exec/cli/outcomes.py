"""Shows what `check` and `simulate` find about a mission's outcomes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.explain.outcomes import blame, margins
from stppu_exec.cli.output import say, say_paragraph, say_table
from stppu_exec.model.mission import Mission
from stppu_exec.simulation.trials import Trial

_MOST_ROWS, _BLAMING_SECONDS = 10, 5.0


def say_outcomes(mission: Mission, *, controllable: bool) -> None:
    """Print which outcomes leave the least to spare, if the mission branches."""
    say()
    if not controllable:
        say_paragraph(f"{blame(mission.as_written, Budget(_BLAMING_SECONDS))}.")
        return
    found = margins(mission)
    say(
        "The plan holds for every outcome."
        + " The tightest, at the longest durations:" * bool(found)
    )
    scale = mission.timescale
    rows = [
        [
            str(guard),
            f"{scale.format(spare)} to spare" if math.isfinite(spare) else "no limit",
            f"can be done by {mission.format_moment(int(ends) * scale.tick_ns)}",
        ]
        for guard, spare, ends in found[:_MOST_ROWS]
    ]
    if rows:
        say_table(rows)


def check_document(mission: Mission, *, controllable: bool) -> dict[str, Any]:
    """The JSON keys about the tightest outcomes."""
    if not mission.branches:
        return {}
    if not controllable:
        found = blame(mission.as_written, Budget(_BLAMING_SECONDS))
        needs = [*map(str, found.outcomes)]
        return {"outcomes": {"conflict_needs": needs, "may_be_too_careful": not found.is_real}}
    units = mission.timescale.to_units
    tightest = [
        {
            "outcome": str(guard),
            "spare": units(int(spare)) if math.isfinite(spare) else None,
            "ends": units(int(ends)),
        }
        for guard, spare, ends in margins(mission)
    ]
    return {"outcomes": {"tightest": tightest}}


def trials_document(mission: Mission, trials: Sequence[Trial]) -> dict[str, Any]:
    """For each outcome: in how many runs it came, and how many of those succeeded."""
    came = Counter(pair for trial in trials for pair in trial.outcomes.items())
    won = Counter(p for t in trials if t.state == "succeeded" for p in t.outcomes.items())
    branches = mission.branches
    counts = {
        name: {
            outcome: {"runs": came[name, outcome], "succeeded": won[name, outcome]}
            for outcome in branches.alternatives(name)
        }
        for name in branches.deciders
    }
    return {"outcomes": counts} if counts else {}


def say_counts(counts: Mapping[str, Mapping[str, Mapping[str, int]]], runs: int) -> None:
    """Print how often each outcome came."""
    rows = [
        [f"{count['runs'] / runs:6.1%}", f"{name}.{outcome}", f"{count['succeeded']} succeeded"]
        for name, outcomes in counts.items()
        for outcome, count in outcomes.items()
    ]
    say("\nHow often each outcome came")
    say_table(rows[: 4 * _MOST_ROWS])
    if more := rows[4 * _MOST_ROWS :]:
        say(f"  and {len(more)} more, which `--json` lists")
