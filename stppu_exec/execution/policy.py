"""Says what a run does about each kind of trouble, under each of a mission's fault policies."""

from __future__ import annotations

from enum import Enum, auto
from typing import get_args

from stppu_exec.model.mission import FaultPolicy


class Trouble(Enum):
    """The kinds of trouble that a fault policy tells apart."""

    BAD_TIMING = auto()
    """A duration left its bounds, a dispatch was late, or a requirement was broken."""
    UNPLANNED_END = auto()
    """An observed point came at a time that the plan has no answer to."""
    LEFT_BOUNDS = auto()
    """The run left the bounds chosen for its probabilistic durations, which is no fault."""
    HEARD_LATE = auto()
    """An end was within its bounds, and was heard only after the plan had stopped waiting."""
    SLOW_SENDING = auto()
    """A command went out so long after it was decided that the dispatcher's times are off."""
    LATE_START = auto()
    """The run began after the mission's epoch."""
    RETRIABLE_FAILURE = auto()
    """An activity failed that has a retry left."""
    OPTIONAL_FAILURE = auto()
    """An optional activity failed, or is given up since nobody can wait for it."""
    FAILURE = auto()
    """Any other activity or command failed."""
    BLOCKING_FAILURE = auto()
    """A point still to come follows the one that failed."""
    NO_REPAIR = auto()
    """The remainder is not controllable."""
    NO_ROOM_TO_WAIT = auto()
    """An overrun has used up the time that the rest had to spare, and work could be shed."""
    NO_PATIENCE = auto()
    """An overrun has been waited for as long as it can be."""


class Response(Enum):
    """What a run can do about trouble."""

    GO_ON = auto()
    REPLAN = auto()
    """Plan the remainder again, and shed optional work if it has to be."""
    SHED = auto()
    """Likewise while optional work is still to come. Otherwise go on."""
    ABORT = auto()
    RETRY = auto()
    """Plan the remainder with the activity still to begin."""
    SKIP = auto()
    """Plan the remainder without the activity and what needs it."""


_GO_ON, _REPLAN, _SHED, _ABORT, _RETRY, _SKIP = Response
# fmt: off
_RESPONSES = {
    #                           repair   abort    continue
    Trouble.BAD_TIMING:        (_REPLAN, _ABORT,  _SHED),
    Trouble.UNPLANNED_END:     (_REPLAN, _GO_ON,  _SHED),
    Trouble.LEFT_BOUNDS:       (_REPLAN, _REPLAN, _REPLAN),
    Trouble.HEARD_LATE:        (_REPLAN, _REPLAN, _REPLAN),
    Trouble.SLOW_SENDING:      (_REPLAN, _REPLAN, _REPLAN),
    Trouble.LATE_START:        (_REPLAN, _REPLAN, _REPLAN),
    Trouble.RETRIABLE_FAILURE: (_RETRY,  _RETRY,  _RETRY),
    Trouble.OPTIONAL_FAILURE:  (_SKIP,   _SKIP,   _SKIP),
    Trouble.FAILURE:           (_GO_ON,  _ABORT,  _GO_ON),
    Trouble.BLOCKING_FAILURE:  (_ABORT,  _ABORT,  _GO_ON),
    Trouble.NO_REPAIR:         (_ABORT,  _ABORT,  _GO_ON),
    Trouble.NO_ROOM_TO_WAIT:   (_REPLAN, _ABORT,  _REPLAN),
    Trouble.NO_PATIENCE:       (_ABORT,  _ABORT,  _ABORT),
}
# fmt: on


def response(policy: FaultPolicy, trouble: Trouble) -> Response:
    """What a fault policy does about a kind of trouble."""
    return _RESPONSES[trouble][get_args(FaultPolicy).index(policy)]
