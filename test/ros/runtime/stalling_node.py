"""Nodes that stall, as on a busy machine, where the loop's threads could trip over each other."""

import signal
import sys
import threading
import time

from rclpy.action import ActionClient
from std_msgs.msg import Empty
from test_msgs.action import Fibonacci

from stppu_exec.ros.executables import signal_socket
from stppu_exec.ros.runtime.loop import LoopNode, spin


class Stalling(LoopNode):
    def __init__(self, loop):
        self.stalled = None
        super().__init__("stalling")
        loop.alarm(lambda: (self.act(), signal.raise_signal(signal.SIGINT))).set_in(0.1)


class MakingAClient(Stalling):
    """rclpy has listed the client, but not finished making it."""

    def act(self):
        ActionClient(self, Fibonacci, "work")

    def add_waitable(self, waitable):
        super().add_waitable(waitable)
        if isinstance(waitable, ActionClient):
            time.sleep(0.3)


class AboutToWait(Stalling):
    """An executor is gathering what to wait for as the node is stopped."""

    def act(self):
        self.stalled = threading.Event()
        self.executor.wake()
        self.stalled.wait(1)

    @property
    def clients(self):
        if self.stalled:
            self.stalled.set()
            time.sleep(0.3)
        return super().clients


class ReplacingAPublisher(Stalling):
    """An executor has gathered the publisher's events, and they go before it waits for them."""

    def __init__(self, loop):
        super().__init__(loop)
        publisher = self.create_publisher(Empty, "stop", 1)
        handler = publisher.event_handlers[0]
        add = handler.add_to_wait_set

        def add_late(wait_set):
            loop.call(lambda: self.destroy_publisher(publisher))
            add(wait_set)

        handler.add_to_wait_set = add_late

    def act(self):
        self.executor.wake()


class StillAtAJob(Stalling):
    """A job in the background has not finished as the node is stopped."""

    def __init__(self, loop):
        super().__init__(loop)
        self.act = lambda: loop.in_background(lambda: time.sleep(0.3))


status = spin(globals()[sys.argv[1]], signal_socket())
assert threading.active_count() == 1, threading.enumerate()
sys.exit(status)
