"""What a run does about each kind of trouble, under each of a mission's fault policies."""

from __future__ import annotations

from enum import Enum, auto
from typing import get_args

from stppu_exec.model.mission import FaultPolicy


class Trouble(Enum):
    BAD_TIMING = auto()
    """A duration left its bounds, a dispatch was late, or a requirement was broken."""
    UNPLANNED_END = auto()
    """An observed point came at a time that the plan has no answer to."""
    SLOW_SENDING = auto()
    """A command went out so long after it was decided that the dispatcher's times are off."""
    FAILURE = auto()
    """An activity or a command failed."""
    BLOCKING_FAILURE = auto()
    """A point still to come follows the one that failed."""
    NO_REPAIR = auto()
    """The remainder is not controllable."""
    NO_PATIENCE = auto()
    """An overrun has been waited for as long as it can be."""


class Response(Enum):
    GO_ON = auto()
    REPLAN = auto()
    ABORT = auto()


_GO_ON, _REPLAN, _ABORT = Response
# fmt: off
_RESPONSES = {
    #                          repair   abort    continue
    Trouble.BAD_TIMING:       (_REPLAN, _ABORT,  _GO_ON),
    Trouble.UNPLANNED_END:    (_REPLAN, _GO_ON,  _GO_ON),
    Trouble.SLOW_SENDING:     (_REPLAN, _REPLAN, _REPLAN),
    Trouble.FAILURE:          (_GO_ON,  _ABORT,  _GO_ON),
    Trouble.BLOCKING_FAILURE: (_ABORT,  _ABORT,  _GO_ON),
    Trouble.NO_REPAIR:        (_ABORT,  _ABORT,  _GO_ON),
    Trouble.NO_PATIENCE:      (_ABORT,  _ABORT,  _ABORT),
}
# fmt: on


def response(policy: FaultPolicy, trouble: Trouble) -> Response:
    return _RESPONSES[trouble][get_args(FaultPolicy).index(policy)]
