"""Ties one copy of a template to the rest of a mission, by its orders, its slot and its needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.templates.body import Body, put
from stppu_exec.formats.mission.tree import Items, Node, Scalar, Table, refuse, to_python
from stppu_exec.model.curves import Exact
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import START


@dataclass(slots=True)
class ImpliedNeed(Scalar):
    """An item of `needs` that the author did not write."""


@dataclass(slots=True)
class _Earlier(Scalar):
    """The `from` of an event's order. Like an item of `after`, it may name more than a point."""


def last_of(copy: Body) -> list[str]:
    """The activities and events that nothing in the copy is `after`. The rest precede these."""
    followed = {name for _, fields in copy.entries() for name in _earlier(fields)}
    names = [name for name in copy.activities.values if followed.isdisjoint((name, f"{name}.end"))]
    return names + [event for event in copy.event_names() if event not in followed]


def first_of(copy: Body) -> list[Table]:
    """The activities that are `after` no other in the copy."""
    own = {name + end for name in copy.activities.values for end in ("", ".start", ".end")}
    return [fields for _, fields in copy.entries() if own.isdisjoint(_earlier(fields))]


def leaves_choices(copy: Body) -> bool:
    """Whether it gives the planner work to place, so that a lower limit on activities holds."""
    return any(
        _is_optional(fields) or any(_is_stated(fields, key) for key in ("uses", "takes", "during"))
        for _, fields in copy.entries()
    )


def place_after(copy: Body, earlier: list[Node]) -> None:
    """Put a copy's first work after these names.

    Orders pass through dropped work, so a copy that is lost holds up nothing.
    """
    for fields in first_of(copy):
        _extend(fields, "after", earlier)
    for event in _dispatched_events(copy):
        for node in earlier:
            first = _Earlier(values.text(node, "after"), node.line)
            copy.constraints.append(_order(first, event, Scalar("0", node.line)))


def resolve_orders(body: Body, groups: Mapping[str, list[str]]) -> None:
    """Replace each table or repeat in an `after` by its last work, which `groups` names."""

    def members(node: Node) -> list[Scalar]:
        names, seen = [values.text(node, "after")], set[str]()
        for name in names:
            # A table with no rows stands for what it is after, which may be another.
            if name in groups and name not in seen and name not in body.activities.values:
                seen.add(name)
                names += groups[name]
        return [Scalar(name, node.line) for name in names if name not in seen]

    for name, fields in body.entries():
        if after := fields.values.get("after"):
            items: list[Node] = [m for item in values.items(after, "after") for m in members(item)]
            # A new table, as activities may share one through an anchor.
            changed = fields.values | {"after": Items(after.line, items)}
            body.activities.values[name] = Table(fields.line, changed, fields.key_lines)
    constraints, body.constraints = body.constraints, []
    for c in constraints:
        if not (isinstance(c, Table) and isinstance(first := c.values.get("from"), _Earlier)):
            body.constraints.append(c)
            continue
        for member in members(first):
            point = member.text + ".end" * (member.text in body.activities.values)
            body.constraints.append(
                _order(_Earlier(point, c.line), c.values["to"], Scalar("0", c.line))
            )


def place_in_slot(
    copy: Body, opens: values.Moment, closes: values.Moment | None, unit_ns: int
) -> None:
    """Keep a lap within its slot of time.

    Each activity gets the limits itself, since those of one that is dropped go with it.

    If the slot `closes`, an activity's own `not_before` and `deadline` count from its opening.
    """
    for name, fields in copy.entries():
        for key, default in (("not_before", opens), ("deadline", closes)):
            own = fields.values.get(key)
            if own and closes:
                what = f"{name}'s {key} counts from when its lap is due"
                moment = opens.ns + values.time_ns(own, unit_ns, what)
                put(fields, key, values.Moment(values.text(own, key), own.line, moment))
            elif not own and default and _is_a_limit(default.ns):
                put(fields, key, default)
    for event in _dispatched_events(copy) if _is_a_limit(opens.ns) else ():
        copy.constraints.append(_order(Scalar(START, opens.line), event, opens))


def make_optional(copy: Body, line: int | None) -> None:
    """Let the planner leave a copy out.

    Its mandatory activities are kept or lost together, and its optional ones need those.
    """
    if copy.events or copy.one_of:
        what = "events" if copy.events else "a one_of"
        cause = f"an optional lap or row cannot have {what}, as only activities can be left out"
        raise refuse(line, cause)
    # Work on one outcome is skipped on the others, and must not take the rest with it.
    core = {name: f for name, f in copy.entries() if f.values.keys().isdisjoint(("optional", "if"))}
    needs = [ImpliedNeed(name, line) for name in core]
    for fields in core.values():
        put(fields, "optional", Scalar("true", line))
    for name, fields in copy.entries():
        if _is_optional(fields):
            _extend(fields, "needs", [need for need in needs if need.text != name])


def _is_optional(fields: Table) -> bool:
    return "optional" in fields.values and values.flag(fields.values["optional"], "optional")


def _is_stated(fields: Table, key: str) -> bool:
    node = fields.values.get(key)
    return node is not None and not values.is_blank(node) and bool(to_python(node))


def _is_a_limit(nanoseconds: Exact) -> bool:
    return Fraction(0) < nanoseconds < INF


def _earlier(fields: Table) -> list[str]:
    return [
        values.text(item, "after") for item in values.items(fields.values.get("after"), "after")
    ]


def _extend(fields: Table, key: str, names: Sequence[Node]) -> None:
    if names:
        own = fields.values.get(key)
        put(fields, key, Items((own or names[0]).line, [*values.items(own, key), *names]))


def _dispatched_events(copy: Body) -> list[Node]:
    observed = {
        values.text(c.values["to"], "to")
        for c in copy.constraints
        if isinstance(c, Table)
        and "to" in c.values
        and values.is_contingent(c, c.values.get("within"))
    }
    return [event for event in copy.events if values.text(event, "an event") not in observed]


def _order(first: Node, second: Node, gap: Node) -> Table:
    line, table = gap.line, Table(gap.line)
    within = Items(line, [gap, Scalar("inf", line)])
    for key, node in (("from", first), ("to", second), ("within", within)):
        put(table, key, node)
    put(table, "order", Scalar("true", line))
    return table
