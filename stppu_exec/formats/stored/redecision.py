"""Decides a journal's run again, to check it or to take it up where it stopped."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from stppu_exec.execution import events, inputs, sentences
from stppu_exec.execution.executive import Executive
from stppu_exec.formats.stored.event_record import Inherited
from stppu_exec.formats.stored.journal import FIRST_ENTRY_LINE, Journal
from stppu_exec.formats.stored.repair_record import Bridged, Proposed, Repaired, read_repair
from stppu_exec.model.errors import JournalError, Problem, StppuError


def decide_again(journal: Journal) -> Executive:
    """The executive as it stood at the end of a journal that `is_current`.

    Raises JournalError where it would now decide otherwise.
    """
    executive = Executive(journal.plan)
    for line, entry in enumerate(journal.entries, start=FIRST_ENTRY_LINE):
        try:
            if isinstance(entry.told, Inherited):
                executive = Executive(journal.plan, history=entry.events)
            else:
                _repeat(executive, entry.told, entry.events)
        except StppuError as error:
            placed = (replace(problem, path=journal.path, line=line) for problem in error.problems)
            raise JournalError(*placed) from None
    return executive


def _repeat(
    executive: Executive, told: inputs.Input | Repaired | Bridged, recorded: Sequence[events.Event]
) -> None:
    if isinstance(told, Proposed):
        if (situation := executive.situation) is None:
            raise _differs("no plan was asked for")
        told = inputs.Proposal(told.at, read_repair(told, situation.remainder, situation))
    elif isinstance(told, Repaired | Bridged):
        if (request := executive.request) is None:
            raise _differs("no repair was asked for")
        told = inputs.RepairReady(told.at, read_repair(told, request.remainder, request.situation))
    elif isinstance(told, inputs.Observed) and (refusal := executive.state.refusal(told.point)):
        raise _differs(f"{told.point} cannot happen here, as {refusal}")
    for event in recorded:
        if isinstance(event, events.Advised):
            executive.dispatching.advice.retell(event)
    try:
        caused = executive.handle(told)
    except KeyError as error:
        raise _differs(f"the mission has no {error}") from None
    if caused != [*recorded]:
        then, now = (
            [line.text for line in sentences.lines(executive.mission, told_of)]
            + [point for e in told_of if isinstance(e, events.Commanded) for point in e.points]
            for told_of in (recorded, caused)
        )
        raise _differs(f"it decided {then}, and now would decide {now}")


def _differs(cause: str) -> JournalError:
    return JournalError(Problem(f"the run cannot be reproduced: {cause}"))
