"""A node that stalls where rclpy has listed an action client, but not finished making it."""

import signal
import sys
import time

from rclpy.action import ActionClient
from test_msgs.action import Fibonacci

from stppu_exec.ros.executables import signal_socket
from stppu_exec.ros.loop import LoopNode, spin


class SlowClientNode(LoopNode):
    def __init__(self, loop):
        super().__init__("slow_client")
        loop.alarm(self.make_client).set_in(0.1)

    def add_waitable(self, waitable):
        super().add_waitable(waitable)
        if isinstance(waitable, ActionClient):
            time.sleep(0.3)

    def make_client(self):
        ActionClient(self, Fibonacci, "work")
        signal.raise_signal(signal.SIGINT)


sys.exit(spin(SlowClientNode, signal_socket()))
