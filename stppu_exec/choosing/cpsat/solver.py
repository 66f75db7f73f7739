"""Runs CP-SAT so that it can be interrupted, and gives the same answer on every run."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Literal

from ortools.sat.python import cp_model

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.cpsat.formulation import Values
from stppu_exec.model.errors import MissionError

_POLL_SECONDS = 0.05
# Probing stays on: without it, OR-Tools 9.15 called a part infeasible that had a solution.
_LIGHT = {"symmetry_level": 0, "max_presolve_iterations": 1}
# What to keep is a knapsack, which linear programs solve well. They only slow down sequencing.
_STYLES = {
    "packing": {"linearization_level": 2},
    "quick packing": {"linearization_level": 2, **_LIGHT},
    "sequencing": {"linearization_level": 0},
}
Style = Literal["packing", "quick packing", "sequencing"]


@dataclass(frozen=True)
class Answer:
    """What the solver found. If `settled`, the solution is the best, or there is none.

    No maximum is above `bound`.
    """

    solution: Values | None
    settled: bool
    objective: float = 0.0
    bound: float = math.inf


def ask(model: cp_model.CpModel, effort: float, budget: Budget, style: Style) -> Answer:
    """Solve a model, until it is settled or `effort` or the budget is spent.

    `effort` counts the solver's own work, so that the clock decides only when to give up. Raises
    MissionError if the model's numbers are too large for the solver.
    """
    budget.check()
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.max_deterministic_time = effort
    # Its own handler would leave Ctrl-C killing the process afterwards.
    settings.catch_sigint_signal = False
    settings.num_workers = 1
    # Otherwise presolving narrows the two schedules against each other one step at a time.
    settings.keep_all_feasible_solutions_in_presolve = True
    for name, value in _STYLES[style].items():
        setattr(settings, name, value)
    bounds = [math.inf]
    solver.best_bound_callback = bounds.append
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(solver.solve, model)
        try:
            while not wait([running], _POLL_SECONDS).done and budget.left:
                budget.on_tick()
        except KeyboardInterrupt:
            budget.interrupted = True
        finally:
            # A request to stop is lost if the search has yet to begin.
            while not running.done():
                solver.stop_search()
                wait([running], _POLL_SECONDS)
    status = running.result()
    if status == cp_model.MODEL_INVALID:
        raise MissionError(
            "the mission's times and amounts are too large or too fine to choose among; "
            "use a coarser resolution, and amounts with fewer digits"
        )
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        settled = status == cp_model.OPTIMAL
        return Answer(solver.value, settled, solver.objective_value, solver.best_objective_bound)
    return Answer(None, status == cp_model.INFEASIBLE, bound=min(bounds))
