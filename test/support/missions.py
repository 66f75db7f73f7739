"""Random mission documents, built around one schedule so that many are controllable."""

import math

from hypothesis import strategies

LEVELS = (0.0, 0.3, 0.6, 1.0)


def random_document(rng, *, points, links, span=2, preferences=True, reaction=False):
    """Has zero and equal bounds, chained links, parallel and unbounded constraints, and level 0."""
    names = ["start", *(f"p{n}" for n in range(1, points))]
    observed = set(rng.sample(names[1:], min(links, points - 1)))
    nominal, constraints = {"start": 0}, []
    for number, point in enumerate(names[1:], start=1):
        source = rng.choice(names[max(0, number - 4) : number])
        lo = rng.randint(0, span)
        hi = lo + rng.randint(0, span + 1)
        nominal[point] = nominal[source] + rng.randint(lo, hi)
        if point in observed:
            constraints.append(
                {"from": source, "to": point, "within": [lo, hi], "contingent": True}
            )
        elif rng.random() < 0.6:
            within = [lo, math.inf if rng.random() < 0.3 else hi]
            constraints.append({"from": source, "to": point, "within": within})
    for _ in range(rng.randint(1, points)):
        source, target = rng.sample(names, 2)
        gap = nominal[target] - nominal[source]
        slack = [rng.choice([*range(2 * span + 1), 3 * span, 5 * span, math.inf]) for _ in "ab"]
        constraints.append(
            {"from": source, "to": target, "within": [gap - slack[0], gap + slack[1]]}
        )
    for constraint in constraints:
        if preferences and rng.random() < 0.6:
            gap = nominal[constraint["to"]] - nominal[constraint["from"]]
            constraint["prefer"] = _random_preference(rng, constraint["within"], gap, span)
    document = {"resolution": 1, "events": names[1:], "constraints": constraints}
    return document | ({"reaction": rng.randint(1, 2)} if reaction else {})


def _random_preference(rng, within, gap, span):
    lo, hi = within
    prefer = {}
    for level in sorted(rng.sample(LEVELS, rng.randint(1, 3))):
        if prefer or rng.random() < 0.3:
            if rng.random() < 0.5:
                lo = min(hi, max(lo, gap - 2 * span) + rng.randint(0, span))
            if rng.random() < 0.7:
                hi = max(lo, min(hi, gap + 2 * span) - rng.randint(0, span))
        prefer[level] = [lo, hi]
    if rng.random() < 0.7:
        prefer[1.0] = prefer.pop(max(prefer))
    return prefer


def documents(*, points, links, **options):
    """A Hypothesis strategy. `points` and `links` are ranges."""
    return strategies.builds(
        lambda rng, points, links: random_document(rng, points=points, links=links, **options),
        strategies.randoms(use_true_random=True),
        strategies.integers(*points),
        strategies.integers(*links),
    )


def random_situation(rng, document):
    """Durations that are mostly extreme, where faults show."""
    links = [c for c in document["constraints"] if c.get("contingent")]
    return {c["to"]: rng.choice([*c["within"], rng.randint(*c["within"])]) for c in links}


def drives(count, *, lanes=1):
    """Lanes of uncertain drives that join, with only a preferred time to finish by."""
    activities = {
        f"drive{lane}_{n}": {
            "duration": [20 + lane, 40.5 + n],
            "contingent": True,
            "after": [f"drive{lane}_{n - 1}"] if n else [],
        }
        for lane in range(lanes)
        for n in range(count)
    }
    activities["park"] = {
        "duration": 1,
        "after": [f"drive{lane}_{count - 1}" for lane in range(lanes)],
    }
    finish = {
        "from": "start",
        "to": "park.end",
        "within": [0, math.inf],
        "prefer": {"curve": [[24 * count, 1], [44 * count, 0]]},
    }
    return {"activities": activities, "constraints": [finish]}
