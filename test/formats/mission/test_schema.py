import json
from pathlib import Path
from typing import get_args

import jsonschema
import pytest
import yaml

import stppu_exec as api
from stppu_exec.formats.bundled import bundled_missions
from stppu_exec.formats.mission import binding_reader, reader
from stppu_exec.formats.mission.templates import expansion
from stppu_exec.model.mission import FaultPolicy
from stppu_exec.model.timescale import UNIT_NS
from support.docs import SCHEMA

FORMATS = Path(reader.__file__).parent
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
GOOD = [
    *bundled_missions().values(),
    FORMATS / "starter.yaml",
    Path(__file__).parents[2] / "samples/mission-1.yaml",
]


def test_the_schema_has_the_readers_keys_and_words():
    jsonschema.Draft7Validator.check_schema(SCHEMA)
    top, parts = SCHEMA["properties"], SCHEMA["definitions"]
    assert set(top) == set(reader.MISSION_KEYS)
    assert set(parts["activity"]["properties"]) == set(reader.ACTIVITY_KEYS)
    assert set(parts["constraint"]["properties"]) == set(reader.CONSTRAINT_KEYS)
    assert set(parts["table"]["properties"]) == set(expansion.TABLE_KEYS)
    assert set(parts["repeat"]["properties"]) == set(expansion.REPEAT_KEYS)
    assert set(parts["when"]["properties"]["when"]["properties"]) > set(binding_reader.COMPARISONS)
    assert (top["unit"]["enum"], top["on_fault"]["enum"]) == (
        list(UNIT_NS),
        list(get_args(FaultPolicy)),
    )


@pytest.mark.parametrize("path", GOOD, ids=lambda path: path.stem)
def test_good_missions_pass_both(path):
    assert (
        list(
            VALIDATOR.iter_errors(
                json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str))
            )
        )
        == []
    )
    assert api.load_mission(path).notices == ()


@pytest.mark.parametrize(
    "activity",
    [
        {},
        {"duration": [1, 2, 3]},
        {"duration": "soon"},
        {"duration": 1, "prefer": "brief"},
        {"duration": 1, "prefer": {"2": [1, 1]}},
        {"duration": 1, "colour": "red"},
        {"duration": 1, "action": {"name": "go", "type": "Go"}},
    ],
)
def test_bad_missions_fail_both(activity):
    document = {"stppu": 1, "activities": {"a": activity}}
    assert not VALIDATOR.is_valid(document)
    with pytest.raises(api.MissionError):
        api.build_mission(**document)
