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
