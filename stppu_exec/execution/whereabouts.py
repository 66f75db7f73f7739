"""Works out where a run's moves have left each mover."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.state import RunState
from stppu_exec.model.movers import Mover
from stppu_exec.model.moves import Move


class Whereabouts(NamedTuple):
    """The place that a mover last reached, or that its running move leads to. See `Mover`."""

    place: str
    astray: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()

    def of(self, mover: Mover) -> Mover:
        """The mover as it sets out from here."""
        return replace(mover, initial=self.place, astray=self.astray, closed=self.closed)


def whereabouts(state: RunState, name: str) -> Whereabouts:
    """Where the named mover is, by the run's moves so far.

    A move that was still running when the run ended did not arrive.
    """
    mover = state.first_mission.as_written.movers[name]
    place, astray = mover.initial, mover.astray
    for move, phase in _attempts(state, name):
        if phase is Phase.DONE or (phase is Phase.RUNNING and state.is_running):
            place, astray = move.destination, ()
        else:
            astray = (*dict.fromkeys([*astray, move.destination]),)
    closed = (move.destination for move in state.moves_given_up if move.mover == name)
    return Whereabouts(place, astray, (*closed,))


def failures_to_reach(state: RunState, move: Move) -> int:
    """How many moves in a row to that destination have failed, whichever way they came."""
    count = 0
    for other, phase in _attempts(state, move.mover):
        if other.destination == move.destination:
            count = 0 if phase is Phase.DONE else count + (phase is Phase.FAILED)
    return count


def _attempts(state: RunState, mover: str) -> Iterator[tuple[Move, Phase]]:
    for attempt in state.attempts:
        move = state.mission.activity_named[attempt.name].move
        if move and move.mover == mover:
            yield move, attempt.phase
