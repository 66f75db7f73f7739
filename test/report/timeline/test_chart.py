"""The chart in a real browser: by mouse, by keyboard, and by touch on a phone."""

from functools import cache

import pytest
from selenium.webdriver import Keys

import stppu_exec as api
from stppu_exec.execution import events, inputs
from stppu_exec.report.timeline.document import Timeline
from stppu_exec.report.timeline.run_log import RunLog
from stppu_exec.report.timeline.templates import fill
from stppu_exec.simulation.trials import amending
from support.browser import MARKUP
from support.driving import SECOND, drive

CTRL = 2
MARKUP_OUTCOME = "<b>dusty&amp;"
ARM = {"uses": "arm", "takes": {"battery": 10}}


def document(plan, history=None, until=None):
    """Of a plan, of its whole run, or of that run as it stood after some seconds."""
    timeline, run = Timeline(plan.mission, plan), RunLog(plan.mission)
    for event in history or ():
        if until is None or event.at <= until * SECOND:
            run.apply(event)
    return timeline.of_run(run, (until or 0) * SECOND) if history else timeline.of_plan()


@cache
def changing_day():
    """`drive` ends 20 s early, which lets `scan` in. Then an amendment displaces `photo`."""
    day = {"optional": True, "after": ["drive"], "deadline": 60, **ARM}
    mission = api.build_mission(
        replan=True,
        resources={"arm": 1},
        stocks={"battery": {"capacity": 100, "initial": 90, "reserve": 20}},
        activities={
            "drive": {"duration": [10, 40], "contingent": True, **ARM},
            "scan": day | {"duration": 20, "value": 2},
            "photo": day | {"duration": 20, "value": 5, "not_before": 35},
            "Überprüfung": day | {"duration": 45, "value": 1},
            "report": {"duration": 5, "not_before": 70, "deadline": 100},
        },
    )
    urgent = {MARKUP: {"duration": 15, "uses": "arm", "deadline": 60}, "report": {"not_before": 80}}
    change = api.build_amendment(activities=urgent)
    script = [
        amending(30 * SECOND, change),
        (65 * SECOND, lambda at, _: inputs.Reading(at, "battery", 45.0)),
    ]
    plan = api.best_dc(mission).plan
    return plan, drive(plan, {"drive.end": 20 * SECOND}, script=script).state.events


@cache
def tour():
    """A rover looks from a ridge, brushes only if it is dusty, and goes on. A beacon repeats."""
    places = {"base": {"x": 0, "y": 0}, MARKUP: {"x": 10, "y": 0}, "crater": {"x": 10, "y": 20}}
    look = {"duration": [5, 10], "contingent": True, "outcomes": ["clear", MARKUP_OUTCOME]}
    mission = api.build_mission(
        movers={"rover": {"initial": "base", "places": places, "speed": [1, 1]}},
        activities={
            "look": look | {"at": MARKUP},
            "brush": {"duration": 10, "if": f"look.{MARKUP_OUTCOME}", "at": MARKUP},
            "image": {"duration": 10, "if": "look.clear", "at": MARKUP},
            "dig": {"duration": 10, "at": "crater", "after": ["brush", "image"]},
        },
        repeats={"lap": {"times": 4, "every": 15, "activities": {"beacon": {"duration": 5}}}},
    )
    plan = api.best_dc(mission).plan
    longest = {end: int(link.within.hi) * 10**6 for end, link in plan.mission.links.items()}
    return plan, drive(plan, longest, outcomes=lambda *_: MARKUP_OUTCOME).state.events


@cache
def long_mission():
    step = {"duration": [5, 10], "contingent": True}
    activities = {f"step{n}": step | {"after": [f"step{n - 1}"] * bool(n)} for n in range(200)}
    activities["step3"]["description"] = "x " * 600
    activities["a name that is much too long for the column of names"] = {
        "duration": 1,
        "after": ["step0"],
    }
    return (api.best_dc(api.build_mission(activities=activities)).plan,)


@pytest.fixture
def chart(page, tmp_path):
    def open_chart(*source, phone=False):
        html = fill("live/live.html", "report", timeline=document(*source))
        (tmp_path / "page.html").write_text(html, "utf-8")
        return page.open((tmp_path / "page.html").as_uri(), phone=phone)

    return open_chart


class Hand:
    """One way to work a page."""

    def __init__(self, kind, chart):
        self.kind, self._chart = kind, chart

    def open(self, *source):
        self.page = self._chart(*source, phone=self.kind == "finger")
        return self.page

    def pick(self, line, selector):
        """The lines of the card about the first match in a line."""
        page = self.page
        if self.kind == "mouse":
            return page.hover(selector, line)
        if self.kind == "finger":
            # A card may lie over the line.
            page.tap("h1")
            return page.tap(selector, line)
        self._go_to(line)
        for _ in range(20):
            if page(f"#picked.row, #picked .chosen:is({selector}, :has({selector}))"):
                break
            page.press(Keys.RIGHT)
        return page.card

    def unfold(self, line):
        if self.kind == "keys":
            self._go_to(line)
            self.page.press(Keys.ENTER)
        else:
            self.page.tap("h1")
            self.page.tap(".name span", line)

    def push(self, button):
        if self.kind == "keys":
            self.page.focus(button)
            self.page.press(Keys.ENTER)
        else:
            self.page.tap(button)

    def _go_to(self, line):
        self.page.focus(".chart")
        self.page.press(Keys.HOME, *[Keys.DOWN] * self.page(".line .name span").index(line))


@pytest.fixture(params=["mouse", "keys", "finger"])
def hand(request, chart):
    return Hand(request.param, chart)


def test_a_changing_day_has_its_plans_its_first_plan_and_its_stock(hand):
    page = hand.open(*changing_day())
    assert hand.pick("The run", ".plan")[:3] == [
        "0:00:20: a new plan adds scan, for a value of 7 instead of 5",
        "why drive ended 20 s sooner than the plan allowed for",
        "added scan",
    ]
    assert "moved photo (5 s later)" in page.card
    card = hand.pick("The run", ".amendment")
    assert card[:2] == [
        "0:00:30: an operator has amended the mission",
        f"added {MARKUP}, {MARKUP} deadline",
    ]
    assert {"why an operator has amended the mission", "dropped photo"} <= set(card)
    assert ("moved report (10 s later)" in card, "%{x}" in page("b")) == (True, False)

    assert page.drawn(".first") == []
    hand.push("[data-do=first]")
    assert (page.drawn(".first", "drive"), page.drawn(".done", "drive")) == ([[0, 40]], [[0, 20]])
    assert (page.drawn(".first", "photo"), page.drawn(".first", "scan")) == ([[40, 60]], [])
    assert "first plan 0:01:10 to 0:01:15" in hand.pick("report", ".done")

    assert page.drawn(".reading", "battery") == [65]
    card = hand.pick("battery", "svg" if hand.kind != "keys" else "line")
    assert card[1] == (
        "level 80 left at 0:00:00" if hand.kind == "keys" else "level 70 left at 0:00:50"
    )
    assert card[-2:] == ["reserve 20", "capacity 100"]

    hand.unfold("Left out")
    assert any(line.startswith("why ") for line in hand.pick("Überprüfung", ".name"))


def test_a_tour_has_its_lane_its_map_its_branches_and_its_repeat(hand):
    page = hand.open(*tour())
    assert page.drawn(".done", "rover") == [[0, 10], [30, 50]]
    assert (page(".stay"), page.drawn(".stay")[-2]) == (
        ["", MARKUP, "crater"][-len(page(".stay")) :],
        [10, 30],
    )
    assert hand.pick("rover", ".done")[:2] == [
        f"rover: base -> {MARKUP}",
        "ran 0:00:00 to 0:00:10 (10 s)",
    ]
    assert page("figcaption > *") == ["rover is at crater.", f"so far base → {MARKUP} → crater"]
    assert page("figure title") == ["base", MARKUP, "crater"]
    assert (len(page("figure path.done")), page("b b, figure b")) == (2, [])

    assert f"branch taken: if look reports {MARKUP_OUTCOME}" in hand.pick("brush", ".done")
    assert "branch not taken: if look reports clear" in hand.pick("image", ".mark")
    assert page(".out .name") == ["image"]

    assert page.drawn(".done", "beacon") == [[0, 5], [15, 20], [30, 35], [45, 50]]
    assert (hand.pick("beacon", ".done")[0], "beacon_1" in page.names) == ("beacon_1", False)
    hand.unfold("beacon")
    assert page(".member .name") == ["beacon_1", "beacon_2", "beacon_3", "beacon_4"]
    hand.unfold("beacon")
    assert page(".member") == []


def test_the_first_questions_are_answered_without_scrolling(chart):
    page = chart(*changing_day(), 25)
    assert [page.tile(name) for name in ("running", "next", "value", "chance", "deadline")] == [
        ["scan", "ends by 0:00:40"],
        ["photo", "planned for 0:00:40; then report"],
        ["0 of 7 planned", "the first plan had 5"],
        ["Proven", "if durations keep their bounds and no work fails"],
        ["in 35 s", "photo deadline; 0 s to spare"],
    ]
    assert page.box(".chart")["bottom"] < page.ask("innerHeight")
    assert page.drawn("polyline.ahead", "battery") == [50]
    assert "lowest ahead 60 at 0:00:40" in page.hover("svg", "battery")
    page = chart(*tour(), 15)
    assert page(".tag") == [f"only if look reports {MARKUP_OUTCOME}", "only if look reports clear"]
    assert (page.drawn(".open"), len(page("figure path.planned"))) == ([[20, 30]] * 2, 1)


def test_the_values_on_the_cards_add_up_to_the_total(chart):
    job = {"duration": 5, "optional": True}
    activities = {
        "a": job | {"value": 3},
        "b": job | {"value": 4},
        "c": {"duration": 1, "needs": ["b"]},
    }
    page = chart(api.best_dc(api.build_mission(activities=activities)).plan)
    cards = [line for name in "abc" for line in page.hover(".name", name)]
    assert [line for line in cards if line.startswith("value")] == ["value 3", "value 4"]
    assert page.tile("value")[0] == "7 planned"


def test_touch_works_as_in_a_calendar(chart):
    page = chart(*long_mission(), phone=True)
    whole, scrolled = page.view, lambda: page.ask("view.chart.scroller.scrollTop")
    ticks = page.ask(
        "[...document.querySelectorAll('.axis span')].map(e => e.getBoundingClientRect().left)"
    )
    assert len(ticks) >= 3
    assert page.box(".axis .name")["right"] <= min(ticks)
    assert page.box(".axis")["bottom"] <= page.box(".scroller")["top"]

    assert page.tap(".bar.planned", "step1")[0] == "step1"
    before = page.box(".name", "step0")
    assert page.tap(".name", "step0")[0] == "step0"
    assert (page.box(".name", "step0"), page.view) == (before, whole)
    under = page.box(".card")["top"] - page.box("#picked")["bottom"]
    page.ask("scrollBy(0, 60)")
    assert page.box("#picked")["top"] == before["top"] - 60
    assert page.box(".card")["top"] - page.box("#picked")["bottom"] == under
    assert page.tap("#keys") == []

    middle = page.spot(".scroller") | {"x": 250}
    page.pinch(middle, 50, 200)
    first, last = page.view
    assert last - first == pytest.approx((whole[1] - whole[0]) / 4)
    assert (page.ask("visualViewport.scale"), page.drawn(".planned") != []) == (1, True)
    page.drag(middle, right=-100)
    assert (page.view[0] > first, page.view[1] - page.view[0]) == (
        True,
        pytest.approx(last - first),
    )
    panned, top = page.view, scrolled()
    page.drag(middle, down=-150)
    page.until(lambda: scrolled() > top + 50)
    assert (page.view, page.card) == (panned, [])


def test_the_keyboard_has_one_tab_stop_and_keeps_its_focus(chart):
    page = chart(*long_mission())
    focused = lambda: page.ask("document.activeElement.className")  # noqa: E731
    assert len(page.names) < 40
    page.focus("[data-do=all]")
    page.press(Keys.TAB)
    assert (focused(), page.press(Keys.DOWN)[0], page.press(Keys.END)[0]) == (
        "chart",
        "step0",
        "step199",
    )
    assert page.press(Keys.UP, Keys.ENTER)[0] == "step198"
    assert (focused(), page.view) == ("chart", pytest.approx([1978.75, 1991.25]))
    page.press(Keys.LEFT, holding=Keys.SHIFT)
    page.press("-")
    assert page.view == pytest.approx([1969.375, 1994.375])
    assert (page.press(Keys.ESCAPE), focused(), page.press(Keys.PAGE_UP)[0]) == (
        [],
        "chart",
        "step188",
    )
    page.press(Keys.TAB)
    assert page.ask("document.activeElement.closest('.stage')") is None


def test_the_axis_of_a_long_mission_follows_the_rows_in_sight_until_all_is_asked_for(chart):
    page = chart(*long_mission())
    assert page.view[1] < 300
    page.mouse("Wheel", page.spot(".scroller"), deltaX=0, deltaY=9000)
    page.until(lambda: page.view[0] > 1700 and "step199" in page.names)
    page.tap("[data-do=all]")
    assert (page.view[0] < 0, page.view[1] > 2000, page("[aria-pressed=true]")) == (True, True, [])


def test_what_is_cut_says_so_and_print_has_every_row(chart):
    page = chart(*long_mission())
    long = max(page.names, key=len)
    style = page.ask("getComputedStyle(document.querySelector('.sheet .name span')).textOverflow")
    assert (style, page.hover(".name", long)[0], len(long)) == ("ellipsis", long, 52)
    assert page.hover(".name", "step3")[1].endswith("x …")
    assert page(".count")[0].endswith("of 201; scroll for more")
    assert page.printed(".sheet .line") == 201


def test_older_news_is_counted_and_is_all_in_print(chart):
    (plan,) = long_mission()
    page = chart(plan, [events.Held(n * SECOND, on=n % 2 == 0) for n in range(70)])
    assert (page("#older"), len(page("#news li"))) == (["Show the 10 older lines"], 60)
    assert page.printed("#news li") == 70
    page.tap("#older")
    assert page("#news time")[:2] == ["0:00:00", "0:00:01"]


def test_a_day_zooms_down_to_a_second_and_has_its_dates_in_utc(chart):
    activities = {
        "wake": {"duration": 60, "deadline": 90},
        "flash": {"duration": 0.5, "not_before": "12h", "deadline": 43201},
        "sleep": {"duration": 60, "not_before": "24h"},
    }
    plan = api.best_dc(api.build_mission(epoch="2027-03-01T06:00:00Z", activities=activities)).plan
    page = chart(plan, [events.Happened(0, "start")], 5)
    day = page.view
    assert (page(".axis .name"), "03-02" in page(".axis span")) == (["2027-03-01 UTC"], True)
    assert page("#state") == ["Running at 2027-03-01 06:00:05 UTC."]
    assert page("#margins td")[:2] == ["wake deadline", "2027-03-01 06:01:30 UTC"]
    assert (
        page.hover(".name", "flash")[1]
        == "planned 2027-03-01 18:00:00 to 2027-03-01 18:00:00.5 UTC"
    )

    page.mouse("Wheel", page.spot(".scroller"), deltaX=0, deltaY=-120, modifiers=CTRL)
    page.until(lambda: page.view[1] - page.view[0] == pytest.approx((day[1] - day[0]) / 2))
    for kind in ("Pressed", "Released"):
        page.mouse(kind, page.spot(".name", "flash"), button="left", clickCount=2)
    first, last = page.view
    assert 43199.9 < first < 43200 < last < 43201.1
    assert "18:00:00.4" in page(".axis span")
    page.drag(page.spot(".axis .track"), right=-200)
    assert (page.view[0] > first, page.view[1] - page.view[0]) == (
        True,
        pytest.approx(last - first),
    )
    page.tap("[data-do=all]")
    assert page.view == day


def test_search_keeps_the_view_and_finds_accents_and_work_that_was_left_out(chart):
    page = chart(*changing_day())
    page.tap("[data-do=in]")
    zoomed = page.view
    page.tap("input")
    page.press("UBERPRUFUNG")
    assert (page.names, page(".count"), page.view) == (["Überprüfung"], ["1 of 6 found"], zoomed)
    assert page(".tag") == ["left out"]
