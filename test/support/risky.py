"""Generated missions with distributions, whose preferences tempt an executive to wait."""

import numpy as np

STEP = {"lognormal": [60, 0.2]}


def lanes(count, length, chance):
    """Lanes of like steps that join, under a deadline that is met with this chance."""
    draws = np.random.default_rng(0).lognormal(np.log(60), 0.2, (count, 100_000, length))
    deadline = round(float(np.quantile(draws.sum(axis=2).max(axis=0), chance)), 1)
    steps = {
        f"step {lane}.{n}": {"duration": STEP, "after": [f"step {lane}.{n - 1}"][:n]}
        for lane in range(count)
        for n in range(length)
    }
    last = [f"step {lane}.{length - 1}" for lane in range(count)]
    return {"activities": steps | {"finish": {"duration": 0, "after": last, "deadline": deadline}}}


def tempting_document(rng):
    activities, constraints, usual = {}, [], [0.0] * rng.choice([1, 1, 2, 3])
    last = [None] * len(usual)
    for number in range(rng.randint(4, 12)):
        lane, name, median = rng.randrange(len(usual)), f"job{number}", rng.randint(10, 60)
        activities[name] = body = _work(rng, median)
        if last[lane] and rng.random() < 0.4:
            gap = {"within": [0, rng.choice([30, 300])], "prefer": {"peak": rng.randint(5, 25)}}
            constraints.append({"from": f"{last[lane]}.end", "to": f"{name}.start", **gap})
        else:
            others = {lane, rng.randrange(len(usual))}
            body["after"] = sorted(last[other] for other in others if last[other])
            usual[lane] = max(usual[other] for other in others)
            if rng.random() < 0.2:
                body["uses"] = ["arm"]
            if rng.random() < 0.15:
                body["during"] = [[round(usual[lane] * rng.uniform(0.5, 1.2)), 5000]]
        last[lane], usual[lane] = name, usual[lane] + median
    activities["finish"] = {
        "duration": 0,
        "after": sorted(filter(None, last)),
        "deadline": round(max(usual) * rng.uniform(1.15, 1.5)),
    }
    return {
        "risk": rng.choice([0.02, 0.1, 0.2, 0.4]),
        "reaction": rng.choice([0, 0, 0, 1]),
        "on_fault": rng.choice(["repair", "repair", "abort", "continue"]),
        "resources": {"arm": 1},
        "activities": activities,
        "constraints": constraints,
    }


def _work(rng, median):
    kinds = [
        {"duration": {"lognormal": [median, rng.choice([0.15, 0.3])]}},
        {"duration": {"lognormal": [median, 0.25]}, "prefer": "short"},
        {"duration": {"normal": [median, median / 4]}},
        {"duration": {"samples": [round(rng.gauss(median, median / 8), 1) for _ in range(150)]}},
        {"duration": [median - 5, median + 2], "contingent": True},
        {"duration": [median, 3 * median], "prefer": "long"},
    ]
    return rng.choices(kinds, [5, 2, 4, 1, 1, 3])[0]
