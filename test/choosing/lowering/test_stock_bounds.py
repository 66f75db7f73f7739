"""The floor under a stock's level, against runs that are stepped through half a tick at a time."""

import itertools
import random

import numpy as np
import pytest

from stppu_exec.choosing.lowering.stock_bounds import Users, lowest_level

END = 16


def lowest_of_run(rows, runs, capacity, level):
    lowest = level
    for now in (half / 2 for half in range(2 * END + 1)):
        users = [
            (start, start + length, *row[4:])
            for row, (start, length) in zip(rows, runs, strict=True)
        ]
        level = min(capacity, level + sum(rate / 2 for a, b, _, _, rate in users if a < now <= b))
        lowest = min(lowest, level)
        level += sum(gives * (b == now) - takes * (a == now) for a, b, takes, gives, _ in users)
        level = min(capacity, level)
        lowest = min(lowest, level)
    return lowest


def random_rows(rng, slack):
    rows = []
    for _ in range(rng.randint(1, 4)):
        start, length = rng.randint(0, 8), rng.randint(0, 4)
        effect = rng.choice([(3, 0, 0), (0, 4, 0), (0, 0, -2), (0, 0, 1), (1, 2, -1), (2, 0, 3)])
        rows.append(
            (start, start + rng.randint(0, slack), length, length + rng.randint(0, slack), *effect)
        )
    return [*rows, (0, 0, END, END, 0, 0, rng.choice([-0.5, 0, 0.5]))]


@pytest.mark.parametrize("slack", [0, 2])
def test_no_run_in_the_boxes_goes_lower_and_without_slack_one_goes_as_low(slack):
    for seed in range(150):
        rng = random.Random(seed)
        rows, capacity = random_rows(rng, slack), rng.randint(3, 9)
        initial = rng.randint(0, capacity)
        floor = lowest_level(Users(*np.array(rows, float).T), capacity, initial, 0, END)
        options = [
            [(start / 2, length) for start in range(2 * a, 2 * b + 1) for length in {lo, hi}]
            for a, b, lo, hi, *_ in rows
        ]
        runs = ([*map(rng.choice, options)] for _ in itertools.repeat(None, 25 if slack else 1))
        lowest = min(lowest_of_run(rows, run, capacity, initial) for run in runs)
        assert floor <= lowest + 1e-9, (seed, rows)
        assert slack or floor == pytest.approx(lowest), (seed, rows)


def test_a_drain_without_end_has_no_floor_unless_as_much_flows_in():
    drain, sun = (0, 0, np.inf, np.inf, 0, 0, -1), (2, 2, np.inf, np.inf, 0, 0, 1)
    floors = [
        lowest_level(Users(*np.array(rows).T), 9, 5, 0, np.inf) for rows in ([drain], [drain, sun])
    ]
    assert floors == [-np.inf, 3]
