"""Days of an imaging satellite with more targets than fit, as the keys of a mission."""

import random

DAY, ORBITS = 86_400, 15
ORBIT = DAY // ORBITS


def day(seed: int, targets: int = 200, *, kind: str = "passes") -> dict:
    """The `kind` says how the camera's storage is freed, and whether it has to be aimed.

    passes: each pass is one optional downlink. files: each image has a downlink of its own, in any
    pass, and is worth nothing without it. slews: as passes, with a slew just before each image.
    """
    rng = random.Random(seed)
    windows, activities, constraints = {"passes": []}, {}, []
    for orbit in range(ORBITS):
        dawn = orbit * ORBIT
        opens = dawn + rng.randrange(ORBIT - 700)
        windows["passes"].append([opens, opens + rng.randint(420, 660)])
        activities[f"charge-{orbit}"] = {
            "duration": [1200, 1500],
            "contingent": True,
            "during": [[dawn, dawn + 3400]],
            "uses": {"power": 10},
            "gives": {"battery": 45},
        }
        if kind != "files":
            activities[f"downlink-{orbit}"] = {
                "duration": [240, 360],
                "contingent": True,
                "optional": True,
                "value": 0,
                "during": [windows["passes"][-1]],
                "uses": {"pointing": 1, "power": 50},
                "takes": {"battery": 8},
                "gives": {"storage": 40},
            }
    # Targets cluster, as cities do.
    regions = [rng.randrange(DAY - 1500) for _ in range(40)]
    for number in range(targets):
        name, least, size = f"target-{number}", rng.randint(20, 60), rng.randint(2, 9)
        seen = [rng.choice(regions) + rng.randrange(900) for _ in range(rng.randint(1, 3))]
        activities[name] = {
            "duration": [least, least + rng.randint(10, 40)],
            "contingent": True,
            "optional": True,
            "value": rng.randint(1, 20),
            "during": [[opens, opens + rng.randint(150, 400)] for opens in seen],
            "uses": {"pointing": 1, "power": rng.choice((40, 60, 95))},
            "takes": {"battery": rng.randint(2, 8), "storage": size},
        }
        if kind == "files":
            activities[f"send-{number}"] = {
                "duration": [6 * size, 9 * size],
                "contingent": True,
                "optional": True,
                "value": activities[name]["value"],
                "needs": [name],
                "after": [name],
                "during": "passes",
                "uses": {"pointing": 1, "power": 50},
                "gives": {"storage": size},
            }
            activities[name]["value"] = 0
        if kind == "slews":
            slew = f"slew-{number}"
            activities[slew] = {
                "duration": [15, 45],
                "contingent": True,
                "optional": True,
                "value": 0,
                "uses": {"pointing": 1},
            }
            activities[name]["needs"] = [slew]
            constraints.append({"from": f"{slew}.end", "to": f"{name}.start", "within": [0, 20]})
    return {
        "name": f"{kind}-{seed}",
        "resources": {"pointing": 1, "power": 100},
        "stocks": {"battery": {"capacity": 100, "initial": 70}, "storage": 120},
        "windows": windows,
        "activities": activities,
        "constraints": constraints,
    }
