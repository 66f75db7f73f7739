"""Plans, domains and problems as planners print them and people write them."""

import subprocess
import sys

import pytest

import stppu_exec as api
from support.pddl_plans import DEPOT, EXAMPLE, domain, durative, instant, problem

CHAIN = (
    domain(
        durative("a", "(= ?duration (x))", does="(at end (p))"),
        durative("b", 2, "(at start (p))", "(at end (q))"),
    ),
    problem("(= (x) 5)", "(q)"),
)


def makespan(mission):
    return max(api.simulate(api.best_dc(mission).plan, {}).times.values())


@pytest.mark.parametrize(
    ("plan", "notice"),
    [
        ("b (2.000 | 5.000);;;; Solution Found\n0.000: (a)  [5.000]\n5.001: (b)  [2.000]", ""),
        (
            "; Plan found with metric 9\n0.000: (a) [5.000]\n7.000: (b) [2.000]\n\n"
            "; Plan found with metric 7\n0.000: (a) [5.000]\n5.001: (b) [2.000]\n\n"
            "(G)\n * All goal deadlines now no later than 7\n(G)\n",
            "plan:6: the file has 2 plans, and the last is taken",
        ),
        (
            "Found new plan:\n0.00100000: (a ) [5.00000000]\nRescheduled Plan:\n"
            "5.01100000: (b ) [2.00000000]\n0.00100000: (a ) [5.00000000]\nSearch time: 0",
            "plan:4: the file has 2 plans",
        ),
        ("> get plan\nplan: \n0:\t(a)\t[5]\n5.001:\t(b)\t[2]\n", ""),
        ("[planner-2] \x1b[32m0:\t(a)\t[5]\x1b[0m\n[planner-2] 5.001:\t(b)\t[2]\n", ""),
        ("0.0003:   (A) [D:5.00; C:0.1]\r\n\r\n5.0005:   (B) [2.0000])\r\n", ""),
        ("(a)\n; then\n(b)\n; cost = 2 (unit cost)\n", ""),
        ("0: (a)\n1: (b)\n", ""),
        ("0: (a) [5]\n5: (b) [2]\n", "plan:2: as printed, step 2, (b): it starts at 5 together"),
        ("995.002: (a) [5]\n1000: (b) [2]\n", "this is taken as rounding"),
    ],
    ids=["popf", "optic", "tfd", "plansys2", "launch", "lpg", "bare", "counted", "tie", "digits"],
)  # fmt: skip
def test_planners(convert, plan, notice):
    mission, errors = convert(*CHAIN, plan)
    assert makespan(mission) == 7.001
    assert notice in errors
    assert bool(errors) == bool(notice)


@pytest.mark.parametrize(
    ("exact", "printed", "meant"),
    [("1234.567", "1234.57", 1234.567), ("0.0625", "0.063", 0.0625), ("3.3333333", "3.333", 3.333)],
)
def test_a_rounded_duration_is_the_domains(convert, exact, printed, meant):
    mission, _ = convert(CHAIN[0], problem(f"(= (x) {exact})"), f"0: (a) [{printed}]")
    assert makespan(mission) == meant


@pytest.mark.parametrize(("start", "is_rounding"), [("3.333", True), ("3.332", False)])
def test_rounding_can_swap_an_end_and_a_start(convert, start, is_rounding):
    plan = f"0.001: (a) [3.333]\n{start}: (b) [2.000]"
    mission, _ = convert(CHAIN[0], problem("(= (x) 3.3325001)"), plan)
    assert (mission is not None) == is_rounding


def test_a_plan_with_finer_gaps_gets_a_finer_separation(convert):
    outer = durative("outer", 2.0004, does="(at start (p)) (at end (not (p)))")
    texts = domain(outer, durative("inner", 2, "(at start (p)) (at end (p))")), problem()
    mission, _ = convert(*texts, "0: (outer) [2.0004]\n0.0002: (inner) [2]")
    assert makespan(mission) == 2.0004


def test_a_tie_that_no_schedule_can_break_is_invalid(convert):
    texts = domain(durative("a", 5, "(at end (p))")), problem("(p) (at 5 (not (p)))")
    mission, errors = convert(*texts, "0: (a) [5]")
    assert mission is None
    assert "together with the timed literal at 5 and they interfere over (p)" in errors


def test_a_step_without_a_time_waits_for_its_window(convert):
    windows = problem("(at 1 (p)) (at 2 (not (p))) (at 10 (p))")
    assert (
        makespan(convert(domain(durative("a", 2, "(over all (p))")), windows, "(a)").mission) == 12
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("8.000: (move", "7.000: (move", "plan:1: step 1, (pick ada box shelf): throughout, it "
         "needs (robot_at ada shelf), but the start of step 3, (move ada shelf hall), has made"),
        ("28.001:", "27.999:", "plan:5: step 5, (move ada hall ramp): at its start, it needs "
         "(robot_at ada hall), but (robot_at ada hall) is false"),
        ("40.000:", "85.000:", "(van_at ramp), but the timed literal at 90 has made"),
        ("40.000: (load ada box ramp)  [6.000]", "", "its goal needs (loaded box)"),
        ("[14.000]", "[61]", "plan:4: step 4, (hold_door bob hall ramp): it lasts 61, "
         "but the domain says 5 to 60"),
        ("[8.000]", "[8]\n0: (pick ada box shelf) [8]", "interfere over (parcel_at box shelf)"),
        ("(pick", "(pik", "plan:1: step 1, (pik ada box shelf): the domain has no action pik"),
        ("ada box shelf", "ada box", "wrong number of arguments for (pick ?r ?x ?p)"),
        ("box shelf", "box shelv", "there is no object shelv; did you mean shelf?"),
        ("ada box shelf", "box ada shelf", "box is of type parcel, not robot"),
        ("[20.000]", "[20,000]", "plan:3: this step cannot be read; write a decimal with a point"),
        ("24.001: (hold_door bob hall ramp)", "24.001: (hold_door bob", "plan:4: this step cannot"),
        ("24.001: ", "", "plan:4: some steps have a time and some have none"),
        ("8.000: (move", "then\n8.000: (move", "plan:4: the file has 2 plans"),
        ("(charge bob) 12", "(charge bob) 11", "(>= (charge bob) (distance office hall)), but "
         "(charge bob) is 11 and (distance office hall) is 12"),
        ("(= (speed bob) 0.5)", "", "(move bob office hall): (speed bob) has no value"),
        ("(speed bob) 0.5", "(speed bob) 0", "it divides by zero"),
        ("(parcel_at box shelf)", "(parcel_at box)", "problem:7: (parcel_at box): it has the"),
        ("(:goal (loaded box))", "(:goal (loaded bax))", "problem:13: not valid PDDL: there is no"),
        ("(:goal (loaded box)))", "(:goal (loaded box))", "problem:1: a bracket that opens here"),
        ("(at start (door", "(at start (dor", "domain:31: not valid PDDL: there is no predicate"),
        ("(at start (door ?from ?to))", "(door ?from ?to)", "domain:31: not valid PDDL: this need"),
        ("(at start (door ?from", "(at start (door ?r", "domain:28: not valid PDDL: The expr"),
        ("(not (free ?r))", "(not (free ?r) (free ?r))", "domain:33: `not` takes 1, not 2"),
        ("(?r - robot ?from ?to", "(?r - robot ?to ?to", "domain:16: move has a parameter twice"),
        ("box - parcel", "box - parsel", "problem:3: the domain has no type parsel; did you mean"),
        ("(at end (loaded ?x))", "(forall (?y - parcel) (at end (increase (charge ?r) 1)))",
         "an effect under forall without ?y is not supported"),
        ("(at end (loaded ?x))", "(when (at end (free ?r)) (at end (loaded ?x)))",
         "domain:48: conditional effects (`when`) are not supported"),
        ("(at end (loaded ?x))", "(decrease (charge ?r) (* #t 2))", "continuous effects (`#t`)"),
        ("(:goal", "(:constraints (always (free bob))) (:goal", "trajectory constraints"),
        ("(:goal (loaded box))", "(:goal (preference g (loaded box)))", "preferences"),
        ("(:functions", "(:derived (free ?r) (and)) (:functions", "derived predicates"),
        ("(:functions", "(:process p :parameters ()) (:functions", "processes (`:process`)"),
        ("(:functions", "(:functions (owner ?x - parcel) - robot", "object fluents"),
    ],
)  # fmt: skip
def test_what_is_refused(convert, old, new, message):
    mission, errors = convert(*(text.replace(old, new, 1) for text in DEPOT))
    assert mission is None
    assert message in errors


def test_the_pddl_that_people_write(convert):
    text = """domain:
      (DEFINE (DOMAIN Up) (:requirements :made-up) (:functions )
      (:predicates (Up ?0 - (either lift car)) (busy ?0 - car)) (:constants home - floor)
      (:types lift car - vehicle floor) (:functions (load) - number)
      (:derived (unused) (and)) (:action other :effect (when (unused) (unused)))
      (:durative-action up :parameters (?0 - lift ?1 ?2 - floor)
        :duration (at start (> ?duration 1))
        :effect (and (at end (up ?0)) (at end (scale-up (load) 3))
                     (forall (?c - car) (at end (not (busy ?c)))))
        :condition (at start (and (not (= ?1 ?2)) (exists (?c - car) (busy ?c))))))"""
    task = """(define (problem one) (:domain up) (:objects L - lift c - car home top - floor)
      (:init (busy c) (= (load) 1) (at 0.5 (= (load) 2)))
      (:goal (and (UP l) (= (load) 6) (forall (?c - car) (not (busy ?c)))))
      (:metric minimize (* 2 (total-time))))"""
    mission, _ = convert(text, task, "0: (UP L Home Top) [4]")
    assert (mission.activities[0].description, makespan(mission)) == ("(up l home top)", 1.001)
    assert "it needs (not (= top top))" in convert(text, task, "0: (up l top top) [4]").errors


def test_a_space_may_follow_a_variables_question_mark(convert):
    spaced = DEPOT[0].replace("?r", "? r").replace("?duration", "?\tduration")
    assert convert(spaced, *DEPOT[1:]).mission.constraints == convert(*DEPOT).mission.constraints


def test_an_instant_takes_no_time_whatever_is_printed(convert):
    texts = domain(instant("a", does="(p)"), instant("b", "(p)")), problem()
    mission, errors = convert(*texts, "0.000: (a) [0.001]\n0.001: (b) [0.001]", "--spread", "0.2")
    assert (makespan(mission), "a, b: it takes no time in the domain" in errors) == (0.001, True)


@pytest.mark.parametrize("file", ["plan.txt", "domain.pddl"])
def test_other_commands_say_how_to_convert(stppu, file):
    status, _, errors = stppu("check", EXAMPLE / file)
    assert (status, "this is PDDL; `stppu convert PLAN --domain" in errors) == (2, True)


def test_only_converting_needs_the_extra(convert, tmp_path):
    convert(*CHAIN, "(a)\n(b)")
    code = (
        "import sys; sys.modules['unified_planning'] = None\n"
        "from stppu_exec.cli.main import main\n"
        "assert main('plan mission.yaml -o mission.plan'.split()) == 0\n"
        "sys.exit(main('convert plan --domain domain --problem problem -o new.yaml'.split()))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (done.returncode, (tmp_path / "new.yaml").exists()) == (2, False)
    assert "install the extra `pddl`, or `pip install unified-planning`" in done.stderr
