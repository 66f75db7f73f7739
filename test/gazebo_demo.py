"""`make gazebo-demo`: the field mission in Gazebo. Arguments go to `stppu run`."""

import os
import sys

from stppu_exec.cli.main import main as stppu
from stppu_exec.ros.client.domain import private_domain
from stppu_exec.ros.client.processes import Child, node_command
from support import gazebo_bridge
from support.gazebo import private_partition, program, simulator_command


def main():
    window = bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    print(
        "Starting Gazebo." if window else "Starting Gazebo headless: no display.", file=sys.stderr
    )
    os.environ.update(private_partition())
    with private_domain(os.environ):
        # The window is a process of its own, so the mission goes on if it fails or is closed.
        commands = {"Gazebo's window": [program("gz"), "sim", "-g"]} if window else {}
        commands |= {
            "rover driver": node_command("rover_driver", {"use_sim_time": True}),
            "bridge": gazebo_bridge.COMMAND,
            "Gazebo": simulator_command(),
        }
        children = [Child(name, command) for name, command in commands.items()]
        try:
            return stppu(["run", "field", "--use-sim-time", *sys.argv[1:]])
        finally:
            for child in children:
                if child.process.poll():
                    print(f"{child.name} failed:\n{child.output[-3000:]}", file=sys.stderr)
                child.interrupt()
                child.wait()


if __name__ == "__main__":
    sys.exit(main())
