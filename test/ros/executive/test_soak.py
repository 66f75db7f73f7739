"""Many seeded runs on one executive's journal, with every kind of trouble at once."""

import os
import random
import time
from collections import Counter
from pathlib import Path

import pytest
from std_msgs.msg import String
from std_srvs.srv import Trigger

import stppu_exec
from stppu_exec.formats.stored.journal import read_journal
from stppu_exec.formats.stored.redecision import decide_again
from stppu_exec.model.score import gap_preference
from stppu_exec.msg import Status
from stppu_exec.planning.explain.facts import name_of
from stppu_exec.ros.runtime.clock import from_stamp
from support.plans import STOP
from support.servers import Server, action

pytestmark = pytest.mark.opt_in

RUNS = int(os.environ.get("STPPU_SOAK_RUNS", "1000"))
# No kills after this, so that one process lives long enough for a leak to show.
LAST_KILL = RUNS // 2
MISSION = {
    "tolerance": "50ms",
    "patience": "10s",
    "activities": {
        "drive": {"duration": [0.02, 0.1], "contingent": True, "prefer": "short"},
        "scan": {"duration": [0.01, 0.15], "contingent": True},
        "image": {"duration": [0.02, 0.05], "prefer": "long", "action": action()},
        "send": {"duration": [0.01, 0.05], "contingent": True, "after": ["image", "scan"]},
    },
    "constraints": [{"from": "drive.end", "to": "image.start", "within": [0.01, 0.08]}],
    "safing": [STOP],
}


def resident_mib(child):
    return int(Path(f"/proc/{child.process.pid}/statm").read_text().split()[1]) / 256


def start_a_run(probe, client):
    """A request to an executive that was killed is lost, so it may have to be repeated."""
    for _ in range(60):
        client.call_async(Trigger.Request())
        again_at = time.monotonic() + 1
        probe.until(lambda again_at=again_at: probe.dispatches or time.monotonic() > again_at)
        if probe.dispatches:
            return
    raise AssertionError(probe.status)


class Robot:
    """Keeps the true times. It sends an event until the status shows it, and so often twice."""

    def __init__(self, probe, mission, rng):
        self.probe, self.mission, self.rng = probe, mission, rng
        self.times, self.send_at, self.run = {}, {}, ""

    def act(self):
        for command in self.probe.dispatches:
            if command.name not in self.times:
                self.run, self.times[command.name] = command.run, from_stamp(command.stamp)
                for end, link in self.mission.links.items():
                    if link.source == command.name:
                        overrun = self.rng.choice([0] * 15 + [200])
                        self.times[end] = (
                            self.times[link.source]
                            + (self.rng.randint(*link.within) + overrun) * 10**6
                        )
                        self.send_at[end] = (
                            self.times[end] + self.rng.choice([0] * 8 + [20, 200]) * 10**6
                        )
        status = self.probe.status
        for end, at in self.send_at.items():
            if at <= time.time_ns() and (status.run != self.run or end not in status.happened):
                for _ in range(self.rng.choice([1, 1, 3])):
                    self.probe.emit(end, self.times[end], self.run)
                self.send_at[end] = time.time_ns() + 10**8
        return self.run and status.run == self.run and status.state > Status.RUNNING


class Camera:
    """The server of `image`. It may refuse to cancel, or be restarted with its goal."""

    def __init__(self, probe):
        self.probe, self.server = probe, Server(probe)

    def prepare(self, rng):
        for goal in self.server.goals:
            if goal.is_active:
                self.server.end(goal, "abort")
        self.server.goals.clear()
        self.trouble = rng.choices([None, "refusals", "restarts"], [92, 6, 2])[0]
        self.server.on_cancel = {"refusals": "refuse", "restarts": "accept"}.get(
            self.trouble, "stop"
        )
        self.goals, self.struck = 0, False

    def act(self):
        self.goals += len(self.server.asked)
        self.server.asked.clear()
        if self.trouble and self.server.goals and not self.struck:
            self.struck = True
            if self.trouble == "restarts":
                self.server.destroy()
                self.server = Server(self.probe)


class Operator:
    """Holds some runs, and resumes them a little later."""

    def __init__(self, clients, rng):
        self.clients, holds = clients, rng.random() < 0.2
        hold_at = time.monotonic() + rng.uniform(0, 0.1)
        self.plans = [("hold", hold_at), ("resume", hold_at + rng.uniform(0, 0.2))] * holds

    def act(self, status):
        if self.plans and self.plans[0][1] <= time.monotonic():
            self.clients[self.plans.pop(0)[0]].call_async(Trigger.Request())
        elif "held" in status.reason and not self.plans:
            # The request may have died with an executive.
            self.plans = [("resume", time.monotonic() + 0.5)]


@pytest.mark.timeout(7200)
def test_soak(world):
    probe, path = world.probe, world.mission(**MISSION)
    mission, journal = stppu_exec.load_mission(path), str(world.folder / "journal")
    executive = world.launch(path, autostart=False, journal=journal)
    probe.listen()
    clients = {
        name: probe.node.create_client(Trigger, name) for name in ("start", "hold", "resume")
    }
    camera, stops = Camera(probe), probe.collect(String, "stop")
    tally, memory = Counter(), []
    for seed in range(RUNS):
        rng = random.Random(seed)
        robot = Robot(probe, mission, rng)
        probe.dispatches.clear()
        del probe.statuses[:-1]
        stops.clear()
        camera.prepare(rng)
        start_a_run(probe, clients["start"])
        operator = Operator(clients, rng)

        def act(robot=robot, operator=operator):
            camera.act()
            operator.act(probe.status)
            return robot.act()

        if seed < LAST_KILL and rng.random() < 0.1:
            kill_at = time.monotonic() + rng.uniform(0, 0.15)
            probe.until(
                lambda robot=robot, kill_at=kill_at: (
                    act() or (robot.run and time.monotonic() > kill_at)
                )
            )
            world.kill(executive)
            executive = world.start("executive", journal=journal)
            tally["kills"] += 1
        probe.until(act, f"the end of run {seed}")
        status = probe.status
        assert len(set(probe.commands)) == len(probe.commands), seed
        assert camera.goals <= 1, seed
        if camera.struck:
            assert status.state != Status.SUCCEEDED, seed
            assert "image" in status.reason, (seed, status)
            tally[camera.trouble] += 1
        if status.state == Status.SUCCEEDED:
            assert not stops, seed
        else:
            probe.until(lambda: stops, f"the safing of run {seed}")
        tally["holds"] += any("held" in earlier.reason for earlier in probe.statuses)
        replayed = decide_again(read_journal(journal)).state
        assert (replayed.preference, list(replayed.times)) == (
            status.preference,
            status.happened,
        ), seed
        broken = False
        for c in mission.constraints:
            if {c.source, c.target} <= robot.times.keys() & set(status.happened):
                gap = robot.times[c.target] - robot.times[c.source]
                # A millisecond more, for the two clocks that are read for each command.
                liked = gap_preference(c, gap, 10**6, mission.tolerance_ns + 10**6)
                assert status.preference <= (liked or 0), seed
                if liked is None:
                    broken = True
                    assert any(name_of(c) in text for text in status.faults), (seed, c.name, status)
                    assert c.contingent or status.state != Status.SUCCEEDED, seed
        tally.update({"with a broken bound": broken, "in doubt": bool(status.in_doubt)})
        tally[
            {Status.SUCCEEDED: "succeeded", Status.FAILED: "failed", Status.ABORTED: "aborted"}[
                status.state
            ]
        ] += 1
        memory.append(resident_mib(executive))
    # The middleware's histories take a new process some 250 runs to fill.
    settled = memory[LAST_KILL + RUNS // 4]
    print(f"\n{RUNS} runs: {dict(tally)}; memory from {settled:.1f} to {memory[-1]:.1f} MiB")
    assert all(
        tally[what] for what in ("kills", "with a broken bound", "refusals", "restarts", "holds")
    )
    assert memory[-1] - settled < 1
