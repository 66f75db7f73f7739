import json
import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

import stppu_exec as api
from stppu_exec.choosing.search import with_solver as search
from stppu_exec.formats.stored.mission_record import digest_of
from stppu_exec.formats.stored.plan_file import decode_plan, encode_plan
from support.choices import crowded_day, small_mission
from support.surface import SAMPLES

CALL = {"service": "look", "type": "std_srvs/srv/Trigger"}


def job(duration=10, **keys):
    return {"duration": duration, **keys}


def extra(value, duration=10, **keys):
    return job(duration, optional=True, value=value, **keys)


def choose(**keys):
    return api.choose(api.build_mission(**keys))


def orders(mission):
    return {(c.source, c.target) for c in mission.constraints if c.order}


def python(code, **environment):
    command = [sys.executable, "-c", code]
    env = os.environ | environment
    return subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout


def test_value_comes_before_floor_and_floor_before_finish():
    def chosen(worth):
        liked = {
            "from": "start",
            "to": "b.start",
            "within": [0, 99],
            "prefer": {0.5: [0, 99], 1: [0, 5]},
        }
        activities = {
            "a": extra(worth, uses="arm", deadline=10),
            "b": job(uses="arm"),
            "slow": job(50, after="a"),
        }
        choice = choose(resources={"arm": 1}, activities=activities, constraints=[liked])
        return "a" in choice.kept, api.best_dc(choice.mission).floor

    assert (chosen(1), chosen(0)) == ((True, 0.5), (False, 1))
    activities = {"a": job(uses="arm"), "b": job(uses="arm"), "slow": job(50, after="b")}
    assert ("b.end", "a.start") in orders(
        choose(resources={"arm": 1}, activities=activities).mission
    )


def test_order_passes_through_what_is_left_out_and_its_bindings_go():
    activities = {"a": job(), "b": extra(1, after="a", deadline=5), "c": job(after="b")}
    mission = choose(activities=activities, bindings={"b.start": {"call": CALL}}).mission
    assert (orders(mission), mission.bindings) == ({("a.end", "c.start")}, {})


def test_windows_apart_are_no_reason_to_leave_an_order_out():
    activities = {"a": job(uses="arm", during=[[0, 20]]), "b": job(uses="arm", during=[[90, 120]])}
    assert orders(choose(resources={"arm": 1}, activities=activities).mission) == {
        ("a.end", "b.start")
    }


def test_what_may_be_shed_on_board():
    mission = choose(
        stocks={"fuel": {"capacity": 5, "initial": 0}, "film": {"capacity": 5, "initial": 0}},
        activities={
            "refuel": extra(0, gives={"fuel": 5}),
            "go_home": job(takes={"fuel": 5}),
            "reload": extra(0, gives={"film": 5}),
            "photo": extra(2, takes={"film": 5}),
            "wide": extra(1),
            "zoom": extra(3, needs="focus"),
            "focus": extra(0),
        },
        one_of=[["wide", "zoom"]],
    ).mission
    assert [a.name for a in mission.activities if a.optional] == ["reload", "photo"]
    assert mission.activity_named["photo"].needs == ("reload",)
    assert api.choose(mission).mission is mission


def test_work_that_uses_a_result_needs_its_source():
    request = {"data": {"$result": "look", "field": "success"}}
    activities = {
        "look": extra(1, [1, 9], contingent=True, call=CALL, deadline=5),
        "act": extra(9, after="look", call=CALL | {"request": request}),
    }
    assert choose(activities=activities).kept == ()


@pytest.mark.parametrize(("deadline", "made_room_by"), [(99, "charge.start"), (26, "charge.end")])
def test_room_for_a_gift_rests_on_the_givers_length_only_if_nothing_else_will_do(
    deadline, made_room_by
):
    activities = {
        "first": job(1, takes={"battery": 10}, not_before=5),
        "charge": job([10, 20], contingent=True, gives={"battery": 10}),
        "second": job(5, takes={"battery": 10}, after="first", deadline=deadline),
    }
    mission = choose(stocks={"battery": 10}, activities=activities).mission
    assert ("first.start", made_room_by) in orders(mission)


def test_work_of_no_length_takes_its_turn():
    activities = {name: job(0, uses="arm", deadline=0) for name in "abc"}
    assert len(orders(choose(resources={"arm": 1}, activities=activities).mission)) == 2


def test_amounts_add_up_exactly():
    activities = {name: extra(0.1, uses={"bus": 0.1}, deadline=10) for name in "abcd"}
    assert choose(resources={"bus": 0.3}, activities=activities).value == 0.3


def test_a_link_between_events_is_allowed_for():
    choice = choose(
        events=["sunset"],
        resources={"arm": 1},
        activities={name: extra(n, uses="arm") for n, name in enumerate("abc", start=1)},
        constraints=[
            {"from": "start", "to": "sunset", "within": [20, 60], "contingent": True},
            *({"from": f"{name}.end", "to": "sunset", "within": [0, "inf"]} for name in "abc"),
        ],
    )
    assert (choice.kept, choice.proven, choice.confidence) == (("b", "c"), True, 1)


def test_the_planners_choose_first_and_nothing_else_passes_over_a_choice():
    mission = api.build_mission(resources={"arm": 1}, activities={n: job(uses="arm") for n in "ab"})
    for plan in (api.best_dc(mission).plan, api.best_sc(mission).plan):
        assert max(api.simulate(plan, {}).times.values()) == 20
    assert api.explain(mission) is None
    assert api.cut(mission, 1).has_choices
    for call in (
        *(api.check_wc, api.is_consistent, api.minimal_network, api.path_consistent),
        *(api.is_pseudo_controllable, api.strong_network, api.is_dynamically_controllable),
        *(api.dynamic_network, api.optimal_schedule),
        lambda m: api.schedule_preference(m, dict.fromkeys(m.points, 0)),
    ):
        with pytest.raises(api.MissionError, match=r"choose\(mission\)"):
            call(mission)


def test_a_plan_holds_the_choice_and_its_reasons():
    plan = api.best_dc(api.load_mission("cubesat")).plan
    content = encode_plan(plan)
    stored = decode_plan(content).mission
    assert content.startswith(b"stppu-plan 3 ")
    assert (stored, orders(stored)) == (plan.mission, orders(plan.mission))
    assert stored.left_out[0].reason
    assert digest_of(replace(stored, chosen=replace(stored.chosen, left_out=()))) == digest_of(
        stored
    )


def test_none_in_time_is_not_none_at_all():
    activities = {n: job(uses="arm", deadline=15) for n in "ab"}
    mission = api.build_mission(resources={"arm": 1}, activities=activities)
    hurried, proven = api.choose(mission, 1e-9), api.choose(mission)
    assert (hurried.mission, hurried.proven, proven.mission, proven.proven) == (
        None,
        False,
        None,
        True,
    )
    assert "may exist" in hurried.reason
    assert (api.best_dc(mission, seconds=1e-9).exact, api.best_dc(mission).exact) == (False, True)
    assert api.explain(mission).reason == proven.reason


@pytest.mark.parametrize("in_the_solver", [False, True])
def test_ctrl_c_gives_the_best_so_far(monkeypatch, in_the_solver):
    asked, ask, handler = [], search.ask, signal.getsignal(signal.SIGINT)
    monkeypatch.setattr(
        search, "ask", lambda model, _, *rest: asked.append(1) or ask(model, 999, *rest)
    )
    seen = []

    def interrupt(standing):
        seen.append(len(asked))
        # The first call of each solve comes before it has begun.
        if standing.value and (not in_the_solver or (asked and seen.count(len(asked)) > 2)):
            os.kill(os.getpid(), signal.SIGINT)

    choice = api.choose(api.build_mission(**crowded_day(120)), 600, progress=interrupt)
    assert (choice.proven, api.is_dynamically_controllable(choice.mission)) == (False, True)
    assert choice.interrupted
    assert 0 < choice.value < choice.bound
    assert all(entry.reason for entry in choice.left_out)
    assert signal.getsignal(signal.SIGINT) is handler


def test_what_progress_raises_ends_the_search():
    def stop(_done, _total):
        raise api.StppuError("shutting down")

    with pytest.raises(api.StppuError, match="shutting down"):
        api.best_dc(api.load_mission("cubesat"), progress=stop)


def test_a_proven_choice_is_the_same_in_every_process():
    documents = json.dumps([small_mission(seed, count=6) for seed in range(6)])
    code = (
        "import json, stppu_exec as api\n"
        "from stppu_exec.formats.stored.mission_record import digest_of\n"
        f"missions = [api.build_mission(**d) for d in json.loads({documents!r})]\n"
        "for mission in missions:\n"
        "    choice = api.choose(mission, 600, reasons=False)\n"
        "    print(choice.proven, choice.mission and digest_of(choice.mission))"
    )
    first, second = (python(code, PYTHONHASHSEED=seed) for seed in "12")
    assert first == second
    assert first.count("True") == 6


def test_a_choice_needs_no_or_tools():
    path = str(SAMPLES / "mission-1-choices.yaml")
    code = (
        "import sys; sys.modules['ortools'] = None\n"
        "import stppu_exec as api\n"
        f"choice = api.choose(api.load_mission({path!r}), 5)\n"
        "assert not api.compare(api.best_dc(choice.mission).plan, runs=2).planned.violations\n"
        "assert all(left.reason for left in choice.left_out)\n"
        "print(choice.value, choice.proven)"
    )
    assert python(code).split() == [str(api.choose(api.load_mission(path)).value), "False"]


def test_work_that_a_neighbourhood_pins_keeps_its_orders(monkeypatch):
    """Without the annealing, it is the neighbourhoods that improve on the first choice."""
    values, improve = [], search.Search._improve_by_parts

    def only_some_parts(self, _):
        values.append(self.best.value)
        improve(self, 8)
        values.append(self.best.value)
        raise KeyboardInterrupt

    monkeypatch.setattr(search.Search, "_anneal", lambda *_: None)
    monkeypatch.setattr(search.Search, "_improve_by_parts", only_some_parts)
    chosen = api.choose(api.build_mission(**crowded_day(120)), 600, reasons=False).mission
    assert values[0] < values[1]
    assert sum(c.kind == "supply" for c in chosen.constraints) == len(chosen.activities) - 1
