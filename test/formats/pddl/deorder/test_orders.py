"""A mission has the orders that its plan needs, and no others."""

import random

import pytest

import stppu_exec as api
from support.pddl_plans import any_schedules, domain, durative, instant, problem
from support.pddl_validator import Validator


def orders(mission):
    """Such as `a.end < b.start`, or `b.end <= 9`."""
    found = set()
    for c in mission.constraints:
        lo, hi = map(mission.timescale.to_units, c.within)
        if c.source == "start":
            found.add(f"{c.target} <= {hi:g}" if lo < 0 else f"{c.target} >= {lo:g}")
        elif c.name not in mission.activity_named:
            found.add(f"{c.source} {'<' if lo else '<='} {c.target}")
    return found


def needs(name, condition, duration=2):
    return durative(name, duration, needs=condition)


def does(name, effect, duration=2):
    return durative(name, duration, does=effect)


GIVE, TAKE = does("give", "(at end (p))"), does("take", "(at start (not (p)))")
FILL, DRAIN = does("fill", "(at end (increase (x) 3))"), does("drain", "(at end (decrease (x) 2))")
SIP, WATCH = does("sip", "(at end (decrease (x) 2))"), needs("watch", "(over all (>= (x) 0))", 9)
CASES = {
    "support and threat": (
        [GIVE, needs("use", "(at start (p))"), TAKE], "", "0 give 3 use 4 take",
        {"give.end < use.start", "use.start < take.start"},
    ),
    "over all may touch both": (
        [GIVE, needs("use", "(over all (p))"), TAKE], "", "0 give 3 use 6 take",
        {"give.end <= use.start", "use.end <= take.start"},
    ),
    "at end": (
        [GIVE, needs("use", "(at end (p))")], "", "0 give 1 use", {"give.end < use.end"},
    ),
    "a negative condition": (
        [GIVE, needs("use", "(over all (not (p)))"), TAKE], "(p)", "0 take 1 use 5 give",
        {"take.start <= use.start", "use.end <= give.end"},
    ),
    "what holds already needs no support": (
        [GIVE, needs("use", "(over all (p))")], "(p)", "0 give 3 use", set(),
    ),
    "but a reader is apart from a writer": (
        [GIVE, needs("use", "(at start (p))")], "(p)", "0 give 3 use", {"give.end < use.start"},
    ),
    "a supporter that comes first anyway is enough": (
        [GIVE, does("both", "(at end (p)) (at end (q))"),
         needs("use", "(at start (q)) (over all (p))")], "", "0 give 1 both 4 use",
        {"both.end < use.start"},
    ),
    "an add wins over a delete": (
        [does("renew", "(at end (not (p))) (at end (p))"), GIVE, needs("use", "(over all (p))", 9)],
        "(p)", "0 use 1 renew 2 give", {"renew.end < give.end"},
    ),
    "two that need each other": (
        [durative("a", 2, "(over all (q))", "(at start (p))"),
         durative("b", 3, "(over all (p))", "(at start (q))")], "", "0 a 0 b",
        {"a.start <= b.start", "b.start <= a.start"},
    ),
    "one lasting alternative is kept": (
        [GIVE, TAKE, needs("use", "(over all (or (p) (q)))", 9)], "(q)", "0 use 1 give 5 take",
        {"give.end < take.start"},
    ),
    "alternatives that hand over": (
        [GIVE, does("drop", "(at start (not (q)))"), needs("use", "(over all (or (p) (q)))", 9)],
        "(q)", "0 use 1 give 5 drop", {"give.end <= drop.start"},
    ),
    "increases and decreases commute": ([FILL, DRAIN], "(= (x) 0)", "0 fill 3 drain", set()),
    "an assignment does not": (
        [FILL, DRAIN, does("set", "(at end (assign (x) 1))")], "(= (x) 0)", "0 fill 1 set 2 drain",
        {"fill.end < set.end", "set.end < drain.end"},
    ),
    "an effect reads": (
        [FILL, does("copy", "(at start (assign (y) (x)))")], "(= (x) 0)", "0 fill 3 copy",
        {"fill.end < copy.start"},
    ),
    "a duration reads": (
        [FILL, durative("wait", "(= ?duration (x))")], "(= (x) 1)", "0 fill 3 wait",
        {"fill.end < wait.start"},
    ),
    "a level with room for all": (
        [FILL, DRAIN, SIP, WATCH], "(= (x) 4)", "0 watch 1 fill 2 drain 20 sip", set(),
    ),
    "a level that must be filled in time": (
        [FILL, DRAIN, SIP, WATCH], "(= (x) 2)", "0 watch 1 fill 2 drain 3 sip",
        {"fill.end <= sip.end"},
    ),
    "a level that is spent afterwards": (
        [FILL, DRAIN, SIP, WATCH], "(= (x) -1)", "0 fill 2 watch 3 drain 20 sip",
        {"fill.end <= watch.start", "watch.end <= sip.end"},
    ),
    "a ceiling": (
        [FILL, DRAIN, needs("watch", "(over all (<= (x) 4))", 9)], "(= (x) 2)",
        "0 watch 1 drain 2 fill", {"drain.end <= fill.end"},
    ),
    "a weighted one": (
        [FILL, DRAIN, needs("watch", "(over all (>= (* (y) (x)) -8))", 9)], "(= (x) 2) (= (y) -2)",
        "0 watch 1 drain 2 fill", {"drain.end <= fill.end"},
    ),
    "orders without a gap imply none with one": (
        [GIVE, durative("relay", 2, "(over all (p))", "(at start (q))"),
         needs("use", "(over all (q)) (at start (p))")], "", "0 give 3 relay 4 use",
        {"give.end <= relay.start", "relay.start <= use.start", "give.end < use.start"},
    ),
    "a strict level": (
        [DRAIN, needs("watch", "(over all (> (x) 0))")], "(= (x) 2)", "0 watch 3 drain",
        {"watch.end <= drain.end"},
    ),
    "a step does not overlap itself": (
        [FILL], "(= (x) 0)", "0 fill 3 fill", {"fill.end < fill_2.start"},
    ),
    "unless it did": ([FILL], "(= (x) 0)", "0 fill 1 fill", set()),
    "a window": (
        [needs("use", "(over all (p))")], "(at 5 (p)) (at 9 (not (p))) (at 20 (p))", "6 use",
        {"use.start >= 5", "use.end <= 9"},
    ),
    "a window for the start": (
        [needs("use", "(at start (p))")], "(at 5 (p)) (at 9 (not (p)))", "8 use",
        {"use.start >= 5.001", "use.start <= 8.999"},
    ),
    "instants": (
        [instant("a", does="(p)"), instant("b", "(p)"), instant("c", "(p)")], "", "0 a 1 b 2 c",
        {"a.end < b.start", "a.end < c.start"},
    ),
}  # fmt: skip


def timed(steps):
    words = steps.split()
    return "".join(
        f"{float(t)}: ({name})\n" for t, name in zip(words[::2], words[1::2], strict=True)
    )


@pytest.mark.parametrize(("actions", "init", "steps", "expected"), CASES.values(), ids=CASES)
def test_orders(convert, actions, init, steps, expected):
    texts = domain(*actions), problem(init)
    mission, _ = convert(*texts, timed(steps))
    assert orders(mission) == expected
    runs = any_schedules(mission, random.Random(0), 10)
    assert set(map(Validator(*texts).flaw, runs)) == {None}


@pytest.mark.parametrize(
    ("init", "expected"),
    [
        ("(q) (at 9 (not (q)))", {"give.end <= 8.999", "idle.end <= 8.999"}),
        ("(at 4 (q))", {"idle.end >= 4"}),
        ("(at 30 (q))", {"the goal >= 30"}),
    ],
)
def test_goals_have_windows_too(convert, init, expected):
    texts = domain(GIVE, durative("idle", 2)), problem(init, "(p) (q)")
    assert orders(convert(*texts, timed("0 give 5 idle")).mission) == expected


def test_many_after_many_meet_at_an_event(convert):
    actions = [does(f"w{n}", "(at end (increase (x) 1))") for n in range(7)]
    actions += [needs(f"r{n}", "(at start (> (x) 6))") for n in range(7)]
    steps = " ".join(f"0 w{n} 3 r{n}" for n in range(7))
    mission, _ = convert(domain(*actions), problem("(= (x) 0)"), timed(steps), "--spread", "0.5")
    assert len(orders(mission)) == 14
    durations = dict.fromkeys(mission.links, 1) | {"w3.end": 3}
    assert api.simulate(api.best_dc(mission).plan, durations).times["r0.start"] == 3.001


def test_each_order_says_its_fact(convert, tmp_path):
    actions = GIVE, needs("use", "(over all (p))"), needs("look", "(at end (p))")
    texts = domain(*actions), problem(), timed("0 give 3 use 3 look")
    convert(*texts)
    assert "      - give  # protects (p)\n" in (tmp_path / "mission.yaml").read_text()
    names = {c.name for c in convert(*texts, output="mission.json").mission.constraints if c.order}
    assert names == {"use needs (p) from give", "look needs (p) from give"}


def test_a_step_that_is_nested_by_chance_is_taken_out(convert):
    outer = durative("outer", 10, does="(at start (increase (x) 1)) (at end (decrease (x) 1))")
    inner = needs("inner", "(at start (< (x) 5)) (at end (< (x) 5))", 9)
    texts = domain(outer, inner), problem("(= (x) 0)")
    mission, errors = convert(*texts, "0: (outer) [10]\n0.5: (inner) [9]", "--spread", "0.2")
    assert "another valid one is taken" in errors
    assert api.best_dc(mission).controllable


def test_no_step_is_moved_to_where_it_would_last_otherwise(convert):
    outer = durative("outer", 10, does="(at start (increase (x) 4)) (at end (decrease (x) 4))")
    inner = durative("inner", "(= ?duration (x))", "(at end (< (x) 20))")
    texts = domain(outer, inner), problem("(= (x) 5)")
    mission, _ = convert(*texts, timed("0 outer 0.5 inner"), "--spread", "0.2")
    assert "outer.start < inner.start" in orders(mission)


@pytest.mark.parametrize(("later", "fits"), [("(at 20 (p)) (at 30 (not (p)))", True), ("", False)])
def test_a_step_that_may_miss_its_window_takes_the_next(convert, later, fits):
    texts = domain(needs("use", "(over all (p))", 4)), problem(f"(p) (at 4 (not (p))) {later}")
    mission, errors = convert(*texts, timed("0 use"), "--spread", "0.2")
    assert orders(mission) == ({"use.start >= 20", "use.end <= 30"} if fits else {"use.end <= 4"})
    assert api.best_dc(mission).controllable == fits == ("`stppu check` says" not in errors)


CHARGING = (
    domain(
        durative("charge", "(<= ?duration 20)", does="(at end (increase (x) (* 2 ?duration)))"),
        needs("drive", "(at start (>= (x) 10))"),
    ),
    problem("(= (x) 0)"),
    "0: (charge) [8]\n9: (drive) [2]",
)


def test_the_executive_charges_for_long_enough(convert):
    mission, _ = convert(*CHARGING)
    assert 5 <= api.simulate(api.best_dc(mission).plan, {}).times["charge.end"] < 5.1


def test_a_duration_that_follows_from_another_holds_that_one(convert):
    exact = CHARGING[0].replace("(= ?duration 2)", "(= ?duration (/ (x) 8))")
    mission, _ = convert(exact, *CHARGING[1:])
    assert api.simulate(api.best_dc(mission).plan, {}).times["charge.end"] == 8


@pytest.mark.parametrize(("spread", "is_enough"), [("0.3", True), ("0.4", False)])
def test_a_charge_that_may_fall_short_is_not_controllable(convert, spread, is_enough):
    mission, errors = convert(*CHARGING, "--spread", spread)
    assert api.best_dc(mission).controllable == is_enough
    assert ("needs (>= (x) 10), but (x) is 9.6 to 22.4" in errors) != is_enough


def test_a_distribution_is_held_to_what_its_effect_needs(convert):
    side = "risk: 0.05\nactions: {charge: {duration: {normal: [8, 1.5]}}}"
    choice = api.choose(convert(*CHARGING, side=side).mission)
    assert choice.mission.links["charge.end"].within.lo >= 5000
    assert choice.confidence == pytest.approx(0.977, abs=0.002)
