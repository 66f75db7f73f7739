"""Plan and run missions with uncertain durations, hard timing constraints and preferences.

The names in `__all__` are the public interface. None of them needs ROS.
"""

from pkgutil import extend_path

from stppu_exec.execution.decisions import Decision, Window
from stppu_exec.execution.dispatcher import Dispatcher
from stppu_exec.execution.simulation import SimulatedRun, simulate
from stppu_exec.formats.loading import build_mission, load_mission
from stppu_exec.model.errors import JournalError, MissionError, PlanError, Problem, StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.model.semiring import BOOLEAN, FUZZY, Semiring, SoftConstraint, set_semiring
from stppu_exec.planning.blocks import (
    cut,
    dynamic_network,
    is_consistent,
    is_dynamically_controllable,
    is_pseudo_controllable,
    minimal_network,
    path_consistent,
)
from stppu_exec.planning.dynamic import DynamicResult, best_dc
from stppu_exec.planning.minimal import DynamicNetwork, MinimalNetwork
from stppu_exec.planning.plan import Plan
from stppu_exec.planning.schedules import Schedule, optimal_schedule, schedule_preference
from stppu_exec.planning.strong import StrongResult, best_sc, strong_network
from stppu_exec.planning.weak import WeakResult, check_wc

# In a checkout, this folder would hide the generated messages of the installed package.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
