"""`stppu run --dry-run`: say what would stand in the way of a run on the robot as it is now."""

from __future__ import annotations

import argparse

from stppu_exec.choosing.planner import Planned
from stppu_exec.cli.choices import plan_shown
from stppu_exec.cli.output import (
    FAILURE,
    SUCCESS,
    say,
    say_json,
    say_table,
    stdout_kept_clean,
)
from stppu_exec.model.mission import Mission
from stppu_exec.planning.plan import Plan
from stppu_exec.planning.planner import describe_plan


def dry_run(
    arguments: argparse.Namespace, mission: Mission, plan: Plan | None, seconds: float
) -> int:
    """Check the robot against the mission without commanding it, and give the exit status."""
    from stppu_exec.ros.client.rehearsal import rehearse  # noqa: PLC0415

    planned = Planned(plan) if plan else plan_shown(arguments, mission, arguments.strategy)
    plan = planned.plan
    verdict = describe_plan(plan) if plan else planned.reason
    with stdout_kept_clean():
        findings, notices = rehearse(
            plan.mission if plan else mission,
            arguments.namespace,
            seconds,
            sim_time=arguments.use_sim_time,
        )
    amiss = sum(finding.state != "ready" for finding in findings)
    ready = plan is not None and not amiss
    if arguments.json:
        peers = [finding._asdict() for finding in findings]
        say_json({"ready": ready, "plan": verdict, "peers": peers, "notices": [*map(str, notices)]})
    else:
        say(f"{verdict}.\n")
        say_table([[f.state, f.peer, f.type, f.detail] for f in findings])
        for notice in notices:
            say(f"\n{notice}")
        outcome = (
            "The robot is ready" if ready else f"{amiss} of {len(findings)} peers are not ready"
        )
        say(f"\n{outcome}. Nothing was commanded.")
    return SUCCESS if ready else FAILURE
