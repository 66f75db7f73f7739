"""Whether a result or an answer tells of success, and what it says if it does not."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from stppu_exec.model.bindings import Expectation
from stppu_exec.ros.bindings.fields import Field, message_test

_FINE = ("SUCCESS", "SUCCESSFUL", "OK", "NONE", "NO_ERROR")
_TELLING = re.compile("error|message|msg|reason|status|code")
_LONGEST_QUOTE = 300


class Verdict:
    """Raises MissionError if an expectation does not fit the kind of result."""

    def __init__(self, kind: Any, expect: Sequence[Expectation] | None) -> None:
        self._by_convention = expect is None
        self._tests = [(e, message_test(kind, e), Field(kind, e.field_path)) for e in expect or ()]

    def complaint(self, result: Any) -> str | None:
        """A clause to follow the server's name, or None for a success."""
        for expected, holds, field in self._tests:
            if not holds(result):
                found = f"{expected.field_path} {field.of(result)!r:.{_LONGEST_QUOTE}}"
                wanted = f"{expected.comparison} {expected.value}"
                return f"gave {found}, against the expected `{wanted}`{quote(result)}"
        if not self._by_convention:
            return None
        if getattr(result, "success", True) is False:
            return f"refused{quote(result)}"
        code = getattr(result, "error_code", 0)
        if type(code) is int and code not in (0, *(getattr(result, name, 0) for name in _FINE)):
            return f"reported an error{quote(result)}"
        return None


def quote(result: Any) -> str:
    """The fields that may say what went wrong, after a colon, or nothing."""
    said = _telling(result, every=False)
    if list(said) == ["message"]:
        return f": {result.message!s:.{_LONGEST_QUOTE}}"
    text = ", ".join(f"{name} {value}" for name, value in said.items())
    return text and f": {text:.{_LONGEST_QUOTE}}"


def _telling(message: Any, *, every: bool) -> dict[str, str]:
    said: dict[str, str] = {}
    for name in message.get_fields_and_field_types():
        value = getattr(message, name)
        if not every and not _TELLING.search(name):
            continue
        if hasattr(value, "get_fields_and_field_types"):
            said |= {f"{name}.{part}": text for part, text in _telling(value, every=True).items()}
        elif isinstance(value, str | int) and value:
            constants = (c for c in dir(type(message)) if c.isupper())
            named = next((c for c in constants if repr(getattr(message, c)) == repr(value)), None)
            said[name] = repr(value) + (f" ({named})" if named else "")
    return said
