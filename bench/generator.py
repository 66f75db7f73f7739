"""Missions of any size: lanes of drives, each followed by a heated observation, that cross-link."""

import math
import random

import stppu_exec as api

_LANES = 5
_POINTS_PER_STOP = 5


def narrowing(wide, narrow):
    """Ten levels that step from one interval to another."""
    return {
        (step + 1) / 10: [round(a + (b - a) * step / 9) for a, b in zip(wide, narrow, strict=True)]
        for step in range(10)
    }


def traverse(points: int, *, controllable: bool = True, seed: int = 1) -> api.Mission:
    """The uncontrollable twin differs only in its last deadline, which long drives would miss."""
    rng, events, constraints, finish = random.Random(seed), [], [], {}

    def join(source, target, within, narrow=None, **keys):
        prefer = narrow and narrowing(within, narrow)
        constraints.append(
            {"from": source, "to": target, "within": within, "prefer": prefer, **keys}
        )

    for stop in range(points // _POINTS_PER_STOP):
        go, arrive, heat, look, done = (
            f"{n}{stop}" for n in ("go", "arrive", "heat", "look", "done")
        )
        events += [go, arrive, heat, look, done]
        earlier = [n for n in (stop - _LANES, stop - rng.randint(2, 2 * _LANES)) if n >= 0]
        for other in dict.fromkeys(earlier):
            join(f"done{other}", go, [5, math.inf])
        shortest = rng.randint(100, 250)
        longest = shortest + rng.randint(50, 120)
        join(go, arrive, [shortest, longest], [shortest, longest - 25], contingent=True)
        join(heat, arrive, [-40, 50], [-10, 20])
        join(heat, look, [10, 150], [25, 100])
        join(arrive, look, [0, 90], [5, 60])
        join(look, done, [20, 80], [40, 50])
        finish[stop] = max((finish[other] + 5 for other in earlier), default=0) + longest + 70
        join("start", done, [0, finish[stop] + 30])
    if not controllable:
        constraints[-1]["within"][1] = finish[max(finish)] * 4 // 5
    return api.build_mission(
        name=f"traverse-{points}", resolution=1, events=events, constraints=constraints
    )


def errands(points: int, *, slack: float = 0.5, seed: int = 1) -> api.Mission:
    """One sequence of uncertain moves and of jobs that like to last, under one deadline.

    If every move is slow, the deadline leaves the jobs this share of the extra time they want.
    """
    rng, activities, constraints, deadline = random.Random(seed), {}, [], 0.0
    for n in range(points // 4):
        quickest, briefest, settle = rng.randint(20, 90), rng.randint(5, 15), rng.randint(4, 12)
        slowest, wanted = quickest + rng.randint(5, 20), rng.randint(10, 40)
        after = [f"job{n - 1}"] * (n > 0)
        activities[f"move{n}"] = {
            "duration": [quickest, slowest],
            "contingent": True,
            "after": after,
        }
        activities[f"job{n}"] = {"duration": [briefest, briefest + wanted], "prefer": "long"}
        pause = {"within": [0, 60], "prefer": {"peak": [settle, settle + 10]}}
        constraints.append({"from": f"move{n}.end", "to": f"job{n}.start", **pause})
        deadline += slowest + briefest + slack * (settle + wanted)
    constraints.append({"from": "start", "to": f"job{n}.end", "within": [0, round(deadline)]})
    return api.build_mission(
        name=f"errands-{points}", activities=activities, constraints=constraints
    )


def long_conflict(points: int) -> api.Mission:
    """A chain of drives that is a moment too long, so every constraint is in the conflict."""
    count = points // 2
    activities = {
        f"drive{n}": {
            "duration": [20, 40],
            "contingent": True,
            "after": [f"drive{n - 1}"] * (n > 0),
        }
        for n in range(count)
    }
    deadline = {"from": "start", "to": f"drive{count - 1}.end", "within": [0, 40 * count - 1.234]}
    return api.build_mission(activities=activities, constraints=[deadline])
