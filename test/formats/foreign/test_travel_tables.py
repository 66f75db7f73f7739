"""A table of travel times means the same however it was saved."""

import pytest

import stppu_exec as api

MISSION = "stppu: 1\nname: m0\nmovers:\n  rover: {initial: dock, times: {file: times.csv}}\n"
PAIRS = "from,to,min,max\ndock,rock,30,90\nrock,dock,45,45\nrock,Düne,1.5,120\n"
MEANT = {
    ("dock", "rock"): (30_000, 90_000),
    ("rock", "dock"): (45_000, 45_000),
    ("rock", "Düne"): (1_500, 120_000),
}


def rover_of(tmp_path, table):
    (tmp_path / "m.yaml").write_text(MISSION)
    (tmp_path / "times.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    return api.load_mission(tmp_path / "m.yaml").movers["rover"]


@pytest.mark.parametrize(
    "table",
    [
        PAIRS,
        PAIRS.replace(",", ";").replace("1.5", "1,5").replace("\n", ";;\r\n").encode("utf-8-sig"),
        PAIRS.replace(",", "\t").encode("utf-16"),
        "Travel times,,,\n,,,\n" + PAIRS + ",,,\nTotal,,76.5,255\n",
        "Note,To,From,Max time (min),Min time (s)\nx,rock,dock,1.5,30\n,dock,rock,0.75,45\n"
        ",Düne,rock,2,1.5\n",
        "origin,destination,time\ndock,rock,30-90\nrock,dock,0:45\nrock,Düne,1.5 to 2min\n"
        "Düne,dock,none\n",
        ",dock,rock,Düne\ndock,0,30-90,\nrock,45,0,1.5-120\nDüne,-,n/a,0\n",
        ";;;;\n;from/to (min);dock;rock;Düne\n;dock;;0,5-1,5\n;rock;0,75;;0,0250-2\n",
    ],
)
def test_every_form_gives_the_same_times(tmp_path, table):
    rover = rover_of(tmp_path, table)
    times = {(a, b): rover.time(a, b) for a in rover.places for b in rover.places}
    assert {pair: time[:2] for pair, time in times.items() if time} == MEANT
    assert set(rover.places) == {"dock", "rock", "Düne"}


def test_a_mean_and_a_deviation_are_a_normal(tmp_path):
    normal = rover_of(tmp_path, "from,to,mean,sd\ndock,rock,60,4\n").time("dock", "rock")
    assert (normal.distribution.mean, normal.distribution.deviation) == (60e9, 4e9)


@pytest.mark.parametrize(
    ("table", "line", "cause"),
    [
        (PAIRS.replace("45,45", "45,soon"), 3, "rover: rock -> dock: 'soon' is not a time"),
        (PAIRS.replace("30,90", "90,30"), 2, "the lower bound 90 is above the upper one"),
        (PAIRS.replace("1.5", "1,5"), 4, "more cells than the header"),
        (PAIRS + "ROCK,Düne,1,2\n", 5, "ROCK and rock differ only in case"),
        (PAIRS + "dock,rock,1,2\n", 5, "is given twice"),
        (PAIRS.replace("max", "max (km)"), 1, "write a unit of time"),
        ("from;to;time\ndock;rock;1,200\n", 2, "1,200 is ambiguous"),
        ("dock,rock,30\n", 1, "no times were found"),
        ("," + ",".join(f"p{n}" for n in range(501)) + "\np0,0,1\n", 1, "more than 500 places"),
    ],
    ids=range(9),
)
def test_a_mistake_gets_the_tables_own_line(tmp_path, table, line, cause):
    with pytest.raises(api.MissionError) as refusal:
        rover_of(tmp_path, table)
    (problem,) = refusal.value.problems
    assert (problem.path, problem.line) == (str(tmp_path / "times.csv"), line)
    assert cause in problem.cause
