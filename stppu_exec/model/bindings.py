"""Describes how a mission's points meet a robot, in plain values that the ROS layer carries out.

Field values stay the text that the author wrote, in nested dicts and lists. Only the ROS type
can say whether `on` or `010` is a truth value, a number or a word.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Comparison = Literal["equals", "not_equals", "above", "at_least", "below", "at_most"]
RESULT = "$result"
"""In a goal, request or message, `{$result: ACTIVITY, field: PATH}` is a part of that result."""
_STEP = r"[a-z]\w*(\[([0-9]{1,9}|\*|[a-z]\w*=[^\[\]]+)\])?"
FIELD_PATH = re.compile(rf"{_STEP}(\.{_STEP})*", re.ASCII)
"""Names with dots between. A list takes `[3]`, `[*]` for every item, `[name=knee]` or `.length`."""


@dataclass(frozen=True)
class Expectation:
    """What a field of a result, an answer or a message must be."""

    field_path: str
    comparison: Comparison
    value: str


@dataclass(frozen=True)
class Action:
    """An activity that is a ROS action: its start sends `goal` to the server called `name`.

    `timeout_ns` is for the server to accept the goal, and to stop it. Without `expect`, the
    result's usual fields are looked at. `stop` is sent with each cancel, for a server that ignores
    those. Without `wait_for_active`, the run starts whether or not the server is up.
    """

    name: str
    type: str
    goal: Mapping[str, Any] = field(default_factory=dict, hash=False)
    line: int | None = field(default=None, compare=False)
    timeout_ns: int | None = None
    expect: tuple[Expectation, ...] | None = None
    wait_for_active: bool = True
    stop: Publish | Call | None = None


@dataclass(frozen=True)
class Publish:
    """A command to publish one message, or to repeat it `every_ns` while an activity runs."""

    topic: str
    type: str
    message: Mapping[str, Any] = field(default_factory=dict, hash=False)
    line: int | None = field(default=None, compare=False)
    every_ns: int | None = None


@dataclass(frozen=True)
class Call:
    """A command to call a service. `timeout_ns` is for its answer; the rest is as in `Action`."""

    service: str
    type: str
    request: Mapping[str, Any] = field(default_factory=dict, hash=False)
    line: int | None = field(default=None, compare=False)
    timeout_ns: int | None = None
    expect: tuple[Expectation, ...] | None = None
    wait_for_active: bool = True
    stop: Publish | Call | None = None


@dataclass(frozen=True)
class Condition:
    """An observed point that happens when a field of a topic's message meets a comparison.

    One message must meet that comparison and those in `also`. Without a `field_path`, any message
    counts. One that fails `where` is about something else, and is passed over. With `changes`, a
    comparison that held before must first cease to. It must then hold for `steady_ns`.
    """

    topic: str
    type: str
    field_path: str | None = None
    comparison: Comparison = "equals"
    value: str = ""
    line: int | None = field(default=None, compare=False)
    changes: bool = False
    steady_ns: int = 0
    also: tuple[Expectation, ...] = ()
    where: tuple[Expectation, ...] = ()

    @property
    def comparisons(self) -> tuple[Expectation, ...]:
        """All that one message must meet. Empty if any message counts."""
        if self.field_path is None:
            return ()
        return Expectation(self.field_path, self.comparison, self.value), *self.also


Binding = Publish | Call | Condition
Command = Publish | Call | Action
SafingStep = Command | Condition


def payload_of(command: SafingStep) -> Mapping[str, Any]:
    """The field values that a command sends: its goal, request or message."""
    if isinstance(command, Condition):
        return {}
    if isinstance(command, Action):
        return command.goal
    return command.request if isinstance(command, Call) else command.message


def results_in(values: object) -> Iterator[str]:
    """The activities whose results a payload takes values from."""
    if isinstance(values, Mapping) and RESULT in values:
        yield str(values[RESULT])
    elif isinstance(values, Mapping | list):
        for value in values.values() if isinstance(values, Mapping) else values:
            yield from results_in(value)
