import random
from dataclasses import replace

from hypothesis import assume, given, settings

import stppu_exec as api
from stppu_exec.model.interval import Interval
from support import dense
from support.missions import documents, drives, random_document


def is_controllable(mission, constraints):
    listed = [
        {"from": c.source, "to": c.target, "within": c.within, "contingent": c.contingent}
        for c in constraints
    ]
    return dense.is_controllable({"events": mission.points[1:], "constraints": listed})


def eased(constraint, side, amount):
    lo, hi = constraint.within
    amount = -amount if constraint.contingent else amount
    within = Interval(lo - amount, hi) if side == "lower" else Interval(lo, hi + amount)
    return replace(constraint, within=within) if within.lo <= within.hi else constraint


@settings(max_examples=120)
@given(documents(points=(4, 10), links=(1, 4), preferences=False, span=4))
def test_a_conflict_is_irreducible_and_each_suggestion_is_the_smallest(document):
    mission = api.build_mission(**document)
    assume(not api.is_dynamically_controllable(mission))
    explanation = api.explain(mission)
    assert explanation.level is None
    assert not is_controllable(mission, explanation.conflict)
    for constraint in explanation.conflict:
        others = [c for c in explanation.conflict if c is not constraint]
        assert is_controllable(mission, others)
        suggestion = explanation.suggestions.get(constraint.name)
        too_little = abs(suggestion.new - suggestion.old) - 1 if suggestion else 1000
        too_little = (
            min(too_little, constraint.within.hi - constraint.within.lo)
            if constraint.contingent
            else too_little
        )
        for side in ("lower", "upper"):
            assert not is_controllable(mission, [*others, eased(constraint, side, int(too_little))])
        if suggestion:
            assert is_controllable(mission, [*others, suggestion.changed])
            whole = [suggestion.changed if c is constraint else c for c in mission.constraints]
            assert suggestion.enough == is_controllable(mission, whole)


def test_every_mission_that_stops_at_alpha_is_explained():
    explained = enough = 0
    for seed in range(1200):
        mission = api.build_mission(
            **random_document(random.Random(seed), points=6, links=2, span=3)
        )
        result = api.best_dc(mission)
        if result.controllable and (explanation := api.explain(mission, result)):
            explained += 1
            assert explanation.level == min(
                level for level in mission.levels if level > result.alpha
            )
            for name, suggestion in explanation.suggestions.items():
                constraints = tuple(
                    suggestion.changed if c.name == name else c for c in mission.constraints
                )
                alpha = api.best_dc(replace(mission, constraints=constraints)).alpha
                assert alpha >= explanation.level or not suggestion.enough
                enough += suggestion.enough
        else:
            assert result.optimal or not result.controllable
    assert enough > explained > 30


def test_the_papers_example_6_is_one_second_from_optimal():
    explanation = api.explain(api.load_mission("ice-probe"))
    changes = {
        name: (s.side, s.level, s.old, s.new, s.enough)
        for name, s in explanation.suggestions.items()
    }
    assert changes == {
        "start -> C": ("upper", None, 10, 9, True),
        "start -> B": ("upper", 1, 3, 4, True),
        "B -> C": ("upper", None, 6, 7, True),
    }


def test_a_conflict_can_run_through_a_whole_mission():
    document = drives(30)
    longest = (
        sum(activity["duration"][1] for activity in list(document["activities"].values())[:-1]) + 1
    )
    document["constraints"] = [
        {"name": "sunset", "from": "start", "to": "park.end", "within": [0, longest - 0.007]}
    ]
    mission = api.build_mission(**document)
    explanation = api.explain(mission)
    assert len(explanation.conflict) == len(mission.constraints)
    assert {round(abs(s.new - s.old), 6) for s in explanation.suggestions.values()} == {0.007}
    assert api.check_wc(mission).witness["drive0_29.end"] == 69.5


def test_the_weak_search_says_unknown_when_its_budget_runs_out():
    """Each call must come just before a duration ends, which only a clairvoyant can time."""
    activities = {f"pass{n}": {"duration": [5, 9], "contingent": True} for n in range(6)}
    calls = [{"from": f"call{n}", "to": f"pass{n}.end", "within": [1, 2]} for n in range(6)]
    mission = api.build_mission(
        events=[c["from"] for c in calls], activities=activities, constraints=calls
    )
    assert api.check_wc(mission, budget=10) == api.WeakResult(None, None, 10)
    assert api.check_wc(mission).controllable is True
    assert not api.best_dc(mission).controllable
