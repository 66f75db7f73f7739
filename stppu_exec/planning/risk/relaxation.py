"""Solves the relaxed problem: the likeliest bounds under the limits that are known so far."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from stppu_exec.model.probability.distributions import Normal, Samples
from stppu_exec.planning.risk.grid import Grid
from stppu_exec.planning.risk.interior import maximise
from stppu_exec.planning.risk.signed_bounds import Limit, ProbabilisticDuration, SignedBounds


class Relaxation:
    """Finds the likeliest bounds under linear limits, with no check of controllability.

    Durations that share no limit are solved apart, and each such part only once.
    """

    def __init__(self, estimates: Sequence[ProbabilisticDuration], gap: float, trades: int) -> None:
        self._estimates, self._gap, self._trades = estimates, gap, trades
        self._solved: dict[tuple[Limit, ...], dict[int, float] | None] = {}
        self.is_exact = True
        """Whether no answer so far can have been only a local best."""

    def solve(self, limits: Iterable[Limit]) -> SignedBounds | None:
        """The likeliest signed bounds in whole ticks, or None if none are found to fit."""
        bounds = [cap for estimate in self._estimates for cap in estimate.caps]
        for part in _parts(limits):
            if part not in self._solved:
                self._solved[part] = self._solve_part(part)
            if (found := self._solved[part]) is None:
                return None
            for bound, value in found.items():
                bounds[bound] = value
        return bounds

    def _solve_part(self, part: Sequence[Limit]) -> dict[int, float] | None:
        counted = {bound for limit in part for bound, _ in limit.counts}
        bounds = sorted({*counted, *(bound ^ 1 for bound in counted)})
        place = {bound: position for position, bound in enumerate(bounds)}
        estimates = [self._estimates[bound // 2] for bound in bounds[::2]]
        limits = [Limit((*((place[r], n) for r, n in counts),), most) for counts, most in part]
        for bound in counted:
            distribution = self._estimates[bound // 2].distribution
            if isinstance(distribution, Samples):
                self.is_exact &= len(counted) == 1 or (
                    len(counted) == 2 and 4 * len(distribution.times) <= self._trades
                )
            elif not isinstance(distribution, Normal):
                self.is_exact &= bound % 2 == 1 or len(estimates) == 1
        if len(counted) == 1:
            near: SignedBounds | None = [cap for estimate in estimates for cap in estimate.caps]
        else:
            near = maximise(estimates, limits, self._gap)
        settled = near and Grid(estimates, limits, near).settle(self._trades)
        return dict(zip(bounds, settled, strict=True)) if settled else None


def _parts(limits: Iterable[Limit]) -> list[tuple[Limit, ...]]:
    tightest: dict[tuple[tuple[int, int], ...], float] = {}
    for counts, most in limits:
        tightest[counts] = min(most, tightest.get(counts, most))
    leader: dict[int, int] = {}

    def find(k: int) -> int:
        while leader.setdefault(k, k) != k:
            leader[k] = leader[leader[k]]
            k = leader[k]
        return k

    for counts in tightest:
        for bound, _ in counts:
            leader[find(bound // 2)] = find(counts[0][0] // 2)
    parts: dict[int, list[Limit]] = {}
    for counts, most in sorted(tightest.items()):
        parts.setdefault(find(counts[0][0] // 2), []).append(Limit(counts, most))
    return [*map(tuple, parts.values())]
