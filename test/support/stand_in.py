"""A kinematic stand-in for a simulator: /clock, cmd_vel and odom, with no physics at all.

It moves exactly as commanded, and takes its next step only when the nodes have had their say.
"""

import math
import time

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from support.field import odometry

STEP_SECONDS = 0.1


class StandIn:
    def __init__(self, probe):
        self.probe = probe
        self.commands = probe.collect(Twist, "cmd_vel")
        self.time, self.x, self.y, self.heading = 1.0, 0.0, 0.0, 0.0
        self.track = {}
        self._odometry = probe.node.create_publisher(Odometry, "odom", 1)
        self._reported_at = 0.0

    @property
    def command(self):
        return self.commands[-1] if self.commands else Twist()

    def position_at(self, time):
        return self.track[min(self.track, key=lambda known: abs(known - time))]

    def stand_until(self, condition, what="a condition"):
        def reporting():
            if time.monotonic() > self._reported_at + 0.02:
                self._reported_at = time.monotonic()
                self._odometry.publish(odometry(self.x, self.y, self.heading))
            return condition()

        return self.probe.hold_clock_until(self.time, reporting, what)

    def step(self, driving, *, blocked=False):
        """While `driving()` holds, the driver owes an answer to each odometry message."""
        twist, answers = self.command, len(self.commands)
        speed = 0 if blocked else twist.linear.x
        self.heading += twist.angular.z * STEP_SECONDS
        self.x += speed * math.cos(self.heading) * STEP_SECONDS
        self.y += speed * math.sin(self.heading) * STEP_SECONDS
        self.time = round(self.time + STEP_SECONDS, 3)
        self.track[self.time] = (self.x, self.y)
        self._reported_at = 0.0
        self.stand_until(
            lambda: not driving() or (len(self.commands) > answers and self.command != Twist())
        )
