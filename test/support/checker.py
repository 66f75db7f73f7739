"""Judges a run by the mission's document and by what the robot really did. It imports nothing.

`work` has each attempt's name, start, end, and whether it was done. Times are in seconds.
"""

SLACK = 0.0501


def violations(document, work, outcome, dropped, said=None, ended=0, is_within_bounds=False):
    """`dropped` are the names that the executive gave up. `said` has the robot's last outcomes.

    The run `ended` at that time.
    """
    said = said or {}
    yield from _wrong_branches(document, work, said)
    yield from _overuse(document, work)
    if outcome == "succeeded" or document["on_fault"] != "continue":
        yield from _shortage(document, work)
    yield from _misplaced(document, work)
    yield from _hasty_retries(document, work)
    if outcome == "succeeded":
        yield from _run_dry(document, work, ended, is_within_bounds)
    for name, activity in document["activities"].items():
        if sum(attempt[0] == name for attempt in work) > 1 + activity.get("retries", 0):
            yield f"{name} was started too often"
    if outcome == "succeeded":
        yield from _unearned(document, work, dropped, said)


def value_of(document, work, dropped):
    done = {name for name, _, _, is_done in work if is_done and name not in dropped}
    return sum(a["value"] for n, a in document["activities"].items() if n in done and "value" in a)


def _body(document, name):
    """A move's name begins with its mover's."""
    return document["activities"].get(name) or document["movers"][name.partition(":")[0]]


def _amount(document, name, key, supply):
    return _body(document, name).get(key, {}).get(supply, 0)


def _hasty_retries(document, work):
    failed_at = {}
    for name, start, end, is_done in work:
        delay = _body(document, name).get("retry_delay", 0)
        if name in failed_at and start < failed_at[name] + delay - SLACK:
            yield f"{name} was tried again at {start}, before its delay was over"
        failed_at |= {} if is_done else {name: end}


def _misplaced(document, work):
    for mover, spec in document.get("movers", {}).items():
        moves = [attempt for attempt in work if attempt[0].startswith(f"{mover}: ")]
        stays = [[spec["initial"], 0, float("inf")]]
        for number, (name, start, end, is_done) in enumerate(moves):
            origin, destination = name.split(": ")[1].split(" (")[0].split(" -> ")
            if origin != stays[-1][0] or (number and start < moves[number - 1][2]):
                yield f"{name} does not follow the move before it"
            stays[-1][2] = min(stays[-1][2], start)
            stays += [[destination, end, float("inf")]] * is_done
        for name, start, end, _ in work:
            place = document["activities"].get(name, {}).get("at", {}).get(mover)
            if place and not any(p == place and a <= start and end <= b for p, a, b in stays):
                yield f"{name} ran while {mover} was not at {place}"


def _per_second(amount):
    return float(amount.removesuffix("/s")) if isinstance(amount, str) else 0


def _run_dry(document, work, ended, is_within_bounds):
    """Stocks that flow, integrated from one change to the next."""
    for stock, spec in document["stocks"].items():
        rates, jumps = [], []
        for sign, key in ((-1, "takes"), (1, "gives")):
            for flow in (flow for flow in spec.get("flows", ()) if key in flow):
                spans = flow.get("during", [[0, ended]])
                rates += [(start, end, sign * _per_second(flow[key])) for start, end in spans]
            for name, start, end, is_done in work if "flows" in spec else ():
                amount = _amount(document, name, key, stock)
                rates.append((start, end, sign * _per_second(amount)))
                if not isinstance(amount, str) and (sign < 0 or is_done):
                    jumps.append((start if sign < 0 else end, sign * amount))
        least = (
            spec.get("reserve", 0) - 1e-6
            if is_within_bounds
            else -2 * SLACK * sum(abs(r[2]) for r in rates)
        )
        level, before = spec["initial"], 0
        times = {ended, *(at for at, _ in jumps), *(at for rate in rates for at in rate[:2])}
        for now in sorted(at for at in times if at <= ended):
            slope = sum(rate for start, end, rate in rates if start <= before < end)
            reached = min(spec["capacity"], level + slope * (now - before))
            level = min(spec["capacity"], reached + sum(n for at, n in jumps if at == now))
            if min(reached, level) < least:
                yield f"{stock} falls to {min(reached, level)} at {now}"
            before = now


def _overuse(document, work):
    for resource, capacity in document["resources"].items():
        for _, now, _, _ in work:
            using = [name for name, start, end, _ in work if start <= now < end]
            if sum(_amount(document, name, "uses", resource) for name in using) > capacity:
                yield f"{using} overuse {resource} at {now}"


def _shortage(document, work):
    for stock, spec in document["stocks"].items():
        level, changes = spec["initial"], () if "flows" in spec else work
        for now in sorted({time for _, start, end, _ in changes for time in (start, end)}):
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
        if condition := document["activities"].get(name, {}).get("if"):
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
    done = {name: span for name, span in done.items() if name in activities}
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
