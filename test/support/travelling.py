"""Movers and a battery with rates for the missions of `support.mixing`, and trouble for moves."""

import re

from support.driving import SECOND

PLACES = ("dock", "rock", "dune", "pit")


def with_travel(rng, document):
    def maybe(chance, **keys):
        return keys if rng.random() < chance else {}

    def mover():
        pairs = {a: [b for b in PLACES if b != a and rng.random() < 0.8] for a in PLACES}
        table = {a: {b: [rng.randint(0, 2), rng.randint(2, 5)] for b in pairs[a]} for a in PLACES}
        for a, b in zip(PLACES, PLACES[1:] + PLACES[:1], strict=True):
            table[a].setdefault(b, {"normal": [4, 0.3]} if "risk" in document else 3)
        spots = {place: [rng.randint(0, 5), rng.randint(0, 5)] for place in PLACES}
        return {
            "initial": "dock",
            **rng.choice([{"times": table}, {"places": spots, "speed": [1.5, 3], "settle": 0.5}]),
            **maybe(0.6, takes={"battery": rng.choice(["0.5/s", "1/s", 1])}),
            **maybe(0.6, retries=rng.randint(1, 2)),
            **maybe(0.5, action={"name": "go", "type": "test_msgs/action/Fibonacci"}),
        }

    movers = {name: mover() for name in ("r", "s")[: rng.choice([0, 1, 1, 1, 2])]}
    sun = [[rng.randint(0, 9), rng.randint(15, 30)], [rng.randint(30, 50), 200]]
    flows = [
        {"takes": "0.1/s"},
        {"gives": "0.6/s", "during": sun},
        {"takes": "0.3/s", "during": [[9, 20]]},
    ]
    capacity = rng.choice([12, 25, 60])
    battery = {"capacity": capacity, "initial": rng.randint(8, capacity), **maybe(0.4, reserve=2)}
    document["stocks"]["battery"] = battery | {"flows": rng.sample(flows, rng.randint(1, 3))}
    for activity in document["activities"].values():
        activity["at"] = {name: rng.choice(PLACES) for name in movers if rng.random() < 0.7}
        key = rng.choice(["takes", "takes", "gives"])
        change = maybe(0.6, battery=rng.choice(["0.4/s", "1/s", 3]))
        activity[key] = activity.get(key, {}) | change
    return document | {"movers": movers}


class Durations(dict):
    """A move that a later plan puts in takes what its pair does, or else a time in its bounds."""

    def __init__(self, planned, problem, rng):
        super().__init__(planned)
        for name, mover in problem.movers.items():
            for a in mover.places:
                for b in mover.places:
                    lo, hi, _ = mover.time(a, b) or (0, 0, None)
                    took = rng.choice([lo, hi, (lo + hi) // 2]) * SECOND // 1000
                    self.setdefault(f"{name}: {a} -> {b}.end", took)

    def __missing__(self, end):
        return self[re.sub(r" \(\d+\)", "", end, count=1)]


def with_troubled_moves(rng, mission, trouble):
    failing = rng.sample(mission.moves, min(len(mission.moves), rng.choice([0, 0, 0, 1, 2])))
    failures = {move.move.name: rng.choice([1, 1, 3]) for move in failing}
    return trouble | {
        "durations": Durations(trouble["durations"], mission.as_written, rng),
        "failures": trouble["failures"] | failures,
    }
