"""Works out where the movers are, and what the stocks hold, as the rest of a run begins."""

from __future__ import annotations

from dataclasses import replace

from stppu_exec.execution.replanning.situation import Situation
from stppu_exec.execution.supplies import most_change
from stppu_exec.model.mission import Mission
from stppu_exec.model.movers import Mover, move_duration


def with_running_moves(situation: Situation) -> Mission:
    """The problem, with each move that is under way as a piece of its work."""
    problem, mission = situation.problem, situation.mission
    moves, durations = [a for a in mission.moves if a.name in situation.running], []
    for activity in moves:
        assert activity.move
        duration, (mover, *ends) = mission.constraint_named[activity.name], activity.move
        widest = problem.movers[mover].time(*ends) if duration.distribution else None
        durations.append(move_duration(activity, widest) if widest else duration)
    if not moves:
        return problem
    return replace(
        problem,
        points=(*problem.points, *(point for move in moves for point in move.points)),
        constraints=(*problem.constraints, *durations),
        activities=(*problem.activities, *moves),
    )


def movers_now(situation: Situation, soonest: int) -> dict[str, Mover]:
    """Each mover as it sets out for the rest of the run.

    None leaves before the tick `soonest`, or before the retry of its failed move is due.
    """
    problem, ready = situation.problem, dict.fromkeys(situation.whereabouts, soonest)
    for activity in situation.mission.moves:
        assert activity.move
        due = -(-situation.remainder.retry_at.get(activity.start, 0) // problem.timescale.tick_ns)
        ready[activity.move.mover] = max(ready[activity.move.mover], due)
    return {
        name: replace(where.of(problem.movers[name]), work=None, ready=ready[name])
        for name, where in situation.whereabouts.items()
    }


def level_at(situation: Situation, stock: str, tick: int) -> float:
    """A stock's level that can be counted on at a tick near now.

    It allows for the running work's being taken to begin on ticks.
    """
    mission, tick_ns = situation.mission, situation.mission.timescale.tick_ns
    level = situation.levels.get(stock, situation.problem.stocks[stock].initial)
    if stock not in mission.timed_stocks:
        return level
    running = [mission.activity_named[name] for name in sorted(situation.running)]
    starts = (situation.remainder.past[activity.start] for activity in running if activity.rates)
    off_grid = max([abs(tick * tick_ns - situation.now), *(-at % tick_ns for at in starts)])
    return level - 2 * most_change(mission, stock, running, off_grid)
