"""Works out the verdicts on a mission before it runs, and puts them in plain words."""

from __future__ import annotations

from dataclasses import dataclass

from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import describe_success
from stppu_exec.planning.control.dynamic import DynamicResult, Progress, best_dc
from stppu_exec.planning.control.strong import StrongResult, best_sc
from stppu_exec.planning.control.weak import WeakResult, check_wc
from stppu_exec.planning.explain.bottlenecks import Bottleneck, bottleneck
from stppu_exec.planning.explain.explanations import WHY_ONLY_PURSUED, Explanation, explain
from stppu_exec.planning.planner import listed
from stppu_exec.report.advice import Advice

_DYNAMIC, _ALL_KEPT = "Reacting to events (dynamic)", "Yes. Every hard bound is kept."
_MOST_IN_A_WITNESS = 12
# The time to explain grows with the square of a conflict, which can hold the whole mission.
_MOST_EXPLAINED_BRIEFLY = 500


@dataclass(frozen=True)
class Assessment:
    """The verdicts on a chosen mission, with why no more can be promised."""

    mission: Mission
    dynamic: DynamicResult
    strong: StrongResult
    weak: WeakResult
    explanation: Explanation | None
    cap: Bottleneck | None
    """What keeps even the best case below 1."""

    @property
    def headline(self) -> str:
        """The verdict in a few words."""
        if not self.dynamic.controllable:
            return "does not always fit (not controllable)"
        if self.mission.estimates:
            return describe_success(self.mission.success_floor)
        return self._promise

    @property
    def clause(self) -> str:
        """The headline with a subject, to stand in a sentence."""
        has_subject = self.dynamic.controllable and self.mission.estimates
        return self.headline if has_subject else f"the mission {self.headline}"

    @property
    def _promise(self) -> str:
        dynamic = self.dynamic
        if not dynamic.optimal:
            return f"always fits, with a score promised up to {dynamic.alpha:g}"
        if self.cap:
            return f"always fits, but no run can score above {dynamic.best_case:g}"
        if len(self.mission.levels) == 1:
            return "always fits"
        return "always fits, and always scores as well as the durations allow"

    @property
    def cap_sentence(self) -> str:
        """What keeps even the best run below a score of 1, if anything does."""
        if self.cap is None:
            return ""
        capped = f"The score is capped at {self.dynamic.best_case:g}"
        return f"{capped} by {describe_bottleneck(self.cap)}. Other preferences are still pursued."

    def verdicts(self) -> list[tuple[str, str]]:
        """Each kind of control, from the strictest, with what it promises."""
        if len(self.mission.levels) == 1 and self.dynamic.controllable:
            fixed = "Yes." if self.strong.controllable else describe_strong(self.strong)
            return [("With a fixed schedule (strong)", fixed), (_DYNAMIC, _ALL_KEPT)]
        return [
            ("With a fixed schedule (strong)", describe_strong(self.strong)),
            (_DYNAMIC, self._describe_dynamic()),
            ("Knowing all durations in advance (weak)", self._describe_weak()),
        ]

    @property
    def advice(self) -> Advice | None:
        """The edits that would promise more, if any were looked for."""
        has_advice = self.explanation and not self.explanation.reason
        return Advice(self.mission, self.explanation) if self.explanation and has_advice else None

    def _describe_dynamic(self) -> str:
        if self.mission.sampled and not self.dynamic.optimal:
            return f"{_ALL_KEPT} {WHY_ONLY_PURSUED}."
        return describe_dynamic(self.dynamic)

    def _describe_weak(self) -> str:
        weak, scale = self.weak, self.mission.timescale
        if weak.controllable:
            return "Yes. Whatever the durations, some schedule fits."
        if weak.witness is None:
            return f"Unknown. A search of {weak.budget:,} branches did not settle it."
        if self.mission.guards:
            return "Not with all branches side by side."
        if not weak.witness:
            return "No. The constraints contradict each other."
        durations = [
            f"{self.mission.links[point].name} takes {scale.format(scale.to_ticks(duration))}"
            for point, duration in weak.witness.items()
        ]
        more = len(durations) - _MOST_IN_A_WITNESS
        rest = f", and {more} more as `stppu check --json` lists" if more > 0 else ""
        return f"No. There is no schedule if {', '.join(durations[:_MOST_IN_A_WITNESS])}{rest}."


def assess(
    mission: Mission, progress: Progress | None = None, *, brief: bool = False
) -> Assessment:
    """Work out all verdicts. `brief` leaves out why a large mission is promised no more."""
    dynamic = best_dc(mission, progress=progress)
    spared = brief and dynamic.controllable and len(mission.constraints) > _MOST_EXPLAINED_BRIEFLY
    explanation = None if spared else explain(mission, dynamic)
    best = dynamic.best_case
    cap = None if best is None or mission.guards else bottleneck(mission, best, {}, mission.points)
    return Assessment(mission, dynamic, best_sc(mission), check_wc(mission), explanation, cap)


def describe_bottleneck(cause: Bottleneck) -> str:
    """The constraints that hold a score down, and why they do."""
    low, several = listed(cause.low), len(cause.low) > 1
    if cause.reason == "duration":
        return f"{low}, through how long {'they' if several else 'it'} took"
    if cause.reason == "curve":
        return f"{low}, whose preference{'s go' if several else ' goes'} no higher"
    if cause.reason == "decision":
        return f"{low}, which knowing the durations in advance would have served better"
    if cause.limits:
        return f"{low}, limited by {listed(cause.limits)}"
    return f"{low}, which cannot all get more" if several else f"{low}, which has no room for more"


def describe_dynamic(result: DynamicResult) -> str:
    """What an executive that reacts to events can promise."""
    if not (result.controllable or result.exact):
        return "No. With all branches side by side, some durations break a hard bound."
    if not result.controllable:
        return "No. Whatever an executive does, some durations break a hard bound."
    scores = f"No run scores below {result.floor:g}, and the best case is {result.best_case:g}."
    if result.optimal:
        return (
            "Yes. Every hard bound is kept, and every run scores as well as if all durations had "
            f"been known in advance (ODC). {scores}"
        )
    exactness = (
        "No executive can promise more."
        if result.exact
        else f"More is not proven, but up to {result.alpha_at_most:g} may be possible."
    )
    return f"Yes. {_promise(result.alpha)} {exactness} {scores}"


def describe_strong(result: StrongResult) -> str:
    """What a fixed schedule can promise."""
    if result.reason:
        return f"No: {result.reason}."
    if not result.controllable:
        return "No. No fixed schedule keeps the hard bounds for all durations."
    if result.optimal:
        return "Yes. One fixed schedule is the best, whatever the durations (OSC)."
    exactness = "No fixed schedule can promise more."
    return f"Yes. {_promise(result.alpha)} {exactness}"


def _promise(alpha: float | None) -> str:
    if not alpha:
        return "Every hard bound is kept, but no score is promised (alpha 0)."
    return (
        f"Every hard bound is kept, and every run scores at least {alpha:g}, "
        f"or else the best that its durations allow (alpha {alpha:g})."
    )
