"""Reads a `Mission` of format 1 from a document's tree, and reports all of its errors together."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import NamedTuple

from stppu_exec.formats.mission import branch_reader, values
from stppu_exec.formats.mission.ambiguities import ambiguous_times
from stppu_exec.formats.mission.binding_reader import BindingReader
from stppu_exec.formats.mission.bounds import BoundsReader
from stppu_exec.formats.mission.choice_reader import ACTIVITY_CHOICE_KEYS, CHOICE_KEYS, ChoiceReader
from stppu_exec.formats.mission.moments import MomentReader
from stppu_exec.formats.mission.mover_reader import MoverReader
from stppu_exec.formats.mission.pitfalls import pitfalls
from stppu_exec.formats.mission.settings_reader import MISSION_FORMAT, SettingsReader
from stppu_exec.formats.mission.templates.expansion import TEMPLATE_KEYS, OpenTable, expand
from stppu_exec.formats.mission.templates.origins import at_their_origins
from stppu_exec.formats.mission.travel_times import OpenTimes
from stppu_exec.formats.mission.tree import (
    Items,
    Node,
    Scalar,
    Table,
    collecting,
    refuse,
    suggestion,
)
from stppu_exec.formats.mission.window_reader import OpenWindows, WindowReader
from stppu_exec.model import limits
from stppu_exec.model.activity import Activity
from stppu_exec.model.bindings import Binding, SafingStep
from stppu_exec.model.constraint import BoundLines, Constraint
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.text import unique_name

MISSION_KEYS = (
    *("stppu", "name", "description", "unit", "resolution", "granularity"),
    *("tolerance", "reaction", "on_fault", "patience", "anchors", "epoch", "$schema", *CHOICE_KEYS),
    *("risk", "replan", "movers", "events", "activities", "constraints", "bindings", "safing"),
    *TEMPLATE_KEYS,
)
ACTIVITY_KEYS = (
    *("duration", "contingent", "prefer", "weight", "after", "not_before", "deadline"),
    *("action", "call", "retry_delay", "description", "at", *ACTIVITY_CHOICE_KEYS),
    *branch_reader.BRANCH_KEYS,
)
CONSTRAINT_KEYS = (
    *("name", "from", "to", "within", "contingent"),
    *("prefer", "weight", "order", "description"),
)


class Files(NamedTuple):
    """The readers of the files that a mission names."""

    windows: OpenWindows
    table: OpenTable
    times: OpenTimes


def read_mission(root: Node, default_name: str, problems: list[Problem], files: Files) -> Mission:
    """The mission in a tree. Raises MissionError with `problems` and all that is found here."""
    if not isinstance(root, Table):
        raise refuse(root.line, f"not a mission: that is a mapping with `stppu: {MISSION_FORMAT}`")
    return _MissionReader(root, problems, files).read(default_name)


class _MissionReader:
    def __init__(self, root: Table, problems: list[Problem], files: Files) -> None:
        self._root, self._files = root, files
        self._problems = problems
        self._notices: list[Problem] = []
        self._points: dict[str, int | None] = {START: None}
        self._activities: dict[str, Activity] = {}
        self._constraints: list[Constraint] = []
        self._orders: list[Constraint] = []
        self._time_limits: list[Constraint] = []
        self._names: set[str] = set()
        self._settings = SettingsReader(root, problems)
        self._settings.check_version()
        self._problems += values.unknown_keys(root, MISSION_KEYS, "the mission")
        self._timescale = self._settings.timescale()
        self._bounds = BoundsReader(self._timescale, self._settings.granularity(), self._notices)
        self._bindings = BindingReader(self._timescale.unit_ns)
        self._moments = MomentReader(self._timescale.unit_ns, self._notices)
        self._windows = WindowReader(self._timescale, self._moments, files.windows)

    def read(self, default_name: str) -> Mission:
        settings = {"name": default_name, **self._settings.fields(self._timescale, self._moments)}
        try:
            expansion = expand(self._root, self._moments, self._files.table)
        except MissionError as error:
            # Without the copies, all that refers to them would be an error too.
            raise self._refusal(*error.problems) from None
        self._root = expansion.root
        activities, constraints = self._table("activities"), self._items("constraints")
        self._declare_points(activities, constraints)
        choices = ChoiceReader(self._root, activities, self._windows, self._problems, self._notices)
        notes = self._problems, self._notices
        movers = MoverReader(self._timescale, choices, self._bindings, self._files.times, *notes)
        movers.read(self._table("movers"))
        found_before = len(self._problems)
        for activity in list(self._activities.values()):
            with self._collecting(activity.line):
                fields = values.table(activities.values[activity.name], f"activity {activity.name}")
                self._read_activity(movers.placed(choices.read(activity, fields), fields), fields)
        branch_reader.allow_for_failures(self._activities, self._constraints)
        self._constraints += self._orders + self._time_limits
        for node in constraints:
            with self._collecting(node.line):
                self._read_constraint(node)
        is_whole = len(self._problems) == found_before
        bindings, (safing, safing_within) = self._read_bindings(), self._read_safing()
        if not is_whole:
            # Against a network with a link or an order missing, sound bindings would look wrong.
            bindings = {}
            for name, activity in self._activities.items():
                self._activities[name] = replace(
                    activity, action=None, call=None, outcomes=(), condition=None
                )
        if not self._problems:
            self._notices += dict.fromkeys(ambiguous_times(self._root, self._timescale))
        with self._collecting(expansion.line or self._root.line):
            mission = Mission(
                points=tuple(self._points),
                constraints=tuple(self._constraints),
                activities=tuple(self._activities.values()),
                timescale=self._timescale,
                movers=movers.checked(self._activities.values()),
                bindings=bindings,
                safing=safing,
                safing_within_ns=safing_within,
                notices=(*self._notices, *self._unconstrained()),
                epoch_ns=self._moments.epoch_ns,
                **choices.settings(),
                **settings,
            )
            self._problems += branch_reader.report_problems(mission)
        if self._problems:
            raise self._refusal()
        notices = (*mission.notices, *pitfalls(mission, expansion.implied_needs))
        notices = tuple(at_their_origins(notices))
        return replace(mission, notices=notices) if notices else mission

    def _refusal(self, *more: Problem) -> MissionError:
        problems = dict.fromkeys(at_their_origins([*self._problems, *more]))
        return MissionError(*sorted(problems, key=lambda p: (p.path or "", p.line or 0)))

    def _collecting(self, line: int | None) -> AbstractContextManager[None]:
        return collecting(self._problems, line)

    def _items(self, key: str) -> list[Node]:
        with self._collecting(None):
            return values.items(self._root.values.get(key), key)
        return []

    def _table(self, key: str) -> Table:
        with self._collecting(None):
            return values.table(self._root.values.get(key, Table(None)), key)
        return Table(None)

    def _declare_points(self, activities: Table, constraints: list[Node]) -> None:
        events = self._items("events")
        count = 1 + len(events) + 2 * len(activities.values)
        if cause := limits.exceeded(points=count, constraints=len(constraints)):
            raise refuse(self._root.line, cause)
        for node in events:
            with self._collecting(node.line):
                if (event := values.name(node, "an event's name")) != START:
                    self._declare(event, node.line)
        for key, line in activities.key_lines.items():
            with self._collecting(line):
                activity = Activity(values.name(Scalar(key, line), "an activity's name"), line=line)
                self._declare(activity.start, line)
                self._declare(activity.end, line)
                self._activities[activity.name] = activity
        # Names that the author chose are reserved before any is made up.
        self._names.update(self._activities)
        for node in constraints:
            if isinstance(node, Table) and isinstance(name := node.values.get("name"), Scalar):
                self._names.add(name.text.strip())

    def _declare(self, point: str, line: int | None) -> None:
        if point in self._points:
            first = self._points[point]
            where = f", on lines {first} and {line}" if first else ""
            raise refuse(line, f"the point {point} is declared twice{where}")
        self._points[point] = line

    def _point(self, node: Node, what: str) -> str | None:
        """A declared point's name. Anything else is noted as an error."""
        with self._collecting(node.line):
            name = values.text(node, what)
            if name in self._points:
                return name
            hint = ""
            if name in self._activities:
                hint = f"; did you mean {name}.start or {name}.end?"
            elif len(self._problems) < values.MAX_SUGGESTIONS:
                known = [*self._points, *(self._activities if what == "after" else ())]
                hint = suggestion(name, known) or "; declare it under events"
            raise refuse(node.line, f"{what}: there is no point {name!r}{hint}")
        return None

    def _read_activity(self, activity: Activity, fields: Table) -> None:
        what = f"activity {activity.name}"
        self._problems += values.unknown_keys(fields, ACTIVITY_KEYS, what)
        with self._collecting(activity.line):
            duration = values.required(fields, "duration", what)
            self._add(
                activity.name, (activity.start, activity.end), duration, fields, activity.line
            )
            if self._constraints[-1].within.lo < 0:
                raise refuse(duration.line, f"{activity.name}: a duration cannot be negative")
        with self._collecting(activity.line):
            action, call = fields.values.get("action"), fields.values.get("call")
            about = fields.values.get("description")
            self._activities[activity.name] = replace(
                activity,
                action=self._bindings.action(action) if action else None,
                call=self._bindings.call(call) if call else None,
                description=about.text.strip() if isinstance(about, Scalar) else "",
                retry_delay_ns=self._bindings.span(fields, "retry_delay", may_be_zero=True) or 0,
            )
        if "retry_delay" in fields.values and "retries" not in fields.values:
            cause = f"{activity.name}: its retry_delay is unused, as it has no retries"
            self._notices.append(Problem(cause, line=fields.key_lines["retry_delay"]))
        for key in ("not_before", "deadline"):
            if node := fields.values.get(key):
                with self._collecting(node.line):
                    self._read_time_limit(activity, key, node)
        after = values.items(fields.values.get("after"), "after")
        for item in (*after, *self._read_branching(activity.name, fields, after)):
            earlier = values.text(item, "after")
            before = self._activities.get(earlier)
            if source := before.end if before else self._point(item, "after"):
                name = unique_name(f"{activity.name} after {earlier}", self._names)
                order = Constraint(name, source, activity.start, Interval(0, INF), line=item.line)
                self._orders.append(replace(order, order=True, kind="after"))

    def _read_branching(self, name: str, fields: Table, after: list[Node]) -> list[Node]:
        """Gives what its `if` adds to its `after`."""
        if node := fields.values.get("outcomes"):
            outcomes = branch_reader.read_outcomes(name, node, self._bindings)
            self._activities[name] = replace(self._activities[name], outcomes=outcomes)
        if (node := fields.values.get("if")) is None:
            return []
        suggests = len(self._problems) < values.MAX_SUGGESTIONS
        guard = branch_reader.read_condition(
            name, node, self._table("activities"), suggests=suggests
        )
        self._activities[name] = replace(self._activities[name], condition=guard)
        is_said = any(values.text(item, "after") == guard.decider for item in after)
        return [] if is_said else [Scalar(guard.decider, node.line)]

    def _read_time_limit(self, activity: Activity, key: str, node: Node) -> None:
        name = unique_name(f"{activity.name} {key.replace('_', ' ')}", self._names)
        limit = values.Moment(values.text(node, name), node.line, self._moments.time_ns(node, name))
        ends: list[Node] = (
            [Scalar("-inf", None), limit] if key == "deadline" else [limit, Scalar("inf", None)]
        )
        within, _ = self._bounds.read(name, Items(node.line, ends), None, contingent=False)
        point = activity.end if key == "deadline" else activity.start
        self._time_limits.append(Constraint(name, START, point, within, line=node.line))

    def _read_constraint(self, node: Node) -> None:
        what = "a constraint"
        fields = values.table(node, what)
        self._problems += values.unknown_keys(fields, CONSTRAINT_KEYS, what)
        source, target = (self._point(values.required(fields, k, what), k) for k in ("from", "to"))
        if "name" in fields.values:
            name = values.name(fields.values["name"], "a constraint's name")
        else:
            name = unique_name(f"{source or '?'} -> {target or '?'}", self._names)
        if source == START:
            times = {k: v for k, v in fields.values.items() if k in ("within", "prefer")}
            undated = {key: self._moments.undated(value, name) for key, value in times.items()}
            fields = replace(fields, values=fields.values | undated)
        within = values.required(fields, "within", name)
        self._add(name, (source, target), within, fields, node.line)
        if (
            (flag := fields.values.get("order"))
            and values.flag(flag, "order")
            and source
            and target
        ):
            if not self._constraints[-1].only_delays:
                raise refuse(flag.line, f"{name}: an order is within [0 or more, inf], and no more")
            self._constraints[-1] = replace(self._constraints[-1], order=True)

    def _add(
        self,
        name: str,
        ends: tuple[str | None, str | None],
        bounds: Node,
        fields: Table,
        line: int | None,
    ) -> None:
        contingent = values.is_contingent(fields, bounds)
        prefer, distribution = fields.values.get("prefer"), None
        if isinstance(bounds, Table):
            within, preference, distribution = self._bounds.read_estimate(name, bounds, prefer)
        else:
            within, preference = self._bounds.read(name, bounds, prefer, contingent=contingent)
        weight = 1.0
        if node := fields.values.get("weight"):
            weight = float(values.number(node, f"{name}'s weight", limits.MAX_WEIGHT))
            if contingent or preference is None:
                why = "nature decides it" if contingent else "it has no preference"
                self._notices.append(
                    Problem(f"{name}: its weight is unused, as {why}", line=node.line)
                )
        source, target = ends
        if source and source == target:
            raise refuse(line, f"{name}: it joins {source} to itself")
        if source and target:
            parts = (name, source, target, within, contingent, preference, line, weight)
            numbers = bounds.items if isinstance(bounds, Items) else [bounds]
            lines = BoundLines(numbers[0].line, numbers[-1].line, prefer.line if prefer else None)
            self._constraints.append(
                Constraint(*parts, distribution=distribution, bound_lines=lines)
            )

    def _read_bindings(self) -> dict[str, Binding]:
        bindings, table = {}, self._table("bindings")
        for key, node in table.values.items():
            with self._collecting(node.line):
                point = self._point(Scalar(key, table.key_lines[key]), "bindings")
                binding = self._bindings.binding(node)
                if point:
                    bindings[point] = binding
        return bindings

    def _read_safing(self) -> tuple[tuple[SafingStep, ...], int | None]:
        commands, steps, within = [], list[Node](), None
        with self._collecting(None):
            steps, within = self._bindings.safing(self._root.values.get("safing"))
        for node in steps:
            with self._collecting(node.line):
                commands.append(self._bindings.safing_step(node))
        return tuple(commands), within

    def _unconstrained(self) -> Iterator[Problem]:
        used = {START} | {point for c in self._constraints for point in (c.source, c.target)}
        for point, line in self._points.items():
            if point not in used:
                yield Problem(f"nothing constrains {point}, so it is dispatched at once", line=line)
