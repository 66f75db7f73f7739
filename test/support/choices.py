"""Small missions with choices, and exhaustive answers that share no code with the chooser."""

import random
from itertools import chain, combinations, permutations, product

import stppu_exec as api

PLAIN_KEYS = ("duration", "contingent")


def small_mission(seed, count=4, least=1):
    rng, names = random.Random(seed), "abcdefgh"[:count]
    stocks = {name: {"capacity": 8, "initial": rng.randint(1, 8)} for name in ("fuel", "disk")}
    opens = rng.randint(0, 6)
    windows = {"passes": [[opens, opens + rng.randint(5, 14)], [16, rng.randint(22, 34)]]}
    activities, constraints = {}, []
    for position, name in enumerate(names):
        lo, earlier = rng.randint(least, 5), names[:position]
        offers = {
            "contingent": (0.5, True),
            "optional": (0.6, True),
            "uses": (0.55, rng.choice(({"arm": 1}, {"power": 2}, {"power": rng.randint(1, 3)}))),
            "takes": (
                0.7,
                {s: rng.randint(2, 7) for s in rng.sample(list(stocks), rng.randint(1, 2))},
            ),
            "gives": (
                0.55,
                {s: rng.randint(3, 8) for s in rng.sample(list(stocks), rng.randint(1, 2))},
            ),
            "during": (0.25, "passes"),
            "after": (0.3 * bool(earlier), [rng.choice(earlier or name)]),
            "needs": (0.15 * bool(earlier), [rng.choice(earlier or name)]),
        }
        body = {key: value for key, (chance, value) in offers.items() if rng.random() < chance}
        body |= {"value": rng.randint(0, 6)} if "optional" in body else {}
        activities[name] = {"duration": [lo, lo + rng.randint(0, 4)], **body}
    deadline = rng.randint(4 * count, 9 * count)
    constraints += [{"from": "start", "to": f"{n}.end", "within": [0, deadline]} for n in names]
    for _ in range(rng.randint(0, 2)):
        source, target = (f"{n}.{rng.choice(('start', 'end'))}" for n in rng.sample(names, 2))
        lo, width = rng.randint(-4, 3), rng.randint(4, 14)
        prefer = {0.5: [lo + 1, lo + width], 1.0: [lo + 2, lo + 2 + width // 2]}
        constraints.append(
            {"from": source, "to": target, "within": [lo, lo + width], "prefer": prefer}
        )
    optional = [name for name in names if "optional" in activities[name]]
    return {
        "resolution": 1,
        "reaction": int(rng.random() < 0.2),
        "resources": {"arm": 1, "power": 4},
        "stocks": stocks,
        "windows": windows,
        "activities": activities,
        "constraints": constraints,
        "one_of": [rng.sample(optional, 2)] if len(optional) > 1 and rng.random() < 0.2 else [],
    }


def subsets(items):
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def closure(names, orders):
    """For each point, those that come no later than it."""
    earlier = {
        f"{n}.{side}": {f"{n}.start", f"{n}.{side}"} for n in names for side in ("start", "end")
    }
    for first, second in orders:
        earlier[second].add(first)
    for middle, point in product(earlier, earlier):
        if middle in earlier[point]:
            earlier[point] |= earlier[middle]
    return earlier


def unsafe_sequence(document, working, earlier):
    """Ticks of points, in a sequence that the orders allow, after which something is short.

    Only those `working` hold, take and give. Points that wait for each other share a tick.
    """
    activities, stocks = {n: document["activities"][n] for n in working}, document["stocks"]

    def total(key, supply, points, side):
        return sum(
            a.get(key, {}).get(supply, 0) for n, a in activities.items() if f"{n}.{side}" in points
        )

    pending, seen = [((), frozenset(), tuple(s["initial"] for s in stocks.values()))], set()
    while pending:
        sequence, done, levels = pending.pop()
        if min(levels) < 0 or any(
            total("uses", name, done, "start") - total("uses", name, done, "end") > capacity
            for name, capacity in document["resources"].items()
        ):
            return sequence
        for point in sorted(earlier.keys() - done):
            tick = earlier[point] - done
            if all(point in earlier[other] for other in tick):
                after = tuple(
                    min(
                        s["capacity"],
                        level + total("gives", n, tick, "end") - total("takes", n, tick, "start"),
                    )
                    for (n, s), level in zip(stocks.items(), levels, strict=True)
                )
                if (state := (done | tick, after)) not in seen:
                    seen.add(state)
                    pending.append(((*sequence, tick), *state))
    return None


def best_by_brute_force(document, planner=api.best_dc):
    """The highest value and floor of any activities, windows and orders, or None."""
    activities, found = document["activities"], []

    def value(kept):
        return sum(activities[n]["value"] for n in kept if "optional" in activities[n])

    for kept in sorted(subsets(list(activities)), key=value, reverse=True):
        if found and value(kept) < max(found)[0]:
            break
        if (
            all(n in kept for n, a in activities.items() if "optional" not in a)
            and all(need in kept for n in kept for need in activities[n].get("needs", ()))
            and all(len({*group} & {*kept}) == 1 for group in document["one_of"])
        ):
            placed = [name for name in kept if "during" in activities[name]]
            for windows in product(document["windows"]["passes"], repeat=len(placed)):
                floors = _floors(document, kept, dict(zip(placed, windows, strict=True)), planner)
                found += [(value(kept), floor) for floor in floors]
    return max(found, default=None)


def _floors(document, kept, windows, planner):
    """Of safe sets of orders. An unsafe one is extended by each order that bars its sequence."""
    activities = document["activities"]
    stated = [(f"{b}.end", f"{n}.start") for n, a in activities.items() for b in a.get("after", ())]
    whole, points = closure(activities, stated), closure(kept, ()).keys()
    given = frozenset(
        (first, second) for first, second in permutations(points, 2) if first in whole[second]
    )
    possible = [(f"{a}.end", f"{b}.start") for a, b in permutations(kept, 2)]
    possible += [
        (f"{a}.start", f"{b}.end")
        for a, b in permutations(kept, 2)
        if activities[a].get("takes", {}).keys() & activities[b].get("gives", {}).keys()
    ]
    fixed = [c for c in document["constraints"] if {c["from"], c["to"]} <= {"start", *points}]
    for name, window in windows.items():
        fixed += [
            {"from": "start", "to": f"{name}.{side}", "within": window} for side in ("start", "end")
        ]
    pending, seen, best = [given], set(), -1
    while pending and best < 1:
        earlier = closure(kept, pending.pop())
        orders = frozenset((a, b) for b in earlier for a in earlier[b] if a != b)
        if orders in seen:
            continue
        seen.add(orders)
        plain = api.build_mission(
            resolution=1,
            reaction=document["reaction"],
            activities={
                n: {k: v for k, v in activities[n].items() if k in PLAIN_KEYS} for n in kept
            },
            constraints=fixed
            + [{"from": a, "to": b, "within": [0, "inf"]} for a, b in sorted(orders)],
        )
        result = planner(plain)
        if not result.controllable or result.floor <= best:
            continue
        sequence = unsafe_sequence(document, kept, earlier)
        if sequence is None:
            best = result.floor
            yield best
            continue
        when = {point: turn for turn, tick in enumerate(sequence) for point in tick}
        barring = [
            (a, b) for a, b in possible if b in when and when.get(a, len(sequence)) > when[b]
        ]
        pending += [orders | {order} for order in barring]


def shedding_faults(document, mission):
    """The sets of activities that could be shed on board, and would leave something short."""
    orders = [(c.source, c.target) for c in mission.constraints if c.order and c.source != "start"]
    earlier = closure(mission.activity_named, orders)
    for shed in subsets([a.name for a in mission.activities if a.optional]):
        working = [a for a in mission.activities if a.name not in shed]
        if not any(need in shed for a in working for need in a.needs):
            if unsafe_sequence(document, [a.name for a in working], earlier) is not None:
                yield shed
        else:
            assert all(a.optional for a in working if {*a.needs} & {*shed})


def crowded_day(targets):
    rng, activities = random.Random(targets), {}
    for number in range(targets):
        opens = rng.randrange(20 * targets)
        activities[f"target-{number}"] = {
            "duration": [20, rng.randint(30, 70)],
            "contingent": True,
            "optional": True,
            "value": rng.randint(1, 20),
            "during": [[opens, opens + rng.randint(100, 600)]],
            "uses": "camera",
        }
    return {"resources": {"camera": 1}, "activities": activities}
