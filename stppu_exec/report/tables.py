"""Builds the tables that the terminal and the page share. Each begins with its heading."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from stppu_exec.execution.scorecard import Entry
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import START, Mission
from stppu_exec.planning.control.blocks import cut, dynamic_network, path_consistent
from stppu_exec.planning.control.strong import strong_network
from stppu_exec.report.assessment import Assessment, describe_bottleneck
from stppu_exec.simulation.monte_carlo import Comparison, Performance

Rows = list[list[str]]
_MOST_CAUSES = 5


def ladder_rows(assessment: Assessment) -> Rows:
    """For each level, whether it is promised, and which durations let a run stay on it."""
    mission, dynamic = assessment.mission, assessment.dynamic
    rungs = {rung.level: rung for rung in dynamic.plan.rungs} if dynamic.plan else {}
    names = [link.name for link in mission.links.values()]
    rows = [["level", "standing", "durations that keep a run on it"]]
    for level in reversed(mission.levels):
        if level not in rungs:
            possible = dynamic.best_case is not None and level <= dynamic.best_case
            rows.append([f"{level:g}", "tried for" if possible else "out of reach", ""])
            continue
        hard = rungs[mission.levels[0]].form.links
        narrowed = []
        for name, box, whole in zip(names, rungs[level].form.links, hard, strict=True):
            lo, hi = mission.links[mission.points[box.end]].within
            if box != whole:
                within = span(mission, lo + box.lo - whole.lo, hi + box.hi - whole.hi)
                narrowed.append(f"{name} {within}")
        standing = "certain" if dynamic.floor is not None and level <= dynamic.floor else "promised"
        if rungs[level].soft:
            narrowed.append("a total that meets the preferred deadlines")
        more = [f"{len(narrowed) - 4} more"] if len(narrowed) > 5 else narrowed[4:]
        rows.append([f"{level:g}", standing, ", ".join(narrowed[:4] + more) or "all"])
    return rows


def conflict_rows(assessment: Assessment) -> Rows:
    """A table of the conflict's constraints, each with its smallest change."""
    if (advice := assessment.advice) is None:
        return []
    rows = [
        [c.name, str(advice.line_of(c) or ""), advice.change_for(c)]
        for c in advice.explanation.conflict
    ]
    return [["constraint", "line", "smallest change"], *rows]


def level_tables(mission: Mission) -> Iterator[tuple[str, Rows]]:
    """Each level on its own, as in the paper's Tables 1 to 4."""
    for level in mission.levels:
        plain = cut(mission, level)
        narrowed = path_consistent(plain) if plain else None
        if plain is None or narrowed is None:
            yield f"Level {level:g}: no schedule reaches it", []
            return
        rows = [["constraint", "cut", "path consistent"]]
        for before, after in zip(plain.constraints, narrowed.constraints, strict=True):
            rows.append([before.name, span(mission, *before.within), span(mission, *after.within)])
        yield f"Level {level:g}: constraints", rows
        judged = plain if level == mission.levels[0] else narrowed
        yield f"Level {level:g}: dispatched points, after start", _point_rows(judged)


def _point_rows(plain: Mission) -> Rows:
    strong, dynamic = strong_network(plain), dynamic_network(plain)
    waits: dict[str, list[str]] = {}
    for point, observed, delay in dynamic.waits() if dynamic else ():
        waits.setdefault(point, []).append(f"<{observed}, {delay:.12g}>")
    rows = [["point", "strong", "dynamic", "waits"]]
    for point in plain.dispatched[1:]:
        windows = [
            "[{:.12g}, {:.12g}]".format(*network.between(START, point)) if network else "none"
            for network in (strong, dynamic)
        ]
        rows.append([point, *windows, " ".join(waits.get(point, ()))])
    return rows


def executives(comparison: Comparison) -> dict[str, Performance]:
    """Each executive's record, under the name that tables give it."""
    named = {"stppu_exec": comparison.planned, "preference-blind": comparison.blind}
    return named | ({"fixed schedule": comparison.fixed} if comparison.fixed else {})


def comparison_rows(comparison: Comparison) -> Rows:
    """A table that sets the executive beside its simpler rivals."""
    rows = [
        [
            "executive",
            "failed runs",
            "mean score",
            "short of the best",
            "runs at their best",
            "average preference",
        ]
    ]
    for name, record in executives(comparison).items():
        means = [f"{record.mean_preference:.3f}", f"{record.mean_regret:.3f}"]
        rows.append(
            [
                name,
                str(record.violations),
                *means,
                f"{record.optimal_runs / record.runs:.1%}",
                f"{record.average:.3f}",
            ]
        )
    return rows


def scorecard_rows(entries: Sequence[Entry], most: int) -> Rows:
    """A table of what each preference got. If not all fit, those that fell shortest."""
    shown = entries
    if len(entries) > most:
        shown = sorted(entries, key=lambda entry: (entry.got or 0.0) - entry.possible)[:most]
    rows = [[wish, "-" if got is None else f"{got:.3g}", f"{top:.3g}"] for wish, got, top in shown]
    more = [[f"and {len(entries) - most:,} that fell less short", "", ""]] * (len(entries) > most)
    return [["preference", "got", "possible"], *rows, *more]


def mean_entries(comparison: Comparison) -> list[Entry]:
    """What each preference got, and could have got, on average."""
    scores = comparison.planned.scores
    return [Entry(wish, scores[wish], most) for wish, most in comparison.possible.items()]


def cause_rows(record: Performance) -> Rows:
    """A table of what most often held the score down."""
    causes = record.causes.most_common(_MOST_CAUSES)
    rows = [[f"{count / record.runs:.1%}", describe_bottleneck(cause)] for cause, count in causes]
    return [["runs", "held down by"], *rows]


def hard_bounds(mission: Mission, constraint: Constraint) -> str:
    """A constraint's bounds as text, and as dates if they count from an epoch."""
    if mission.epoch_ns is None or constraint.source != START:
        return span(mission, *constraint.within)
    return "[{}, {}]".format(*(mission.format_bound(constraint, end) for end in constraint.within))


def span(mission: Mission, lo: float, hi: float) -> str:
    """An interval of ticks, as text in the mission's unit."""
    to_units = mission.timescale.to_units
    return f"[{to_units(lo):.12g}, {to_units(hi):.12g}]"
