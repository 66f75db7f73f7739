"""Judges a run by the mission's document and by what the robot really did. It imports nothing.

`work` has each attempt's name, start, end, and whether it was done. Times are in seconds.
"""

SLACK = 0.0501


def violations(document, work, outcome, dropped, said=None):
    """`dropped` are the names that the executive gave up. `said` has the robot's last outcomes."""
    said = said or {}
    yield from _wrong_branches(document, work, said)
    yield from _overuse(document, work)
    if outcome == "succeeded" or document["on_fault"] != "continue":
        yield from _shortage(document, work)
    for name, activity in document["activities"].items():
        if sum(attempt[0] == name for attempt in work) > 1 + activity.get("retries", 0):
            yield f"{name} was started too often"
    if outcome == "succeeded":
        yield from _unearned(document, work, dropped, said)


def value_of(document, work, dropped):
    done = {name for name, _, _, is_done in work if is_done and name not in dropped}
    return sum(a["value"] for n, a in document["activities"].items() if n in done and "value" in a)


def _amount(document, name, key, supply):
    return document["activities"][name].get(key, {}).get(supply, 0)


def _overuse(document, work):
    for resource, capacity in document["resources"].items():
        for _, now, _, _ in work:
            using = [name for name, start, end, _ in work if start <= now < end]
            if sum(_amount(document, name, "uses", resource) for name in using) > capacity:
                yield f"{using} overuse {resource} at {now}"


def _shortage(document, work):
    for stock, spec in document["stocks"].items():
        level = spec["initial"]
        for now in sorted({time for _, start, end, _ in work for time in (start, end)}):
            for name, start, end, is_done in work:
                level -= _amount(document, name, "takes", stock) * (start == now)
                level += _amount(document, name, "gives", stock) * (is_done and end == now)
            level = min(level, spec["capacity"])
            if level < 0:
                yield f"{stock} is {level} at {now}"


def _is_met(condition, said):
    name, _, wanted = condition.rpartition(".")
    return name in said and (
        said[name] == wanted or (wanted == "succeeded" and said[name] != "failed")
    )


def _wrong_branches(document, work, said):
    for name, start, _, _ in work:
        if condition := document["activities"][name].get("if"):
            ends = [end for other, _, end, _ in work if other == condition.rpartition(".")[0]]
            if not (_is_met(condition, said) and max(ends) <= start):
                yield f"{name} began without {condition}"


def _excused(activities, dropped, said):
    """What an outcome leaves undone. Every activity comes after those that it names."""
    conditions, excused = [a.get("if") for a in activities.values()], set()
    for name, activity in activities.items():
        decider = activity.get("if", "").rpartition(".")[0]
        if (
            (decider and (decider in dropped or not _is_met(activity["if"], said)))
            or (said.get(name) == "failed" and f"{name}.failed" in conditions)
            or any(
                n in excused or (n in dropped and "if" in activities[n])
                for n in activity.get("needs", ())
            )
        ):
            excused.add(name)
    return excused


def _unearned(document, work, dropped, said):
    activities = document["activities"]
    done = {name: (start, end) for name, start, end, ok in work if ok and name not in dropped}
    excused = _excused(activities, dropped, said)
    for name in activities.keys() - done.keys() - excused:
        if not activities[name].get("optional"):
            yield f"{name} was not done"
    for group in document.get("one_of", ()):
        if len({*done, *excused}.intersection(group)) != 1:
            yield f"not exactly one of {group} was done"
    lost_at = {name: end for name, _, end, _ in work if name in excused} | dropped
    for name, (start, end) in done.items():
        activity = activities[name]
        windows = document["windows"].get(activity.get("during"), [[0, end]])
        if not any(opens - SLACK <= start and end <= closes + SLACK for opens, closes in windows):
            yield f"{name} ran outside its windows"
        if start < activity.get("not_before", 0) or end > activity.get("deadline", end) + SLACK:
            yield f"{name} ran from {start} to {end}"
        if any(ended > start + SLACK for n, _, ended, _ in work if n in activity.get("after", ())):
            yield f"{name} began too soon"
        # `needs` sets no order, so work that had begun may outlive what it needs.
        if any(
            need not in done and lost_at.get(need, -1) < start for need in activity.get("needs", ())
        ):
            yield f"{name} began without what it needs"
    for gap in document.get("constraints", ()):
        first, second = (done.get(gap[side].rpartition(".")[0]) for side in ("from", "to"))
        lo, hi = gap["within"]
        if first and second and not lo - SLACK <= second[0] - first[1] <= hi + SLACK:
            yield f"{gap} is broken"
