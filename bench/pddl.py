"""`stppu convert` on plans of 500 steps, as a whole command."""

import tempfile
from pathlib import Path

from bench.measuring import fastest, python, row

EXAMPLE = Path(__file__).parents[1] / "config/pddl"
STEPS = 500
METER = """(define (domain meter) (:types job) (:predicates (done ?j - job)) (:functions (level))
  (:durative-action fill :parameters (?j - job) :duration (= ?duration 2)
    :condition (over all (< (level) 200)) :effect (at end (increase (level) 0.5)))
  (:durative-action use :parameters (?j - job) :duration (= ?duration 2)
    :condition (at start (> (level) 100)) :effect (at end (done ?j))))"""


def deliveries(robots: int, van_leaves: int | None = None) -> tuple[str, str, str]:
    """Each robot takes parcels from shelves of their own to the van, in four steps a parcel."""
    facts, steps, parcels = ["(van_at ramp)"], [], range(STEPS // 4)
    for r in range(robots):
        facts += [f"(robot_at r{r} ramp) (free r{r}) (= (speed r{r}) 1) (= (charge r{r}) 9999)"]
    for n in parcels:
        robot, time = f"r{n % robots}", n // robots * 35
        facts += [f"(parcel_at x{n} s{n})"]
        for way in (f"ramp s{n}", f"s{n} ramp"):
            facts += [f"(open {way}) (= (distance {way}) 10)"]
        steps += [
            f"{time}.001: (move {robot} ramp s{n}) [10]",
            f"{time + 10}.002: (pick {robot} x{n} s{n}) [8]",
            f"{time + 18}.003: (move {robot} s{n} ramp) [10]",
            f"{time + 28}.004: (load {robot} x{n} ramp) [6]",
        ]
    facts += [f"(at {van_leaves} (not (van_at ramp)))"] if van_leaves else []
    objects = [f"r{r} - robot" for r in range(robots)]
    objects += [f"s{n} - place x{n} - parcel" for n in parcels]
    goals = " ".join(f"(loaded x{n})" for n in parcels)
    problem = _problem(f"ramp - place {' '.join(objects)}", "\n".join(facts), goals)
    return (EXAMPLE / "domain.pddl").read_text(), problem, "\n".join(steps)


def shared_meter() -> tuple[str, str, str]:
    """Half of the steps raise one number at once, and then the other half read it."""
    jobs = [f"j{n}" for n in range(STEPS // 2)]
    steps = [f"{t}: ({name} {job}) [2]" for t, name in ((0, "fill"), (3, "use")) for job in jobs]
    goals = " ".join(f"(done {job})" for job in jobs)
    return METER, _problem(f"{' '.join(jobs)} - job", "(= (level) 0)", goals), "\n".join(steps)


def _problem(objects: str, facts: str, goals: str) -> str:
    return f"(define (problem p) (:objects {objects})\n(:init {facts})\n(:goal (and {goals})))"


def conversions() -> None:
    for name, texts in {
        "five robots": deliveries(5),
        "one robot, and a deadline that no order meets": deliveries(1, van_leaves=4400),
        "250 writers and 250 readers of one number": shared_meter(),
    }.items():
        with tempfile.TemporaryDirectory() as folder:
            domain, problem, plan = (Path(folder, file) for file in ("domain", "problem", "plan"))
            for path, text in zip((domain, problem, plan), texts, strict=True):
                path.write_text(text)
            words = f"{plan} --domain {domain} --problem {problem} --spread 0.2 -o {plan}.yaml"
            imports, seconds = fastest(
                python("-c", "import numpy, scipy.sparse.csgraph"),
                python("-m", "stppu_exec", "convert", *words.split()),
            )
        work = f"`stppu convert`, {STEPS} PDDL steps, {name}"
        row(work, f"{seconds / imports:.1f}x importing NumPy and csgraph ({seconds:.1f} s)")
