"""Lists the public Python interface, whose names are imported from `stppu_exec`.

- Read and write: `load_mission`, `build_mission`, `build_amendment`, `save_mission`, `load_plan`
  and `save_plan`.
- Plan: `best_dc` for an executive that reacts, `best_sc` for a fixed schedule, `choose` for the
  work and its order, and `explain` for what stands in the way.
- Run: `Dispatcher` and `Steering` on your own clock, or `simulate`, `compare` and `try_out`
  offline.
- Study: `check_wc`, `optimal_schedule`, and the paper's building blocks, such as `cut`.

Times are in the mission's unit. Bad input raises a `StppuError`. Every other module may change
between releases.
"""

from stppu_exec.choosing.chooser import Choice, Standing, choose
from stppu_exec.choosing.planner import best_dc, best_sc, explain
from stppu_exec.execution.dispatch.decisions import Decision, Window
from stppu_exec.execution.dispatch.dispatcher import Dispatcher
from stppu_exec.execution.dispatch.steering.steering import Steering
from stppu_exec.formats.amending import build_amendment
from stppu_exec.formats.loading import build_mission, load_mission
from stppu_exec.formats.mission.writer import save_mission
from stppu_exec.formats.stored.plan_file import load_plan, save_plan
from stppu_exec.model.choices import Clash, LeftOut
from stppu_exec.model.errors import JournalError, MissionError, PlanError, Problem, StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.model.semiring import BOOLEAN, FUZZY, Semiring, SoftConstraint, set_semiring
from stppu_exec.planning.control.blocks import (
    cut,
    dynamic_network,
    is_consistent,
    is_dynamically_controllable,
    is_pseudo_controllable,
    minimal_network,
    path_consistent,
)
from stppu_exec.planning.control.dynamic import DynamicResult
from stppu_exec.planning.control.schedules import Schedule, optimal_schedule, schedule_preference
from stppu_exec.planning.control.strong import StrongResult, strong_network
from stppu_exec.planning.control.weak import WeakResult, check_wc
from stppu_exec.planning.explain.explanations import Explanation, Suggestion
from stppu_exec.planning.networks.minimal import DynamicNetwork, MinimalNetwork
from stppu_exec.planning.plan import Plan
from stppu_exec.simulation.monte_carlo import Comparison, Performance, compare
from stppu_exec.simulation.nominal import SimulatedRun, simulate
from stppu_exec.simulation.trials import Trial, Work, try_out

__all__ = [
    "BOOLEAN",
    "FUZZY",
    "Choice",
    "Clash",
    "Comparison",
    "Decision",
    "Dispatcher",
    "DynamicNetwork",
    "DynamicResult",
    "Explanation",
    "JournalError",
    "LeftOut",
    "MinimalNetwork",
    "Mission",
    "MissionError",
    "Performance",
    "Plan",
    "PlanError",
    "Problem",
    "Schedule",
    "Semiring",
    "SimulatedRun",
    "SoftConstraint",
    "Standing",
    "Steering",
    "StppuError",
    "StrongResult",
    "Suggestion",
    "Trial",
    "WeakResult",
    "Window",
    "Work",
    "best_dc",
    "best_sc",
    "build_amendment",
    "build_mission",
    "check_wc",
    "choose",
    "compare",
    "cut",
    "dynamic_network",
    "explain",
    "is_consistent",
    "is_dynamically_controllable",
    "is_pseudo_controllable",
    "load_mission",
    "load_plan",
    "minimal_network",
    "optimal_schedule",
    "path_consistent",
    "save_mission",
    "save_plan",
    "schedule_preference",
    "set_semiring",
    "simulate",
    "strong_network",
    "try_out",
]
