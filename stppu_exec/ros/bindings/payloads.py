"""Builds a goal, request or message, with the values that only a run can give."""

from __future__ import annotations

import base64
from collections.abc import Callable, Mapping
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message, serialize_message

from stppu_exec.model.errors import MissionError
from stppu_exec.ros.bindings.fields import Field, Sources, filled
from stppu_exec.ros.runtime.clock import to_stamp


class Payload:
    """A goal, request or message that is checked now, and made when it is sent.

    `result_kinds` has each activity's result type. Raises MissionError if a field is bad.
    """

    def __init__(
        self, kind: Any, values: Mapping[str, Any], result_kinds: Mapping[str, Any]
    ) -> None:
        self._kind, self._values = kind, values
        types_only = _TypesOnly(result_kinds)
        message = filled(kind, values, types_only)
        self._fixed = None if types_only.used else message

    def make(self, sources: Sources) -> Any:
        """The ROS message to send. Raises MissionError if a result that it needs is not there."""
        return filled(self._kind, self._values, sources) if self._fixed is None else self._fixed


class _TypesOnly:
    def __init__(self, result_kinds: Mapping[str, Any]) -> None:
        self._result_kinds, self.used = result_kinds, False

    def now(self) -> Time:
        self.used = True
        return Time()

    def part_of_result(self, activity: str, path: str) -> tuple[Any, Any]:
        self.used = True
        if activity not in self._result_kinds:
            raise MissionError(f"the type of {activity}'s result is not known")
        return Field(self._result_kinds[activity], path).type, None


class Results:
    """One run's time and results. `stored` has those of an earlier process, from its journal."""

    def __init__(
        self, kinds: Mapping[str, Any], stamp: Callable[[], int], stored: Mapping[str, str]
    ) -> None:
        self._kinds, self._stamp, self._stored = kinds, stamp, stored
        self._results: dict[str, Any] = {}

    def keep(self, activity: str, result: Any) -> str:
        """Remember an activity's result, and give it as text for the journal."""
        self._results[activity] = result
        return base64.b64encode(serialize_message(result)).decode()

    def now(self) -> Time:
        """The run's present time, as a ROS stamp."""
        return to_stamp(self._stamp())

    def part_of_result(self, activity: str, path: str) -> tuple[Any, Any]:
        """The type and value of a field of an activity's result. Raises MissionError without."""
        kind = self._kinds[activity]
        if activity not in self._results:
            try:
                stored = base64.b64decode(self._stored[activity])
                self._results[activity] = deserialize_message(stored, kind)
            except (KeyError, ValueError, RuntimeError):
                raise MissionError(f"{activity} gave no result to take {path} from") from None
        field = Field(kind, path)
        if (value := field.of(self._results[activity])) is None:
            raise MissionError(f"the result of {activity} has no {path}")
        return field.type, value
