"""Reads rates such as `40/h`: in `takes` and `gives`, and in a stock's `flows`."""

from __future__ import annotations

import re
from collections.abc import Callable

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Node, Scalar, Table, refuse
from stppu_exec.model import limits
from stppu_exec.model.choices import HOUR_NS, Flow
from stppu_exec.model.interval import INF, Interval

FLOW_KEYS = ("takes", "gives", "during")
_PER = re.compile(r"/|\bper\b", re.IGNORECASE)
_FORMS = "write it as 40/h, 2/min or 1/10s"


def is_rate(node: Node) -> bool:
    """Whether a value is written as a rate, with a slash or `per`."""
    return isinstance(node, Scalar) and _PER.search(node.text) is not None


def per_hour(node: Node, key: str, what: str) -> float:
    """The change in a stock in an hour, which is negative under the key `takes`."""
    word = values.text(node, what)
    amount, per = (part.strip() for part in [*_PER.split(word, 1), ""][:2])
    if not per[-1:].isalpha():
        raise refuse(node.line, f"{what}: the rate {word} has no unit of time; {_FORMS}")
    span = values.parse_time(f"1{per}" if per[0].isalpha() else per, 0)
    if span is None or not 0 < span < INF:
        raise refuse(node.line, f"{what}: {per!r} in {word} is no unit of time; {_FORMS}")
    rate = float(values.number(Scalar(amount, node.line), what, limits.MAX_AMOUNT) * HOUR_NS / span)
    if rate > limits.MAX_RATE:
        raise refuse(node.line, f"{what}: {word} is more than {limits.MAX_RATE:,} in an hour")
    return -rate if key == "takes" else rate


def read_flows(
    stock: str, node: Node | None, read_windows: Callable[[str, Node], tuple[Interval, ...]]
) -> tuple[Flow, ...]:
    """The flows under a stock's key `flows`. One flow may stand for a list of one."""
    what, flows = f"a flow of {stock}", []
    for item in [node] if isinstance(node, Table) else values.items(node, f"{stock}'s flows"):
        fields = values.strict_table(item, FLOW_KEYS, what).values
        keys = [key for key in ("takes", "gives") if key in fields]
        if len(keys) != 1:
            raise refuse(item.line, f"{what} has exactly one of takes and gives")
        during = read_windows(what, fields["during"]) if "during" in fields else None
        flows.append(Flow(per_hour(fields[keys[0]], keys[0], what), during))
    return tuple(flows)
