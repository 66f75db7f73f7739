"""What people write by habit is read, or gets a message that names the slip."""

import pytest

import stppu_exec as api

MINUTE = 60_000


@pytest.fixture
def load(tmp_path):
    def load_text(text):
        (tmp_path / "mission.yaml").write_text(f"stppu: 1\n{text}\n", encoding="utf-8")
        return api.load_mission(tmp_path / "mission.yaml")

    return load_text


@pytest.mark.parametrize(
    ("written", "minutes"),
    [("5m", 5), ("1h30m", 90), ("5 mins", 5), ("PT5M", 5), ("P1DT1H30S", 1500.5), ("P1W", 10080)],
)
def test_other_spellings_of_a_time(load, written, minutes):
    mission = load(f"activities: {{a: {{duration: {written}}}}}")
    assert mission.constraints[0].within == (minutes * MINUTE, minutes * MINUTE)


@pytest.mark.parametrize("written", ["P1M", "P1Y", "P", "PT"])
def test_a_period_with_no_one_length_is_refused(load, written):
    with pytest.raises(api.MissionError, match="is not a time"):
        load(f"activities: {{a: {{duration: {written}}}}}")


def test_a_schema_key_is_for_editors(load):
    assert load("$schema: mission.schema.json\nactivities: {a: {duration: 1}}").notices == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "nothing to do"),
        ("activities:\n  b:\n    duration: (5, 10)", r"as in \[5, 10\]"),
        ("activities:\n  b:\n    duration: 5-10", r"as in \[5, 10\]"),
        ("activities:\n  b:\n    duration: 5, 10", r"as in \[5, 10\]"),
        ("activities:\n  b: {duration: (5, 10)}", r"10\) in activity b; write an interval"),
        (
            "events: [a, c]\nactivities:\n  b:\n    duration: 1\n    after: a, c",
            r"several names in square brackets, as in \[a, c\]",
        ),
        ("events: [a, c]\nactivities:\n  b: {duration: 1, after: a, c}", "continues a list"),
    ],
)
def test_a_slip_is_named(load, text, words):
    with pytest.raises(api.MissionError, match=words):
        load(text)


def constraint(fields):
    return f"events: [e]\nconstraints:\n- {{from: start, to: e, {fields}}}"


@pytest.mark.parametrize(
    ("text", "within", "words"),
    [
        (constraint("within: 15min"), (15 * MINUTE, 15 * MINUTE), "write [0, 15min] for at most"),
        (constraint("within: [5, 10 min]"), (5_000, 10 * MINUTE), "begins at 5 s"),
        (constraint("within: [0, 1:30]") + "\nunit: h", (0, 90_000), "write 1:30:00 for hours"),
    ],
)
def test_a_doubtful_time_keeps_its_meaning_and_gets_a_notice(load, text, within, words):
    mission = load(text)
    assert mission.constraints[0].within == within
    (notice,) = mission.notices
    assert words in notice.cause
    assert notice.line == 4


@pytest.mark.parametrize(
    "fields",
    [
        "within: 0",
        "within: 15min, contingent: true",
        "within: [0, 10 min]",
        "within: [5, 10s]",
        "within: [0, 1:30]",
        "within: [0, 10min], prefer: [[1min, 1], [5min, 0.5]]",
    ],
)
def test_a_plain_time_gets_no_notice(load, fields):
    assert load(constraint(fields)).notices == ()
