"""A real ROS node that a test listens and speaks through. It runs only while the test waits."""

import time

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from stppu_exec.msg import Details, Dispatch, Event, Status
from stppu_exec.ros.runtime.clock import from_stamp, to_stamp
from stppu_exec.srv import Pace

PATIENCE_SECONDS = 60
LATCHED = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Probe:
    def __init__(self, context, namespace="/", diagnose=str, executor=None):
        self.node = rclpy.create_node(f"probe_{id(self)}", namespace=namespace, context=context)
        self.executor = executor or SingleThreadedExecutor(context=context)
        self.executor.add_node(self.node)
        self.diagnose = diagnose
        self.statuses = self.collect(Status, "status", LATCHED)
        self.dispatches = []
        self._clients = {}
        self._events = self.node.create_publisher(Event, "events", 2000)
        self._clock = None
        self.time = 0

    @property
    def status(self):
        return self.statuses[-1] if self.statuses else Status()

    @property
    def commands(self):
        return [command.name for command in self.dispatches]

    def collect(self, kind, topic, qos=1000):
        heard = []
        self.node.create_subscription(kind, topic, lambda message: heard.append(message), qos)  # noqa: PLW0108
        return heard

    def listen(self):
        """Become the robot that an executive waits for."""
        self.until(self._events.get_subscription_count, "the executive")
        self.dispatches = self.collect(Dispatch, "dispatch")
        return self

    def until(self, condition, what="a condition", patience=PATIENCE_SECONDS):
        deadline = time.monotonic() + patience
        while not (result := condition()):
            assert time.monotonic() < deadline, (
                f"{what} never came: {self.status}\n{self.diagnose()}"
            )
            self.executor.spin_once(timeout_sec=0.01)
        return result

    def until_command(self, name):
        self.until(lambda: name in self.commands, name)
        return self.dispatches[self.commands.index(name)]

    def until_reason(self, words):
        self.until(lambda: words in self.status.reason, repr(words))
        return self.status

    def until_warning(self, words):
        return self.until(lambda: [w for w in self.status.warnings if words in w], repr(words))

    def wait(self, seconds):
        """For showing that something does not happen, or for a peer that is slow."""
        deadline = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > deadline)

    def final_details(self):
        heard = self.collect(Details, "details", LATCHED)
        self.until_over()
        self.until(lambda: heard and heard[-1].status.state == self.status.state)
        return heard[-1]

    def until_over(self):
        self.until(lambda: self.status.state not in (Status.WAITING, Status.RUNNING), "the end")
        return self.status

    def times(self):
        return dict(zip(self.status.happened, self.status.times, strict=True))

    def emit(self, name, stamp=0, run=""):
        self.until(self._events.get_subscription_count, "the executive")
        self._events.publish(Event(name=name, stamp=to_stamp(stamp), run=run))

    def call(self, service, kind=Trigger, **fields):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        self.until(self._clients[service].service_is_ready, service)
        return self.ask(lambda: self._clients[service].call_async(kind.Request(**fields)))

    def ask(self, send):
        """A node that has only just been found may fail to answer, so silence repeats a request."""
        first, again_at = send(), time.monotonic() + 15
        self.until(lambda: first.done() or time.monotonic() > again_at)
        return self.result(first if first.done() else send())

    def result(self, future):
        self.until(future.done, "an answer")
        return future.result()

    def tick(self, seconds):
        """Publish one /clock message."""
        self._clock = self._clock or self.node.create_publisher(Clock, "/clock", 1)
        self.time = round(seconds * 1e9)
        self._clock.publish(Clock(clock=to_stamp(self.time)))

    def hold_clock_until(self, seconds, condition, what="a condition"):
        """Clock messages are best effort, so they are repeated, as a paused simulator does."""
        last = [0.0]

        def ticking():
            if time.monotonic() > last[0] + 0.01:
                last[0] = time.monotonic()
                self.tick(seconds)
            return condition()

        return self.until(ticking, what)

    def set_clock(self, seconds):
        """Move the clock, and give the executive's pace once it has done all that was due."""

        def settled():
            pace = self.call("pace", Pace)
            due = 0 < from_stamp(pace.wake_at) <= self.time
            is_done = from_stamp(pace.now) >= self.time and not due and not pace.busy
            return pace if is_done or not pace.run else None

        return self.hold_clock_until(seconds, settled, f"time {seconds}")

    def run_clock_to(self, seconds):
        """Go on to a time, stopping wherever the executive wants to act."""
        # An executive that is still planning does not know yet when it will want to.
        pace = self.set_clock(self.time / 1e9)
        while 0 < (wake_at := from_stamp(pace.wake_at)) < seconds * 1e9:
            pace = self.set_clock(wake_at / 1e9)
        self.set_clock(seconds)
