"""Whatever a reader is given, nothing but our own errors comes out."""

import contextlib
import copy
import hashlib
import json
import zlib
from pathlib import Path

import yaml
from hypothesis import given, settings, strategies

import stppu_exec as api
from stppu_exec.formats.stored.journal import read_journal
from stppu_exec.formats.stored.mission_record import record_digest
from stppu_exec.formats.stored.plan_file import decode_plan, encode_plan
from support.graphml import FOLLOWS, LABELLED, VALUED, graphml

SAMPLES = Path(__file__).parents[1] / "samples"
MISSION = (SAMPLES / "mission-1.yaml").read_bytes()
HEATLAB = {
    "nodes": [{"node_id": 1}],
    "constraints": [
        {"first_node": 0, "second_node": 1, "type": "stcu", "min_duration": 1.5, "max_duration": 2}
    ],
}
RANDOMS = strategies.randoms(use_true_random=True)
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1,
    3,
    0.5,
    1e308,
    10**400,
    float("nan"),
    float("inf"),
    "",
    "start",
    "drive.end",
    "\ud800",
    "-inf",
    "1e99",
    [],
    [[]],
    [1, 2],
    {},
    {"a": 1},
]
ODD_BYTES = [
    *(bytes([c]) for c in b"\0\t\n\r\"'&*!%<>[]{}:,-?#\\\xff\xc3\x85 09"),
    b"\\U99999999",
    b"<<: ",
    b"!!python/object ",
    b"9" * 5000,
    b"&#0;",
]


def with_odd_bytes(rng, content):
    for _ in range(rng.randint(1, 4)):
        place = rng.randrange(len(content))
        content = content[:place] + rng.choice(ODD_BYTES) + content[place + rng.choice([0, 1, 9]) :]
    return content


def with_odd_value(rng, document):
    document = parent = copy.deepcopy(document)
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.85):
            break
        parent = parent[key]
    if rng.random() < 0.2:
        del parent[key]
    else:
        parent[key] = rng.choice(ODD_VALUES)
    return document


def use_mission(folder, content):
    (folder / "fuzzed").write_bytes(content)
    with contextlib.suppress(api.MissionError):
        mission = api.load_mission(folder / "fuzzed")
        if plan := api.best_dc(mission).plan:
            assert decode_plan(encode_plan(plan)).mission == mission


@settings(max_examples=1200)
@given(rng=RANDOMS)
def test_mission_and_graphml_bytes(tmp_path, rng):
    seeds = [
        MISSION,
        MISSION,
        MISSION.decode().encode("utf-16"),
        *(graphml(*link, FOLLOWS).encode() for link in (VALUED, LABELLED)),
    ]
    use_mission(tmp_path, with_odd_bytes(rng, rng.choice(seeds)))


@settings(max_examples=1200)
@given(rng=RANDOMS, document=strategies.sampled_from([yaml.safe_load(MISSION)] * 3 + [HEATLAB]))
def test_mission_and_heatlab_values(tmp_path, rng, document):
    use_mission(tmp_path, json.dumps(with_odd_value(rng, document)).encode())


@settings(max_examples=1200)
@given(RANDOMS)
def test_plans_with_a_valid_checksum(rng):
    document = json.loads(
        zlib.decompress((SAMPLES / "plan-1.plan").read_bytes().partition(b"\n")[2])
    )
    document = with_odd_value(rng, document)
    if isinstance(document.get("mission"), dict):
        document["digest"] = record_digest(document["mission"])
    body = zlib.compress(json.dumps(document).encode())
    with contextlib.suppress(api.PlanError):
        plan = decode_plan(
            b"stppu-plan 1 %s\n%s" % (hashlib.sha256(body).hexdigest().encode(), body)
        )
        assert api.Dispatcher(plan).step(0).commands[0].point == "start"


@settings(max_examples=800)
@given(rng=RANDOMS)
def test_journals_with_valid_checksums(tmp_path, rng):
    header, *lines = (SAMPLES / "journal-1.journal").read_bytes().splitlines(keepends=True)
    place = rng.randrange(len(lines))
    text = json.dumps(with_odd_value(rng, json.loads(lines[place][9:]))).encode()
    odd = [b"%08x %s\n" % (zlib.crc32(text), text)] * 3 + [
        b"",
        rng.choice(lines),
        with_odd_bytes(rng, lines[place]),
    ]
    lines[place] = rng.choice(odd)
    (tmp_path / "fuzzed").write_bytes(header + b"".join(lines))
    with contextlib.suppress(api.JournalError):
        assert 0 <= read_journal(tmp_path / "fuzzed").state.preference <= 1
