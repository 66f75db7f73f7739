"""Decides whether the date lets a mission with an epoch start."""

from __future__ import annotations

from stppu_exec.execution.recovery.remainder import Remainder
from stppu_exec.execution.recovery.repair import whole_repair
from stppu_exec.execution.sentences import brief
from stppu_exec.model.dates import format_date
from stppu_exec.model.mission import START
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.planning.plan import Plan
from stppu_exec.ros.executive.readiness import Obstacle
from stppu_exec.ros.runtime.clock import LATEST_STAMP_NS

# Making a run ready takes a moment, so it begins this long before its epoch and waits.
_LEAD_NS = 2 * SECOND_NS


def date_obstacle(plan: Plan, now: int) -> Obstacle | None:
    """Why a dated plan cannot start at the ROS time `now`, or None if it can.

    A late run has to be possible before anything is commanded.
    """
    mission, epoch = plan.mission, plan.mission.epoch_ns
    if epoch is None:
        return None
    date, late = format_date(epoch), now - epoch
    if not 0 < epoch < LATEST_STAMP_NS:
        return Obstacle(f"ROS has no stamp for the epoch, {date}: they end in 2038", final=True)
    if late < -_LEAD_NS:
        return Obstacle(f"waiting for the epoch, {date}", is_epoch=True)
    if late <= mission.tolerance_ns:
        return None
    reason = "a fixed schedule cannot be moved"
    if plan.strategy == "dynamic":
        repair = whole_repair(
            Remainder(mission, plan.strategy, {START: 0}, frozenset(), late, late)
        )
        reason = "" if repair.plan else repair.reason
    too_late = f"it is {brief(mission, round(late, -6))} after the epoch, {date}, and {reason}"
    return Obstacle(too_late, final=True) if reason else None
