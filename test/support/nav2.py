"""Nav2 on its loopback simulator, in an open yard, with nav2_bringup's parameters.

Two differ, so that it runs on a small, busy machine: the controller is pure pursuit, not MPPI,
and the navigator gives its servers longer than 20 ms to answer. The robot's frames, its camera and
its dock detector are stand-ins.
"""

import math

import yaml
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav2_msgs.srv import ManageLifecycleNodes
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger
from tf2_ros import StaticTransformBroadcaster

from stppu_exec.ros.client.processes import Child
from support import nav2_parts as parts

PURE_PURSUIT = {
    "plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController",
    "desired_linear_vel": 0.5,
}
SERVER_TIMEOUT_MS = 2000
YARD_CELLS, CELL_METRES, YARD_CORNER = 120, 0.1, -3.0
BOULDER_METRES = 1.0


class Nav2:
    """`managed` are more nodes for its manager, and other keywords are the manager's parameters.

    `boulders` are places that the map shows as blocked.
    """

    def __init__(self, world, managed=(), boulders=(), **manager):
        self.world, self.probe, self.nodes = world, world.probe, {}
        self.track = [(0.0, 0.0)]
        """Its places on the map."""
        self.probe.node.create_subscription(Odometry, "odom", self._on_odometry, 100)
        self.photos = 0
        self.probe.diagnose = lambda: world.logs() + self.logs()
        self._parameters = _write_parameters(world.folder, boulders)
        self._stand_in()
        for name, program in parts.SERVERS.items():
            is_smoothed = name in ("controller_server", "behavior_server", "velocity_smoother")
            self._start(name, program, *["-r", "cmd_vel:=cmd_vel_nav"] * is_smoothed)
        simulator = self._start("loopback_simulator", parts.SIMULATOR)
        self._place_robot(simulator)
        names = ",".join([*parts.SERVERS, *managed])
        self._start(
            "manager",
            parts.MANAGER,
            *(
                word
                for k, v in ({"node_names": f"[{names}]"} | manager).items()
                for word in ("-p", f"{k}:={v}")
            ),
        )

    def logs(self):
        return "\n".join(f"--- {name}\n{node.output[-1500:]}" for name, node in self.nodes.items())

    def manage(self, command):
        """STARTUP, PAUSE, RESUME or RESET. Gives whether the manager succeeded."""
        client = self.probe.node.create_client(ManageLifecycleNodes, "manager/manage_nodes")
        self._until(client.service_is_ready, "the manager")
        self.probe.wait(1)
        request = ManageLifecycleNodes.Request()
        request.command = getattr(request, command)
        answer = client.call_async(request)
        self._until(answer.done, command)
        self.probe.node.destroy_client(client)
        return answer.result().success

    def until_driven(self, metres):
        self.probe.until(lambda: math.hypot(*self.track[-1]) > metres, f"{metres} m of driving")

    def _until(self, condition, what):
        """The manager waits forever for a server that has died, so that ends the wait."""

        def dead():
            return [name for name, node in self.nodes.items() if node.process.poll() is not None]

        self.probe.until(lambda: condition() or dead(), what, patience=120)
        assert not dead(), self.logs()

    def _start(self, name, program, *arguments):
        command = [parts.executable(*program), "--ros-args", "-r", f"{program[1]}:__node:={name}"]
        self.nodes[name] = Child(name, [*command, "--params-file", self._parameters, *arguments])
        self.world.peers.append(self.nodes[name])
        return self.nodes[name]

    def _stand_in(self):
        node = self.probe.node
        frames = [TransformStamped(child_frame_id=name) for name in ("base_link", "base_scan")]
        for frame in frames:
            frame.header.frame_id = "base_footprint"
        self._frames = StaticTransformBroadcaster(node)
        self._frames.sendTransform(frames)
        node.create_service(Trigger, "take_photo", self._take_photo)
        self._detections = node.create_publisher(PoseStamped, "detected_dock_pose", 1)
        node.create_timer(0.1, self._detect_dock)

    def _on_odometry(self, odometry):
        """It counts from the start, at which the robot faces west."""
        self.track.append((-odometry.pose.pose.position.x, -odometry.pose.pose.position.y))

    def _take_photo(self, _, response):
        self.photos += 1
        response.success = True
        return response

    def _detect_dock(self):
        """A tag 0.18 m beyond the dock, with the axes of a camera, as the defaults expect."""
        tag = PoseStamped()
        tag.header.frame_id, tag.header.stamp = "odom", self.probe.node.get_clock().now().to_msg()
        tag.pose.position.x = 0.18
        turn = tag.pose.orientation
        turn.x, turn.y, turn.z, turn.w = 0.5, 0.5, 0.5, 0.5
        self._detections.publish(tag)

    def _place_robot(self, simulator):
        publisher = self.probe.node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        start = PoseWithCovarianceStamped()
        start.pose.pose.orientation.z, start.pose.pose.orientation.w = 1.0, 0.0

        def placed():
            publisher.publish(start)
            self.probe.wait(0.5)
            return "Received initial pose" in simulator.output

        self.probe.until(placed, "the simulator")


def _yard_image(boulders):
    metres = [YARD_CORNER + (cell + 0.5) * CELL_METRES for cell in range(YARD_CELLS)]
    return f"P5 {YARD_CELLS} {YARD_CELLS} 255\n".encode() + bytes(
        0 if any(math.dist((x, y), boulder) < BOULDER_METRES for boulder in boulders) else 254
        for y in reversed(metres)
        for x in metres
    )


def _write_parameters(folder, boulders):
    (folder / "yard.pgm").write_bytes(_yard_image(boulders))
    yard = {
        "image": "yard.pgm",
        "resolution": CELL_METRES,
        "origin": [YARD_CORNER, YARD_CORNER, 0.0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.25,
    }
    (folder / "yard.yaml").write_text(yaml.safe_dump(yard))
    text = parts.find(parts.DEFAULTS).read_text()
    # What nav2_bringup's launch files would fill in.
    for mark, value in (
        ("KEEPOUT_ZONE_ENABLED", False),
        ("SPEED_ZONE_ENABLED", False),
        ("$(find-pkg-share nav2_bt_navigator)", parts.find("share/nav2_bt_navigator")),
    ):
        text = text.replace(mark, str(value))
    nodes = yaml.safe_load(text)
    nodes["controller_server"]["ros__parameters"]["FollowPath"] = PURE_PURSUIT
    nodes["bt_navigator"]["ros__parameters"]["default_server_timeout"] = SERVER_TIMEOUT_MS
    nodes["map_server"] = {"ros__parameters": {"yaml_filename": str(folder / "yard.yaml")}}
    (folder / "nav2.yaml").write_text(yaml.safe_dump(nodes))
    return folder / "nav2.yaml"
