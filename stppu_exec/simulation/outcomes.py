"""Chooses the outcomes of a simulated run."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping, Sequence

from stppu_exec.choosing.lowering.plain_mission import without
from stppu_exec.execution.state import RunState
from stppu_exec.model.errors import MissionError
from stppu_exec.model.mission import Mission
from stppu_exec.model.outcomes import FAILED, SUCCEEDED, Guard

Outcomes = Callable[[Mission, str], str]
"""Gives the outcome of an activity that decides a branch."""


def drawing_outcomes(seed: object, given: Mapping[str, str] | None = None) -> Outcomes:
    """A function that draws each outcome by its chances, unless it is `given`.

    Each draw depends only on the activity's name and the seed.
    """

    def outcome(mission: Mission, name: str) -> str:
        chances, wanted = mission.branches.chances(name), (given or {}).get(name)
        if wanted not in (None, SUCCEEDED):
            return str(wanted)
        names = [o for o in chances if wanted is None or Guard(name, wanted).admits(o)]
        weights = [chances[o] for o in names]
        generator = random.Random(f"{seed} outcome of {name}")
        return generator.choices(names, weights if any(weights) else None)[0]

    return outcome


def as_it_went(
    mission: Mission, situation: Sequence[float], run: RunState
) -> tuple[Mission, dict[str, float]]:
    """The mission without a run's untaken branches, and the ticks of all links, by their ends.

    Work whose outcome was `failed` has the time that it took to fail.
    """
    ticks = dict(zip(mission.links, situation, strict=True))
    for name in (name for name, outcome in run.outcomes.items() if outcome == FAILED):
        ticks[mission.activity_named[name].end] = run.gaps[name] // mission.timescale.tick_ns
    return without(mission, run.untaken), ticks


def check_outcomes(mission: Mission, outcomes: Mapping[str, str]) -> None:
    """Raises MissionError unless each activity decides a branch, and can have that outcome."""
    deciders = mission.branches.deciders
    for name, outcome in outcomes.items():
        if name not in deciders:
            those = f"; {', '.join([*deciders][:8])} can have one" * bool(deciders)
            raise MissionError(f"the mission has no activity {name} with outcomes{those}")
        if outcome not in (known := (*deciders[name].outcome_names, SUCCEEDED, FAILED)):
            raise MissionError(f"{name} has no outcome {outcome!r}; it has {', '.join(known)}")
