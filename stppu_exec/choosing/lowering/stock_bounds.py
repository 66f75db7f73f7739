"""Bounds a stock's level from below, for every run in which each user starts within its box.

What would exceed the capacity is lost. So the level at t is the least, over all earlier s, of the
capacity (or the initial level, at the outset) plus the net change from s to t. Over that stretch:

- a consumer takes no more than it would have by t from its earliest start, less what it would have
  by s from its latest, both at its longest;
- a producer with a rate gives no less than it would have by t from its latest start, less what it
  would have by s from its earliest, both at its shortest;
- a plain production counts only if every end that it can have lies within the stretch.

Between the times at which any of these bends or jumps, the bound is linear in s and in t. So those
times are all that need be tried, each just before and just after its jumps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]


class Users(NamedTuple):
    """The users of one stock, as arrays.

    A column for each fact, and a row for each piece of work or flow. Times are in ticks.

    A user starts from `earliest` to `latest`, which may be infinite, and so may `longest`. It
    `takes` at its start, `gives` at its end, and changes the stock by `rate` in each tick.
    """

    earliest: Numbers
    latest: Numbers
    shortest: Numbers
    longest: Numbers
    takes: Numbers
    gives: Numbers
    rate: Numbers


def lowest_level(
    users: Users, capacity: float, initial: float, since: float, until: float
) -> float:
    """A level that the stock never falls below, from `since` to `until`.

    It is `initial` at the tick `since`, and `until` may be infinite.
    """
    earliest, latest, shortest, longest, takes, gives, rate = users
    drains = rate < 0
    length = np.where(drains, longest, shortest)
    worst, best = np.where(drains, earliest, latest), np.where(drains, latest, earliest)
    first_end, last_end = earliest + shortest, latest + longest
    marks = np.concatenate(
        [[since, until], earliest, latest, worst + length, best + length, first_end, last_end]
    )
    times = np.unique(marks[np.isfinite(marks) & (since <= marks) & (marks <= until)])
    # What never ends shows in the slope after the last time.
    if until == np.inf and rate[np.isfinite(worst) & np.isinf(length)].sum() < 0:
        return -np.inf
    by_then = _changes(times, worst, length, rate) - _taken(times, earliest, takes)
    before = _changes(times, best, length, rate) - _taken(times, latest, takes)
    outsets = capacity - before
    outsets[0], lowest, done = initial, np.inf, 0
    producers = np.flatnonzero((gives > 0) & (since <= last_end) & (last_end <= times[-1]))
    for producer in [*producers[np.argsort(last_end[producers])], None]:
        due = len(outsets) if producer is None else 2 * times.searchsorted(last_end[producer]) + 1
        if due > done:
            levels = np.minimum.accumulate(outsets[:due])[done:] + by_then[done:due]
            lowest, done = min(lowest, levels.min()), int(due)
        if producer is not None:
            outsets[: 2 * times.searchsorted(first_end[producer]) + 1] += gives[producer]
    return float(lowest)


def _changes(times: Numbers, starts: Numbers, lengths: Numbers, rates: Numbers) -> Numbers:
    """What the rates have changed since the first of the times, twice for each."""
    size = len(times) + 1
    bends = np.bincount(times.searchsorted(starts), rates, size)
    bends -= np.bincount(times.searchsorted(starts + lengths), rates, size)
    gains = np.cumsum(bends)[: size - 2] * np.diff(times)
    return np.repeat(np.concatenate([[0.0], np.cumsum(gains)]), 2)


def _taken(times: Numbers, starts: Numbers, amounts: Numbers) -> Numbers:
    """What has been taken since the first of the times, just before each and just after it."""
    nodes = 2 * times.searchsorted(starts) + 1
    due = np.where(starts >= times[0], amounts, 0.0)
    return np.cumsum(np.bincount(nodes, due, 2 * len(times) + 2))[: 2 * len(times)].astype(float)
