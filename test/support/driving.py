"""Drives a Run as the executive node does, against a scripted world with imperfect timing."""

import heapq

import stppu_exec as api
from stppu_exec.execution import records
from stppu_exec.execution.recovery.repair import repairs
from stppu_exec.execution.run import Run, State
from stppu_exec.formats.stored.repair_record import repair_record

SECOND = 10**9


def drive(
    plan,
    durations,
    lateness=lambda: 0,
    sending=lambda: 0,
    advisor=None,
    holds=(),
    planning=lambda: 0,
    engaged=(),
):
    """Gives the run and its records. `durations` are nanoseconds, or None for no end.

    `holds` are the times at which an operator holds and resumes, in turn. `planning` gives
    the time that a stage of a repair takes. The work of the ends in `engaged` can be cancelled.
    """
    run, journal, running, now = Run(plan, advisor), [], [], 0

    def started(point):
        for end, link in plan.mission.links.items():
            if link.source == point and durations[end] is not None:
                heapq.heappush(running, (run.times[point] + durations[end], end))

    switches = [(at, number % 2 == 0) for number, at in enumerate(holds)]
    asked, stages = None, []
    for _ in range(10_000):
        while switches and switches[0][0] <= now:
            journal.append(records.Held(now, switches.pop(0)[1]))
            run.course.hold(on=journal[-1].on)
        while running and running[0][0] <= now and run.state is State.RUNNING:
            at, point = heapq.heappop(running)
            journal.append(records.Observed(point, at))
            run.observe(point, at)
            started(point)
        commands = [command.point for command in run.decide(now)]
        journal += filter(None, [run.advice])
        journal.append(records.Stepped(now, commands))
        now += sending() if commands else 0
        journal += [records.Sent([now] * len(commands))] * bool(commands)
        outcome = run.conclude([now] * len(commands))
        for end in engaged:
            if run.course.is_engaged(end) != (end in run.awaited):
                journal.append(records.Engaged(end, end in run.awaited))
                run.course.engage(end, on=end in run.awaited)
        for point in commands:
            started(point)
        if run.state is not State.RUNNING:
            return run, [*journal, records.Ended(run.state.value, run.preference, run.reason)]
        if run.remainder is not asked:
            asked, stages, ready_at = run.remainder, [], now
            for repair in repairs(asked) if asked else ():
                ready_at += planning()
                stages.append((ready_at, repair))
        if stages and stages[0][0] <= now:
            journal.append(repair_record(stages[0][1]))
            run.adopt(stages.pop(0)[1])
            continue
        wakes = [queue[0][0] for queue in (running, switches, stages) if queue]
        wakes += [outcome.wake_at] * (outcome.wake_at is not None)
        now = max(now, min(wakes) + lateness())
    raise AssertionError("the run never ended")


def drive_document(document, **seconds):
    plan = api.best_dc(api.build_mission(**document)).plan
    durations = {f"{name}.end": time and round(time * SECOND) for name, time in seconds.items()}
    return drive(plan, durations)[0]
