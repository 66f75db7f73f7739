"""Real node processes in a ROS domain of the test's own."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import rclpy
from rclpy.action import ActionClient, ActionServer
from rclpy.signals import SignalHandlerOptions

from stppu_exec.ros.client.domain import private_domain
from stppu_exec.ros.client.processes import RECOVERY_SECONDS, Child, end_all, node_command
from support.forking import ForkedNode
from support.probe import Probe

# Wide enough that a busy machine is not taken for a late executive.
ROOMY = "2s"


def write_mission(folder, name="test", **keys):
    path = folder / f"{name}.json"
    path.write_text(json.dumps({"stppu": 1, "name": name, "tolerance": ROOMY, **keys}, indent=1))
    return str(path)


class World:
    def __init__(self, folder, context, forks):
        self.folder, self.context, self.forks = folder, context, forks
        self.children = []
        self.peers = []
        self.probes = []
        self.recovered_at = 0
        self.probe = self.new_probe("/")

    def new_probe(self, namespace):
        executor = self.probes[0].executor if self.probes else None
        self.probes.append(Probe(self.context, namespace, self.logs, executor))
        return self.probes[-1]

    def logs(self):
        return "\n".join(
            f"--- {child.name}, exit status {child.process.poll()}\n{child.output[-3000:]}"
            for child in self.children
        )

    def mission(self, name="test", **keys):
        return write_mission(self.folder, name, **keys)

    def spawn(self, name, command, env=None):
        self.children.append(Child(name, command, env))
        return self.children[-1]

    def start(self, executable, namespace="/", prefix=(), env=None, **parameters):
        command = node_command(executable, parameters, [f"__ns:={namespace}"])
        if prefix or env or not self.forks:
            return self.spawn(executable, [*prefix, *command], env)
        self.children.append(ForkedNode(executable, command))
        return self.children[-1]

    def peer(self, script, *words):
        """A script of this folder, as a process. It is killed at the end, as it may be busy."""
        command = [sys.executable, Path(__file__).with_name(f"{script}.py"), *words]
        self.peers.append(Child(script, command))
        return self.peers[-1]

    def library(self, source):
        """Compiles a C file, and gives a path for LD_PRELOAD."""
        built = self.folder / f"{source.stem}.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-o", built, source, "-ldl"], check=True)
        return str(built)

    def launch(self, mission, **parameters):
        """A planner and an executive that starts by itself. Gives the executive."""
        self.start("planner", mission=mission)
        return self.start("executive", **{"autostart": True, **parameters})

    def launch_in_sim_time(self, mission, zero=100, **parameters):
        """The same, with the probe as robot and clock. Returns once the run has begun."""
        executive = self.launch(mission, use_sim_time=True, **parameters)
        self.probe.listen()
        self.probe.hold_clock_until(zero, lambda: self.probe.commands, "the start")
        return executive

    def kill(self, child):
        child.process.send_signal(signal.SIGKILL)
        child.process.wait()
        self.recovered_at = time.monotonic() + RECOVERY_SECONDS
        (self.peers if child in self.peers else self.children).remove(child)

    def until_exit(self, child):
        self.probe.until(lambda: child.process.poll() is not None, f"the end of {child.name}")
        self.children.remove(child)
        return child.process.returncode


@contextmanager
def new_world(folder, *, forks=False):
    """On leaving, every process must end cleanly on SIGINT."""
    before = dict(os.environ)
    os.environ["ROS_LOG_DIR"] = str(folder / "log")
    with private_domain(os.environ) as domain:
        context = rclpy.Context()
        rclpy.init(
            args=[],
            context=context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        world = World(folder, context, forks)
        try:
            yield world
        finally:
            time.sleep(max(0, world.recovered_at - time.monotonic()))
            end_all(world.children)
            for node in world.probe.executor.get_nodes():
                # rclpy leaves these, and they would keep the participant alive in its domain.
                for waitable in list(node.waitables):
                    if isinstance(waitable, ActionClient | ActionServer):
                        waitable.destroy()
                node.destroy_node()
            world.probe.executor.shutdown()
            context.try_shutdown()
            # Last, so that no participant has to recover from it.
            for peer in list(world.peers):
                world.kill(peer)
            os.environ.clear()
            os.environ.update(before)
    assert not any(child.process.returncode for child in world.children), world.logs()
    assert not any("Traceback" in child.output for child in world.children), world.logs()
