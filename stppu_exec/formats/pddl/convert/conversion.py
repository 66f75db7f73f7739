"""Converts a PDDL plan to a mission, every run of which is a valid plan.

1. `task_reader` grounds the steps, and `sequencing` validates them.
2. `activities` gives each a duration and bindings. `duration_ranges` bounds those that are read.
3. `orders` keeps what validity needs, and `reordering` tries other sequences if that is too much.
4. `document` writes it down, and the mission reader reads it like any other.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from stppu_exec.formats.foreign.named_files import files_in
from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.reader import read_mission
from stppu_exec.formats.mission.tree import Node, Scalar, Table, collecting, from_python, placed
from stppu_exec.formats.mission.writer import mission_document
from stppu_exec.formats.pddl.convert import document
from stppu_exec.formats.pddl.convert.activities import Sources, notices_about
from stppu_exec.formats.pddl.convert.duration_ranges import Ranges, narrowed, reads_duration
from stppu_exec.formats.pddl.convert.grids import fitting_grid
from stppu_exec.formats.pddl.deorder.orders import needed_orders, through_events
from stppu_exec.formats.pddl.deorder.precedence import Order
from stppu_exec.formats.pddl.deorder.reordering import Arrangement, Reorderer, can_be_kept
from stppu_exec.formats.pddl.deorder.translation import Grid, Translation, activity_names
from stppu_exec.formats.pddl.parse.formulas import show
from stppu_exec.formats.pddl.parse.plan_text import Rounding, read_plan_text
from stppu_exec.formats.pddl.parse.side_file import SideFile, read_side_file
from stppu_exec.formats.pddl.parse.steps import Moments, Step, Task
from stppu_exec.formats.pddl.parse.task_reader import read_task, read_text
from stppu_exec.formats.pddl.validate.durations import Planned
from stppu_exec.formats.pddl.validate.replay import InvalidPlanError, replayed
from stppu_exec.formats.pddl.validate.sequencing import sequence
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import Mission
from stppu_exec.model.timescale import Timescale
from stppu_exec.planning.networks.collection import collection_paused


@dataclass(frozen=True)
class Converted:
    """A converted plan: its `mission`, and the same as `yaml` for people.

    The YAML has as comments the reasons that the mission has in its constraints' names.
    """

    mission: Mission
    yaml: str


@collection_paused()
def convert_plan(
    plan: str, domain: str, problem: str, side: str | None = None, spread: Fraction | None = None
) -> Converted:
    """Convert a plan, given the paths of it, its domain, its problem and any side file.

    `spread` is the share by which durations may vary where the side file gives none. A MissionError
    says what is wrong with any of the files.
    """
    notices: list[Problem] = []
    text = read_plan_text(read_text(plan, notices), plan)
    notices += text.notices
    with placed(plan):
        task, signatures = read_task(text, domain, problem, notices)
    try:
        with placed(side or plan):
            side_file = SideFile()
            if side:
                side_file = read_side_file(read_text(side, notices), side, signatures)
            return _Converter(task, text.rounding, side_file, plan, notices).convert(spread)
    except InvalidPlanError as error:
        line = (error.step or task.steps[-1]).line
        raise MissionError(Problem(str(error), plan, line), *notices) from None


def _one_a_line(problems: Iterable[Problem]) -> Iterator[Problem]:
    """The first problem of each line, as a side file's line is read for each of its steps."""
    first: dict[tuple[str | None, int | None], Problem] = {}
    for problem in problems:
        first.setdefault((problem.path, problem.line), problem)
    return iter(first.values())


class _Converter:
    def __init__(
        self, task: Task, rounding: Rounding, side: SideFile, path: str, notices: list[Problem]
    ) -> None:
        self._task, self._rounding, self._side = task, rounding, side
        self._path, self._notices = path, notices
        self._names = activity_names(task.steps)
        self._timing = Planned(rounding)
        self._planned, self._as_printed = sequence(task, self._timing, rounding)

    def convert(self, spread: Fraction | None) -> Converted:
        grid = self._grid()
        sources = self._sources(spread)
        root = self._tree(sources, grid)
        bare = self._read(root)
        for notice in _one_a_line(bare.notices):
            self._notices.append(replace(notice, path=notice.path or self._side.path))
        by_name = {constraint.name: constraint for constraint in bare.constraints}
        durations = {step: by_name[name] for step, name in self._names.items()}
        within = {step: duration.allowed for step, duration in durations.items()}
        by_domain = {s.step: s.rounding for s in sources if s.rounding is not None}
        ranges, limits = self._limit_durations(Ranges(grid, within, by_domain), durations)
        translation = Translation(grid, durations)
        orders, fits = self._orders(translation, ranges, limits, bare.reaction)
        self._notices += notices_about(sources, self._side.path, fits=fits)
        root = _with_windows_inside(root, bare)
        return self._written(root, translation, through_events(orders), limits)

    def _written(
        self, root: Table, translation: Translation, orders: list[Order], limits: list[Constraint]
    ) -> Converted:
        constraints = translation.constraints(orders)
        facts = {c.name: show(o.reason.fact) for c, o in zip(constraints, orders, strict=True)}
        complete = partial(document.with_constraints, root, constraints + limits, translation.grid)
        mission = replace(self._read(complete({})), path=self._path, notices=tuple(self._notices))
        return Converted(mission, document.as_yaml(complete(facts)))

    def _notice(self, cause: str, step: Step | None = None) -> None:
        self._notices.append(Problem(cause, self._path, step.line if step else None))

    def _read(self, root: Table) -> Mission:
        try:
            return read_mission(root, "", [], files_in(self._side.folder))
        except MissionError as error:
            raise MissionError(*_one_a_line(error.problems)) from None

    def _grid(self) -> Grid:
        settings = self._side.settings
        scale = self._read(document.mission_tree(settings, {}, {})).timescale
        stated_tick = scale.tick_ns if "resolution" in settings.values else None
        grid, fits = fitting_grid(self._planned, scale.unit, stated_tick, self._side.separation)
        if error := self._as_printed:
            if not fits:
                raise error
            cause = f"as printed, {error}; this is taken as rounding, so the order is mended"
            self._notice(cause, error.step)
        return grid

    def _sources(self, spread: Fraction | None) -> list[Sources]:
        sources, problems = [], list[Problem]()
        for step in self._task.steps:
            with collecting(problems, None):
                planned = self._planned.durations[step].lo
                entry = self._side.entry(step, planned, self._task)
                sources.append(
                    Sources(step, entry, planned, self._timing.allowed.get(step), spread)
                )
        if problems:
            raise MissionError(*_one_a_line(problems))
        return sources

    def _tree(self, sources: list[Sources], grid: Grid) -> Table:
        settings: dict[str, Node] = {"name": Scalar(self._task.name, None)}
        settings |= {k: v for k, v in self._side.settings.values.items() if k != "anchors"}
        if grid.timescale.tick_ns != Timescale().tick_ns:
            settings.setdefault("resolution", document.resolution(grid.timescale))
        activities = {self._names[s.step]: s.activity(grid) for s in sources}
        bindings = dict(pair for s in sources for pair in s.bindings(self._names[s.step]))
        return document.mission_tree(document.table(settings), activities, bindings)

    def _limit_durations(
        self, stated: Ranges, durations: dict[Step, Constraint]
    ) -> tuple[Ranges, list[Constraint]]:
        """The ranges that are safe, and a requirement for each that is less than was stated."""
        ranges, failure = narrowed(self._planned, stated, durations)
        limits = []
        for step, duration in durations.items():
            (lo, hi), (least, most) = ranges.within[step], stated.within[step]
            if lo > least or hi < most:
                name = f"{duration.name} lasts as {show(reads_duration(step)[0])[:100]} needs"
                within = Interval(lo if lo > least else 0, hi if hi < most else INF)
                limits.append(Constraint(name, duration.source, duration.target, within))
        if failure:
            cause = f"with other durations than the plan's, {failure}; so the mission limits them"
            self._notice(cause, failure.step)
        return ranges, limits

    def _orders(
        self, translation: Translation, ranges: Ranges, limits: list[Constraint], reaction: int
    ) -> tuple[list[Order], bool]:
        """The orders, and whether they can be kept for all durations."""
        moments, links = self._planned.moments, [*translation.durations.values(), *limits]
        orders = needed_orders(replayed(self._task, moments, ranges), translation.is_long)
        if can_be_kept([*links, *translation.constraints(through_events(orders))], reaction):
            return orders, True
        reorderer = Reorderer(
            translation, links, reaction, partial(self._rearranged, translation, ranges)
        )
        if found := reorderer.reorder(Arrangement(moments, orders)):
            self._notice("the plan's order does not fit all durations; another valid one is taken")
            return found.orders, True
        # Whether a distribution fits is a matter of risk, which planning weighs.
        if not any(link.distribution for link in links):
            self._notice("some durations do not fit the plan; `stppu check` says what to change")
        return orders, False

    def _rearranged(
        self, translation: Translation, ranges: Ranges, moments: Moments
    ) -> list[Order] | None:
        try:
            planned = replayed(self._task, moments, Planned(self._rounding))
            replay = replayed(self._task, moments, ranges)
        except InvalidPlanError:
            return None
        # A duration that is worked out from the state must come out the same.
        is_same = planned.durations == self._planned.durations
        return needed_orders(replay, translation.is_long) if is_same else None


def _with_windows_inside(root: Table, mission: Mission) -> Table:
    """The tree with its windows written out, as the mission may be saved away from their files."""
    if not mission.windows:
        return root
    section = values.table(root.values["activities"], "activities")
    for activity in mission.activities:
        if activity.during:
            fields = values.table(section.values[activity.name], activity.name)
            fields.values["during"] = Scalar(activity.during, None)
    windows = from_python(mission_document(mission)["windows"])
    return document.table(root.values | {"windows": windows})
