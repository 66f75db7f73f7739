"""Describes the keys of each command's `--json`, for the end of its `--help`.

Programs rely on these keys, so they keep their names and meanings from release to release.
"""

from __future__ import annotations

import textwrap

_WIDTH = 78
_CHOICE = (
    "choice, for a mission with choices: kept, value, bound, proven and left_out, and the bounds "
    "of durations with distributions. Without a plan it has reason and clash, whose edits have "
    "each remedy's text, line, the keys to write, and whether it leaves_out_all optional work."
)
_RISK = (
    "success_floor, confidence, risk and assumes, for a mission with distributions. blame has "
    "each duration's share of the failures, if the chance was sampled."
)
_SCORES = "average, and scores and possible for each preference."
_KEYS = {
    "check": (
        "name and unit.",
        "dynamic, strong and weak, with the fields of Python's DynamicResult, StrongResult and "
        "WeakResult. alpha_at_most is there only if alpha is not exact, and an unbounded latest "
        "time is null.",
        "explanation, with remedies and constraints, if more could be promised after an edit.",
        "conflict, a list of constraint names, if the mission does not always fit.",
        "cap, with reason, low and limits, if no run can score 1.",
        "outcomes, for a mission with branches: the tightest, or else conflict_needs and "
        "may_be_too_careful.",
        _CHOICE,
        _RISK,
    ),
    "plan": (
        "controllable, and strategy, alpha, optimal, exact, alpha_at_most and floor, or else "
        "reason.",
        _CHOICE,
        _RISK,
    ),
    "simulate": (
        "runs, seed, success_rate, success_interval, and failures by their cause.",
        "mean_preference, and the means of average and scores.",
        "value and planned_value: that of the optional work that was done, and of the first plan. "
        "ran counts the runs that did each optional activity.",
        "times, for a single run; outcomes, with how often each came.",
        "With trouble, branches or replan: states, and dropped, which counts the runs that "
        "dropped each activity.",
        "Without trouble or replan: violations, mean_regret, optimal_runs, distribution, and "
        "limiting, the runs in which each constraint held the score down. blind and fixed have "
        "the same for two simpler executives, clairvoyant and possible the best that could be "
        "had, and hopeless the runs that had no schedule at all.",
        _RISK,
    ),
    "run": (
        "state (succeeded, failed or aborted), reason, preference, times, unit, faults, warnings, "
        "max_lateness, safing and dropped.",
        _SCORES,
        "With --dry-run: ready, plan, notices, and peers, each with peer, type, detail and a "
        "state of ready, missing, wrong, silent or unmatched.",
    ),
    "amend": ("adopted, message, added, displaced, value, promise and guarantee.",),
    "replay": (
        "state, reason, preference, times, faults, dropped, in_doubt, safing and value.",
        _SCORES,
    ),
    "fit": ("durations and speeds by name, as written to the file, and warnings.",),
}


def describe_keys(command: str) -> str | None:
    """The keys that a command prints with `--json`, or None if it has no such option."""
    if command not in _KEYS:
        return None
    items = (
        textwrap.fill(text, _WIDTH, initial_indent="  - ", subsequent_indent="    ")
        for text in _KEYS[command]
    )
    return "\n".join(["keys of --json, with times in the mission's unit:", *items])
