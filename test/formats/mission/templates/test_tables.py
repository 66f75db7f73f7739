"""A table gives the mission that its author would have written by hand."""

import pytest

import stppu_exec as api

SETTINGS = "epoch: 2027-03-14T06:00:00Z\nunit: min\n"
TEMPLATE = f"""{SETTINGS}tables:
  targets:
    file: t.csv
    activities:
      image:
        duration: $dwell
        optional: $optional
        during: [[$from, $to]]
        description: $note
        call: {{service: shoot, type: a/srv/Shoot, request: {{x: $x, s: $dwell, file: $name.jpg}}}}
"""
BY_HAND = f"""{SETTINGS}activities:
  image_Etna:
    duration: 45.5s
    optional: true
    during: [[12, 17]]
    call: {{service: shoot, type: a/srv/Shoot, request: {{x: 1210.25, s: 45.5, file: Etna.jpg}}}}
  image_St Kilda:
    duration: 90s
    call: {{service: shoot, type: a/srv/Shoot, request: {{x: -3, s: 90, file: St Kilda.jpg}}}}
"""
TABLE = """name,dwell (s),optional,from (UTC),to (UTC),x (m),note
Etna,45.5,true,2027-03-14 06:12,2027-03-14 06:17,1210.25,
St Kilda,90,,,,-3,"costs $5, or 1,5"
"""


def table_of(*activities, more=""):
    lines = "".join(f"      {line}\n" for line in activities)
    return f"tables:\n  t:\n    file: t.csv\n    activities:\n{lines}{more}"


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        "\ufeffsep=;\r\nTargets by name;;\r\n;;\r\n"
        "NOTE;X [m];To (UTC);From (UTC);Optional;Dwell (sec);Name\r\n"
        ";1.210,25;14.03.2027 06:17;14.03.2027 06:12;TRUE;45,5;Etna\r\n;;;\r\n"
        "costs $5, or 1,5;-3;;;;90;St Kilda\r\n;;;\r\n",
        "Name\tDwell (s)\tOptional\tFrom\tTo\tX\tNote\tOwner\n\n"
        "Etna\t45.5\tx\t3/14/2027 6:12 AM Z\t14 Mar 2027 07:17+01:00\t1,210.25\t\tAda\n"
        "# not this week\nSt Kilda\t90\t0\t\t\t\u22123\tcosts $5, or 1,5\n",
    ],
)  # fmt: skip
def test_the_same_mission_however_the_table_is_saved(load, table):
    mission = load(TEMPLATE, table)
    assert (mission, mission.notices) == (load(BY_HAND), ())
    assert mission.activities[1].description == "costs $5, or 1,5"


def test_rows_refer_to_their_own_copies_and_to_each_other(load):
    mission = load(
        "activities: {wake: {duration: 1}, sleep: {duration: 1, after: t}}\n"
        + table_of(
            "go_$site: {duration: $range, contingent: true, after: $first}",
            "look_$site: {duration: 1, after: go_$site}",
            more="    after: wake\n"
            "    constraints: [{from: go_$site.end, to: look_$site.start, within: $gap}]\n",
        ),
        'site,range,first,gap\na,"[2, 4]",,"[0, 3]"\nb,5,,\nc,5,look_a; look_b,\n',
    )  # fmt: skip
    assert mission.links["go_a.end"].within == (2000, 4000)
    assert {c.name for c in mission.constraints} - mission.activity_named.keys() == {
        *(f"go_{site} after wake" for site in "abc"),
        *(f"look_{site} after go_{site}" for site in "abc"),
        *(f"sleep after look_{site}" for site in "abc"),
        *("go_c after look_a", "go_c after look_b", "go_a.end -> look_a.start"),
    }


def test_ordered_rows_run_one_after_another(load):
    mission = load(table_of("$name: {duration: 5}", more="    ordered: true\n"), "name\nc\na\nb\n")
    times = api.simulate(api.best_dc(mission).plan, {}).times
    assert [times[f"{name}.start"] for name in "cab"] == [0, 5, 10]


@pytest.mark.parametrize(
    ("activity", "table", "error"),
    [
        ("a: {duration: $d}", "name,d\nx,1\ny,soon\n", "t.csv:3: a_y: 'soon' is not a time"),
        ("a: {duration: [$d, 5]}", "name,d\nx,9\n", "t.csv:2: a_x: the lower bound 9 is above"),
        ("a: {duration: [$d, 5]}", "name,d\nx,\n", "t.csv:2: its cell for d is empty"),
        ("a: {duration: $d}", "name,d\nx,\n", "t.csv:2: activity a_x has no duration (from line 6"),
        ("a: {duration: $d}", "name,d\n,1\n", "t.csv:2: its cell for name is empty"),
        ("a: {duration: $d}", "name,d\nx,1\nx,2\n", "t.csv:3: a_x is given twice: line 2 of t.csv"),
        ("a: {duration: $d}", "name;d\nx;1,210\n", "t.csv:2: 1,210 is ambiguous"),
        ("a: {duration: $d}", "name,d\nx,1,5\n", "t.csv:2: it has more cells than the header"),
        ("a: {duration: $d}", "name,d (steps)\nx,1\n", "t.csv:2: its column is in steps"),
        ("a: {duration: $d}", "name,d,D\nx,1,2\n", "t.csv:1: it has 2 columns called d"),
        ("a: {duration: $d_min}", "name,d_min\nx,1\n", "t.csv:2: in the heading 'd_min', min may"),
        ("a: {duration: $dwel}", "Day 1\nname,dwell\nx,1\n", "t.csv:2: it has no column dwel, "
         "which line 6 of the mission asks for; did you mean dwell?"),
        ("a: {duration: 1}", "site,d\nx,1\n", "t.csv:1: it has no column name"),
        ("a: {duration: 1}", "", "t.csv:1: it is empty"),
        ("a: {duration: 1, colour: red}", "name\nx\ny\n", "m.yaml:6: unknown key colour"),
        ("a: {duration: 1, call: {service: s, type: a/B, request: {x: $x}}}", "name,x\nx,\n",
         "t.csv:2: its cell for x is empty"),
        ("a: {duration: 1}", "name\n" + "x\n" * 5000, "m.yaml:3: t, with 5,000 copies: the mission "
         "has 10,001 points; the limit is 10,000"),
        ("a: {duration: 1}", "name\n" + "x\n" * 50_000, "t.csv:10001: it has too many rows"),
    ],
    ids=lambda value: value[:30],
)  # fmt: skip
def test_an_error_is_said_once_where_it_can_be_mended(errors, activity, table, error):
    (found,) = errors(table_of(activity), table)
    assert found.startswith(error)


@pytest.mark.parametrize(
    ("cell", "words"), [("06:10", "a time of day"), ("46460.26", "a spreadsheet's number")]
)
def test_a_date_in_disguise_is_refused(errors, cell, words):
    (found,) = errors(SETTINGS + table_of("a: {duration: 1, deadline: $by}"), f"name,by\nx,{cell}")
    assert found.startswith(f"t.csv:2: {cell} may be {words}")


def test_what_is_not_used_gets_a_notice(load):
    mission = load(table_of("a: {duration: 1}"), "name,Deadline,owner\nx,5,Ada\nTotal,5,\n")
    assert [str(notice) for notice in mission.notices] == [
        "t.csv:3: this row is taken for a summary, and passed over",
        "t.csv:1: the column Deadline is not used; write $deadline in the template",
    ]


def test_order_passes_through_a_table_with_no_rows(load):
    own = "activities: {a: {duration: 1}, b: {duration: 1, after: t}}\n"
    mission = load(own + table_of("x: {duration: 1}", more="    after: a\n"), "name\n")
    assert [c.name for c in mission.constraints] == ["a", "b", "b after a"]
    assert "it has no rows" in mission.notices[0].cause


def test_each_row_branches_on_its_own_outcome_at_its_own_place(load):
    mover = "movers: {r: {initial: dock, speed: 1, places: {dock: [0], a: [5], b: [9], c: [20]}}}\n"
    look = "look: {duration: [1, 2], contingent: true, at: $site, outcomes: [wet, dry]}"
    text = table_of(look, "dig: {duration: 3, if: look.wet, at: $pit}", more=mover)
    plan = api.best_dc(load(text, "name,site,pit\nx,a,a\ny,b,c\n")).plan
    trial = api.try_out(plan, {}, outcomes={"look_x": "wet", "look_y": "dry"})
    assert (trial.state, trial.dropped) == ("succeeded", ("dig_y",))
    done = [work.name for work in trial.work]
    assert done == ["r: dock -> a", "look_x", "dig_x", "r: a -> b", "look_y"]
