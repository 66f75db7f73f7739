"""ODC-Execute: dispatches each point at its earliest on the highest rung that is still alive.

A rung dies when an observation comes before its box, or fails to come by the end of it, or when
a dispatch misses its window. The run then steps down, which `ladder.py` shows to be safe. The
lowest rung is never left: what misses one of its windows is reported, and the rest goes on.

On the top rung, a point is also held back for the highest aim that history has not ruled out.
It is never held past its window on the rung, so this cannot endanger the promise.

An advisor may hold a point longer, and never past that window or the mission's wait limit for it.
Nothing that it says, or fails to say, is trusted further than that. A hold is stronger: it lasts to
the end of the window on the lowest rung, and the rungs above die as theirs close.

From the end of a box until the tolerance has passed, the rung is in doubt. Only what the rung
below would also do is done then.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from heapq import heapify, heappop, heappush, nsmallest

from stppu_exec.execution.dispatch.advice import Advisor, Consultation, Question
from stppu_exec.execution.dispatch.decisions import Decision, Window
from stppu_exec.execution.dispatch.graphs import graphs_of
from stppu_exec.execution.dispatch.holds import Holds
from stppu_exec.execution.dispatch.ladder import Ladder
from stppu_exec.execution.dispatch.soft_deadlines import SoftDeadlines, SoftWatch
from stppu_exec.execution.dispatch.windows import Happening
from stppu_exec.model.errors import MissionError, PlanError
from stppu_exec.model.interval import INF
from stppu_exec.planning.networks.network import ORIGIN
from stppu_exec.planning.plan import Plan


class Dispatcher:
    """Runs a dynamic plan on your own clock: tell it what was observed, and then `step`.

    It does no I/O and reads no clock. Times are whole nanoseconds after `start`. Make a new one for
    each run.

    - `tolerance` is how far a real time may miss a bound and still count as keeping it.
    - `past` has the points that had happened when the plan was made, with their times.
    - `advisor`, such as a `Steering`, may delay points. Without one, this is the paper's
      ODC-Execute.
    - `holds` are the executive's reasons to keep points back.

    Raises PlanError for a strong plan, and without `holds` for a mission that has outcomes.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        tolerance: int = 0,
        past: Mapping[str, int] | None = None,
        advisor: Advisor | None = None,
        holds: Holds | None = None,
    ) -> None:
        if plan.strategy != "dynamic":
            raise PlanError("a strong plan is a fixed schedule, and needs no Dispatcher")
        mission = plan.mission
        if holds is None and mission.branches:
            raise PlanError(
                f"{mission.name} has outcomes, which a Dispatcher alone cannot follow; "
                "use `try_out`, `stppu simulate` or the executive"
            )
        self._names, self._index = mission.points, mission.index
        self._graphs = graphs_of(plan)
        self._tolerance = tolerance
        self._reaction = mission.reaction * mission.timescale.tick_ns
        self._times: list[float | None] = [None] * len(self._names)
        self._heard = [False] * len(self._names)
        self._history = [Happening(self._index[p], time, time) for p, time in (past or {}).items()]
        for point, time, _ in self._history:
            self._times[point], self._heard[point] = time, True
        self._arrivals: list[tuple[int, int, int]] = []
        self._arrived = 0
        self._news_at: float = max((time for _, time, _ in self._history), default=0)
        self._ladder = Ladder(self._graphs, self._times, self._history, tolerance)
        self._agenda: list[tuple[float, int]] = []
        self._parked: list[int] = []
        self._urged: set[int] = set()
        self._plan = plan
        self._consultation = Consultation(advisor) if advisor else None
        self._targets: dict[int, float] = {}
        self._holds, self._held, self._reconsidering = holds, set[int](), False
        self._soft = self._watch_soft_deadlines() if advisor and plan.rungs[-1].soft else None
        self._rebuild_agenda()

    @property
    def finished(self) -> bool:
        """Whether every point has been dispatched or observed."""
        return len(self._history) == len(self._times)

    @property
    def promise(self) -> float:
        """The preference level that the run still reaches, unless nobody could."""
        return self._ladder.rung.graph.level

    @property
    def guarantee(self) -> float:
        """The preference level that the run still reaches, whatever the durations to come."""
        return self._ladder.guarantee

    def observe(self, point: str, at: int) -> None:
        """Note that an observed point happened at a time. The next step acts on it.

        Raises MissionError unless the point ends a contingent duration that is running.
        """
        link = self._graphs.links.get(self._index.get(point, ORIGIN))
        if link is None or self._heard[link.end] or not self._heard[link.start]:
            raise MissionError(f"{point} is not an observed point that is being waited for")
        self._heard[link.end] = True
        self._arrived += 1
        heappush(self._arrivals, (at + self._reaction, self._arrived, link.end))

    def soonest_observation(self, point: str) -> int | None:
        """The first time at which a running link can end and keep the rung, if it is a link."""
        end = self._index[point]
        return (
            int(self._ladder.rung.opens[end]) - self._reaction
            if end in self._graphs.links
            else None
        )

    def step(self, now: int) -> Decision:
        """Decide what to dispatch at this time. The first step dispatches `start`.

        Send the decision's commands, which then count as having happened. Step again at its
        `wake_at`, or after an observation.
        """
        commands: list[Window] = []
        missed: list[Window] = []
        if self._consultation:
            self._consultation.begin_step()
        if self._reconsidering:
            self._reconsidering, self._news_at = False, now
            released, self._held = self._held, set()
            for point in released:
                self._schedule(point)
        if not self._history:
            commands.append(Window(self._names[ORIGIN], 0, 0))
            self._happen(ORIGIN, 0, 0)
        else:
            self._take_arrivals(now)
            self._act_on_silence(now, missed)
        self._dispatch_due(now, commands)
        # A command may start something that ends at once, so its answer gets a step of its own.
        while not commands and self._give_way(now):
            self._news_at = now
            self._dispatch_due(now, commands)
        wake_at = self._wake_at(now)
        return Decision(commands, None if wake_at == INF else int(max(wake_at, now)), missed)

    def booked(self) -> dict[str, int]:
        """The time of each point so far, moved into its window if it was within the tolerance."""
        links, reaction = self._graphs.links, self._reaction
        return {
            self._names[point]: int(time) - (reaction if point in links else 0)
            for point, time, _ in self._history
        }

    def upcoming(self, most: int) -> list[Window]:
        """Up to `most` of the next points to dispatch, with their windows, the soonest first."""
        links, predecessors = self._graphs.links, self._graphs.predecessors
        points = {
            point
            for _, point in self._agenda
            if self._times[point] is None
            and all(self._heard[earlier] for earlier in predecessors[point] if earlier in links)
        }
        due = nsmallest(most, ((self._release(point), point) for point in points))
        return [
            Window(self._names[p], at, self._ladder.rung.closes[p]) for at, p in due if at < INF
        ]

    def retell(self, happened: Iterable[tuple[str, int]]) -> bool:
        """Take in what happened while the plan was made. False if its hard bounds rule that out."""
        tolerance = self._tolerance
        for name, at in happened:
            point = self._index[name]
            while self._plan.rungs[self._ladder.rung_number].soft:
                self._fall()
            if point in self._graphs.links:
                self.observe(name, at)
                if not self._take_arrivals(at):
                    return False
                continue
            self._take_arrivals(at)
            while not (
                self._ladder.rung.fits(point, at, tolerance)
                and self._ladder.rung.due(point) <= at + tolerance
            ):
                if not self._ladder.rung_number:
                    return False
                self._fall()
            self._happen(
                point,
                min(max(at, self._ladder.rung.opens[point]), self._ladder.rung.closes[point]),
                at,
            )
        return True

    def catch_up(self, now: int) -> bool:
        """Take in that nothing more has happened by now. False if a hard bound is then missed."""
        missed: list[Window] = []
        self._take_arrivals(now)
        self._act_on_silence(now, missed)
        return not missed

    def renew_advice(self) -> None:
        """Ask the advisor again about every point that it has put off."""
        outdated, self._targets = self._targets, {}
        for point in outdated:
            self._schedule(point)

    def reconsider(self) -> None:
        """Note that the holds have changed, so that the next step looks at held points again."""
        self._reconsidering = self._reconsidering or bool(self._held)

    def next_forced(self) -> float:
        """When the hard bounds next make a point go, however it is held. It can be infinite."""
        return self._ladder.windows(0).next_dispatch_deadline()[0]

    def prepare(self) -> None:
        """Lay out the lower levels and the advisor now, which would otherwise delay a step."""
        self._ladder.prepare()
        if self._consultation:
            self._consultation.prepare(self._plan)

    def _watch_soft_deadlines(self) -> SoftWatch:
        known, tolerance = self._graphs.soft_deadlines, self._tolerance
        if tolerance not in known:
            known[tolerance] = SoftDeadlines(self._plan, self._graphs.predecessors, tolerance)
        return SoftWatch(known[tolerance])

    def _take_arrivals(self, now: int) -> bool:
        """False if one of them is outside its hard bounds."""
        fit = True
        while self._arrivals and self._arrivals[0][0] <= now:
            at, _, end = heappop(self._arrivals)
            fit &= self._take_observation(end, at)
        return fit

    def _take_observation(self, end: int, at: int) -> bool:
        while self._ladder.rung_number and not self._ladder.rung.fits(end, at, self._tolerance):
            self._fall()
        rung = self._ladder.rung
        fits = rung.fits(end, at, self._tolerance)
        booked = min(max(at, rung.opens[end]), rung.closes[end]) if fits else at
        self._news_at = max(self._news_at, at)
        self._happen(end, booked, at)
        self.renew_advice()
        return fits

    def _act_on_silence(self, now: int, missed: list[Window]) -> None:
        overdue = now - self._tolerance
        while (point := self._ladder.first_missed(self._ladder.rung, overdue)) is not None:
            if self._ladder.rung_number:
                self._news_at = now
                self._fall()
            else:
                rung = self._ladder.rung
                missed.append(Window(self._names[point], rung.opens[point], rung.closes[point]))
                rung.waive(point)
                if self._holds:
                    self._holds.note_missed(point)
        while self._ladder.aim and self._ladder.first_missed(self._ladder.aim, overdue) is not None:
            self._news_at = now
            self._lower_aim()

    def _give_way(self, now: int) -> bool:
        """With nothing due, drop an aim or a rung in doubt that stands in the way."""
        if aim := self._ladder.aim:
            deadline = min(aim.next_observation_deadline(), aim.next_dispatch_deadline())[0]
            if deadline + self._tolerance <= now or (self._wake_at(now) == INF and not self._held):
                self._lower_aim()
                return True
        if fallback := self._ladder.fallback(now):
            deadline, point = fallback.next_dispatch_deadline()
            if deadline <= now and fallback.due(point) <= now:
                self._fall()
                return True
        return False

    def _dispatch_due(self, now: int, commands: list[Window]) -> None:
        """Points that take thought come second, and in a step of their own if others went."""
        self._unpark()
        undecided = self._work_through_agenda(now, commands, hurry=True)
        for point in undecided:
            self._schedule(point)
        if undecided and not commands:
            self._work_through_agenda(now, commands, hurry=False)

    def _work_through_agenda(self, now: int, commands: list[Window], *, hurry: bool) -> list[int]:
        undecided = []
        while self._agenda and self._agenda[0][0] <= now:
            point = heappop(self._agenda)[1]
            if self._times[point] is not None:
                continue
            release = self._release(point)
            target = release if release > now else self._ask(point, now, hurry=hurry)
            if target is None:
                undecided.append(point)
            elif target > now:
                self._schedule(point)
            elif self._is_blocked(point, now) or (
                self._holds and self._holds.is_blocked(self._names[point], commands)
            ):
                self._parked.append(point)
            else:
                closes = self._ladder.rung.closes[point]
                commands.append(Window(self._names[point], max(release, self._news_at), closes))
                if self._ladder.aim and self._ladder.aim.fits(point, now, self._tolerance):
                    closes = min(closes, self._ladder.aim.closes[point])
                self._happen(point, min(now, closes), now)
                self._unpark()
        return undecided

    def _ask(self, point: int, now: int, *, hurry: bool) -> float | None:
        """When a point that is due goes: after any hold, or at the advisor's time made safe."""
        if self._holds and point in self._holds.barred:
            return self._hold(point)
        if point in self._urged or point in self._held:
            return now
        if self._holds and self._holds.keep_back(point, self._heard, self._graphs.predecessors):
            return self._hold(point)
        if self._consultation is None:
            return now
        latest, hope = self._ladder.rung.closes[point], self._ladder.rung.graph.level
        if self._ladder.aim:
            latest, hope = min(latest, self._ladder.aim.closes[point]), self._ladder.aim.graph.level
        if self._soft:
            highest_open = self._soft.highest_open(self._history, self._ladder.rung_number)
            latest = min(latest, self._soft.latest(point, highest_open))
            hope = self._plan.rungs[highest_open].level
        if sampled := self._plan.mission.sampled:
            latest = min(latest, sampled.wait_limit_of.get(self._names[point], 0))
        question = Question(self._plan, point, now, latest, self._times, self._ladder.rung, hope)
        target = self._consultation.ask(question, hurry=hurry)
        if target is not None and target > now:
            self._targets[point] = target
        return target

    def _hold(self, point: int) -> float:
        self._held.add(point)
        # A soft rung's promise counts on there being no such delay.
        while self._plan.rungs[self._ladder.rung_number].soft:
            self._fall()
        return self._release(point)

    def _release(self, point: int) -> float:
        due = self._ladder.rung.due(point)
        if point in self._held and self._holds and point in self._holds.barred:
            return INF
        if due == INF or point in self._urged:
            return due
        if point in self._held:
            return max(due, self._ladder.windows(0).closes[point])
        wanted = self._targets.get(point, due)
        if self._ladder.aim:
            wanted = max(wanted, self._ladder.aim.due(point))
        return max(due, min(wanted, self._ladder.rung.closes[point]))

    def _is_blocked(self, point: int, now: int) -> bool:
        for earlier in self._graphs.predecessors[point]:
            if not self._heard[earlier]:
                # Both belong in this tick, so the earlier one can be held back no longer.
                self._urge(earlier)
                return True
        fallback = self._ladder.fallback(now)
        return fallback is not None and fallback.due(point) > now

    def _urge(self, point: int) -> None:
        while point in self._graphs.links and not self._heard[point]:
            point = self._graphs.links[point].start
        if not self._heard[point] and point not in self._urged:
            self._urged.add(point)
            self._schedule(point)

    def _happen(self, point: int, booked: float, real: float) -> None:
        self._times[point], self._heard[point] = booked, True
        self._history.append(Happening(point, booked, real))
        self._targets.pop(point, None)
        self._held.discard(point)
        self._ladder.rung.catch_up(self._history, self._tolerance)
        for held in self._held:
            self._schedule(held)
        if self._ladder.aim and not self._ladder.aim.catch_up(self._history, self._tolerance):
            self._lower_aim()
            return
        blockers = self._ladder.rung.blockers
        for windows in (self._ladder.rung, self._ladder.aim):
            for neighbour in windows.graph.neighbours[point] if windows else ():
                if self._times[neighbour] is None and not blockers[neighbour]:
                    self._schedule(neighbour)

    def _schedule(self, point: int) -> None:
        release = self._release(point)
        if release < INF:
            heappush(self._agenda, (release, point))

    def _unpark(self) -> None:
        while self._parked:
            self._schedule(self._parked.pop())

    def _fall(self) -> None:
        self._ladder.fall()
        self._rebuild_agenda()

    def _lower_aim(self) -> None:
        self._ladder.lower_aim()
        self._rebuild_agenda()

    def _rebuild_agenda(self) -> None:
        times, self._targets = self._times, {}
        releases = ((self._release(p), p) for p in self._graphs.dispatched if times[p] is None)
        self._agenda = [entry for entry in releases if entry[0] < INF]
        heapify(self._agenda)

    def _wake_at(self, now: int) -> float:
        agenda = self._agenda
        while agenda and self._times[agenda[0][1]] is not None:
            heappop(agenda)
        return min(
            agenda[0][0] if agenda else INF,
            self._arrivals[0][0] if self._arrivals else INF,
            self._ladder.next_deadline(now, self._parked),
        )
