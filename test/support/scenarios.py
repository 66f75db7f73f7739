"""Troubled runs, each as a mission's keys and the options of `simulate` or `run --sim`."""

from support.mixing import GOAL, job
from support.plans import STOP


def mission(activities, **keys):
    return {"activities": activities, "safing": [STOP], **keys}


def drive_and_photo(**photo):
    drive = job(4, 8, optional=True, action=GOAL)
    return mission(
        {"drive": drive, "photo": {"duration": 7, "after": "drive", "deadline": 16} | photo}
    )


def downlinks(**keys):
    link = {"optional": True, "during": "pass", "uses": {"radio": 1}}
    activities = {name: job(50, 60, value=3 - n, **link) for n, name in enumerate("abc")}
    activities["b"]["after"], activities["c"]["after"] = "a", "b"
    return mission(activities, resources={"radio": 1}, windows={"pass": [[0, 200]]}, **keys)


def unbound_overrun(**others):
    look = job(4, 8, optional=True, uses={"mast": 1})
    return mission({"look": look, "drive": job(20, 30), **others}, resources={"mast": 1})


DRILL = mission(
    {
        "drill": job(5, 10, retries=1, takes={"battery": 4}),
        "photo": job(2, optional=True, after="drill", takes={"battery": 4}),
    },
    stocks={"battery": {"capacity": 10, "initial": 10}},
)
WARM = mission({"drive": job(10, 14), "warm": {"duration": 8}}, reaction=0.5)
ERRAND = {
    "drive": job(5, 10, retries=2, action=GOAL),
    "spin": {"duration": 3, "action": GOAL | {"name": "spin"}, "after": "drive"},
    "look": job(2, 4, optional=True, after="spin"),
    "send": job(3, optional=True, needs="look", after="look"),
    "dock": job(4, 6, after="send", deadline=45),
}
PANORAMA = {"panorama": job(3, optional=True, not_before=9, uses={"mast": 1})}
BONUS = {
    "replan": True,
    "resources": {"arm": 1},
    "activities": {
        "drive": job(10, 40, uses=["arm"], deadline=40),
        "bonus": job(10, 20, optional=True, value=5, uses=["arm"], after="drive", deadline=45),
        "dock": {"duration": 10, "uses": ["arm"], "after": "drive", "deadline": 70},
    },
}
TOUR = {
    "movers": {
        "r": {
            "initial": "a",
            "places": {"a": [0], "b": [4], "c": [9]},
            "speed": [1, 2],
            "action": GOAL,
        }
    },
    "activities": {"look": job(2, at="b", optional=True), "dig": job(3, at="c", after="look")},
}
SCENARIOS = {
    "a place out of reach": (mission(**TOUR), "--fail 'r: a -> b'"),
    "a better plan": (mission(**BONUS), "--duration drive=12"),
    "cancel or shed": (drive_and_photo(optional=True), "--duration drive=16"),
    "cancel for mandatory work": (drive_and_photo(), "--duration drive=16"),
    "early end with a reaction": (WARM, "--duration drive=7.9"),
    "shed for a stock": (DRILL, "--fail drill"),
    "retries spent": (DRILL, "--fail drill=2"),
    "continue and shed": (downlinks(on_fault="continue", patience=200), "--duration a=150"),
    "overrun past its pass": (downlinks(patience=500), "--duration a=230"),
    "abandon": (unbound_overrun(), "--duration look=17"),
    "abandon with a resource": (unbound_overrun(**PANORAMA), "--duration look=99"),
    "two retries": (mission(ERRAND), "--fail drive=2"),
    "skip with what needs it": (mission(ERRAND), "--fail look"),
    "failed dispatched end": (mission(ERRAND), "--fail spin"),
    "abort cancels a goal": (mission(ERRAND, on_fault="abort"), "--duration drive=12"),
    "patience spent": (mission(ERRAND), "--duration drive=99"),
    "shed for time": (mission(ERRAND, patience=60), "--duration drive=32"),
    "continue past a deadline": (
        mission(ERRAND, patience=60, on_fault="continue"),
        "--duration drive=50",
    ),
    "continue past a failure": (mission(ERRAND, on_fault="continue"), "--fail drive=3"),
    "late start": (mission(ERRAND, epoch="2027-03-01T06:00:00Z"), "--late 21"),
    "patrol with retries": ("patrol", "--fail gate --fail store=2"),
    "patrol with an overrun": ("patrol", "--fail gate --duration gate=85"),
}
