"""Reads a duration that is written as a distribution: `normal`, `lognormal` or `samples`."""

from __future__ import annotations

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Node, Table, refuse
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.limits import MAX_SIGMA
from stppu_exec.model.probability.chances import format_risk
from stppu_exec.model.probability.distributions import Distribution, Lognormal, Normal, Samples

FAMILIES = ("normal", "lognormal", "samples")
_NOTABLE_SHARE = 0.01


def read_distribution(name: str, node: Table, unit_ns: int, notices: list[Problem]) -> Distribution:
    """The distribution in a mapping, with bare numbers in `unit_ns`. Raises MissionError."""
    if {"min", "max"} & node.values.keys():
        raise refuse(node.line, f"{name}: write a range as [least, most], as in [5, 10]")
    fields = values.strict_table(node, (*FAMILIES, "at_least"), f"{name}'s distribution").values
    families = [family for family in FAMILIES if family in fields]
    if len(families) != 1 or ("at_least" in fields and families != ["samples"]):
        forms = "{normal: [mean, deviation]}, {lognormal: [median, sigma]} or {samples: [...]}"
        raise refuse(node.line, f"{name}: a distribution is one of {forms}")
    family, what = families[0], f"{name}'s {families[0]}"

    def time(item: Node) -> float:
        return float(round(values.finite_time_ns(item, unit_ns, what)))

    def times(key: str) -> tuple[float, ...]:
        return tuple(map(time, values.items(fields.get(key), f"{name}'s {key}")))

    try:
        if family == "samples":
            return Samples(times("samples"), times("at_least"))
        if family == "lognormal":
            median, sigma = values.pair(fields[family], what, "[median, sigma]")
            what_sigma = f"{name}'s sigma, the deviation of its logarithm,"
            return Lognormal(time(median), float(values.number(sigma, what_sigma, MAX_SIGMA)))
        normal = Normal(*map(time, values.pair(fields[family], what, "[mean, deviation]")))
    except MissionError as error:
        (problem,) = error.problems
        cause = problem.cause if problem.cause.startswith(name) else f"{name}: {problem.cause}"
        raise refuse(problem.line or node.line, cause) from None
    if normal.share_left_out > _NOTABLE_SHARE:
        cause = (
            f"{name}: {format_risk(normal.share_left_out)} of this normal lies below 0 and is "
            "left out, which raises its mean; lognormal may suit it better"
        )
        notices.append(Problem(cause, line=node.line))
    return normal
