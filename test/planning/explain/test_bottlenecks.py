import json
from dataclasses import replace

from hypothesis import assume, given, settings, strategies

import stppu_exec as api
from stppu_exec.model.interval import INF, Interval
from stppu_exec.planning.control.schedules import situation_ticks
from stppu_exec.planning.explain.bottlenecks import bottleneck
from support.missions import documents, random_situation

LONG = {"duration": [1, 10], "prefer": "long"}


def write(folder, **document):
    (folder / "mission.json").write_text(json.dumps({"stppu": 1, **document}))
    return folder / "mission.json"


def test_only_what_holds_the_score_down_is_blamed(stppu, tmp_path):
    deadline = {"name": "deadline", "from": "start", "to": "b.end", "within": [0, 5.5]}
    file = write(tmp_path, activities={"a": LONG, "b": LONG}, constraints=[deadline])
    assert "100.0%  b, limited by deadline" in stppu("simulate", file)[1]
    for flags in ([], ["--no-steering"]):
        document = json.loads(stppu("simulate", file, "--json", *flags)[1])
        assert document["limiting"] == {"b": 1, "deadline": 1}
        assert document["scores"]["a"] == (0.5 if flags else 1)
        assert document["possible"] == {"a": 1, "b": 0.5}


def test_check_names_what_caps_the_score(stppu, tmp_path):
    dusk = {"name": "dusk", "from": "start", "to": "photo.end", "within": [0, 1]}
    file = write(tmp_path, activities={"downlink": LONG, "photo": LONG}, constraints=[dusk])
    output = stppu("check", file)[1]
    assert "no run can score above 0\n" in output
    assert "capped at 0 by photo, limited by dusk." in output
    cap = json.loads(stppu("check", file, "--json")[1])["cap"]
    assert cap == {"reason": "conflict", "low": ["photo"], "limits": ["dusk"]}


@settings(max_examples=300)
@given(documents(points=(3, 9), links=(0, 3)), strategies.randoms(use_true_random=True))
def test_what_is_blamed_holds_the_score_down_with_nothing_but_order_beside_it(document, rng):
    mission = api.build_mission(**document)
    situation = random_situation(rng, document)
    best = api.optimal_schedule(mission, situation)
    assume(best and best.preference < 1)
    ticks = dict(zip(mission.links, situation_ticks(mission, situation), strict=True))
    cause = bottleneck(mission, best.preference, ticks, mission.points)

    def mere_order(c):
        if c.contingent:
            return replace(c, preference=None)
        return replace(c, within=Interval(0 if c.within.lo >= 0 else -INF, INF), preference=None)

    blamed = {*cause.low, *cause.limits}
    alone = tuple(c if c.name in blamed else mere_order(c) for c in mission.constraints)
    again = api.optimal_schedule(replace(mission, constraints=alone), situation)
    assert again.preference == best.preference
