"""What branches cost in planning. Were scenarios listed, 30 checks would have a billion."""

from functools import partial
from typing import Any

import stppu_exec as api
from bench.measuring import fastest, row

CHECKS = 30


def checks(*, branching: bool, supplied: bool) -> dict[str, Any]:
    """Each check is followed by one of two jobs. Without `branching`, by both in turn."""
    activities: dict[str, Any] = {}
    supplies = {"uses": "arm", "takes": {"battery": 1}} if supplied else {}
    before: list[str] = []
    for n in range(CHECKS):
        job = {"duration": [5, 10], "contingent": True, **supplies}
        look, image, wait = f"look{n}", f"image{n}", f"wait{n}"
        activities[look] = job | {"after": before}
        activities[image], activities[wait] = job | {"after": [look]}, job | {"after": [image]}
        if branching:
            activities[look]["outcomes"] = ["clear", "cloudy"]
            activities[image], activities[wait] = (
                job | {"if": f"{look}.{outcome}"} for outcome in ("clear", "cloudy")
            )
        before = [image, wait]
    each = 2 if branching else 3
    activities["report"] = {"duration": 1, "after": before, "deadline": 10 * each * CHECKS + 1}
    stocks = {"resources": {"arm": 1}, "stocks": {"battery": each * CHECKS}} if supplied else {}
    return {"activities": activities, **stocks}


def plan(keys: dict[str, Any]) -> None:
    assert api.best_dc(api.build_mission(**keys)).plan


def checks_in_a_row() -> None:
    for supplied in (False, True):
        missions = (checks(branching=b, supplied=supplied) for b in (True, False))
        with_branches, without = fastest(*(partial(plan, keys) for keys in missions))
        row(
            f"{CHECKS} checks in a row{', on one arm and one battery' * supplied}",
            f"{with_branches / without:.2f} times as long as without branches "
            f"({with_branches:.2f} s and {without:.2f} s)",
        )
