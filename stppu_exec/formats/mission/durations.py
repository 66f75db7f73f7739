"""Reads scripted durations as people type them: `NAME=TIME`."""

from __future__ import annotations

from collections.abc import Iterable

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Scalar, suggestion
from stppu_exec.model.errors import MissionError
from stppu_exec.model.mission import Mission


def read_durations(mission: Mission, assignments: Iterable[str]) -> dict[str, float]:
    """Durations in the mission's unit by observed point. A NAME is a link's, or its end's."""
    unit_ns, durations = mission.timescale.unit_ns, {}
    for assignment in assignments:
        name, _, time = (part.strip() for part in assignment.rpartition("="))
        if not name:
            raise MissionError(f"{assignment!r} is not of the form NAME=TIME")
        if (end := mission.end_of(name)) is None:
            hint = suggestion(name, mission.link_ends)
            if name in mission.activity_named:
                hint = ", so the executive decides how long it takes"
            raise MissionError(f"{name} is not a contingent duration{hint}")
        nanoseconds = values.finite_time_ns(Scalar(time, None), unit_ns, name)
        if nanoseconds < 0:
            raise MissionError(f"{name}: a duration cannot be negative")
        durations[end] = float(nanoseconds / unit_ns)
    return durations
