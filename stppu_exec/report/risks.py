"""Puts the chance of success into words and tables, for the terminal and the page."""

from __future__ import annotations

from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import (
    describe_confidence,
    describe_distribution,
    format_confidence,
    format_risk,
)
from stppu_exec.simulation.successes import Successes

_MOST_CAUSES = 6


def describe_bounds(mission: Mission) -> str:
    """What the chance of success rests on. Empty without distributions."""
    if not mission.estimates:
        return ""
    accepted = f" The accepted risk is {format_risk(mission.risk)}." * (mission.risk < 1)
    spent = " New plans may use all of it." * (mission.success_floor < mission.first_success_floor)
    if mission.sampled:
        return (
            f"The chance of success was sampled, so a quick duration can make up for a slow one."
            f"{accepted}{spent} The chance that all of them keep to the bounds below (the "
            f"confidence) is {format_confidence(mission.confidence)}, but success does not need it."
        )
    return (
        f"The durations stay within the bounds chosen for them "
        f"{describe_confidence(mission.confidence)}.{accepted}{spent} A run that leaves them gets "
        "new bounds, and can still succeed."
    )


def bounds_rows(mission: Mission, most: int) -> list[list[str]]:
    """A table of the probabilistic durations with their bounds, the riskiest first."""
    scale, links = mission.timescale, mission.riskiest
    blame = dict(mission.sampled.blame) if mission.sampled else {}
    rows = [["duration", "takes", "bounds", "outside them", *["share of failures"] * bool(blame)]]
    for link in links[:most]:
        takes = describe_distribution(mission.estimates[link.target], scale)
        bounds = " to ".join(map(scale.format, link.within))
        rows.append([link.name, takes, bounds, format_risk(1 - mission.chances[link.target])])
        rows[-1] += [f"{blame.get(link.name, 0):.0%}"] * bool(blame)
    rest = [f"and {len(links) - most:,} that matter less", *[""] * (len(rows[0]) - 1)]
    return rows + [rest] * (len(links) > most)


def describe_successes(record: Successes, hopeless: int = 0) -> str:
    """The rate of success with its interval. `hopeless` runs had no schedule at all."""
    lo, hi = record.success_interval
    succeeded, decimals = record.runs - record.violations, 1 if record.runs <= 1000 else 2
    text = (
        f"{succeeded:,} of {record.runs:,} runs succeeded: {record.success_rate:.{decimals}%} "
        f"(95% interval {lo:.{decimals}%} to {hi:.{decimals}%})."
    )
    if hopeless:
        text += f" In {hopeless:,}, the durations left no schedule for all of the work."
    return text


def failure_rows(record: Successes) -> list[list[str]]:
    """A table of the commonest causes of failure."""
    common = record.failures.most_common(_MOST_CAUSES)
    others = record.violations - sum(count for _, count in common)
    rows = [[f"{count / record.runs:.1%}", cause] for cause, count in common]
    return [["runs", "what ruled out success"], *rows] + [
        [f"{others / record.runs:.1%}", "other causes"]
    ] * bool(others)
