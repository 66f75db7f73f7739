"""Reads a constraint's bounds and every form of `prefer`, and rounds them onto the tick grid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.distribution_reader import read_distribution
from stppu_exec.formats.mission.tree import Items, Node, Scalar, Table, refuse
from stppu_exec.model.constraint import ANY_DURATION
from stppu_exec.model.curves import Curve, Exact, cut_curve, find_dip
from stppu_exec.model.errors import Problem
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.preference import Preference
from stppu_exec.model.probability.distributions import Distribution
from stppu_exec.model.timescale import Timescale

_Cut = tuple[Fraction, Exact, Exact]  # a level, and its bounds in nanoseconds
_ZERO, _ONE = Fraction(0), Fraction(1)
_UNUSUAL = 0.01


@dataclass(frozen=True)
class BoundsReader:
    """Reads bounds and preferences into ticks.

    Rounds to the safe side: nature gets more room, the executive and its score get less.
    """

    timescale: Timescale
    granularity: Fraction
    notices: list[Problem]

    def read(
        self, name: str, bounds: Node, prefer: Node | None, *, contingent: bool
    ) -> tuple[Interval, Preference | None]:
        """The hard bounds and the preference of the constraint `name`. Raises MissionError."""
        lo, hi = values.bounds_ns(bounds, self.timescale.unit_ns, name)
        if contingent and lo < 0:
            raise refuse(bounds.line, f"{name}: a contingent duration cannot be negative")
        within = Interval(self._ticks(lo, up=not contingent), self._ticks(hi, up=contingent))
        if within.lo > within.hi:
            raise refuse(bounds.line, f"{name}: no tick lies within it; use a finer resolution")
        if coarse := coarse_rounding(name, (lo, hi), within, self.timescale):
            self.notices.append(Problem(coarse, line=bounds.line))
        else:
            self._notice_rounding(name, (lo, hi), within, bounds.line)
        return within, self._preference(name, prefer, (lo, hi), within)

    def read_estimate(
        self, name: str, node: Table, prefer: Node | None
    ) -> tuple[Interval, Preference | None, Distribution]:
        """A probabilistic duration's widest bounds, its preference and its distribution."""
        distribution = read_distribution(name, node, self.timescale.unit_ns, self.notices)
        lo, hi = (Fraction(round(distribution.quantile(p))) for p in (_UNUSUAL, 1 - _UNUSUAL))
        usual = self.timescale.around(float(lo), float(hi))
        # Its bounds move anyway, so only a tick that rivals the whole duration is worth a word.
        if coarse := coarse_rounding(name, (lo, hi), usual, self.timescale, scale=hi):
            self.notices.append(Problem(coarse, line=node.line))
        preference = self._preference(name, prefer, (_ZERO, INF), ANY_DURATION, (lo, hi))
        return self.timescale.around(*distribution.widest), preference, distribution

    def _preference(
        self,
        name: str,
        prefer: Node | None,
        hard: tuple[Exact, Exact],
        within: Interval,
        usual: tuple[Exact, Exact] | None = None,
    ) -> Preference | None:
        """`short`, `long` and `peak` fall to 0 at the `usual` bounds, or else at the hard ones."""
        if prefer is None or values.is_blank(prefer):
            return None
        lo, hi = hard
        stated = isinstance(prefer, Table) and not {"peak", "curve"} & prefer.values.keys()
        exact = (
            self._stated_cuts(name, prefer, lo, hi)
            if stated
            else self._cut(name, prefer, *(usual or hard), stretch=usual is not None)
        )
        cuts = []
        for level, cut_lo, cut_hi in exact:
            cut = Interval(
                within.lo if cut_lo <= lo else self._ticks(cut_lo, up=True),
                within.hi if cut_hi >= hi else self._ticks(cut_hi, up=False),
            )
            if cut.lo > cut.hi:
                cause = f"{name}: no tick within its bounds reaches preference {float(level):g}"
                self.notices.append(Problem(cause, line=prefer.line))
                break
            if stated:
                # An end that sits on a hard bound has had its notice.
                inner = (cut_lo if lo < cut_lo else INF, cut_hi if cut_hi < hi else INF)
                self._notice_rounding(name, inner, cut, prefer.line)
            cuts.append((float(level), cut))
        return Preference(tuple(cuts or [(0.0, within)]))

    def _ticks(self, nanoseconds: Exact, *, up: bool) -> float:
        if not isinstance(nanoseconds, Fraction):
            return nanoseconds
        ticks, rest = divmod(
            nanoseconds.numerator, nanoseconds.denominator * self.timescale.tick_ns
        )
        return ticks + (up and rest > 0)

    def _notice_rounding(
        self, name: str, exact: tuple[Exact, Exact], rounded: Interval, line: int | None
    ) -> None:
        for nanoseconds, ticks in zip(exact, rounded, strict=True):
            if isinstance(nanoseconds, Fraction) and nanoseconds != ticks * self.timescale.tick_ns:
                written = float(nanoseconds / self.timescale.unit_ns)
                cause = (
                    f"{name}: {written:.15g} is off the grid of {self.timescale.format(1)} "
                    f"and is rounded to {self.timescale.format(ticks)}, the safe side"
                )
                self.notices.append(Problem(cause, line=line))

    def _stated_cuts(self, name: str, prefer: Node, lo: Exact, hi: Exact) -> list[_Cut]:
        levels = values.table(prefer, "prefer")
        what = f"a level of {name}'s prefer (or else peak or curve)"
        cuts = []
        for key, interval in levels.values.items():
            line = levels.key_lines[key]
            if values.is_blank(interval):
                cause = (
                    f"{name}: level {key} has no interval; write a decimal as 0.5, with no comma"
                )
                raise refuse(line, cause)
            level = values.level(Scalar(key, line), what)
            cut_lo, cut_hi = values.bounds_ns(interval, self.timescale.unit_ns, name)
            cut_lo, cut_hi = lo if cut_lo == -INF else cut_lo, hi if cut_hi == INF else cut_hi
            if not lo <= cut_lo <= cut_hi <= hi:
                raise refuse(line, f"{name}: the interval of level {key} leaves the hard bounds")
            cuts.append((level, cut_lo, cut_hi))
        if not cuts:
            raise refuse(prefer.line, f"{name}: prefer has no levels")
        cuts.sort()
        for (lower, wide_lo, wide_hi), (higher, narrow_lo, narrow_hi) in pairwise(cuts):
            if lower == higher:
                raise refuse(prefer.line, f"{name}: level {float(lower):g} is given twice")
            if narrow_lo < wide_lo or narrow_hi > wide_hi:
                cause = (
                    f"{name}: intervals must nest, but that of level {float(higher):g} "
                    f"is not inside that of level {float(lower):g}"
                )
                raise refuse(prefer.line, cause)
        return cuts

    def _cut(self, name: str, prefer: Node, lo: Exact, hi: Exact, *, stretch: bool) -> list[_Cut]:
        if isinstance(prefer, Scalar):
            short = values.choice(prefer, ("short", "long"), f"{name}'s prefer") == "short"
            best = lo if short else hi
            curve = _tent(name, prefer, (lo, hi), (best, best))
            if stretch:
                # Beyond the usual durations, shorter is still as good as can be, or longer is.
                curve = curve[2:] if short else curve[:2]
        elif isinstance(prefer, Items):
            curve = self._curve(name, prefer)
        else:
            values.strict_table(prefer, ("peak" if "peak" in prefer.values else "curve",), "prefer")
            if "peak" in prefer.values:
                peak = values.bounds_ns(prefer.values["peak"], self.timescale.unit_ns, name)
                feet = (min(lo, peak[0]), max(hi, peak[1])) if stretch else (lo, hi)
                curve = _tent(name, prefer, feet, peak)
            else:
                curve = self._curve(name, prefer.values["curve"])
        return list(cut_curve(curve, self.granularity))

    def _curve(self, name: str, node: Node) -> Curve:
        what = f"a point of {name}'s curve"
        written = [values.pair(p, what, "[time, level]") for p in values.items(node, "a curve")]
        curve = [
            (values.finite_time_ns(time, self.timescale.unit_ns, what), values.level(level, what))
            for time, level in written
        ]
        if not curve or any(first[0] >= second[0] for first, second in pairwise(curve)):
            raise refuse(node.line, f"{name}: a curve needs points in order of increasing time")
        if (dip := find_dip(curve)) is not None:
            time, level = (values.text(part, what) for part in written[dip])
            cause = (
                f"{name}: the curve dips to {level} at {time} and rises again; it may have one hump"
            )
            raise refuse(written[dip][0].line, cause)
        return curve


def coarse_rounding(
    name: str,
    exact: tuple[Exact, Exact],
    rounded: Interval,
    timescale: Timescale,
    scale: Exact | None = None,
) -> str | None:
    """A notice, if rounding moved a bound by over half of `scale`, or else of itself."""
    moves: list[tuple[Exact, Exact]] = [
        (abs(ns - int(ticks) * timescale.tick_ns), scale or max(ns, -ns))
        for ns, ticks in zip(exact, rounded, strict=True)
        if isinstance(ns, Fraction)
    ]
    if not any(2 * move > size for move, size in moves):
        return None
    written = (timescale.format_ns(round(ns)) if math.isfinite(ns) else str(ns) for ns in exact)
    result = (
        f"is rounded to [{', '.join(map(timescale.format, rounded))}], the safe side"
        if rounded.lo <= rounded.hi
        else "holds no tick, and is dropped"
    )
    return (
        f"{name}: [{', '.join(written)}] {result}; "
        f"use a finer `resolution` than {timescale.format(1)}"
    )


def _tent(name: str, prefer: Node, hard: tuple[Exact, Exact], peak: tuple[Exact, Exact]) -> Curve:
    """1 on the peak, falling straight to 0 at the hard bounds."""
    corners = [(hard[0], _ZERO), (peak[0], _ONE), (peak[1], _ONE), (hard[1], _ZERO)]
    if not all(math.isfinite(time) for time, _ in corners):
        raise refuse(prefer.line, f"{name}: short, long and peak need finite bounds; give a curve")
    if peak[0] < hard[0] or peak[1] > hard[1]:
        raise refuse(prefer.line, f"{name}: the peak lies outside the hard bounds")
    return [(Fraction(time), level) for time, level in corners]
