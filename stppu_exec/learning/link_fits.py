"""Fits a distribution to each of a mission's links, and warns where the evidence is weak."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

from stppu_exec.formats.mission.tree import suggestion
from stppu_exec.learning.fitting import FEWEST, Family, fit
from stppu_exec.learning.samples import action_of
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.interval import INF
from stppu_exec.model.limits import MAX_SIGMA
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import format_confidence
from stppu_exec.model.probability.distributions import Distribution, Lognormal, Normal
from stppu_exec.model.probability.sample import DurationSample
from stppu_exec.planning.planner import listed

_ENOUGH_FOR_A_FAMILY = 20
_LEAST_TAIL, _MOST_TAIL = 1e-4, 0.1
_MOST_STRANGERS = 10


class Copies(NamedTuple):
    """The links that one entry of a template makes. Runs may also call them by its `name`."""

    name: str
    links: Sequence[str]


@dataclass(frozen=True)
class Pooling:
    """Which links share their samples: those that match a pattern, and `by_action` repeats.

    Each of `copies` has one duration in the file, so its names always share theirs.
    """

    by_action: bool = False
    patterns: Sequence[str] = ()
    copies: Sequence[Copies] = ()

    def pool_of(self, name: str, action: str, aliases: Sequence[str] = ()) -> tuple[str, str]:
        """The key of a duration's pool: a pattern, its action, or its own name."""
        matching = (p for p in self.patterns for n in (name, *aliases) if fnmatchcase(n, p))
        if pattern := next(matching, None):
            return "pattern", pattern
        return ("action", action) if self.by_action else ("name", name)


@dataclass
class LinkFit:
    """Links that share their samples, and the distribution fitted to those.

    Without a `distribution`, the links stay as they are.
    """

    links: list[Constraint] = field(default_factory=list)
    samples: list[DurationSample] = field(default_factory=list)
    distribution: Distribution | None = None

    @property
    def subject(self) -> str:
        """The links' names, as the subject of a warning."""
        return listed([link.name for link in self.links])

    def times(self, *, cut_off: bool) -> list[int]:
        """The nanoseconds of the samples that were cut off, or of those that were not."""
        return [s.nanoseconds for s in self.samples if s.cut_off == cut_off]


def learn(
    mission: Mission, samples: Sequence[DurationSample], family: Family | None, pooling: Pooling
) -> tuple[list[LinkFit], list[Problem]]:
    """A fit for each pool of links, and warnings about the samples.

    Without a `family`, a link keeps the one that it has, or else gets samples.
    """
    pools: dict[tuple[str, str], LinkFit] = {}
    own, pool_of_copy = {}, dict[str, tuple[str, str]]()
    for name, links in pooling.copies:
        pool = pooling.pool_of(links[0], action_of(mission, links[0]), (name, *links))
        pool_of_copy |= dict.fromkeys(links, pool)
        if sum(other.name == name for other in pooling.copies) == 1:
            own[name] = pools.setdefault(pool, LinkFit())
    for link in mission.links.values():
        pool = pool_of_copy.get(link.name) or pooling.pool_of(
            link.name, action_of(mission, link.name)
        )
        link_fit = own[link.name] = own[link.target] = pools.setdefault(pool, LinkFit())
        link_fit.links.append(link)
    strangers: list[DurationSample] = []
    for sample in samples:
        pool = pooling.pool_of(sample.name, sample.action or action_of(mission, sample.name))
        home = own.get(sample.name) or pools.get(pool)
        (home.samples if home else strangers).append(sample)
    warnings = [*_of_strangers(mission, strangers)]
    for pattern in pooling.patterns:
        if ("pattern", pattern) not in pools:
            warnings.append(Problem(f"no contingent duration has a name like {pattern}"))
    seen = [link_fit for link_fit in pools.values() if link_fit.samples]
    if unseen := [link.name for link in mission.links.values() if not own[link.name].samples]:
        warnings.append(
            Problem(f"left as before, for want of any run: {listed(unseen)}", mission.path)
        )
    count = sum(len(link_fit.links) for link_fit in seen)
    for link_fit in seen:
        causes = [
            *_broken_bounds(mission, link_fit),
            *_fit_distribution(mission, link_fit, family, count),
        ]
        warnings += [Problem(cause, mission.path, link_fit.links[0].line) for cause in causes]
    return [*pools.values()], warnings


def _fit_distribution(
    mission: Mission, link_fit: LinkFit, family: Family | None, count: int
) -> Iterator[str]:
    """Give the fit its distribution. `count` links are to share the mission's risk."""
    whole, cut_off, subject = (
        link_fit.times(cut_off=False),
        link_fit.times(cut_off=True),
        link_fit.subject,
    )
    family = family or _family_of(link_fit.links)
    evidence = f"{len(whole):,} whole duration{'s' * (len(whole) != 1)}"
    if len(whole) < FEWEST[family]:
        yield f"{subject}: too few samples, with {evidence}, so it is left as it is"
        return
    tail = min(max(mission.risk / count, _LEAST_TAIL), _MOST_TAIL)
    try:
        distribution = fit(family, whole, cut_off, mission.timescale, tail)
        if isinstance(distribution, Lognormal) and distribution.sigma > MAX_SIGMA:
            raise MissionError("they vary too much for so few")
    except MissionError as error:
        yield f"{subject}: nothing fits its {evidence}, as {error}; it is left as it is"
        return
    link_fit.distribution = distribution
    most = distribution.assured(0, INF)
    if not mission.is_within_risk(most**count):
        needed = (
            f"{math.ceil(count / mission.risk) - 1:,} or more" if mission.risk else "more than any"
        )
        yield (
            f"{subject}: too few samples: {evidence} can claim a confidence of "
            f"{format_confidence(most)} at most, and the mission's risk takes {needed}; "
            "record more, or assume a shape with --family lognormal"
        )
    elif family != "samples" and len(whole) < _ENOUGH_FOR_A_FAMILY:
        yield f"{subject}: too few samples to be sure of it, with {evidence}; its spread is widened"
    if len(cut_off) > len(whole):
        yield f"{subject}: most attempts were cut off, so little is known of how long it can take"


def _family_of(links: Sequence[Constraint]) -> Family:
    kinds = {type(link.distribution) for link in links}
    return "normal" if kinds == {Normal} else "lognormal" if kinds == {Lognormal} else "samples"


def _broken_bounds(mission: Mission, link_fit: LinkFit) -> Iterator[str]:
    scale, slack = mission.timescale, mission.tolerance_ns
    for link in link_fit.links:
        own = [s for s in link_fit.samples if s.name in (link.name, link.target)]
        lo, hi = (end * scale.tick_ns for end in link.within)
        long = [s for s in own if s.nanoseconds > hi + slack]
        short = [s for s in own if s.nanoseconds < lo - slack and not s.cut_off]
        for side, outside, bound in (
            ("upper", long, link.within.hi),
            ("lower", short, link.within.lo),
        ):
            if outside:
                worst = max(outside, key=lambda s: abs(s.nanoseconds - lo))
                took = "at least " * worst.cut_off + scale.format_ns(worst.nanoseconds, brief=True)
                what = (
                    "all that its distribution allowed for,"
                    if link.distribution
                    else f"its {side} bound of"
                )
                yield (
                    f"{link.name}: {len(outside):,} of {len(own):,} past durations broke {what} "
                    f"{scale.format(bound)}; the worst took {took}, in {worst.path}"
                    + f" on line {worst.line}"
                    * bool(worst.line)
                )


def _of_strangers(mission: Mission, strangers: Sequence[DurationSample]) -> Iterator[Problem]:
    counts, first = Counter(s.name for s in strangers), {s.name: s for s in reversed(strangers)}
    names = [link.name for link in mission.links.values()]
    for name, count in counts.most_common(_MOST_STRANGERS):
        why = "is not contingent" if name in mission.activity_named else "is not in the mission"
        hint = "" if name in mission.activity_named else suggestion(name, names)
        its = f"its {count:,} durations are" if count > 1 else "its duration is"
        cause = f"{name} {why}, so {its} not used{hint}"
        yield Problem(cause, first[name].path, first[name].line)
    if len(counts) > _MOST_STRANGERS:
        yield Problem(f"{len(counts) - _MOST_STRANGERS:,} more names are not used")
