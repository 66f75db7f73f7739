import copy
import json
import random
from pathlib import Path

import yaml

import stppu_exec as api
from stppu_exec.cli.main import main
from stppu_exec.formats.bundled import bundled_missions


def check(capsys, tmp_path, document, *flags):
    path = tmp_path / "mission.yaml"
    path.write_text(yaml.safe_dump({"stppu": 1, **document}, sort_keys=False))
    main(["check", str(path), *flags])
    output = capsys.readouterr().out
    return json.loads(output) if "--json" in flags else output


def nine_drives():
    activities = {}
    for n in range(9):
        after = [f"stop{n - 1}"] if n else []
        activities[f"drive{n}"] = {"duration": [30, 90], "contingent": True, "after": after}
        activities[f"stop{n}"] = {"duration": 5 if n < 8 else 6, "after": [f"drive{n}"]}
    deadline = {"name": "sunset", "from": "start", "to": "stop8.end", "within": [0, 600]}
    return {"activities": activities, "constraints": [deadline]}


def test_the_one_edit_that_is_enough_comes_first(capsys, tmp_path):
    output = check(capsys, tmp_path, nine_drives())
    advice = output.split("To make it always fit:\n")[1]
    assert advice.startswith("  sunset (line ")
    assert "raise its upper bound from 600 s to 856 s" in advice.splitlines()[0]
    assert len(advice.split("Does it always fit?")[0].splitlines()) < 6
    assert "stop3 after drive3" in check(capsys, tmp_path, nine_drives(), "--conflict")


def test_no_negative_duration_and_no_bound_on_an_order_is_advised(capsys, tmp_path):
    document = {
        "activities": {"a": {"duration": 5}, "b": {"duration": 2, "after": ["a"]}},
        "constraints": [{"name": "soon", "from": "start", "to": "b.end", "within": [0, 3]}],
    }
    remedies = check(capsys, tmp_path, document, "--json")["explanation"]["remedies"]
    assert [(edit["name"], edit["new"]) for edit in remedies] == [("soon", 7), ("a", 1)]
    output = check(capsys, tmp_path, document, "--conflict")
    assert " to -" not in output
    assert "remove this order" in output


def test_two_separate_conflicts_are_not_said_to_have_one_remedy(capsys, tmp_path):
    late = {"duration": [5, 9], "contingent": True, "deadline": 7}
    output = check(capsys, tmp_path, {"activities": {"a": late, "b": dict(late)}})
    assert "No one edit was found that is enough" in output
    assert "enough for the whole mission" not in output


def random_mission(rng):
    def bounds(key, least, most):
        lo = rng.randint(least, most)
        hi = lo + rng.randint(1, 6)
        peak = rng.randint(lo, hi)
        shapes = ["short", "long", {"peak": peak}, {0.5: [lo, hi], 1.0: [peak, peak]}]
        return {key: [lo, hi]} | ({"prefer": rng.choice(shapes)} if rng.random() < 0.5 else {})

    activities = {}
    for n in range(rng.randint(2, 4)):
        fields = bounds("duration", 0, 5) | {"contingent": rng.random() < 0.5}
        fields["after"] = [name for name in activities if rng.random() < 0.5]
        if rng.random() < 0.3:
            fields[rng.choice(["deadline", "not_before"])] = rng.randint(1, 15)
        activities[f"a{n}"] = fields
    points = ["start", *(f"{name}.{end}" for name in activities for end in ("start", "end"))]
    constraints = [
        dict(zip(("from", "to"), sorted(rng.sample(points, 2), key=points.index), strict=True))
        | {"name": f"c{n}", **bounds("within", 0, 6)}
        for n in range(rng.randint(1, 2))
    ]
    return {"granularity": 0.5, "activities": activities, "constraints": constraints}


def edited(document, name, edit):
    """The file as its author would change it on reading the advice."""
    document = copy.deepcopy(document)
    activity, _, limit = name.partition(" ")
    fields = {c["name"]: c for c in document["constraints"]} | document["activities"]
    if limit:
        fields[activity][limit.replace(" ", "_")] = edit["new"]
    elif "write" in edit:
        fields[name] |= edit["write"]
    else:
        key = "duration" if name in document["activities"] else "within"
        fields[name][key][edit["side"] == "upper"] = edit["new"]
    return document


def test_every_suggestion_can_be_written_and_does_what_it_says(capsys, tmp_path):
    seen = {"hard": 0, "level": 0, "further": 0, "rewritten": 0}
    for seed in range(200):
        document = random_mission(random.Random(seed))
        explanation = check(capsys, tmp_path, document, "--json").get("explanation")
        if explanation is None:
            continue
        level, remedies = explanation["level"], explanation["remedies"]
        sizes = [round(abs(edit["new"] - edit["old"]), 6) for edit in remedies]
        assert sizes == sorted(sizes)
        near = {c["name"]: c["suggestion"] for c in explanation["constraints"] if c["suggestion"]}
        for name, edit in [*near.items(), *((edit["name"], edit) for edit in remedies)]:
            path = Path(tmp_path, "edited.yaml")
            path.write_text(yaml.safe_dump({"stppu": 1, **edited(document, name, edit)}))
            result = api.best_dc(api.load_mission(path))
            reached = result.controllable and (
                level is None or result.optimal or result.alpha >= level
            )
            assert reached == edit["enough"] or (level is not None and reached), (seed, name)
            seen["hard" if level is None else "level"] += edit["enough"]
            seen["further"] += edit["new"] != near[name]["new"]
            seen["rewritten"] += "write" in edit
        assert all(edit["enough"] for edit in remedies)
    assert min(seen.values()) > 4, seen


def test_a_large_missions_report_leaves_the_advice_to_check(stppu, tmp_path):
    document = yaml.safe_load(bundled_missions()["ice-probe"].read_text())
    document["activities"] = {f"idle{n}": {"duration": 1} for n in range(500)}
    (tmp_path / "large.yaml").write_text(yaml.safe_dump(document))
    assert stppu("report", tmp_path / "large.yaml", "-o", tmp_path / "page.html")[0] == 0
    assert "For a mission of this size" in (tmp_path / "page.html").read_text()
    assert "To promise a score of 1:" in stppu("check", tmp_path / "large.yaml")[1]


BLOCKS = """\
stppu: 1
activities:
  drive:
    contingent: true
    duration:
      - 5min
      - 10min
    prefer: {1: [5min, 6min], 0.5: [5min, 9min]}
  scan:
    after: drive
    prefer: {1: [6min, 8min]}
    duration: [5min, 10min]
    deadline: 13min
"""


def test_advice_names_the_line_of_the_number(capsys, tmp_path):
    (tmp_path / "m.yaml").write_text(BLOCKS)
    remedies = api.explain(api.load_mission(tmp_path / "m.yaml")).remedies
    lines = {"drive": 7, "scan": 12, "scan deadline": 13}
    assert {s.changed.name: s.line for s in remedies} == lines
    main(["check", str(tmp_path / "m.yaml")])
    assert "drive (line 7): lower its upper bound" in capsys.readouterr().out


def test_a_clashs_remedies_have_their_lines_and_can_be_written_as_they_say(stppu, tmp_path):
    path = tmp_path / "m.yaml"
    text = BLOCKS + "    uses: arm\n  poke: {duration: 1, uses: arm}\nresources: {arm: 1}\n"
    path.write_text(text)
    assert "(line 13): write `deadline: 900`" in " ".join(stppu("check", path)[1].split())
    edits = json.loads(stppu("check", path, "--json")[1])["choice"]["clash"]["edits"]
    assert sorted(edit["line"] for edit in edits) == [7, 12, 13]
    for edit in edits:
        document = yaml.safe_load(text)
        document["activities"]["drive" if edit["line"] == 7 else "scan"] |= edit["write"]
        assert api.best_dc(api.build_mission(**document)).controllable
    path.write_text(text.replace("13min", "16min").replace("1, uses", "1000, deadline: 1000, uses"))
    said = " ".join(stppu("check", path)[1].split())
    assert "raise the capacity of arm from 1 to 2 (line 16)" in said
