"""Offers the planner's public calls, which choose first where a mission needs it."""

from __future__ import annotations

from dataclasses import dataclass

from stppu_exec.choosing.chooser import DEFAULT_SECONDS, Choice, Standing, choose
from stppu_exec.model.mission import Mission
from stppu_exec.planning import planner
from stppu_exec.planning.control import dynamic, strong
from stppu_exec.planning.control.dynamic import DynamicResult, Progress
from stppu_exec.planning.control.strong import StrongResult
from stppu_exec.planning.explain import explanations
from stppu_exec.planning.explain.explanations import Explanation
from stppu_exec.planning.plan import Plan, Strategy


@dataclass(frozen=True)
class Planned:
    """A plan, or the reason why there is none. Without `proven`, there may be one after all.

    `interrupted` says that Ctrl-C cut the choosing short. No robot should then start unasked.
    `nearest` is the surest choice, if it is the risk that cannot be met.
    """

    plan: Plan | None
    reason: str = ""
    proven: bool = True
    interrupted: bool = False
    nearest: Mission | None = None


def make_plan(
    mission: Mission,
    strategy: Strategy,
    progress: Progress | None = None,
    seconds: float = DEFAULT_SECONDS,
) -> Planned:
    """Choose for up to `seconds` if the mission needs it, and then plan by the strategy.

    `progress` is called throughout, on the caller's thread, and may raise to stop the work.
    """
    return plan_choice(_chosen(mission, strategy, progress, seconds), strategy, progress)


def plan_choice(choice: Choice, strategy: Strategy, progress: Progress | None = None) -> Planned:
    """Plan the mission of a finished choice, or pass on why it has none."""
    if choice.mission is None:
        return Planned(None, choice.reason, choice.proven, choice.interrupted, choice.nearest)
    plan = planner.make_plan(choice.mission, strategy, progress)
    reason = "" if plan else planner.why_no_plan(choice.mission)
    return Planned(plan, reason, interrupted=choice.interrupted)


def best_dc(
    mission: Mission, *, progress: Progress | None = None, seconds: float = DEFAULT_SECONDS
) -> DynamicResult:
    """Plan a mission for an executive that reacts to durations as it sees them (Best-DC).

    It finds the highest preference level at which the mission can be shown dynamically
    controllable. The result's `plan` is what runs. A mission that cannot be run raises nothing: its
    result is not `controllable`, and `explain` says why.

    A mission with choices is first given to `choose`, for `seconds`. `progress` is told how much of
    how much is done, and may raise to stop the work.
    """
    choice = _chosen(mission, "dynamic", progress, seconds)
    if choice.mission is None:
        return DynamicResult(controllable=False, exact=choice.proven, reason=choice.reason)
    return dynamic.best_dc(choice.mission, progress=progress)


def best_sc(mission: Mission, *, seconds: float = DEFAULT_SECONDS) -> StrongResult:
    """Plan a mission as one schedule that is fixed in advance (Best-SC).

    It finds the highest preference level at which the mission is strongly controllable. If there is
    none, the result is not `controllable`. A mission with choices is first given to `choose`, for
    `seconds`, and may raise as that does.
    """
    choice = _chosen(mission, "strong", None, seconds)
    if choice.mission is None:
        return StrongResult(controllable=False, reason=choice.reason)
    return strong.best_sc(choice.mission)


def explain(mission: Mission, result: DynamicResult | None = None) -> Explanation | None:
    """Why a mission is not dynamically controllable, or cannot promise a higher level.

    The answer has the conflicting constraints, and edits that would help. It is None if there is
    nothing to explain: the mission is optimally controllable (ODC), or only its branches keep the
    next level from being promised. `result` is that of `best_dc`, if it is at hand.
    """
    if mission.has_choices:
        result = result or best_dc(mission)
        if result.plan is None:
            return Explanation(None, (), {}, result.reason)
        mission = result.plan.mission
    return explanations.explain(mission, result)


def _chosen(
    mission: Mission, strategy: Strategy, progress: Progress | None, seconds: float
) -> Choice:
    if not mission.has_choices:
        return Choice(mission)

    def report(standing: Standing) -> None:
        if progress:
            progress(int(1000 * min(1, standing.spent / standing.seconds)), 1000)

    return choose(mission, seconds, strategy=strategy, progress=report)
