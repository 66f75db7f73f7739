import pytest

import stppu_exec as api
from stppu_exec.model import limits

BOTH = ((600, 1080), (6000, 6540))
STK = """\
                                                                      2 Feb 2027 11:02:13
Satellite-Cube-To-Facility-Kiruna:  Access Summary Report

Cube-To-Kiruna
--------------
    Access        Start Time (UTCG)           Stop Time (UTCG)        Duration (sec)
    ------    ------------------------    ------------------------    --------------
         1     1 Mar 2027 06:09:59.250     1 Mar 2027 06:18:00.750           481.500

Cube-To-Troll
-------------
    Access        Start Time (UTCG)           Stop Time (UTCG)        Duration (sec)
    ------    ------------------------    ------------------------    --------------
         1     1 Mar 2027 07:40:00.000     1 Mar 2027 07:49:00.000           540.000

Global Statistics
-----------------
Min Duration         1     1 Mar 2027 06:09:59.250     1 Mar 2027 06:18:00.750     481.500
Mean Duration                                                                      510.750
"""
GMAT = """\
Target: Cube

Observer: Kiruna
Start Time (UTC)            Stop Time (UTC)               Duration (s)
01 Mar 2027 06:10:00.000    01 Mar 2027 06:18:00.000      480.00000000

Number of events : 1

Observer: Troll
Start Time (UTC)            Stop Time (UTC)               Duration (s)
01 Mar 2027 07:40:00.000    01 Mar 2027 07:49:00.000      540.00000000

Number of events : 1
"""
GMAT_TRACK = """\
Target: Cube

Pass Number     Observer     Time (UTCGregorian)          Azimuth (deg)     Elevation (deg)
-----------     --------     ------------------------     -------------     ---------------
          1       Kiruna     01 Mar 2027 06:10:00.000         10.250000            5.000000
          1       Kiruna     01 Mar 2027 06:14:00.000         80.500000           41.000000
          1       Kiruna     01 Mar 2027 06:18:00.000        150.750000            5.000000

          2        Troll     01 Mar 2027 07:40:00.000        200.000000            5.000000
          2        Troll     01 Mar 2027 07:49:00.000        310.000000            5.000000
"""
POINTING = """\
-----------------------------------------
 Time                  Az      El  Range
-----------------------------------------
 2027/03/01 06:10:00  10.25   0.00  2300
 2027/03/01 06:18:00 150.75   0.00  2310
"""
GPREDICT = f"""\
Upcoming passes for CUBE
Observer: Kiruna, Sweden
LAT:67.86 LON:20.96
-------------------------------------------------------------------------------
 AOS                  TCA                  LOS                  Duration  Max El
-------------------------------------------------------------------------------
 2027/03/01 06:10:00  2027/03/01 06:14:00  2027/03/01 06:18:00  00:08:00   41.00
 2027/03/01 07:40:00  2027/03/01 07:44:30  2027/03/01 07:49:00  00:09:00   63.20

 Orbit 812
{POINTING}
 Orbit 813
{POINTING}"""
TABLES = {
    "gmat-track": GMAT_TRACK,
    "steps": "Step size [s] is 30.0\nstart index,end index\n20,36\n200,218\n",
    "steps-from-a-julian-date": "Epoch [JDUT1] is 2461465.5\nStep size [s] is 60\n"
    "start index,end index\n370,378\n460,469\n",
    "steps-from-a-date": "# epoch: 2027-03-01T06:10Z\n# time step = 1 min\n"
    "start (steps);duration\n0;8\n90;9\n",
    "a-time-beside-a-step": "start index,end index,t_start,t_end\n1,2,600,1080\n3,4,6000,6540\n",
    "thousands": 'starttime,endtime\n600,"1,080.00"\n"6,000","6,540"\n',
    "thousands-with-points": "t0;t1\n600;1.080,00\n6.000;6 540\n",
    "stk": STK,
    "gmat": GMAT,
    "stk-csv": '"Start Time (UTCG)","Peak Time (UTCG)","Stop Time (UTCG)"\n'
    "1 Mar 2027 06:10:00.000,1 Mar 2027 06:14:00.000,1 Mar 2027 06:18:00.000\n"
    "1 Mar 2027 07:40:00.000,1 Mar 2027 07:44:00.000,1 Mar 2027 07:49:00.000\n",
    "spreadsheet": "\ufeffsep=;\r\nPasses;;\r\n;;\r\nLOS;AOS;Site\r\n"
    "2027-03-01T06:18Z;2027-03-01T06:10Z;Kiruna\r\n;;\r\n2027-03-01T07:49Z;2027-03-01T07:40Z;Troll\r\n",
    "no-header": "600,1080\n6000,6540\n",
    "units-and-commas": "start (min);duration (h)\n10,0;8min\n100;0,15\n",
    "foreign-header": "Beginn\tEnde\n2027-060T06:10Z\t2027-060T06:18Z\n"
    "2027-060T07:40Z\t2027-060T07:49Z\n",
}


@pytest.fixture
def load(tmp_path):
    def with_windows(text, options=""):
        (tmp_path / "w.csv").write_bytes(text.encode())
        (tmp_path / "m.yaml").write_text(
            "stppu: 1\nepoch: 2027-03-01T06:00:00Z\nresolution: 1s\n"
            f"windows: {{w: {{file: w.csv, {options}}}}}\n"
        )
        return api.load_mission(tmp_path / "m.yaml")

    return with_windows


@pytest.mark.parametrize("kind", TABLES)
def test_tables(load, kind):
    mission = load(TABLES[kind])
    assert (mission.windows["w"], mission.notices) == (BOTH, ())


@pytest.mark.parametrize("kind", ["stk", "gmat", "gmat-track", "spreadsheet"])
def test_one_station(load, kind):
    assert load(TABLES[kind], "only: troll").windows["w"] == BOTH[1:]
    with pytest.raises(api.MissionError, match="none of its windows is of Svalbard"):
        load(TABLES[kind], "only: Svalbard")


def test_gpredicts_pointing_tables_are_no_windows(load):
    mission = load(GPREDICT)
    assert mission.windows["w"] == BOTH
    assert ["read as UTC" in notice.cause for notice in mission.notices] == [True]
    one = "Pass details for CUBE (orbit 812)\nAOS: 2027/03/01 06:10:00 {0}\n"
    one += "LOS: 2027/03/01 06:18:00 {0}\n" + POINTING
    assert load(one.format("UTC")).windows["w"] == BOTH[:1]
    with pytest.raises(api.MissionError, match="the zone LOCAL is ambiguous"):
        load(one.format("Local"))


@pytest.mark.parametrize("header", ["", "start,end\n"])
def test_a_step_that_no_heading_uses_gets_a_notice(load, header):
    [notice] = load(f"Step size [s] is 30\n{header}20,36\n").notices
    assert (notice.line, "this step is not used" in notice.cause) == (1, True)


def test_too_many_windows_are_refused_before_any_is_read(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WINDOWS", 3)
    with pytest.raises(api.MissionError) as error:
        load("start,end\n" + "1,oops\n" * 4)
    assert [(p.line, p.cause) for p in error.value.problems] == [
        (5, "it has 4 windows; the limit is 3")
    ]
    with pytest.raises(api.MissionError, match="w has 4 windows; the limit is 3"):
        api.build_mission(windows={"w": [[1, "oops"]] * 4})


def test_the_order_of_day_and_month_is_stated_or_shown_by_another_row(load):
    text = "start,end\n3/1/2027 6:10 AM,3/1/2027 6:18 AM\n"
    with pytest.raises(api.MissionError, match=r"w\.csv:2: .*ambiguous.*dates: day-first"):
        load(text)
    stated = load(text, "dates: month-first")
    assert stated.windows["w"] == BOTH[:1]
    assert [(n.path[-5:], n.line, "read as UTC" in n.cause) for n in stated.notices] == [
        ("w.csv", 2, True)
    ]
    assert load(text + "3/13/2027 6:10,3/13/2027 6:18\n").windows["w"][0] == BOTH[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,end\n06:10:00,06:18:00\n", "2: 06:10:00 may be a time of day"),
        ("start,end\n46447.2569,46447.2625\n", "2: 46447.2569 may be a spreadsheet's number"),
        ("start,end\n1803881400,1803881880\n", "2: 1803881400 may be a Unix time"),
        ("Start Time (LCLG),Stop Time (LCLG)\n1 Mar 2027 06:10,1 Mar 2027 06:18\n", "in LCLG"),
        ("start,end\n10,20\n30,\n", "3: a window needs both"),
        ("start,end\n10,5,20,5\n", "2: it has more cells"),
        ("start,end\n10,2O\n", "2: a window: '2O' is not a time"),
        ("start;end\n12.000;12.500\n", "2: 12.000 is ambiguous"),
        ("start index,end index\n20,36\n", "2: its times are counts of steps"),
        ("Step size is 30\nstart index,end index\n20,36\n", "does not say how long a step is"),
        ("Epoch [TAI] is 1 Mar 2027\nstep: 1s\nstart step,end step\n2,3\n", "1: its epoch is not"),
        ("start frame,end frame\n20,36\n", "1: the headings 'start frame' and 'end frame' are not"),
        ("first,last,note\n20,36\n", "1: the headings 'first' and 'last'"),
        ("Sites\n# lat;lon\n20;36\n", "2: the headings '# lat' and 'lon'"),
        ("Beginn (min)\tDauer (min)\n20\t36\n", "1: the headings"),
        ("start,duration (orbits)\n20,2\n", "2: its column is in orbits"),
        ("a shopping list\n", "no windows were found"),
        ("PK\x03\x04", "save its sheet as CSV"),
    ],
)
def test_what_could_be_misread_is_refused(load, text, cause):
    with pytest.raises(api.MissionError, match=cause):
        load(text)


def test_a_row_that_is_passed_over_and_a_report_with_no_contact_get_notices(load):
    [notice] = load("start,end\n10,20\nTBD,TBD\n").notices
    assert (notice.line, "passed over" in notice.cause) == (3, True)
    [notice] = load("Target: Cube\n\nObserver: Troll\n\nNumber of events : 0\n").notices
    assert notice.cause == "w has no window after start"
