"""Answers an executive's requests: with a repair, a better plan, or a plan for an amendment.

All of it can be done on another thread, and the same request always gets the same answer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.selection import Schedule
from stppu_exec.choosing.search.lateness import weights_of_ends
from stppu_exec.choosing.search.questions import Question, answer
from stppu_exec.execution.recovery.remainder import Remainder, Terms
from stppu_exec.execution.recovery.repair import Repair, repairs, whole_repair
from stppu_exec.execution.replanning.refusals import why_no_choice, why_refused
from stppu_exec.execution.replanning.rest import Rest
from stppu_exec.execution.replanning.revising import prove
from stppu_exec.execution.replanning.situation import Situation
from stppu_exec.execution.requests import Request
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import SLIP
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.planning.control.dynamic import Progress
from stppu_exec.planning.plan import Plan
from stppu_exec.planning.risk.success import BRIEF

# Among equal values, a plan is better only if its ends come this much of their wait sooner.
_LEAST_GAIN = 0.01
_WAIT_NS, _WAIT_PER_ACTIVITY_NS = SECOND_NS // 2, SECOND_NS // 400


def answer_time_ns(problem: Mission) -> int:
    """How long a start with time to spare waits for a better plan."""
    return _WAIT_NS + _WAIT_PER_ACTIVITY_NS * len(problem.activities)


def stages(request: Request, progress: Progress | None = None) -> Iterator[Repair]:
    """The answers to a request for a repair, as each is ready."""
    remainder = _unrelaxed(request)
    for repair in [None] if request.must_revise else repairs(remainder, progress):
        yield _or_revised(request, repair, progress)


def whole_answer(request: Request) -> Repair:
    """The last stage of the answer to a request for a repair, without any bridge."""
    return _or_revised(request, None if request.must_revise else whole_repair(_unrelaxed(request)))


def _unrelaxed(request: Request) -> Remainder:
    """The request's remainder, which may relax no requirement if another choice can be made."""
    return replace(request.remainder, may_relax=False) if request.situation else request.remainder


def _or_revised(
    request: Request, repair: Repair | None, progress: Progress | None = None
) -> Repair:
    """The repair, or else another choice made on board if the one in force cannot be kept."""
    remainder, situation = request.remainder, request.situation
    if repair and situation is None:
        return repair
    assert situation is not None
    if (
        repair
        and repair.plan
        and not any(situation.mission.activity_named[n].at for n in repair.shed)
    ):
        return _without_needless_moves(situation, repair, progress)
    if revised := forced_revision(situation, progress):
        return revised
    if repair is None:
        return Repair(None, remainder.past, why_no_choice(situation))
    return whole_repair(remainder, progress) if remainder.may_relax and not repair.plan else repair


def forced_revision(situation: Situation, progress: Progress | None = None) -> Repair | None:
    """Another choice, for a run that cannot keep the one in force. None if none is found."""
    return _any_revision(situation, progress, may_add=situation.problem.replan)


def _without_needless_moves(
    situation: Situation, repair: Repair, progress: Progress | None
) -> Repair:
    """A tour past the places whose work is dropped, unless the repair's own tour is the better.

    The direct way can be slower than the one by such a place, and the search can miss a choice.
    """
    if not _has_needless_move(situation.remainder):
        return repair
    shorter = _any_revision(situation, progress, may_add=False, may_spend=False)
    return shorter if shorter and _is_no_worse(situation, shorter, repair) else repair


def _is_no_worse(situation: Situation, revised: Repair, repair: Repair) -> bool:
    """In its work of any value, in what was promised, and in its chance of success."""
    new, old, mission = revised.plan, repair.plan, situation.mission
    assert new is not None
    assert old is not None

    def firm_level(plan: Plan) -> float:
        return max(rung.level for rung in plan.rungs if not rung.soft)

    if new.mission.sampled:
        terms = Terms(old.mission.timescale.tick_ns, shed=repair.shed)
        is_as_sure = new.mission.sampled.chance >= (
            situation.remainder.success_floor(terms, BRIEF) or old.confidence
        )
    else:
        counted_on = math.prod(mission.chances[c.target] for c in situation.remainder.estimates)
        is_as_sure = new.confidence >= min(old.confidence, counted_on) - SLIP
    shed = situation.to_come.intersection(revised.shed).difference(repair.shed)
    lost = (situation.problem.activity_named[name] for name in shed)
    return (
        is_as_sure
        and all(activity.optional and not activity.value for activity in lost)
        and new.floor >= min(old.floor, situation.promise)
        and new.alpha >= min(old.alpha, situation.promise)
        and firm_level(new) >= min(firm_level(old), situation.promise)
    )


def _has_needless_move(remainder: Remainder) -> bool:
    """Whether a mover would still go where all work is dropped."""
    mission = remainder.mission
    for move in (move for move in mission.moves if move.start not in remainder.past):
        after = (mission.owner[point] for point in mission.followers(move.end))
        work = {activity.name for activity in after if activity.at}
        if work and work <= remainder.dropped and move.name not in remainder.dropped:
            return True
    return False


def improvement(
    situation: Situation, question: Question, schedule: Schedule | None
) -> Repair | None:
    """The proven plan of a schedule, if it is better than the plan in force. Else None."""
    if schedule is None or not _is_better(question, schedule):
        return None
    repair = prove(situation, question, schedule, sheds=False)
    return repair if repair and repair.plan and not repair.shed else None


def question_for(situation: Situation, lead: int = 0) -> Question | None:
    """What to ask the search for a better plan. `lead` is the time that its answer will take."""
    return Rest(situation, situation.promise, lead).question()


def proposal_for(situation: Situation) -> Repair | None:
    """The whole answer to a situation, with the search made here."""
    if situation.amendment:
        return take_in(situation)
    question = question_for(situation)
    return improvement(situation, question, answer(question)) if question else None


def take_in(situation: Situation, progress: Progress | None = None) -> Repair:
    """A plan for an amended situation, or the reason why there is none."""
    repair = _any_revision(situation, progress, may_add=True, may_spend=False)
    return repair or Repair(None, situation.remainder.past, why_refused(situation))


def _any_revision(
    situation: Situation, progress: Progress | None, *, may_add: bool, may_spend: bool = True
) -> Repair | None:
    """Any new choice that can be proven, keeping the promise and the reserves if it can."""
    has_reserves = any(stock.reserve for stock in situation.problem.stocks.values())
    tries = [(level, False) for level in dict.fromkeys([situation.promise, 0.0])]
    for level, spend in tries + [(0.0, True)] * (may_spend and has_reserves):
        question = Rest(situation, level, may_add=may_add, spend_reserves=spend).question()
        schedule = answer(question) if question else None
        repair = (
            prove(situation, question, schedule, progress, sheds=True)
            if question and schedule
            else None
        )
        if repair and repair.plan:
            return replace(repair, spends_reserves=spend)
    return None


def _is_better(question: Question, schedule: Schedule) -> bool:
    mission, named = question.mission, question.mission.activity_named
    if not schedule.spans.keys() <= named.keys():
        return False
    now = min(question.starts.values(), default=0)
    old, new = question.starts, {name: span[0] for name, span in schedule.spans.items()}

    def worth(starts: dict[str, int]) -> float:
        return round(sum(named[name].value for name in starts if named[name].optional), 6)

    if worth(new) != worth({**old}):
        return worth(new) > worth({**old})
    catalog = Catalog(mission)
    weights = weights_of_ends(catalog)

    def wait(starts: dict[str, int]) -> float:
        return sum(weights[name] * (at - now + catalog.length(name)) for name, at in starts.items())

    return wait(new) < (1 - _LEAST_GAIN) * wait({**old})
