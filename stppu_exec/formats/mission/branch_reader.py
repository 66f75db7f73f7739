"""Reads the keys of an activity that make a mission branch: `outcomes` and `if`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.binding_reader import BindingReader, read_comparisons
from stppu_exec.formats.mission.tree import Node, Scalar, Table, refuse, suggestion
from stppu_exec.model import limits
from stppu_exec.model.activity import Activity
from stppu_exec.model.branches import Branches
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import Problem
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import Mission
from stppu_exec.model.outcomes import FAILED, SUCCEEDED, Guard, Outcome
from stppu_exec.model.preference import Preference

BRANCH_KEYS = ("outcomes", "if")
OUTCOME_KEYS = ("chance", "expect", "when")
# Chances such as three times 33% are meant to add up.
_ROUNDING = Fraction(11, 1000)


def read_outcomes(name: str, node: Node, bindings: BindingReader) -> tuple[Outcome, ...]:
    """An activity's outcomes, from a list of names or a mapping to chances or keys."""
    entries = _entries(node)
    if not 0 < len(entries) <= limits.MAX_OUTCOMES:
        raise refuse(node.line, f"{name} must have 1 to {limits.MAX_OUTCOMES} outcomes")
    outcomes, chances = dict[str, Outcome](), dict[str, Fraction]()
    for word, body in entries:
        label = values.name(word, f"an outcome of {name}")
        if "." in label or "=" in label or label in ("start", "end"):
            cause = f"{name}: an outcome cannot be called start or end, or have . or = in its name"
            raise refuse(word.line, cause)
        if label in outcomes:
            raise refuse(word.line, f"{name} has the outcome {label} twice")
        fields = Table(word.line)
        if isinstance(body, Table):
            fields = values.strict_table(body, OUTCOME_KEYS, f"the outcome {name}.{label}")
        elif body is not None and not values.is_blank(body):
            fields = Table(word.line, {"chance": body})
        chance, when = fields.values.get("chance"), fields.values.get("when")
        if chance:
            chances[label] = values.chance(chance, f"the chance of {name}.{label}")
        outcomes[label] = Outcome(
            label,
            float(chances[label]) if chance else None,
            read_comparisons(fields, "expect") or (),
            bindings.condition(when) if when else None,
            word.line,
        )
    total, successes = sum(chances.values()), outcomes.keys() - {FAILED}
    if total > 1 + _ROUNDING or (total < 1 - _ROUNDING and successes and successes <= {*chances}):
        raise refuse(
            node.line, f"the chances of {name}'s outcomes add up to {float(total):g}, not 1"
        )
    if SUCCEEDED in outcomes and len(successes) > 1:
        cause = f"{name}: every named outcome counts as {SUCCEEDED}, so call this one otherwise"
        raise refuse(outcomes[SUCCEEDED].line, cause)
    return (*outcomes.values(),)


def _entries(node: Node | None) -> list[tuple[Node, Node | None]]:
    if isinstance(node, Table):
        return [(Scalar(key, node.key_lines[key]), body) for key, body in node.values.items()]
    return [(item, None) for item in values.items(node, "outcomes")]


def read_condition(name: str, node: Node, activities: Table, *, suggests: bool) -> Guard:
    """The guard in an activity's `if`, checked against the outcomes among `activities`.

    Only if it `suggests` does an error look for a like name, which is slow among thousands.
    """
    if not isinstance(node, Scalar):
        cause = f"{name}: `if` takes one outcome, as ACTIVITY.OUTCOME; for two, nest the branches"
        raise refuse(node.line, cause)
    text = values.text(node, f"{name}'s if")
    decider, _, outcome = text.rpartition(".")
    if text in activities.values:
        raise refuse(node.line, f"{name}: `if` needs an outcome too, as in {text}.{SUCCEEDED}")
    if not isinstance(fields := activities.values.get(decider), Table):
        hint = (
            suggests and suggestion(decider, activities.values)
        ) or "; write `if: ACTIVITY.OUTCOME`"
        raise refuse(node.line, f"{name}: there is no activity {decider or text!r}{hint}")
    words = (word for word, _ in _entries(fields.values.get("outcomes")))
    known = dict.fromkeys([*(values.text(word, "an outcome") for word in words), SUCCEEDED, FAILED])
    if outcome not in known:
        hint = suggestion(outcome, known) or f"; it has {', '.join(known)}"
        raise refuse(node.line, f"{name}: {decider} has no outcome {outcome!r}{hint}")
    return Guard(decider, outcome)


def allow_for_failures(activities: dict[str, Activity], constraints: list[Constraint]) -> None:
    """Let work whose failure is an outcome end at any time from 0. Changes both in place."""
    handled = Branches(activities.values(), {}).handled
    for place, c in enumerate(constraints if handled else ()):
        if c.name in handled and c.contingent and not c.distribution:
            whole = Interval(0, c.within.hi)
            activities[c.name] = replace(activities[c.name], shortest_success=int(c.within.lo))
            preference = c.preference and Preference(
                tuple(
                    (level, Interval(0, cut.hi) if cut.lo == c.within.lo else cut)
                    for level, cut in c.preference.cuts
                )
            )
            constraints[place] = replace(c, within=whole, preference=preference)


def report_problems(mission: Mission) -> Iterator[Problem]:
    """A problem for each outcome that lacks exactly one way to be told from the others."""
    for activity in mission.branches.deciders.values():
        is_watched = any(outcome.when for outcome in activity.outcomes)
        for outcome in activity.outcomes:
            label = f"{activity.name}.{outcome.name}"
            if label in mission.index:
                yield Problem(f"{label} is both an outcome and a point", line=outcome.line)
            elif cause := _unreportable(
                activity, outcome, mission.bindings, mission.branches.handled, is_watched=is_watched
            ):
                yield Problem(f"{label}: {cause}", line=outcome.line)


def _unreportable(
    activity: Activity,
    outcome: Outcome,
    bindings: Mapping[str, object],
    handled: Collection[str],
    *,
    is_watched: bool,
) -> str:
    name = activity.name
    if outcome.name in (SUCCEEDED, FAILED):
        if outcome.expect or outcome.when:
            return "it takes only a chance; the activity's own binding says whether it succeeded"
        if outcome.name == FAILED and outcome.chance and name not in handled:
            return f"it has a chance, but no activity has `if: {name}.{FAILED}`"
        return ""
    if activity.work and (outcome.when or not outcome.expect):
        return (
            f"{name} is ended by its result, so say which result this is, and leave out any "
            f"`when`: `{outcome.name}: {{expect: {{field: FIELD, equals: VALUE}}}}`"
        )
    if outcome.expect and not activity.work:
        return f"`expect` tests a result, and {name} has no action or call; for a topic, use `when`"
    if activity.end in bindings:
        return f"the binding of {activity.end} cannot tell outcomes apart; give each its `when`"
    return "it needs a `when` too, as the others have" * (is_watched and not outcome.when)
