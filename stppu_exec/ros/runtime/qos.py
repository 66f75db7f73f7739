"""Defines the qualities of service of our topics."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# Deep enough for thousands of activities to end in one burst.
STREAM = QoSProfile(depth=4096, reliability=ReliabilityPolicy.RELIABLE)
LATEST = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
HISTORY = QoSProfile(
    depth=256, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
# A best-effort reader matches reliable writers too.
NEWEST_READING = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
