import pytest

import stppu_exec as api


def in_a_hurry(**order):
    link = {"duration": [4, 6], "contingent": True}
    gap = {"name": "b needs a", "from": "a.end", "to": "b.start", "within": [0.001, "inf"]}
    activities = {"a": link, "b": link | {"deadline": 11}}
    return api.build_mission(activities=activities, constraints=[gap | order])


def test_no_advice_moves_an_order():
    assert "b needs a" in api.explain(in_a_hurry()).suggestions
    assert set(api.explain(in_a_hurry(order=True)).suggestions) == {"a", "b", "b deadline"}


@pytest.mark.parametrize("within", [[0, "inf"], [0.001, "inf"]])
def test_an_order_keeps_its_name_when_it_is_written(tmp_path, within):
    api.save_mission(in_a_hurry(order=True, within=within), tmp_path / "mission.yaml")
    constraints = api.load_mission(tmp_path / "mission.yaml").constraints
    assert [c.name for c in constraints if c.order] == ["b needs a"]


@pytest.mark.parametrize("within", [[0, 5], [-1, "inf"]])
def test_an_order_only_delays(within):
    with pytest.raises(api.MissionError, match="an order is within"):
        in_a_hurry(order=True, within=within)
