import stppu_exec as api
from stppu_exec.execution.attempts import Attempt, Phase
from stppu_exec.execution.supplies import resource_use, stock_levels

MISSION = api.build_mission(
    resources={"power": 9},
    stocks={"battery": {"capacity": 10, "initial": 8}},
    activities={
        "charge": {"duration": 4, "uses": {"power": 2}, "gives": {"battery": 9}},
        "drill": {"duration": 5, "uses": {"power": 6}, "takes": {"battery": 3}},
    },
)
CHARGE, DRILL = Attempt("charge", 0, 4, Phase.DONE), Attempt("drill", 1)


def test_work_that_has_not_ended_keeps_its_resource():
    assert resource_use(MISSION, "power", [CHARGE, DRILL]) == [(0, 2), (1, 8), (4, 6)]


def test_production_stops_at_the_capacity_and_failed_work_gives_none():
    assert stock_levels(MISSION, "battery", [CHARGE, DRILL])[-2:] == [(1, 5), (4, 10)]
    assert stock_levels(MISSION, "battery", [CHARGE._replace(phase=Phase.FAILED), DRILL])[-1] == (
        1,
        5,
    )
