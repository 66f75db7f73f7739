"""Publishes and watches bound topics, with the quality of service that their peers need."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

from rclpy.callback_groups import CallbackGroup
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from stppu_exec.ros.bindings.fields import MessageTest, can_be_large
from stppu_exec.ros.runtime import qos
from stppu_exec.ros.runtime.loop import Loop

# A message of more bytes than this is read on another thread, so that no dispatch waits for it.
_SMALL = 4096
_DEPTH, _DEPTH_IF_LARGE = 100, 5
# A subscriber that comes later is sent this many old commands.
_DEPTH_IF_LATCHED = 10
_MATCH_SECONDS = 0.5


def type_name(kind: Any) -> str:
    """The name `package/kind/Name` of a generated class."""
    return "/".join([*kind.__module__.split(".")[:2], kind.__name__])


def _is_latched(peer: Any) -> bool:
    return bool(peer.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL)


class Writer:
    """Our publisher on a bound topic.

    `name` is as the mission has it, since rclpy remaps every name that it is given.
    """

    def __init__(self, node: Node, name: str, kind: Any) -> None:
        self._node, self.name, self.kind = node, name, kind
        self._profile = qos.STREAM
        self.publisher = node.create_publisher(kind, name, self._profile)

    def peers(self) -> list[Any]:
        """The graph's information on each subscriber to the topic."""
        return list(self._node.get_subscriptions_info_by_topic(self.name))

    def match_peers(self) -> None:
        """Publish with the strongest QoS that any subscriber asks for, which suits them all."""
        peers = [peer for peer in self.peers() if peer.topic_type == type_name(self.kind)]
        asked, latched = [peer.qos_profile for peer in peers], any(map(_is_latched, peers))
        manual = any(q.liveliness == LivelinessPolicy.MANUAL_BY_TOPIC for q in asked)
        profile = QoSProfile(
            depth=_DEPTH_IF_LATCHED if latched else qos.STREAM.depth,
            reliability=ReliabilityPolicy.RELIABLE,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else qos.STREAM.durability,
            deadline=_shortest([q.deadline for q in asked]),
            liveliness=LivelinessPolicy.MANUAL_BY_TOPIC if manual else qos.STREAM.liveliness,
            liveliness_lease_duration=_shortest([q.liveliness_lease_duration for q in asked]),
        )
        if peers and profile != self._profile:
            self._node.destroy_publisher(self.publisher)
            self._profile = profile
            self.publisher = self._node.create_publisher(self.kind, self.name, profile)


def _shortest(durations: Sequence[Duration]) -> Duration:
    """Zero is the default, which is without end, and so is anything over a year."""
    finite = [d.nanoseconds for d in durations if 0 < d.nanoseconds < 2**55]
    return Duration(nanoseconds=min(finite, default=0))


class Watcher(NamedTuple):
    """One condition that is watched on a topic.

    `told` is called for each message with the result of `holds` and the time of arrival. That
    time is None for a message that came before the watching began.
    """

    holds: MessageTest
    told: Callable[[bool | None, int | None], None]
    now: Callable[[], int]


_Readers = list[tuple[Watcher, int | None]]


class _Gate(CallbackGroup):
    """A callback group that can be closed. Messages then stay queued, and cost no wake-up."""

    is_open = False

    def can_execute(self, entity: Any) -> bool:
        return self.is_open

    def beginning_execution(self, entity: Any) -> bool:
        return True

    def ending_execution(self, entity: Any) -> None:
        """The loop's lock keeps callbacks in turn."""


class Reader:
    """Our subscription to a watched topic. It reads messages only while someone watches."""

    def __init__(self, node: Node, loop: Loop, name: str, kind: Any) -> None:
        self._node, self._loop, self.name, self.kind = node, loop, name, kind
        self._gate, self._watchers = _Gate(), list[Watcher]()
        self._live: Any = None
        self._state: Any = None
        self._depth = _DEPTH_IF_LARGE if can_be_large(kind) else _DEPTH
        self._recent: deque[bytes] = deque(maxlen=self._depth)
        self._recent_states: deque[bytes] = deque(maxlen=self._depth)
        self._backlog: deque[tuple[Sequence[bytes], _Readers]] = deque()
        self._rematch = loop.alarm(self.match_peers)
        self.match_peers()

    @property
    def topic(self) -> str:
        """The topic's name on the graph, after remapping."""
        return str(self._live.topic_name)

    @property
    def matched(self) -> bool:
        """Whether any publisher is connected to our subscription."""
        return bool(self._live.get_publisher_count())

    @property
    def is_latched(self) -> bool:
        """Whether we subscribe as transient local, to all of the publishers or to some."""
        return _is_latched(self._live) or self._state is not None

    @property
    def publishers(self) -> int:
        """How many publishers the graph lists for the topic."""
        return int(self._node.count_publishers(self.topic))

    def peers(self) -> list[Any]:
        """The graph's information on each publisher of the topic."""
        return list(self._node.get_publishers_info_by_topic(self.name))

    def match_peers(self) -> None:
        """Subscribe with the strongest QoS that all publishers offer, so that each is heard."""
        peers = [peer for peer in self.peers() if peer.topic_type == type_name(self.kind)]
        latched = [peer for peer in peers if _is_latched(peer)]
        if peers or self._live is None:
            self._live = self._subscribed(self._live, peers, self._on_message, self._gate)
        if latched and len(latched) < len(peers):
            self._state = self._subscribed(self._state, latched, lambda _: None, _Gate())
        if self._watchers:
            self._rematch.set_in(_MATCH_SECONDS)

    def watch(self, watcher: Watcher, *, state_counts: bool) -> None:
        """Add a watcher, which is first told of the last message that concerns it.

        If `state_counts`, and that message is latched, it counts as new.
        """
        if not self._watchers:
            self._recent += _queued(self._live)
        if self._state is not None:
            self._recent_states += _queued(self._state)
        self._watchers.append(watcher)
        if earlier := [*(self._recent or self._recent_states)]:
            counts = state_counts and (
                _is_latched(self._live) or earlier[-1] in self._recent_states
            )
            if counts and not _is_latched(self._live):
                earlier = [*takewhile(self._recent_states.__contains__, earlier[::-1])][::-1]
            self._read(earlier, [(watcher, watcher.now() if counts else None)])
        self._gate.is_open = True
        self._loop.executor.wake()
        self._rematch.set_in(_MATCH_SECONDS)

    def unwatch(self, watcher: Watcher) -> None:
        """Remove a watcher. Without any, messages stay with the middleware."""
        self._watchers.remove(watcher)
        self._gate.is_open = bool(self._watchers)

    def _subscribed(self, old: Any, peers: Sequence[Any], heard: Any, gate: _Gate) -> Any:
        offered = {peer.qos_profile.reliability for peer in peers}
        reliable = offered == {ReliabilityPolicy.RELIABLE}
        latched = bool(peers) and all(map(_is_latched, peers))
        profile = QoSProfile(
            depth=self._depth,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        if old is not None and old.qos_profile == profile:
            return old
        new = self._node.create_subscription(
            self.kind, self.name, heard, profile, callback_group=gate, raw=True
        )
        if old is not None:
            self._retire(old)
        return new

    def _retire(self, old: Any) -> None:
        """Destroy a subscription once its successor is matched, so that no message is missed."""
        if not self._watchers:
            self._recent += _queued(old)
        retire = partial(self._node.destroy_subscription, old)
        self._loop.alarm(retire).set_in(2 * _MATCH_SECONDS if self._watchers else 0)

    def _on_message(self, raw: bytes) -> None:
        self._recent.append(raw)
        self._read([raw], [(watcher, watcher.now()) for watcher in self._watchers])

    def _read(self, raws: Sequence[bytes], readers: _Readers) -> None:
        if max(map(len, raws)) <= _SMALL and not self._backlog:
            self._loop.post(self._judged(raws, readers))
            return
        # A reader that cannot keep up skips to the newest, but never over a message from before.
        if len(self._backlog) > 1 and all(at is not None for _, at in self._backlog[-1][1]):
            self._backlog.pop()
        self._backlog.append((raws, readers))
        if len(self._backlog) == 1:
            self._read_aside()

    def _read_aside(self) -> None:
        def done(tell: Callable[[], None]) -> None:
            self._backlog.popleft()
            tell()
            if self._backlog:
                self._read_aside()

        def work(raws: Sequence[bytes], readers: _Readers) -> None:
            tell = self._judged(raws, readers)
            self._loop.call(lambda: done(tell))

        self._loop.in_background(partial(work, *self._backlog[0]))

    def _judged(self, raws: Sequence[bytes], readers: _Readers) -> Callable[[], None]:
        """Test the newest message that has the watched fields. The result tells the watchers."""
        verdicts: list[tuple[Watcher, bool | None, int | None]] = []
        for raw in reversed(raws) if readers else ():
            try:
                message = deserialize_message(raw, self.kind)
            except (RuntimeError, ValueError):
                # Another version of the type, or text that is not UTF-8, tells nothing.
                continue
            verdicts = [(watcher, watcher.holds(message), at) for watcher, at in readers]
            if any(holds is not None for _, holds, _ in verdicts):
                break

        def tell() -> None:
            for watcher, holds, at in verdicts:
                if watcher in self._watchers:
                    watcher.told(holds, at)

        return tell


def _queued(subscription: Any) -> list[bytes]:
    """Take all the messages that wait in a subscription's queue."""
    messages = []
    with subscription.handle:
        for _ in range(subscription.qos_profile.depth):
            if (taken := subscription.handle.take_message(subscription.msg_type, True)) is None:
                break
            messages.append(taken[0])
    return messages
