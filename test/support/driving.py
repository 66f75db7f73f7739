"""Drives an Executive as the node does, against the model of a robot, with imperfect timing."""

import stppu_exec as api
from stppu_exec.execution import events, inputs, reasons, sentences
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.replanning.answers import proposal_for, stages
from stppu_exec.formats.stored.journal import Entry
from stppu_exec.formats.stored.repair_record import proposal_record, repair_record
from stppu_exec.simulation.driver import Simulation
from stppu_exec.simulation.robot import Robot

SECOND = 10**9
NEVER = 10**17
MOST_STEPS = 10_000


class Drive(Simulation):
    """`durations` are nanoseconds, or None for no end. `entries` are those of its journal.

    `holds` are the times at which an operator holds and resumes, in turn. `lateness` gives the
    delay of a wake, `sending` that of a step's commands, and `planning` that of a stage of a
    repair.
    """

    def __init__(
        self,
        plan,
        durations,
        lateness=lambda: 0,
        sending=lambda: 0,
        advisor=None,
        holds=(),
        planning=lambda: 0,
        failures=None,
        now=0,
        script=(),
        outcomes=None,
    ):
        mission = plan.mission

        def ticks(end):
            return (NEVER if durations[end] is None else durations[end]) / mission.timescale.tick_ns

        robot = Robot(
            mission,
            map(ticks, mission.links),
            failures or {},
            lambda _, link: ticks(link.target),
            outcomes,
        )
        super().__init__(Executive(plan, advisor), robot, now, script)
        self.entries, self.steps = [], 0
        self._lateness, self._sending, self._planning = lateness, sending, planning
        self._switches = [(at, number % 2 == 0) for number, at in enumerate(holds)]
        self._asked, self._stages = None, []

    @property
    def reason(self):
        return reasons.reason(self.state)

    @property
    def faults(self):
        return [*sentences.news(self.state.mission, self.state.faults)]

    @property
    def news(self):
        return [*sentences.news(self.state.mission, self.state.events)]

    def step(self):
        self.steps += 1
        assert self.steps < MOST_STEPS, "the run never ended"
        assert self.now < NEVER, "the run waited for ever"
        while self._switches and self._switches[0][0] <= self.now:
            self.tell(events.Held(self.now, self._switches.pop(0)[1]))
        super().step()

    def tell(self, told):
        caused = super().tell(told)
        if isinstance(told, inputs.RepairReady | inputs.Proposal):
            record = repair_record if isinstance(told, inputs.RepairReady) else proposal_record
            told = record(told.repair, told.at)
        self.entries.append(Entry(told, caused))
        return caused

    def propose(self, situation):
        return proposal_for(situation)

    def repair(self):
        request, situation = self.executive.request, self.executive.situation
        if (request or situation) is not self._asked:
            self._asked, self._stages, ready_at = request or situation, [], self.now
            kind = inputs.RepairReady if request else inputs.Proposal
            for repair in (
                stages(request) if request else map(self.propose, filter(None, [situation]))
            ):
                ready_at += self._planning()
                self._stages.append((ready_at, kind, repair))
        if is_ready := bool(self._stages) and self._stages[0][0] <= self.now:
            _, kind, repair = self._stages.pop(0)
            self.tell(kind(self.now, repair))
        return is_ready

    def next_time(self):
        queues = (self.robot.answers, self._switches, self._stages, self.script)
        times = [self.executive.wake_at, *(queue[0][0] for queue in queues if queue)]
        return min(at for at in times if at is not None) + self._lateness()

    def time_of_sending(self):
        return self.now + self._sending()


def drive(plan, durations, *delays, **options):
    run = Drive(plan, durations, *delays, **options)
    run.run()
    return run


def drive_document(document, **seconds):
    plan = api.best_dc(api.build_mission(**document)).plan
    durations = {f"{name}.end": time and round(time * SECOND) for name, time in seconds.items()}
    return drive(plan, durations)


def step(executive, now):
    """One step by hand. Gives its commands, which are sent at once."""
    executive.handle(inputs.Tick(now))
    commands = [*executive.state.unsent]
    if commands:
        executive.handle(inputs.Sent(now, (now,) * len(commands)))
    return commands + (step(executive, now) if executive.wake_at == now else [])
