"""What the report and the live page cost at 1,000 activities. Needs Chromium."""

import importlib
import random
import re
import statistics
import sys
import tempfile
import time
from pathlib import Path

import stppu_exec as api
from bench.measuring import fastest, median_and_p99, python, row
from bench.offline import errands
from bench.replanning import crowded_day
from stppu_exec.execution.snapshot import History, Snapshot
from stppu_exec.formats.stored.journal import latest_journal, read_journal
from stppu_exec.report.live.server import serving

_ACTIVITIES, _PLANS = 1000, 200
_UPDATES = 60
_BEAT_NS, _TURNS, _TURN_SECONDS = 10**8, 8, 10


def support(name: str):
    """A module of the tests' support, which has the browser and the writing of journals."""
    sys.path.append(str(Path(__file__).parents[1] / "test"))
    return importlib.import_module(f"support.{name}")


def write_run(folder: Path) -> None:
    """The journal of a crowded day, whose executive adopts 200 new plans and then no more."""
    mission = crowded_day(_ACTIVITIES)
    plan, rng = api.best_dc(api.choose(mission, 5, reasons=False).mission).plan, random.Random(1)
    tick_ns, links = mission.timescale.tick_ns, mission.links.items()
    durations = {end: rng.randint(*map(int, link.within)) * tick_ns for end, link in links}

    class Drive(support("driving").Drive):
        def propose(self, situation):
            return super().propose(situation) if len(self.state.revisions) < _PLANS else None

    run = Drive(plan, durations)
    run.run()
    support("journals").store(folder, plan, run.entries)


def pages(kept: Path | None) -> None:
    """A folder that keeps the journal for the pages, which takes six minutes to make."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, journals = Path(scratch), kept or Path(scratch)
        if not latest_journal(journals):
            write_run(journals)
        journal = read_journal(journals)
        work = f"a run of {_ACTIVITIES:,} activities and {len(journal.state.revisions)} new plans"
        api.save_mission(errands(2 * _ACTIVITIES), folder / "errands.yaml")
        sources = {"run.html": journals, "mission.html": folder / "errands.yaml"}
        report = ("-m", "stppu_exec", "report")
        run, mission = fastest(
            *(python(*report, source, "-o", folder / name) for name, source in sources.items())
        )
        row(
            f"`stppu report`, {work}",
            f"{run / mission:.1f}x that of a mission of as many ({run:.1f} s, {mission:.1f} s)",
        )
        with support("browser").chromium(folder / "profile") as browser:
            page = support("browser").Page(browser)
            drawing(page, folder / "run.html")
            growth(page, journal)
            importlib.import_module("bench.on_ros").run(lambda stage: lateness(stage, page))


def drawing(page, file: Path) -> None:
    """From the request to the first frame after the script, by the page's own clock."""
    stamp = "addEventListener('load', () => requestAnimationFrame(() => setTimeout(() => %s)))"
    source = stamp % "window.drawnAt = performance.now()"
    page.command("Page.addScriptToEvaluateOnNewDocument", source=source)
    seconds = []
    for _ in range(5):
        page.open(file.as_uri())
        seconds.append(page.until(lambda: page.ask("window.drawnAt")) / 1000)
        assert page.names
    size, median = file.stat().st_size / 1e6, statistics.median(seconds)
    row(f"That page of {size:.1f} MB, until it is drawn", f"median {median:.2f} s")


def growth(page, journal) -> None:
    """The run stands at its middle, and its clock goes on, so each answer has a new timeline."""
    plan, events = journal.plan, journal.state.events[: len(journal.state.events) // 2]
    history, sizes = History(plan.mission, events, plan), []
    with serving(("127.0.0.1", 0)) as server:
        page.open(server.url)
        for update in range(2 * _UPDATES + 1):
            now = events[-1].at // 10**9 + 1 + update
            server.board.hear(Snapshot("running", run="run", unit="s", now=now, history=history))
            page.until(lambda now=now: page.ask("view.doc?.now") == now)
            if update in (_UPDATES, 2 * _UPDATES):
                page.command("HeapProfiler.collectGarbage")
                heap = page.command("Runtime.getHeapUsage")["usedSize"] / 1e6
                sizes.append(
                    f"{heap:.1f} MB and {page.command('Memory.getDOMCounters')['nodes']:,} nodes"
                )
    row(f"Its live page, after {_UPDATES} and {2 * _UPDATES} updates", "; ".join(sizes))


def lateness(stage, page) -> None:
    """One run of timed points under `watch --web`, with its page open and closed in turns."""
    on_ros = importlib.import_module("bench.on_ros")
    beats = {f"beat{n}": n * _BEAT_NS for n in range(50, 50 + _ACTIVITIES)}
    constraints = [{"from": "start", "to": beat, "within": f"{at}ns"} for beat, at in beats.items()]
    stage.executive(
        "timed", api.build_mission(events=[*beats], constraints=constraints, tolerance=1)
    )
    words = ["watch", "--web", "--listen", "0", "--namespace", "/timed"]
    watch = stage.spawn([sys.executable, "-m", "stppu_exec", *words])
    commands, late = stage.listen("timed"), {True: [], False: []}
    stage.until(lambda: "http" in watch.output)
    stage.start("timed")
    stage.until(lambda: len(commands) > 1)
    for turn in range(_TURNS):
        is_open = turn % 4 in (1, 2)
        page.open(re.search(r"http\S+", watch.output)[0] if is_open else "about:blank")
        first, until = len(commands), time.monotonic() + _TURN_SECONDS
        stage.until(lambda until=until: time.monotonic() > until)
        late[is_open] += on_ros.how_late([commands[0], *commands[first:]], beats)
    opened, closed = median_and_p99(late[True]), median_and_p99(late[False])
    row(
        "Timed dispatch with the live page open, lateness",
        f"median {opened[0] / closed[0]:.2f}x, p99 {opened[1] / closed[1]:.2f}x that with it "
        f"closed ({opened[0] / 1e6:.2f} ms, {opened[1] / 1e6:.2f} ms)",
    )
