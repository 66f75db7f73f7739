"""Says how a run stands or how it ended, in the sentences and figures that open a page."""

from __future__ import annotations

from stppu_exec.execution import events, reasons, sentences
from stppu_exec.model.choices import format_amount
from stppu_exec.model.probability.chances import INDEPENDENT, format_confidence
from stppu_exec.model.revision import value_of
from stppu_exec.planning.plan import Plan
from stppu_exec.planning.planner import listed
from stppu_exec.report.timeline.changes import format_length
from stppu_exec.report.timeline.moment import Document, Moment

_LONGEST_NOTE = 300


def describe_method(moment: Moment, plan: Plan | None) -> str:
    """How the mission is run: by which kind of plan, and whether it began late."""
    if plan is None:
        return ""
    text = "reacts to real durations" + ", and plans again when it wins time" * plan.mission.replan
    text = f"The executive {'follows a fixed schedule' if plan.strategy == 'strong' else text}"
    late = next((e.at for e in moment.run.events if isinstance(e, events.LateStart)), None)
    return f"{text}." + ("" if late is None else f" The run began {format_length(late)} late.")


def ending_lines(moment: Moment, reason: str) -> list[str]:
    """Why the run ended as it did, and what became of the robot. Empty while it goes on.

    `reason` is for an end that the run's events do not tell of.
    """
    run = moment.run
    if not moment.is_over:
        return []
    reason = reasons.reason(run) or reason
    if moment.state == "succeeded" and len(reason) > _LONGEST_NOTE:
        reason = f"{reason[:_LONGEST_NOTE]}… The list below has every fault"
    safing = {"under way": "the safing is under way", "none": "the mission has no safing"}.get(
        run.safing, sentences.safing(run.safing, run.mission)
    )
    begun = {bar.name: bar for bar in moment.bars}
    ended_at = run.conclusion.at if run.conclusion else moment.now
    last = [bar for bar in begun.values() if bar.end >= ended_at]
    work = {
        "Stopped when the run ended": [bar.name for bar in last if bar.kind == "stopped"],
        "Not known to have stopped": [bar.name for bar in last if bar.kind == "unfinished"],
        "Never started": [n for n in run.phases if n not in begun and n not in run.dropped],
    }
    lines = [
        reason and f"{'Note' if moment.state == 'succeeded' else 'Why'}: {reason}",
        reasons.zero_score(run) or _held_down(moment),
        safing,
        *(f"{label}: {listed(names)}" for label, names in work.items() if names),
    ]
    return [f"{line[0].upper()}{line[1:].removesuffix('.')}." for line in lines if line]


def _held_down(moment: Moment) -> str:
    run = moment.run
    lowest = [name for name, score in run.scores.items() if score == run.preference]
    if moment.state != "succeeded" or run.preference == 1 or not lowest:
        return ""
    return f"a run's score is that of its least met preference, which here is {listed(lowest)}"


def chance_document(moment: Moment, plan: Plan | None, *, misses_deadline: bool) -> Document:
    """The chance of success as a `figure`, with a `note` on what it rests on."""
    run, is_bad = moment.run, True
    if run.is_spoiled:
        figure, note = "None", "work has failed, or a hard bound is broken"
    elif run.has_open_fault or run.choice_is_void or moment.is_overrunning:
        figure, note = "In doubt", "the run has left what the plan was proven for"
    elif plan is None and moment.state != "planned":
        figure, note, is_bad = "Unknown", "this executive does not publish its plan", False
    elif plan and run.chance is not None:
        figure, is_bad = f"{format_confidence(run.chance)} or more", False
        note = f"if no work fails, and {INDEPENDENT}"
    elif plan and not misses_deadline:
        figure, note, is_bad = "Proven", "if durations keep their bounds and no work fails", False
    else:
        figure, note = "Not proven", "some durations may break a hard bound"
    return {"figure": figure, "note": note, "isBad": is_bad}


def value_document(moment: Moment) -> Document | None:
    """The value of optional work: done, planned, and in the first plan. None if none has any."""
    run, first = moment.run, moment.run.first_mission
    if not any(a.optional and a.value for a in run.mission.as_written.activities):
        return None
    planned = run.phases.keys() - run.dropped.keys()
    values = {
        "done": run.value,
        "planned": run.planned_value,
        "first": value_of(first, first.activity_named),
        "onBranches": value_of(run.mission, filter(moment.awaits_outcome, planned)),
    }
    return {key: format_amount(value) for key, value in values.items()}
