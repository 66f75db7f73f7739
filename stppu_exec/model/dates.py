"""Formats calendar time: UTC as nanoseconds since 1970, in days that all have 86,400 seconds."""

from __future__ import annotations

from datetime import datetime, timedelta

from stppu_exec.model.timescale import SECOND_NS

UNIX_EPOCH = datetime(1970, 1, 1)
LAST_EPOCH_NS = (datetime(2262, 1, 1) - UNIX_EPOCH) // timedelta(seconds=1) * SECOND_NS
"""ROS counts nanoseconds in 64 bits, which end in that year."""


def format_date(epoch_ns: int, after_ns: int = 0) -> str:
    """The date `after_ns` past the epoch, such as `2027-03-01T06:00:00.25Z`."""
    seconds, rest = divmod(epoch_ns + after_ns, SECOND_NS)
    try:
        whole = (UNIX_EPOCH + timedelta(seconds=seconds)).isoformat()
    except OverflowError:
        return "a date beyond the calendar"
    return f"{whole}{f'.{rest:09d}'.rstrip('0.')}Z"
