"""The Gazebo that `make gazebo-install` sets up: its commands, its topics and its rover."""

import json
import os
import subprocess
import threading
import uuid
from bisect import bisect_left
from pathlib import Path

from support.field import WORLD

POSES, COMMANDS = "/world/field/dynamic_pose/info", "/model/rover/cmd_vel"


def program(name):
    return str(Path(os.environ["STPPU_GAZEBO"], name))


def private_partition():
    """The environment that keeps Gazebo on this machine, and apart from any other on it."""
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"stppu-{uuid.uuid4().hex}", "GZ_RELAY": ""}


def simulator_command(sdf=WORLD):
    return [program("gz"), "sim", "-r", "-s", str(sdf)]


def numbers(message, names):
    """Protobuf's JSON leaves out what is zero."""
    return [float(message.get(name, 0)) for name in names]


def nanoseconds(stamp):
    return int(stamp.get("sec", 0)) * 10**9 + stamp.get("nsec", 0)


class Relay:
    """Gazebo's topics as JSON. `heard` gives each topic's callback, and `spoken` its type."""

    def __init__(self, heard, spoken=()):
        self._process = subprocess.Popen(
            [program("relay"), *heard, *(f"{topic}={spoken[topic]}" for topic in spoken)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            bufsize=1,
            start_new_session=True,  # Not ended by Ctrl-C, but by the end of its input.
        )
        self._reader = threading.Thread(target=self._read, args=[heard], daemon=True)
        self._reader.start()

    @property
    def alive(self):
        return self._reader.is_alive()

    def send(self, topic, message):
        print(topic, json.dumps(message), file=self._process.stdin)

    def close(self):
        self._process.terminate()
        self._reader.join()
        self._process.communicate()

    def _read(self, heard):
        for line in self._process.stdout:
            topic, _, message = line.partition(" ")
            if line.endswith("\n"):  # Closing can cut the last one short.
                heard[topic](json.loads(message))


class Rover:
    """As Gazebo itself has it, past the bridge: its (time, x, y), and its (speed, turn rate)s."""

    def __init__(self):
        self.track, self.commands = [], []
        self._relay = Relay({POSES: self._on_poses, COMMANDS: self._on_command})

    @property
    def time(self):
        return self.track[-1][0] if self.track else 0

    def position_at(self, time):
        return self.track[min(bisect_left(self.track, (time,)), len(self.track) - 1)][1:]

    def close(self):
        self._relay.close()

    def _on_poses(self, message):
        time = nanoseconds(message["header"]["stamp"]) / 1e9
        for pose in message.get("pose", ()):
            if pose["name"] == "rover":
                self.track.append((time, *numbers(pose["position"], "xy")))

    def _on_command(self, twist):
        self.commands.append((*numbers(twist["linear"], "x"), *numbers(twist["angular"], "z")))


def pause_physics(paused):
    types = ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"]
    request = ["--timeout", "20000", "--req", f"pause: {json.dumps(paused)}"]
    command = [program("gz"), "service", "-s", "/world/field/control", *types, *request]
    assert "true" in subprocess.check_output(command, text=True)
