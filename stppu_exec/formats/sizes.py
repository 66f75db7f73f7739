"""Refuses a text that is plainly too large by counting in it, which is far quicker than parsing."""

from __future__ import annotations

import re

from stppu_exec.model import limits
from stppu_exec.model.errors import MissionError, Problem

# No shorter text can hold too much of anything.
_SHORT = 4 * limits.MAX_POINTS
_PAIRS = re.compile(r"(?:\[[^\[\]{},]*,[^\[\]{},]*\][\s,-]*)+")
_TIMES = re.compile(r"""(?m)^ +["']?times["']?: *\{?\n( +)(?=\S)""")


def refuse_oversized(text: str) -> None:
    """Raises MissionError if counting alone shows a text to be beyond the limits."""
    if len(text) > _SHORT and (cause := _too_much(text)):
        raise MissionError(Problem(cause, line=1))
    if len(text) > limits.MAX_PLACES**2:
        _refuse_long_table_of_times(text)
    if text.count("[") > limits.MAX_WINDOWS:
        _refuse_long_list_of_windows(_without_comments(text))


def _refuse_long_list_of_windows(text: str) -> None:
    """Refuse too many windows in the usual layouts. The reader counts any other."""
    for pairs in _PAIRS.finditer(text):
        if (count := pairs[0].count("]")) > limits.MAX_WINDOWS:
            before = text[: pairs.start()]
            section = re.findall(r"(?m)^(\w+):", before)[-1:]
            if section == ["windows"] or re.search(r"during:[\s\[-]*$", before[-200:]):
                cause = f"this list has {count:,} windows; the limit is {limits.MAX_WINDOWS:,}"
                raise MissionError(Problem(cause, line=before.count("\n") + 1))


def _refuse_long_table_of_times(text: str) -> None:
    """Refuse too many places, where each origin begins a line."""
    for table in _TIMES.finditer(text):
        indent, rest = len(table[1]), text[table.start(1) - 1 :]
        end = re.search(rf"\n {{0,{indent - 1}}}[^\s#]", rest)
        origins = re.findall(rf"\n {{{indent}}}[^\s#}}-]", rest[: end.start()] if end else rest)
        if cause := limits.too_many_places("this table", len(origins)):
            raise MissionError(Problem(cause, line=text.count("\n", 0, table.start()) + 1))


def _without_comments(text: str) -> str:
    return re.sub(r"#[^\n]*", "", text) if "#" in text else text


def _too_much(text: str) -> str | None:
    if text.lstrip().startswith("<") and "<graph" in text:
        # A link is two edges, and a checked file also holds waits.
        return limits.exceeded(points=text.count("<node "), constraints=text.count("<edge ") // 2)
    values = text.count(",") + max(text.count("\n"), text.count(":"))
    if values > limits.MAX_VALUES:
        return f"the file has some {values:,} values; the limit is {limits.MAX_VALUES:,}"
    if max(text.count("from"), text.count("first_node")) <= limits.MAX_CONSTRAINTS:
        return None
    stated = _without_comments(text)
    ours = min(_keys(stated, key) for key in ("from", "to", "within"))
    return limits.exceeded(constraints=max(ours, _keys(stated, "first_node")))


def _keys(text: str, key: str) -> int:
    return sum(text.count(f"{key}{quote}:") for quote in ("", '"', "'"))
