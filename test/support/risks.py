"""Missions with distributions, whose chances are known or can be searched for."""

import math
from statistics import NormalDist

from support.missions import random_document

PHI = NormalDist().cdf


def normal(mean, deviation, **keys):
    return {"duration": {"normal": [mean, deviation]}, **keys}


def gap(source, target, lo, hi):
    return {"from": source, "to": target, "within": [lo, hi]}


def chain(count, deadline, **keys):
    """Of durations of 60 ± 10 s."""
    activities = {f"d{n}": normal(60, 10, after=[f"d{n - 1}"] * (n > 0)) for n in range(count)}
    activities[f"d{count - 1}"]["deadline"] = deadline
    return {"risk": 1, "activities": activities, **keys}


def random_risky_document(rng, *, points, links, stretch=10, **options):
    """Most links of a random mission, stretched, get a distribution of some family."""
    document = random_document(rng, points=points, links=links, **options)
    for c in document["constraints"]:
        lo, hi = c["within"] = [end * stretch for end in c["within"]]
        if "prefer" in c:
            c["prefer"] = {level: [e * stretch for e in cut] for level, cut in c["prefer"].items()}
        if c.get("contingent") and rng.random() < 0.85:
            middle, spread = (lo + hi) / 2 + 1, (hi - lo) / 3 + stretch / 10
            samples = [round(abs(rng.gauss(middle, spread)), 1) for _ in range(rng.randint(5, 30))]
            c["within"] = rng.choice(
                [
                    *[{"normal": [middle, spread]}] * 2,
                    {"lognormal": [middle, min(0.6, math.log1p(spread / middle))]},
                    {"samples": samples, "at_least": samples[: rng.randint(0, 2)]},
                ]
            )
    return document | {"risk": 1}
