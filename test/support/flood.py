"""Publishes a path of 10,000 poses at 20 Hz. Its frame is `there` once `arrive` has been heard."""

import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.serialization import serialize_message
from std_msgs.msg import Empty

rclpy.init()
node, paths = rclpy.create_node("flood"), []
for frame in ("there", "away"):
    path = Path(poses=[PoseStamped() for _ in range(10_000)])
    path.header.frame_id = frame
    paths.append(serialize_message(path))
publisher = node.create_publisher(Path, "path", 1)
node.create_subscription(Empty, "arrive", lambda _: paths.__delitem__(slice(1, None)), 1)
node.create_timer(0.05, lambda: publisher.publish(paths[-1]))
rclpy.spin(node)
