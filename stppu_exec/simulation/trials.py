"""Offline runs that may leave the mission's model, through the same executive as on a robot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from stppu_exec.execution import sentences
from stppu_exec.execution.dispatch.steering.steering import Steering
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.recovery.repair import fine_tick
from stppu_exec.execution.supplies import stock_levels
from stppu_exec.model.errors import MissionError
from stppu_exec.model.score import average
from stppu_exec.planning.control.schedules import check_times
from stppu_exec.planning.plan import Plan
from stppu_exec.simulation.driver import Simulation
from stppu_exec.simulation.robot import Robot
from stppu_exec.simulation.situations import completed


class Work(NamedTuple):
    """One attempt at an activity, in the mission's unit.

    `state` is what the executive knew of it in the end: done, failed, stopped, or else abandoned
    or running. `end` is when the robot stopped it, which can be after the run.
    """

    name: str
    start: float
    end: float
    state: str


@dataclass(frozen=True)
class Trial:
    """One offline run.

    Times are in the mission's unit, and `state` is succeeded, failed or aborted.

    `times` has each activity's last attempt, and `commands` and `work` have them all. `news` has
    each fault and what was done about it, and `log` has those among the points, each with its kind.
    `cause` is what ruled out success, in words that other trials share. `value` is that of the
    optional work that was done. `stocks` has each stock's level from each time on.
    """

    state: str
    reason: str
    preference: float
    average: float
    times: dict[str, float]
    scores: dict[str, float]
    dropped: tuple[str, ...]
    news: tuple[tuple[float, str], ...]
    commands: tuple[tuple[float, str], ...]
    cause: str = ""
    work: tuple[Work, ...] = ()
    value: float = 0.0
    stocks: dict[str, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    log: tuple[tuple[float, str, str], ...] = ()


def try_out(
    plan: Plan,
    durations: Mapping[str, float],
    *,
    failures: Mapping[str, int] | None = None,
    late: float = 0.0,
    steering: bool = True,
    seed: int = 0,
) -> Trial:
    """Like `simulate`, but durations may be out of bounds and the first attempts may fail.

    A mission with an epoch can be begun `late`.
    """
    mission, scale = plan.mission, plan.mission.timescale
    durations = completed(mission, durations, seed)
    check_times(durations, mission.links, "duration", "observed point")
    if unknown := [name for name in failures or () if name not in mission.activity_named]:
        raise MissionError(f"the plan has no activity {unknown[0]}")
    if min([late, *durations.values()]) < 0 or (late and mission.epoch_ns is None):
        raise MissionError("no time can be negative, and only a mission with an epoch can be late")
    situation = [scale.to_ticks(durations[end]) for end in mission.links]
    return trial_of(play(plan, situation, failures, scale.to_ns(late), steering=steering))


def play(
    plan: Plan,
    situation: Sequence[float],
    failures: Mapping[str, int] | None = None,
    late_ns: int = 0,
    *,
    steering: bool,
) -> Simulation:
    """A simulation that has been run to its end."""
    mission = plan.mission
    # The tolerance is for real clocks. With it, a duration could miss a deadline and still succeed.
    tolerance = fine_tick(mission) if mission.estimates else None
    executive = Executive(plan, Steering() if steering else None, tolerance=tolerance)
    simulation = Simulation(executive, Robot(mission, situation, failures or {}), late_ns)
    simulation.run()
    return simulation


def trial_of(simulation: Simulation) -> Trial:
    state = simulation.state
    mission, in_units = state.mission, state.mission.timescale.ns_to_units
    log = [
        (in_units(at), kind, text) for at, kind, _, text in sentences.lines(mission, state.events)
    ]
    to_come = {answer.point: answer.at for answer in simulation.robot.answers}

    def stopped_at(name: str, end: int | None) -> int:
        return to_come.get(mission.activity_named[name].end, state.until) if end is None else end

    return Trial(
        state.outcome,
        sentences.reason(state),
        state.preference,
        average(mission.wishes, state.scores),
        {point: in_units(at) for point, at in state.times.items()},
        state.scores,
        (*state.dropped,),
        news=tuple((at, text) for at, kind, text in log if kind not in sentences.POINT_KINDS),
        commands=tuple((at, point) for at, kind, point in log if kind == "dispatched"),
        cause=sentences.kind_of_failure(state) or "",
        work=tuple(
            Work(name, in_units(start), in_units(stopped_at(name, end)), phase.value)
            for name, start, end, phase in state.attempts
        ),
        value=state.value,
        stocks={
            name: tuple((in_units(at), n) for at, n in stock_levels(mission, name, state.attempts))
            for name in mission.stocks
        },
        log=(*log,),
    )
