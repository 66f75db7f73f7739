"""How a mission's points meet a robot: plain descriptions that the ROS layer carries out.

Field values stay the text that the author wrote, in nested dicts and lists. Only the ROS type
can say whether `on` or `010` is a truth value, a number or a word.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Comparison = Literal["equals", "not_equals", "above", "at_least", "below", "at_most"]
RESULT = "$result"
"""In a goal, request or message, `{$result: ACTIVITY, field: PATH}` is a part of that result."""


@dataclass(frozen=True)
class Expectation:
    """What a field of a result or an answer must be for it to count as a success."""

    field_path: str
    comparison: Comparison
    value: str


@dataclass(frozen=True)
class Action:
    """An activity that is a ROS action: its start sends `goal` to the server called `name`.

    `timeout_ns` is for the server to accept the goal, and to stop it. Without `expect`, the
    result's usual fields are looked at.
    """

    name: str
    type: str
    goal: Mapping[str, Any] = field(default_factory=dict, hash=False)
    line: int | None = field(default=None, compare=False)
    timeout_ns: int | None = None
    expect: tuple[Expectation, ...] | None = None


@dataclass(frozen=True)
class Publish:
    """Publish one message."""

    topic: str
    type: str
    message: Mapping[str, Any] = field(default_factory=dict, hash=False)
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Call:
    """Call one service. `timeout_ns` is for its answer, and `expect` is as an action's."""

    service: str
    type: str
    request: Mapping[str, Any] = field(default_factory=dict, hash=False)
    line: int | None = field(default=None, compare=False)
    timeout_ns: int | None = None
    expect: tuple[Expectation, ...] | None = None


@dataclass(frozen=True)
class Condition:
    """An observed point that happens when a field of a topic's message meets a comparison.

    `field_path` is dotted, with indices: `pose.position.x`, `ranges[3]`. Without one, any
    message counts. With `changes`, a comparison that held before must first cease to. It must
    then hold for `steady_ns`.
    """

    topic: str
    type: str
    field_path: str | None = None
    comparison: Comparison = "equals"
    value: str = ""
    line: int | None = field(default=None, compare=False)
    changes: bool = False
    steady_ns: int = 0


Binding = Publish | Call | Condition
Command = Publish | Call | Action


def payload_of(command: Command) -> Mapping[str, Any]:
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
