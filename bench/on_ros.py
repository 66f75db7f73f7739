"""The executive as a process, beside bare rclpy nodes in the same domain at the same time."""

import contextlib
import os
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import rclpy
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

import stppu_exec as api
from bench.bare_nodes import TICK_NS
from bench.measuring import median_and_p99, row
from stppu_exec.model.interval import INF, Interval
from stppu_exec.msg import Dispatch, Event
from stppu_exec.ros.client.domain import private_domain
from stppu_exec.ros.client.processes import Child, node_command
from stppu_exec.ros.runtime.clock import from_stamp, to_stamp

_SAMPLES = 600
_PAUSE_SECONDS = 0.03
_IDLE_SECONDS = 8
_FAULTS = 15
_JOBS, _NEW_PLANS = 22, 1000


class Stage:
    def __init__(self, stack: contextlib.ExitStack) -> None:
        self.stack = stack
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.node = rclpy.create_node("bench")
        stack.callback(self.node.destroy_node)
        self.executor = rclpy.executors.SingleThreadedExecutor()
        self.executor.add_node(self.node)

    def spawn(self, command: list[str]) -> Child:
        child = Child("bench", command)
        self.stack.callback(lambda: (child.interrupt(), child.wait()))
        return child

    def bare(self, job: str, *arguments: str) -> Child:
        script = str(Path(__file__).with_name("bare_nodes.py"))
        return self.spawn(
            [sys.executable, script, job, "--ros-args", "-r", f"__ns:=/{job}", *arguments]
        )

    def executive(self, name: str, mission: api.Mission, **parameters: object) -> Child:
        api.save_mission(mission, self.folder / f"{name}.json")
        remap = [f"__ns:=/{name}"]
        path = str(self.folder / f"{name}.json")
        self.planner = self.spawn(node_command("planner", {"mission": path}, remap))
        return self.spawn(node_command("executive", parameters, remap))

    def listen(self, name: str) -> list[tuple[float, Dispatch]]:
        heard = []
        self.node.create_subscription(
            Dispatch, f"/{name}/dispatch", lambda m: heard.append((time.perf_counter(), m)), 1000
        )
        self.until(lambda: self.node.count_publishers(f"/{name}/dispatch"))
        return heard

    def until(self, condition) -> None:
        deadline = time.monotonic() + 60
        while not condition():
            if time.monotonic() > deadline:
                raise SystemExit("a node of the benchmark did not answer")
            self.executor.spin_once(timeout_sec=0.05)

    def start(self, name: str, meanwhile=lambda: None) -> None:
        client = self.node.create_client(Trigger, f"/{name}/start")
        self.until(client.service_is_ready)
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            meanwhile()
            answer = client.call_async(Trigger.Request())
            # A node that has only just been found may fail to answer.
            self.executor.spin_until_future_complete(answer, timeout_sec=10)
            if answer.done() and answer.result().success:
                self.node.destroy_client(client)
                return
            time.sleep(0.02)
        raise SystemExit("the executive of the benchmark did not start")


def quick_rover() -> api.Mission:
    """The rover's points and constraints with no lower bounds, so that it runs at once.

    What liked a short gap still does, so steering has a say in every point.
    """
    rover = api.load_mission("rover")

    def eased(constraint):
        if constraint.contingent:
            cuts = tuple((level, Interval(0, cut.hi)) for level, cut in constraint.cuts)
        else:
            open_ended = constraint.source == "relay_rise" or not constraint.preference
            cuts = tuple(
                (level, Interval(0, INF if open_ended else cut.hi))
                for level, cut in constraint.cuts
            )
        preference = constraint.preference and replace(constraint.preference, cuts=cuts)
        return replace(constraint, within=cuts[0][1], preference=preference)

    return replace(rover, constraints=tuple(map(eased, rover.constraints)))


def beside_an_echo(stage: Stage, mission: api.Mission):
    """An echo and two executives: their names, what each dispatches, and how to reach each."""
    stage.bare("echo")
    stage.executive("plain", mission)
    stage.executive("journalled", mission, journal=str(stage.folder / "journal"))
    names = ("echo", "plain", "journalled")
    heard = {name: stage.listen(name) for name in names}
    events = {name: stage.node.create_publisher(Event, f"/{name}/events", 10) for name in names}
    stage.until(lambda: all(publisher.get_subscription_count() for publisher in events.values()))
    return names, heard, events


def latency(stage: Stage) -> None:
    mission = quick_rover()
    names, heard, events = beside_an_echo(stage, mission)
    samples = {name: [] for name in names}
    # In this order, each event but the two that a join waits for first releases a command.
    unanswered = ("compress.end", "relay_rise")
    order = [end for end in mission.links if end != "stow_arm.end"] + ["stow_arm.end"]
    while len(samples["echo"]) < _SAMPLES:
        for name in names[1:]:
            stage.start(name)
        for end in order:
            for name in names if end not in unanswered else names[1:]:
                pause_until = time.monotonic() + _PAUSE_SECONDS / 3
                while time.monotonic() < pause_until:
                    stage.executor.spin_once(timeout_sec=0.002)
                heard[name].clear()
                sent = time.perf_counter()
                events[name].publish(Event(name=end))
                if end not in unanswered:
                    stage.until(heard[name].__len__)
                    samples[name].append(heard[name][0][0] - sent)
    echo_median, echo_p99 = median_and_p99(samples["echo"])
    for name, work in (("plain", "no journal"), ("journalled", "with a journal")):
        median, p99 = median_and_p99(samples[name])
        row(
            f"Event to dispatch, {work}",
            f"median {median / echo_median:.2f}x, p99 {p99 / echo_p99:.2f}x a bare echo "
            f"({median * 1e3:.2f} ms, {p99 * 1e3:.2f} ms)",
        )


def repairs(stage: Stage) -> None:
    """An activity ends too early, so nothing can have been planned for it beforehand."""
    gap = {"within": [0, 30], "prefer": "short"}
    mission = api.build_mission(
        activities={f"a{n}": {"duration": [20, 60], "contingent": True} for n in range(1000)},
        constraints=[{"from": f"a{n}.end", "to": f"a{n + 1}.start", **gap} for n in range(999)],
    )
    names, heard, events = beside_an_echo(stage, mission)
    for name in names[1:]:
        stage.start(name)
    samples = {name: [] for name in names}
    for number in range(_FAULTS):
        for name in names:
            # Long enough for the last repair's levels, so that each fault finds the machine idle.
            pause_until = time.monotonic() + (1.2 if name != "plain" else 0.05)
            stage.until(lambda pause_until=pause_until: time.monotonic() > pause_until)
            heard[name].clear()
            sent = time.perf_counter()
            events[name].publish(Event(name=f"a{number}.end"))
            stage.until(heard[name].__len__)
            samples[name].append(heard[name][0][0] - sent)
    echo = statistics.median(samples["echo"])
    for name, work in (("plain", "no journal"), ("journalled", "with a journal")):
        median, worst = statistics.median(samples[name]), max(samples[name])
        row(
            f"Fault to the next dispatch, 2,000 points, {work}",
            f"median {median / echo:.1f}x a bare echo "
            f"({median * 1e3:.1f} ms; the worst {worst * 1e3:.1f} ms)",
        )


def lateness(stage: Stage) -> None:
    beats = {f"beat{n}": n * TICK_NS for n in range(50, 50 + _SAMPLES)}
    constraints = [{"from": "start", "to": beat, "within": f"{at}ns"} for beat, at in beats.items()]
    stage.bare("timer")
    stage.executive(
        "timed", api.build_mission(events=list(beats), constraints=constraints, tolerance=1)
    )
    ticks, commands = stage.listen("timer"), stage.listen("timed")
    stage.start("timed")
    ticks.clear()
    stage.until(lambda: len(commands) > len(beats))
    lateness_row("Timed dispatch, lateness", how_late(commands, beats), ticks)


def how_late(commands: list[tuple[float, Dispatch]], beats: dict[str, int]) -> list[int]:
    zero = from_stamp(commands[0][1].stamp)
    return [from_stamp(c.stamp) - zero - beats[c.name] for _, c in commands if c.name in beats]


def lateness_row(work: str, late: list[int], ticks: list[tuple[float, Dispatch]]) -> None:
    if min(late) < 0:
        raise SystemExit(f"a command came {-min(late) / 1e6:.2f} ms early")
    ours, bare = median_and_p99(late), median_and_p99([int(tick.name) for _, tick in ticks])
    row(
        work,
        f"median {ours[0] / bare[0]:.2f}x, p99 {ours[1] / bare[1]:.2f}x a bare timer's "
        f"({ours[0] / 1e6:.2f} ms, {ours[1] / 1e6:.2f} ms)",
    )


def new_plans(stage: Stage) -> None:
    """Only two jobs fit at their longest, and each ends at once, which makes room for one more."""
    beats = {f"beat{n}": n * 17 * TICK_NS for n in range(1, 11)}
    job = {"duration": [0, 100], "contingent": True, "optional": True, "uses": ["arm"]}
    mission = api.build_mission(
        replan=True,
        tolerance=1,
        resources={"arm": 1},
        activities={f"job{n}": job | {"deadline": 290} for n in range(_JOBS)},
        events=list(beats),
        constraints=[{"from": "start", "to": b, "within": f"{at}ns"} for b, at in beats.items()],
    )
    stage.bare("timer")
    nodes = {"executive": stage.executive("again", mission), "planner": stage.planner}
    ticks, commands = stage.listen("timer"), stage.listen("again")
    events = stage.node.create_publisher(Event, "/again/events", 10)
    stage.until(events.get_subscription_count)
    late, memory, answered = [], [], set()

    def end_what_began() -> bool:
        for name in {c.name for _, c in commands if c.name.endswith(".start")} - answered:
            answered.add(name)
            events.publish(Event(name=name.replace(".start", ".end")))
        return len(commands) == 1 + _JOBS + len(beats)

    ticks.clear()
    for _ in range(_NEW_PLANS // (_JOBS - 2)):
        commands.clear()
        answered.clear()
        stage.start("again")
        stage.until(end_what_began)
        late += how_late(commands, beats)
        memory.append([resident_mib(node) for node in nodes.values()])
    lateness_row("Timed dispatch while new plans are made, lateness", late, ticks)
    for name, early, last in zip(nodes, memory[len(memory) // 5], memory[-1], strict=True):
        row(
            f"The {name}'s memory, from new plan {_NEW_PLANS // 5} to {_NEW_PLANS:,}",
            f"{last / early:.3f}x ({early:.1f} MiB, {last:.1f} MiB)",
        )


def resident_mib(child: Child) -> float:
    return int(Path(f"/proc/{child.process.pid}/statm").read_text().split()[1]) / 256


def idle(stage: Stage, *, sim_time: bool) -> None:
    clock, began = stage.node.create_publisher(Clock, "/clock", 1), time.monotonic_ns()

    def tick():
        if sim_time:
            clock.publish(Clock(clock=to_stamp(time.monotonic_ns() - began)))

    mission = api.build_mission(activities={"nap": {"duration": [900, 999], "contingent": True}})
    nodes = [
        stage.executive("idle", mission, use_sim_time=sim_time),
        stage.bare("empty", "-p", f"use_sim_time:={sim_time}"),
    ]
    stage.start("idle", tick)
    stage.until(lambda: "empty" in stage.node.get_node_names())
    for seconds in (3, _IDLE_SECONDS):
        before, first = list(map(cpu_seconds, nodes)), time.monotonic()
        for count in range(seconds * 1000):
            tick()
            time.sleep(max(0.0, first + count / 1000 - time.monotonic()))
    ours, empty = (cpu_seconds(node) - used for node, used in zip(nodes, before, strict=True))
    work = "under a 1 kHz /clock" if sim_time else "on the wall clock"
    row(
        f"Idle CPU, {work}",
        f"{ours / empty:.2f}x an empty node "
        f"({ours / _IDLE_SECONDS:.2%}, {empty / _IDLE_SECONDS:.2%} of a core)",
    )


def cpu_seconds(child: Child) -> float:
    threads = Path(f"/proc/{child.process.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def run_all() -> None:
    run(latency, lateness, lambda s: idle(s, sim_time=False), lambda s: idle(s, sim_time=True))


def run_repairs() -> None:
    run(repairs)


def run_new_plans() -> None:
    run(new_plans)


def run(*jobs) -> None:
    with private_domain(os.environ):
        rclpy.init(args=[])
        for job in jobs:
            with contextlib.ExitStack() as stack:
                job(Stage(stack))
        rclpy.shutdown()
