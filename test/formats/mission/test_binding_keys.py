import jsonschema
import pytest

import stppu_exec as api
from stppu_exec.formats.mission.writer import mission_document
from stppu_exec.formats.stored.plan_file import decode_plan, encode_plan
from support.docs import SCHEMA
from support.plans import STOP

FIND = {"service": "find", "type": "a/Find", "timeout": "3s"}
FOUND = {"$result": "find", "field": "poses[0]"}
GO = {
    "name": "go",
    "type": "a/Go",
    "goal": {"pose": FOUND},
    "expect": {"field": "code", "equals": 0},
}
IDLE = {"topic": "idle", "type": "a/Flag", "field": "data", "equals": True}
DOORS = {"topic": "doors", "type": "a/Door"}
LAB, OPEN = {"field": "name", "equals": "lab"}, {"field": "mode", "equals": 2}
WHOLE = {
    "activities": {
        "find": {"duration": [0, 5], "contingent": True, "call": FIND | {"expect": []}},
        "go": {"duration": [0, 5], "contingent": True, "after": "find", "action": GO},
    },
    "bindings": {"go.end": {"when": IDLE | {"changes": True, "for": 0.5}}},
    "safing": {"within": "2min", "steps": [STOP, {"action": {"name": "dock", "type": "a/Go"}}]},
}


def with_activity(name, **keys):
    activities = WHOLE["activities"]
    return WHOLE | {"activities": activities | {name: activities[name] | keys}}


def test_every_key_survives_a_file_and_a_plan():
    mission = api.build_mission(**WHOLE)
    find, go = mission.activities
    assert (find.call.timeout_ns, find.call.expect, go.action.expect[0].value) == (3e9, (), "0")
    assert (mission.bindings["go.end"].steady_ns, mission.safing_within_ns) == (5e8, 120e9)
    jsonschema.validate(mission_document(mission), SCHEMA)
    encoded = encode_plan(api.best_dc(mission).plan)
    assert encoded.startswith(b"stppu-plan 2")
    assert decode_plan(encoded).mission == api.build_mission(**mission_document(mission)) == mission


def with_binding(point, **binding):
    return WHOLE | {"bindings": {point: binding}}


@pytest.mark.parametrize(
    "document",
    [
        with_activity("go", action=GO | {"stop": STOP}),
        with_activity("find", call=FIND | {"stop": {"call": FIND}}),
        with_activity("go", action=GO | {"wait_for_active": False}),
        with_activity("go", action=GO | {"expect": {"field": "missed[*].code", "equals": 0}}),
        with_activity("go", action=GO | {"goal": {"a": FOUND | {"field": "poses[id=cup]"}}}),
        with_activity("go", retries=2, retry_delay="1.5s"),
        with_binding("go.start", publish=STOP["publish"] | {"every": "50ms"}),
        with_binding("go.end", when=DOORS | {"expect": [LAB, OPEN]}),
        with_binding("go.end", when=DOORS | {"expect": OPEN, "where": LAB, "for": 2}),
        WHOLE | {"safing": {"within": 9, "steps": [{"when": IDLE}]}},
    ],
)
def test_a_key_that_an_older_executive_would_misread_makes_a_plan_of_format_3(document):
    mission = api.build_mission(**document)
    jsonschema.validate(mission_document(mission), SCHEMA)
    assert api.build_mission(**mission_document(mission)) == mission != api.build_mission(**WHOLE)
    plan = api.best_dc(mission).plan
    encoded = encode_plan(plan)
    assert encoded.startswith(b"stppu-plan 3")
    assert decode_plan(encoded).mission == plan.mission


@pytest.mark.parametrize(
    ("binding", "words"),
    [
        ("publish: {topic: a, type: a/B, evry: 1}", "did you mean every"),
        ("publish: {topic: a, type: a/B, every: 10us}", "at least 1ms"),
        ("call: {service: a, type: a/B, wait_for_active: maybe}", "wait_for_active"),
        ("call: {service: a, type: a/B, stop: {}}", "a call that is an activity"),
        ("call: {service: a, type: a/B, expect: {field: 'a[]', equals: 1}}", "not a field"),
        ("when: {topic: a, type: a/B, expect: []}", "no comparison"),
        ("when: {topic: a, type: a/B, where: [name]}", "where"),
    ],
)
def test_a_wrong_key_is_refused_with_its_line(tmp_path, binding, words):
    file = tmp_path / "mission.yaml"
    file.write_text(
        f"stppu: 1\nactivities: {{a: {{duration: 1}}}}\nbindings:\n  a.start:\n    {binding}"
    )
    with pytest.raises(api.MissionError, match=f"mission.yaml:5: .*{words}"):
        api.load_mission(file)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (with_activity("go", after=[]), "go.start uses the result of find, so it must come after"),
        (with_activity("find", contingent=False), "find has no result"),
        (with_activity("go", call=FIND), "either an action or a call"),
        (with_activity("find", call=FIND | {"timeout": 0}), "timeout must be above 0"),
        (with_activity("go", action=GO | {"goal": {"a": FOUND | {"field": "x()"}}}), "not a field"),
        (with_activity("go", action=GO | {"expect": {"field": "code"}}), "exactly one of equals"),
        (WHOLE | {"safing": WHOLE["safing"]["steps"]}, "needs a time limit"),
        (WHOLE | {"safing": [{"when": IDLE}]}, "needs a time limit"),
        (with_binding("start", publish=STOP["publish"] | {"every": 1}), "no activity's start"),
        (with_activity("go", action=GO | {"stop": {"when": IDLE}}), "a stop"),
        (
            with_activity("find", call=FIND | {"stop": {"call": FIND | {"request": {"a": FOUND}}}}),
            "a stop cannot use a result",
        ),
        (with_activity("go", retries=1, retry_delay=-1), "retry_delay must be 0 or more"),
        (WHOLE | {"safing": {"steps": []}}, "safing has no within"),
        (
            WHOLE | {"safing": {"within": 9, "steps": [{"action": GO}]}},
            "safing cannot use a result",
        ),
    ],
)
def test_what_could_not_work_is_refused(document, words):
    with pytest.raises(api.MissionError, match=words):
        api.build_mission(**document)
