"""Gazebo 11 in its Debian root, and the ROS end of the relay: /clock, odom and cmd_vel."""

import os
import socket
import subprocess
import threading
from bisect import bisect_left
from pathlib import Path
from xml.etree import ElementTree

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock

from stppu_exec.ros.runtime.clock import to_stamp
from support.field import WORLD, odometry

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
ROOT = Path(os.environ.get("STPPU_GAZEBO_ROOT", CACHE / "stppu_exec/gazebo11"))
# The namespaces are the command's own: its mounts end with it, and its only network is loopback.
_ENTER = """
ip link set lo up && mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" &&
mount --bind "$1" "$0/mnt" && shift && exec chroot "$0" env -i PATH=/usr/bin:/bin HOME=/mnt \
  GAZEBO_MODEL_DATABASE_URI= GAZEBO_IP=127.0.0.1 IGN_IP=127.0.0.1 \
  GAZEBO_MASTER_URI=http://127.0.0.1:11345 GAZEBO_RESOURCE_PATH=/usr/share/gazebo-11 "$@"
"""
_BOULDER = """
<model name="boulder"><static>true</static><pose>{} {} 0.3 0 0 {}</pose><link name="link">
<collision name="collision"><geometry><box><size>0.3 3 0.6</size></box></geometry></collision>
</link></model>
"""


def in_root(folder, *command):
    """`folder` appears there as /mnt."""
    return ["unshare", "--net", "--mount", "sh", "-c", _ENTER, str(ROOT), str(folder), *command]


def build_plugin(folder):
    source = Path(__file__).parents[1] / "gazebo/relay_plugin.cc"
    (folder / source.name).write_text(source.read_text())
    flags = "$(pkg-config --cflags --libs gazebo)"
    quiet = "-DBOOST_BIND_GLOBAL_PLACEHOLDERS -DTBB_SUPPRESS_DEPRECATED_MESSAGES"
    compile_it = f"g++ -std=c++17 {quiet} -shared -fPIC -o /mnt/relay.so /mnt/{source.name} {flags}"
    subprocess.run(in_root(folder, "sh", "-c", compile_it), check=True)
    return folder / "relay.so"


def classic_world(boulder):
    """The users' world, with our relay in place of the new Gazebo's systems."""
    tree = ElementTree.parse(WORLD)
    world = tree.find("world")
    for parent in (world, world.find("model[@name='rover']")):
        for plugin in parent.findall("plugin"):
            if plugin.get("name").endswith("DiffDrive"):
                plugin.attrib = {"name": "relay", "filename": "/mnt/relay.so"}
            else:
                parent.remove(plugin)
    if boulder:
        world.append(ElementTree.fromstring(_BOULDER.format(*boulder)))
    return ElementTree.tostring(tree.getroot())


class Gazebo:
    """`track` holds Gazebo's own (time, x, y) of the rover."""

    def __init__(self, world, plugin, boulder=None):
        self.track, self.command = [], Twist()
        (world.folder / "relay.so").write_bytes(plugin.read_bytes())
        (world.folder / "field.world").write_bytes(classic_world(boulder))
        with socket.socket(socket.AF_UNIX) as listener:
            folder = os.open(world.folder, os.O_RDONLY)
            # The folder's own path could be too long for a socket's.
            listener.bind(f"/proc/self/fd/{folder}/relay.sock")
            os.close(folder)
            listener.listen()
            listener.settimeout(120)
            self._server = world.spawn(
                "gzserver", in_root(world.folder, "gzserver", "/mnt/field.world")
            )
            self._socket, _ = listener.accept()
        self._world = world
        self._node = rclpy.create_node("gazebo_relay", context=world.context)
        self._clock = self._node.create_publisher(Clock, "/clock", 1)
        self._odometry = self._node.create_publisher(Odometry, "odom", 1)
        self._node.create_subscription(Twist, "cmd_vel", self._on_command, 10)
        self._executor = SingleThreadedExecutor(context=world.context)
        self._executor.add_node(self._node)
        self._threads = [threading.Thread(target=job) for job in (self._relay, self._executor.spin)]
        for thread in self._threads:
            thread.start()

    @property
    def time(self):
        return self.track[-1][0] if self.track else 0

    def position_at(self, time):
        return self.track[min(bisect_left(self.track, (time,)), len(self.track) - 1)][1:]

    def pause(self, paused):
        self._socket.sendall(b"pause %d\n" % paused)

    def close(self):
        self._executor.shutdown()
        self._world.kill(self._server)
        for thread in self._threads:
            thread.join()
        self._socket.close()
        self._node.destroy_node()

    def _on_command(self, twist):
        self.command = twist
        self._socket.sendall(b"drive %f %f\n" % (twist.linear.x, twist.angular.z))

    def _relay(self):
        for line in self._socket.makefile():
            seconds, nanoseconds, x, y, heading = map(float, line.split())
            self._clock.publish(Clock(clock=to_stamp(int(seconds) * 10**9 + int(nanoseconds))))
            if len(self.track) % 2:
                self._odometry.publish(odometry(x, y, heading))
            self.track.append((seconds + nanoseconds / 1e9, x, y))
