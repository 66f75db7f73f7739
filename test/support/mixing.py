"""Missions that mix every feature, and runs of them in which everything goes wrong."""

from heapq import heappush

from stppu_exec.execution import events
from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.inputs import Failure
from stppu_exec.formats.stored.event_record import Inherited
from stppu_exec.formats.stored.journal import Entry
from stppu_exec.simulation.robot import Robot
from support.driving import SECOND, Drive
from support.journals import replayed
from support.plans import STOP

GOAL = {"name": "work", "type": "test_msgs/action/Fibonacci"}


def mixed_document(rng):
    def maybe(chance, **keys):
        return keys if rng.random() < chance else {}

    document = {
        "on_fault": rng.choice(["repair"] * 4 + ["continue"] * 2 + ["abort"]),
        "resources": {"radio": 1, "power": rng.randint(2, 3)},
        "stocks": {"fuel": {"capacity": 9, "initial": rng.randint(3, 9)}},
        "windows": {"pass": [[rng.randint(0, 9), rng.randint(20, 40)], [60, rng.randint(70, 99)]]},
        "activities": {},
        **maybe(0.25, risk=rng.choice([0.05, 0.3])),
        **maybe(0.15, reaction=0.5),
        **maybe(0.2, patience=rng.choice([2, 30])),
        **maybe(0.15, epoch="2027-03-01T06:00:00Z"),
        **maybe(0.5, safing=[STOP]),
    }
    activities = document["activities"]
    for name in "abcdefg"[: rng.randint(3, 7)]:
        earlier, lo = rng.sample([*activities], min(len(activities), 2)), rng.choice([0, 2, 5, 8])
        bounds = [lo, lo + rng.choice([1, 4, 8])]
        kinds = [{"duration": bounds, "contingent": True}] * 4 + [{"duration": bounds[1]}]
        kinds += [{"duration": bounds, "prefer": rng.choice(["short", "long"])}]
        kinds += [{"duration": {"normal": [bounds[1] + 4, 1]}}] * 2 * ("risk" in document)
        activities[name] = {
            **rng.choice(kinds),
            **maybe(0.6, optional=True, value=rng.randint(1, 9)),
            **maybe(0.6, uses=rng.choice([{"radio": 1}, {"power": 1}, {"power": 2, "radio": 1}])),
            **maybe(0.35, takes={"fuel": rng.randint(1, 4)}),
            **maybe(0.2, gives={"fuel": rng.randint(1, 5)}),
            **maybe(0.4, after=earlier[: rng.randint(1, 2)]),
            **maybe(0.2, needs=earlier[:1]),
            **maybe(0.25, during="pass"),
            **maybe(0.3, deadline=rng.randint(15, 90)),
            **maybe(0.1, not_before=rng.randint(1, 20)),
            **maybe(0.4, retries=rng.randint(1, 2)),
            **maybe(0.4, action=GOAL | {"name": name}),
        }
    optional = [name for name, activity in activities.items() if activity.get("optional")]
    if len(optional) > 1:
        document |= maybe(0.25, one_of=[rng.sample(optional, 2)])
    first, second = sorted(rng.sample([*activities], 2))
    gap = {"from": f"{first}.end", "to": f"{second}.start", "within": [0, rng.randint(4, 30)]}
    document |= maybe(0.5, constraints=[gap | maybe(0.6, prefer={"peak": 2})])
    document["stocks"]["fuel"] |= maybe(0.15, reserve=1)
    if rng.random() < 0.5:
        document["replan"] = True
        # A short day leaves work out, for a later plan to win back.
        day = rng.randint(12, 30)
        for name in optional:
            activities[name] |= maybe(0.7, deadline=day)
    return document


def long_document(rng, parts):
    """Many missions as one, 30 s apart. Its size takes the search and the repairs other ways."""
    document = mixed_document(rng) | {"activities": {}, "constraints": [], "one_of": []}
    document["windows"] = {"pass": [[60 * n + 5, 60 * n + 45] for n in range(parts)]}
    document["stocks"]["fuel"] |= {"capacity": 3 * parts, "initial": 2 * parts}
    for part in range(parts):
        more = mixed_document(rng)
        for name, body in more["activities"].items():
            for key in {"after", "needs"} & {*body}:
                body[key] = [f"{other}{part}" for other in body[key]]
            if isinstance(body["duration"], dict) and "risk" not in document:
                body["duration"] = 5
            body["not_before"] = body.get("not_before", 0) + 30 * part
            body["deadline"] = body.get("deadline", 40) + 30 * part
            if rng.random() < 0.9:
                body |= {"optional": True, "value": rng.randint(1, 9)}
            document["activities"][f"{name}{part}"] = body
    return document


def with_retry_delays(rng, document):
    """Changes the document. Some of the activities and movers that have retries wait first."""
    for body in (*document["activities"].values(), *document.get("movers", {}).values()):
        if body.get("retries") and rng.random() < 0.5:
            body["retry_delay"] = rng.choice([0.5, 3])
    return document


def mixed_amendments(rng, document):
    """Pairs of a time and the keys of an amendment."""
    names = [*document["activities"]]
    changes = [
        {"cancel": [rng.choice(names)]},
        {"activities": {rng.choice(names): {"deadline": rng.randint(10, 99)}}},
        {
            "activities": {
                "urgent": job(
                    2, 6, uses={"radio": 1}, takes={"fuel": 1}, deadline=rng.randint(9, 60)
                )
            }
        },
        {
            "activities": {
                "spare": job(1, 4, optional=True, value=7, uses={"power": 2}, after=names[:1])
            }
        },
    ]
    amendments = [
        (rng.randint(0, 25 * SECOND), keys)
        for keys in rng.sample(changes, rng.choice([0, 0, 0, 1, 2]))
    ]
    if rng.random() < 0.2:
        amendments.append((rng.randint(0, 25 * SECOND), _work_with_features(rng, document)))
    return amendments


def _work_with_features(rng, document):
    """An amendment whose new work joins in whatever the mission has: places, branches, rates."""
    activities, stocks = document["activities"], document["stocks"]
    conditions = [a["if"] for a in activities.values() if "if" in a]
    places = {
        name: rng.choice([*mover.get("places", mover.get("times"))])
        for name, mover in document.get("movers", {}).items()
    }
    keys = [
        {"optional": True, "value": 4},
        {"uses": {"radio": 1}},
        {"during": "pass"},
        {"gives": {"fuel": 2}},
        {"retries": 1},
        {"at": places},
        {"takes": {"battery": "0.5/s"} if "battery" in stocks else {"fuel": 2}},
        {"if": rng.choice(conditions)} if conditions else {"needs": [rng.choice([*activities])]},
    ]
    body = job(1, 3)
    for more in keys:
        body |= more if rng.random() < 0.5 else {}
    return {"activities": {"extra": body}}


def as_amended(document, changes):
    activities = dict(document["activities"])
    groups = document.get("one_of", [])
    for keys in changes:
        for name, body in keys.get("activities", {}).items():
            activities[name] = activities.get(name, {}) | body
        for name in keys.get("cancel", ()):
            activities[name] = activities[name] | {"optional": True}
            groups = [[member for member in group if member != name] for group in groups]
    return document | {"activities": activities, "one_of": [*filter(None, groups)]}


def job(lo, hi=None, **keys):
    return {"duration": [lo, hi or lo], "contingent": True, **keys}


def mixed_trouble(rng, mission, amended):
    """Keywords for `Ordeal`. `amended` has all the work that the run may come to do."""
    links = {**amended.links, **mission.links}

    def duration(link):
        lo, hi = (bound * mission.timescale.tick_ns for bound in link.within)
        usual = [lo, hi, rng.randint(lo, hi)]
        odd = [rng.randint(0, lo), hi + rng.choice([1, 4, 25]) * SECOND, None]
        return rng.choice(odd if rng.random() < oddness else usual)

    oddness, names = rng.choice([0, 0.15, 0.4]), [*amended.activity_named]
    failing = rng.sample(names, min(len(names), rng.choice([0, 0, 1, 3])))
    return {
        "durations": {end: duration(link) for end, link in links.items()},
        "failures": {name: rng.choice([1, 1, 3]) for name in failing},
        "holds": sorted(rng.randint(0, 50 * SECOND) for _ in range(rng.choice([0, 0, 2, 4]))),
        "now": rng.choice([0, 0, 6 * SECOND]) * (mission.epoch_ns is not None),
        "crash_after": rng.choice([None, rng.randint(1, 12), rng.randint(1, 40)]),
        "downtime": rng.choice([0, 0, SECOND, 9 * SECOND]),
        "is_upgraded": rng.random() < 0.3,
    }


class Witness(Robot):
    """`work` has what it really did: each attempt's name, start, end, and whether it was done."""

    def __init__(self, robot, clock):
        vars(self).update(vars(robot))
        self.work, self.given, self._clock, self._open = [], [], clock, {}

    @property
    def said(self):
        """The outcome of each activity's last attempt that ended."""
        return {
            answer.point.rpartition(".")[0]: "failed" if answer.failed else answer.outcome
            for answer in self.given
        }

    def command(self, point, at):
        super().command(point, at)
        name, _, side = point.rpartition(".")
        if name and side == "start":
            assert name not in self._open, f"{name} was started while it ran"
            self._open[name] = [name, at / SECOND, float("inf"), False]
            self.work.append(self._open[name])
        else:
            self._close(name, at, done=True)

    def answer(self, now):
        if answer := super().answer(now):
            self.given.append(answer)
            self._close(answer.point.rpartition(".")[0], answer.at, done=not answer.failed)
        return answer

    def cancel(self, activity):
        super().cancel(activity)
        self._close(activity, self._clock(), done=False)

    def _close(self, name, at, *, done):
        if attempt := self._open.pop(name, None):
            attempt[2:] = at / SECOND, done


class CrashError(Exception):
    pass


class Ordeal(Drive):
    """The executive dies once its journal has `crash_after` entries, and is back after `downtime`.

    If it `is_upgraded` meanwhile, it knows the events alone.
    """

    def __init__(self, plan, *, crash_after, downtime, is_upgraded, **options):
        super().__init__(plan, **options)
        self.robot = Witness(self.robot, lambda: self.now)
        self._crash_after, self._downtime, self._is_upgraded = crash_after, downtime, is_upgraded
        self._failures_told = 0

    def run(self):
        try:
            return super().run()
        except CrashError:
            self._restart()
            return super().run()

    def tell(self, told):
        caused = super().tell(told)
        self._failures_told += isinstance(told, Failure)
        if len(self.entries) == self._crash_after and self.state.ending is None:
            raise CrashError
        return caused

    def _restart(self):
        before, mission = self.executive, self.executive.mission
        # They were on their way, so the robot gets them although the journal cannot say so.
        for point in before.state.unsent:
            self.robot.command(point, self.now * (point != "start"))
        self.executive = replayed(before.plan, self.entries)
        assert vars(self.state) == vars(before.state)
        self.robot.mission = mission.as_written
        if self._is_upgraded:
            self.entries = [Entry(Inherited(self.now), [*self.state.events])]
            self.executive = Executive(before.plan, history=before.state.events)
        self.executive.dispatching.advice.advisor = before.dispatching.advice.advisor
        self.now, self._crash_after, state = self.now + self._downtime, None, self.state
        self._stopping.clear()
        self.tell(events.Restarted(self.now))
        # The robot repeats what was not heard, and its servers say what has become of their goals.
        if last := self.robot.given[-1:]:
            failures = sum(answer.failed for answer in self.robot.given)
            if failures > self._failures_told or (
                last[0].point in state.awaited and not last[0].failed
            ):
                heappush(self.robot.answers, self.robot.given.pop())
        for name, phase in state.phases.items():
            activity = mission.activity_named[name]
            if activity.work and phase is Phase.RUNNING and name not in state.engaged:
                self.tell(events.WorkBegan(self.now, name))
            if name in state.engaged and (activity.end in state.times or phase is Phase.CANCELLING):
                self._stop(name)
