"""Judges whether a result or an answer reports success, and quotes its reason if not."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from stppu_exec.model.bindings import Expectation
from stppu_exec.ros.bindings.conventions import Conventions
from stppu_exec.ros.bindings.fields import Field, constants, field_test

_REASON_NAMES = re.compile("error|message|msg|reason|status|code|result|response|missed_|failed_")
_LONGEST_QUOTE, _MOST_ITEMS = 300, 20


class Verdict:
    """Judges results of one type, by `expect` or else by the usual fields.

    `unread` are the fields that may report a failure, and that nothing here tests.
    Raises MissionError if an expectation does not fit the result's type.
    """

    def __init__(self, kind: Any, expect: Sequence[Expectation] | None) -> None:
        self._tests = [
            (e, field_test(kind, e, if_empty=True), Field(kind, e.field_path)) for e in expect or ()
        ]
        conventions = Conventions(kind)
        self._failure_fields = conventions.failure_fields if expect is None else []
        self.unread = conventions.unread if expect is None else []

    def complaint(self, result: Any) -> str | None:
        """What is wrong with a result, as a clause to follow the server's name. None if fine."""
        for expected, holds, field in self._tests:
            if not holds(result):
                path, value = expected.field_path, field.of(result)
                found = f"no {path}" if value is None else f"{path} {value!r:.{_LONGEST_QUOTE}}"
                wanted = f"{expected.comparison} {expected.value}"
                return f"gave {found}, against the expected `{wanted}`{quote(result)}"
        for field, is_bad, verb in self._failure_fields:
            if any(map(is_bad, field.each(result) or ())):
                return verb + quote(result)
        return None


def quote(result: Any) -> str:
    """The fields that may say what went wrong, after a colon, or nothing."""
    said = dict(_reasons(result, ""))
    if list(said) == ["message"]:
        return f": {result.message!s:.{_LONGEST_QUOTE}}"
    text = ", ".join(f"{name} {value}" for name, value in said.items())
    return text and f": {text:.{_LONGEST_QUOTE}}"


def _reasons(message: Any, prefix: str) -> Iterator[tuple[str, str]]:
    for name in message.get_fields_and_field_types():
        is_part_of_code = prefix.endswith("code.") or (bool(prefix) and name.endswith("index"))
        if not (_REASON_NAMES.search(name) or is_part_of_code):
            continue
        value = getattr(message, name)
        items = enumerate(value[:_MOST_ITEMS]) if isinstance(value, list) else [(None, value)]
        for number, item in items:
            path = prefix + name + ("" if number is None else f"[{number}]")
            if hasattr(item, "get_fields_and_field_types"):
                yield from _reasons(item, f"{path}.")
            elif type(item) in (str, int) and (item or is_part_of_code):
                words = [word for word, code in constants(type(message)).items() if code == item]
                is_index = name.endswith("index")
                if item != "":
                    yield path, repr(item) + (f" ({words[0]})" if words and not is_index else "")
