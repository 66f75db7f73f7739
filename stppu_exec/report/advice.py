"""Says what to change in a mission's file so that more can be promised, in plain words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from stppu_exec.formats.mission.writer import constraint_keys, flow_text
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.planning.explain.explanations import Explanation, Suggestion, is_editable
from stppu_exec.planning.explain.facts import describe_conflict, is_time_limit, name_of
from stppu_exec.planning.planner import listed


@dataclass(frozen=True)
class Advice:
    """An explanation of why no more is promised, as edits to the mission's file."""

    mission: Mission
    explanation: Explanation

    @property
    def _goal(self) -> str:
        level = self.explanation.level
        return "make it always fit" if level is None else f"promise a score of {level:g}"

    def sections(self) -> list[tuple[str, list[str]]]:
        """Headings with their edits: the smallest that is enough, and then a few others."""
        remedies = [self._placed(remedy) for remedy in self.explanation.remedies]
        if not remedies:
            heading = (
                f"No one edit was found that is enough to {self._goal}. "
                "Any of these removes one conflict, and then check again:"
            )
            return [(heading, [self.row(c) for c in self._easiest()])]
        others = [("Or instead:", remedies[1:])] if remedies[1:] else []
        return [(f"To {self._goal}:", remedies[:1]), *others]

    def _easiest(self, most: int = 4) -> list[Constraint]:
        def size(constraint: Constraint) -> float:
            suggestion = self.explanation.suggestions.get(constraint.name)
            return abs(suggestion.new - suggestion.old) if suggestion else float("inf")

        helpful = [c for c in self.explanation.conflict if c.order or size(c) < float("inf")]
        return sorted(helpful, key=size)[:most]

    @property
    def conflict_heading(self) -> str:
        """The sentence above the list of the conflict's constraints."""
        if self.explanation.level is None:
            return "These constraints cannot all be kept, though without any one the rest can"
        return f"These constraints stand in the way of promising {self.explanation.level:g}"

    @property
    def conflict_summary(self) -> str:
        """Why there is no plan, or which constraints keep the promise from being higher."""
        conflict = self.explanation.conflict
        if self.explanation.level is None:
            return describe_conflict(self.mission, conflict)
        return f"What stands in the way is {listed([name_of(c) for c in conflict if not c.order])}"

    def row(self, constraint: Constraint) -> str:
        """A constraint with its line, and the least change to it."""
        return f"{_place(constraint, self.line_of(constraint))}: {self.change_for(constraint)}"

    def line_of(self, constraint: Constraint) -> int | None:
        """The line of the number to change, or else the one on which the constraint begins."""
        suggestion = self.explanation.suggestions.get(constraint.name)
        return suggestion.line if suggestion else constraint.line

    def change_for(self, constraint: Constraint) -> str:
        """The least that takes this constraint out of the conflict."""
        if suggestion := self.explanation.suggestions.get(constraint.name):
            return self._describe(suggestion)
        if is_editable(constraint):
            return "no one bound is enough"
        if constraint.distribution:
            return "its bounds were chosen for the highest confidence"
        chosen = constraint.kind in ("window", "supply", "travel", "box")
        return (
            "it follows from what was chosen"
            if chosen
            else "remove this order, if the work can do without it"
        )

    def rewriting(self, suggestion: Suggestion) -> dict[str, Any] | None:
        """The keys to write, where moving one number in the file would not do.

        `short`, `peak` and curves have no bound for a level, and shift with the hard bounds.
        """
        changed = suggestion.changed
        widens_only = self.explanation.level is None and not changed.contingent
        if changed.preference is None or widens_only:
            return None
        return constraint_keys(changed, self.mission)

    def _placed(self, suggestion: Suggestion) -> str:
        return f"{_place(suggestion.changed, suggestion.line)}: {self._describe(suggestion)}"

    def _describe(self, suggestion: Suggestion) -> str:
        scale, level = self.mission.timescale, suggestion.level
        bound = f"{suggestion.side} bound" + ("" if level is None else f" for preference {level:g}")
        ends = (scale.to_ticks(end) for end in (suggestion.old, suggestion.new))
        old, new = (self.mission.format_bound(suggestion.changed, end) for end in ends)
        verb = "raise" if suggestion.new > suggestion.old else "lower"
        text = f"{verb} its {bound} from {old} to {new}"
        if is_time_limit(suggestion.changed):
            text = f"move it from {old} to {new}"
        # With more room, the planner would choose wider bounds, which could take it all again.
        scope = (
            "while the chosen bounds stay" if self.mission.estimates else "for the whole mission"
        )
        text += f" (enough {scope})" if suggestion.enough else ""
        if keys := self.rewriting(suggestion):
            text += f"; write {flow_text(keys)}"
        return text


def _place(constraint: Constraint, line: int | None) -> str:
    return name_of(constraint) + (f" (line {line})" if line else "")
