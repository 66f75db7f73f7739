"""How a mission's points meet a robot: plain descriptions that the ROS layer carries out.

Field values stay the text that the author wrote, in nested dicts and lists. Only the ROS type
can say whether `on` or `010` is a truth value, a number or a word.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Comparison = Literal["equals", "not_equals", "above", "at_least", "below", "at_most"]


@dataclass(frozen=True)
class Action:
    """An activity that is a ROS action: its start sends `goal` to the server called `name`."""

    name: str
    type: str
    goal: Mapping[str, Any] = field(default_factory=dict, hash=False)
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Publish:
    """Publish one message."""

    topic: str
    type: str
    message: Mapping[str, Any] = field(default_factory=dict, hash=False)
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Call:
    """Call one service."""

    service: str
    type: str
    request: Mapping[str, Any] = field(default_factory=dict, hash=False)
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Condition:
    """An observed point that happens when a field of a topic's message meets a comparison.

    `field_path` is dotted, with indices: `pose.position.x`, `ranges[3]`. Without one, any
    message counts.
    """

    topic: str
    type: str
    field_path: str | None = None
    comparison: Comparison = "equals"
    value: str = ""
    line: int | None = field(default=None, compare=False)


Binding = Publish | Call | Condition
