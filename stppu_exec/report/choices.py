"""Says what was chosen and what was left out, for the terminal and the page."""

from __future__ import annotations

from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.model.choices import format_amount
from stppu_exec.model.mission import Mission


def describe_choice(mission: Mission) -> str:
    """How much work was kept, and whether a better choice may exist."""
    chosen, kept = mission.chosen, len(mission.activities) - len(mission.moves)
    if chosen is None:
        return ""
    if mission.estimates and not (chosen.bound or chosen.left_out or mission.has_work_to_place):
        return ""
    count = f"{kept} of {kept + len(chosen.left_out)}" if chosen.left_out else f"all {kept}"
    worth = f", for a value of {format_amount(chosen.value)}" if chosen.bound else ""
    better = "be safer, score higher" if mission.estimates else "score higher"
    if chosen.proven:
        standing = "No choice is better."
    elif chosen.value < chosen.bound:
        standing = (
            f"It is not proven best; no choice is worth more than {format_amount(chosen.bound)}."
        )
    else:
        standing = f"No choice is worth more, but one may {better} or finish sooner."
    if not chosen.value and any(entry.value for entry in chosen.left_out):
        standing += (
            " It leaves out all of the optional work, so what it promises says nothing of that."
        )
    if mission.replan and chosen.left_out:
        standing += " A run plans again, and adds more where work ends early."
    elif _could_win_back(mission):
        standing += (
            " The plan allows for the longest durations; with `replan: true`, "
            "a run could win back work that is left out."
        )
    return f"The plan keeps {count} activities{worth}. {standing}"


def _could_win_back(mission: Mission) -> bool:
    """Whether some left-out work lacks only time, and no more than early ends could free."""
    if mission.problem is None or not mission.left_out:
        return False
    catalog = Catalog(mission.problem)
    spare = sum(link.within.hi - link.within.lo for link in mission.links.values())
    levels = {name: stock.initial - stock.reserve for name, stock in mission.stocks.items()}
    for activity in mission.activities:
        for name in levels:
            levels[name] += activity.gives.get(name, 0) - activity.takes.get(name, 0)
    rivals = {name for group in mission.problem.one_of for name in group}
    return any(
        entry.value
        and entry.name not in rivals
        and catalog.slots(entry.name)
        and catalog.length(entry.name) <= spare
        and all(n <= levels[stock] for stock, n in catalog.activities[entry.name].takes.items())
        for entry in mission.left_out
    )


def describe_tours(mission: Mission) -> list[str]:
    """Each mover's places, in the order of the plan."""
    tours: dict[str, list[str]] = {}
    for move in (activity.move for activity in mission.activities if activity.move):
        tours.setdefault(move.mover, [move.origin]).append(move.destination)
    return [f"{mover} goes {' -> '.join(places)}." for mover, places in tours.items()]


def left_out_rows(mission: Mission) -> list[list[str]]:
    """A table of the work that was left out, the most valuable first."""
    rows = [
        [entry.name, format_amount(entry.value), entry.reason, "; or ".join(entry.remedies)]
        for entry in sorted(mission.left_out, key=lambda entry: -entry.value)
    ]
    return [["left out", "value", "why", "what would let it in"], *rows]
