"""Simulates runs with faults, amendments and repairs, through the same executive as on a robot."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from stppu_exec.execution import reasons, sentences
from stppu_exec.execution.advising import what_to_change
from stppu_exec.execution.dispatch.steering.steering import Steering
from stppu_exec.execution.events import Amendment
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.inputs import Amend, Reading
from stppu_exec.execution.recovery.repair import fine_tick
from stppu_exec.model.errors import MissionError
from stppu_exec.model.mission import Mission
from stppu_exec.model.score import average
from stppu_exec.planning.control.schedules import by_observed_point, check_times
from stppu_exec.planning.plan import Plan
from stppu_exec.simulation.driver import Scripted, Simulation
from stppu_exec.simulation.outcomes import Outcomes, check_outcomes, drawing_outcomes
from stppu_exec.simulation.robot import Robot
from stppu_exec.simulation.situations import Unplanned, completed, drawing, for_plan


class Work(NamedTuple):
    """One attempt at an activity or a move, in the mission's unit.

    `state` is what the executive knew of it in the end: done, failed, stopped, or else abandoned
    or running. `end` is when the robot stopped it, which can be after the run.
    """

    name: str
    start: float
    end: float
    state: str


@dataclass(frozen=True)
class Trial:
    """The answer of `try_out`: one offline run. Times are in the mission's unit.

    - `state`: succeeded, failed or aborted. `reason` says why, and `cause` says what ruled out
      success in words that other trials share.
    - `preference`: the run's score. `scores` has each constraint's preference, and `average` their
      weighted mean over the wishes.
    - `times`: when each point happened, for each activity's last attempt.
    - `commands` and `work`: every dispatched point with its time, and every attempt.
    - `dropped`: the activities that were skipped, shed or on a branch that was not taken.
    - `news`: each fault and what was done about it. `log` has those among the points, each with its
      kind.
    - `value`: that of the optional work that was done.
    - `stocks`: each stock's level from each time on. Where it has rates, it runs straight from one
      entry to the next.
    - `outcomes`: that of each activity that decided a branch.
    - `advice`: what the mission's author could change about its trouble, if anything is known.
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
    outcomes: dict[str, str] = field(default_factory=dict)
    advice: str = ""


def try_out(
    plan: Plan,
    durations: Mapping[str, float],
    *,
    failures: Mapping[str, int] | None = None,
    late: float = 0.0,
    steering: bool = True,
    seed: int = 0,
    amendments: Iterable[tuple[float, Callable[[Mission], Amendment]]] = (),
    readings: Iterable[tuple[float, str, float]] = (),
    outcomes: Mapping[str, str] | None = None,
) -> Trial:
    """Run a plan offline once through the whole executive, with the trouble that you ask for.

    - `durations` are by name or observed point, and may be out of bounds. They may be for work that
      the plan left out, or that an amendment adds. The others are drawn from `seed`.
    - `failures` says how many attempts at each named activity fail.
    - `late` is how long after its epoch the mission begins.
    - `steering=False` runs the paper's ODC-Execute, which pursues only the least preference.
    - `amendments` pairs times with changes from `build_amendment`.
    - `readings` are each a time, a stock and its measured level.
    - `outcomes` are by activity. The others are drawn by their chances.

    Times are in the mission's unit. Raises MissionError for an unknown name, a negative time, a bad
    amendment or level, or a late start without an epoch.
    """
    mission, scale, amendments = plan.mission, plan.mission.timescale, [*amendments]
    known = final_problem(mission, amendments)
    given = by_observed_point(known, durations)
    check_times(given, {end for end in given if known.end_of(end)}, "duration", "observed point")
    if unknown := [name for name in failures or () if not known.can_fail(name)]:
        raise MissionError(f"the plan has no activity {unknown[0]}")
    check_outcomes(known, outcomes or {})
    if min([late, *given.values()]) < 0 or (late and mission.epoch_ns is None):
        raise MissionError("no time can be negative, and only a mission with an epoch can be late")
    script = [amending(scale.to_ns(time), change) for time, change in amendments]
    for time, stock, level in readings:
        if stock not in mission.stocks or not 0 <= level <= mission.stocks[stock].capacity:
            raise MissionError(f"{stock} is no stock of the mission, or cannot hold {level:g}")
        script.append(_reading(scale.to_ns(time), stock, level))
    planned = completed(mission, for_plan(mission, given), seed)
    situation = [scale.to_ticks(planned[end]) for end in mission.links]
    unplanned, late_ns = drawing("random", seed, given), scale.to_ns(late)
    return trial_of(
        play(
            plan,
            situation,
            failures,
            late_ns,
            steering=steering,
            unplanned=unplanned,
            script=script,
            outcomes=drawing_outcomes(seed, outcomes),
        )
    )


def final_problem(
    mission: Mission, amendments: Iterable[tuple[float, Callable[[Mission], Amendment]]]
) -> Mission:
    """The mission as it is written once all of them are adopted.

    Raises MissionError for a bad one.
    """
    problem = mission.as_written
    for _, change in sorted(amendments, key=lambda entry: entry[0]):
        problem = change(problem).problem
    return problem


def amending(at: int, change: Callable[[Mission], Amendment]) -> Scripted:
    """A script's entry that asks for an amendment at a time in nanoseconds."""
    return at, lambda now, problem: Amend(now, change(problem))


def _reading(at: int, stock: str, level: float) -> Scripted:
    return at, lambda now, _: Reading(now, stock, float(level))


def without_replanning(plan: Plan) -> Plan:
    """The plan with `replan` off, so that executives are compared on one choice of work."""
    return (
        replace(plan, mission=replace(plan.mission, replan=False)) if plan.mission.replan else plan
    )


def play(
    plan: Plan,
    situation: Sequence[float],
    failures: Mapping[str, int] | None = None,
    late_ns: int = 0,
    *,
    steering: bool,
    unplanned: Unplanned | None = None,
    script: Iterable[Scripted] = (),
    outcomes: Outcomes | None = None,
) -> Simulation:
    """Run a plan to its end in a situation, given in ticks, and give the finished simulation."""
    mission = plan.mission
    # The tolerance is for real clocks. With it, a duration could miss a deadline and still succeed.
    tolerance = fine_tick(mission) if mission.estimates else None
    executive = Executive(plan, Steering() if steering else None, tolerance=tolerance)
    simulation = Simulation(
        executive, Robot(mission, situation, failures or {}, unplanned, outcomes), late_ns, script
    )
    simulation.run()
    return simulation


def trial_of(simulation: Simulation) -> Trial:
    """A finished simulation's record, in the mission's unit and in sentences."""
    state = simulation.state
    mission, in_units = state.mission, state.mission.timescale.ns_to_units
    log = [
        (in_units(at), kind, text) for at, kind, _, text in sentences.lines(mission, state.events)
    ]
    for at, _ in simulation.script:
        missed = f"the amendment or reading at {sentences.brief(mission, at)}"
        log.append((in_units(state.until), "note", f"the run was over before {missed}"))
    to_come = {answer.point: answer.at for answer in simulation.robot.answers}

    own_names = {a.name: a.move.name for a in mission.moves if a.move}

    def stopped_at(name: str, end: int | None) -> int:
        return to_come.get(mission.activity_named[name].end, state.until) if end is None else end

    return Trial(
        state.outcome,
        reasons.reason(state),
        state.preference,
        average(state.wishes, state.scores),
        {point: in_units(at) for point, at in state.times.items()},
        state.scores,
        (*state.dropped,),
        news=tuple((at, text) for at, kind, text in log if kind not in sentences.POINT_KINDS),
        commands=tuple((at, point) for at, kind, point in log if kind == "dispatched"),
        cause=reasons.kind_of_failure(state) or "",
        work=tuple(
            Work(
                own_names.get(name, name),
                in_units(start),
                in_units(stopped_at(name, end)),
                phase.value,
            )
            for name, start, end, phase in state.attempts
        ),
        value=state.value,
        stocks={
            name: tuple((in_units(at), n) for at, n in state.levels(name))
            for name in mission.stocks
        },
        log=(*log,),
        outcomes=state.outcomes,
        advice=what_to_change(state),
    )
