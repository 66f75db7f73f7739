"""What is too large is refused before it is parsed whole."""

import pytest

import stppu_exec as api
from stppu_exec.formats.mission import syntax

CONSTRAINT = "- {from: a, to: b, within: 1}\n"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: "constraints:\n" + CONSTRAINT * 500_001, "has 500,001 constraints"),
        (lambda: '{"constraints": [' + '{"from": 1, "to": 2, "within": 1},' * 500_001, "500,001"),
        (lambda: "anchors: [" + "1," * 30_000_000, "values; the limit is 20,000,000"),
        (lambda: "<graphml><graph>" + '<node id="a"/>' * 10_001, "has 10,001 points"),
        (lambda: "windows:\n w:\n" + " - [1, 2]\n" * 100_001, ":3: this list has 100,001 windows"),
        (lambda: "activities: {a: {during: [" + "[1, 2], " * 100_001 + "]}}", "100,001 windows"),
        (lambda: "events:\n" + "- a\n" * 900_000, "too many events; the limit is 10,000"),
        (
            lambda: "activities:\n" + "".join(f" a{n}: 1\n" for n in range(90_000)),
            "too many activities",
        ),
    ],
    ids=["constraints", "json", "values", "graphml", "windows", "during", "events", "activities"],
)
def test_only_the_beginning_is_parsed(tmp_path, monkeypatch, make, words):
    scalar, scalars = syntax._TreeBuilder.scalar, []
    monkeypatch.setattr(
        syntax._TreeBuilder, "scalar", lambda *given: scalars.append(scalar(*given))
    )
    (tmp_path / "large").write_text(make())
    with pytest.raises(api.MissionError, match=words):
        api.load_mission(tmp_path / "large")
    assert len(scalars) < 25_000


def test_what_is_commented_out_does_not_count(tmp_path):
    (tmp_path / "large").write_text("stppu: 1\nevents: [a]\n" + f"#{CONSTRAINT}" * 500_001)
    assert api.load_mission(tmp_path / "large").points == ("start", "a")
