"""Python takes durations as the command line does: by either name, and only some of them."""

import pytest

import stppu_exec as api

LINK = {"duration": [20, 40], "contingent": True}
MISSION = api.build_mission(activities={"drive": LINK, "drill": LINK | {"after": "drive"}})
PLAN = api.best_dc(MISSION).plan


@pytest.mark.parametrize("run", [api.simulate, api.try_out])
def test_the_rest_is_drawn_from_the_seed(run):
    times = run(PLAN, {"drive": 31}).times
    assert times["drive.end"] == 31
    assert 51 <= times["drill.end"] <= 71
    assert times == run(PLAN, {"drive.end": 31}).times != run(PLAN, {"drive": 31}, seed=1).times
    with pytest.raises(api.MissionError, match="one duration, given twice"):
        run(PLAN, {"drive": 31, "drive.end": 32})
    with pytest.raises(api.MissionError, match="driev is no observed point"):
        run(PLAN, {"driev": 31})


def test_every_call_that_takes_durations_knows_both_names():
    assert api.optimal_schedule(MISSION, {"drive": 31, "drill.end": 20}).times["drill.end"] == 51
    by_link, by_end = (api.compare(PLAN, runs=2, given={n: 31}) for n in ("drive", "drive.end"))
    assert by_link == by_end


def test_an_unknown_way_of_drawing_is_refused():
    with pytest.raises(api.MissionError, match="not nonsense"):
        api.compare(api.best_dc(api.load_mission("ice-probe")).plan, runs=2, draw="nonsense")
