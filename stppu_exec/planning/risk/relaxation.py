"""The best reaches under the limits that are known so far."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from stppu_exec.model.probability.distributions import Normal, Samples
from stppu_exec.planning.risk.grid import Grid
from stppu_exec.planning.risk.interior import maximise
from stppu_exec.planning.risk.reaches import Estimate, Limit, Reaches


class Relaxation:
    """Estimates that share no limit are solved apart, and each such part only once."""

    def __init__(self, estimates: Sequence[Estimate], gap: float, trades: int) -> None:
        self._estimates, self._gap, self._trades = estimates, gap, trades
        self._solved: dict[tuple[Limit, ...], dict[int, float] | None] = {}
        self.is_exact = True
        """Whether no answer so far can have been only a local best."""

    def solve(self, limits: Iterable[Limit]) -> Reaches | None:
        reaches = [cap for estimate in self._estimates for cap in estimate.caps]
        for part in _parts(limits):
            if part not in self._solved:
                self._solved[part] = self._solve_part(part)
            if (found := self._solved[part]) is None:
                return None
            for reach, value in found.items():
                reaches[reach] = value
        return reaches

    def _solve_part(self, part: Sequence[Limit]) -> dict[int, float] | None:
        counted = {reach for limit in part for reach, _ in limit.counts}
        reaches = sorted({*counted, *(reach ^ 1 for reach in counted)})
        place = {reach: position for position, reach in enumerate(reaches)}
        estimates = [self._estimates[reach // 2] for reach in reaches[::2]]
        limits = [Limit((*((place[r], n) for r, n in counts),), most) for counts, most in part]
        for reach in counted:
            distribution = self._estimates[reach // 2].distribution
            if isinstance(distribution, Samples):
                self.is_exact &= len(counted) == 1 or (
                    len(counted) == 2 and 4 * len(distribution.times) <= self._trades
                )
            elif not isinstance(distribution, Normal):
                self.is_exact &= reach % 2 == 1 or len(estimates) == 1
        if len(counted) == 1:
            near: Reaches | None = [cap for estimate in estimates for cap in estimate.caps]
        else:
            near = maximise(estimates, limits, self._gap)
        settled = near and Grid(estimates, limits, near).settle(self._trades)
        return dict(zip(reaches, settled, strict=True)) if settled else None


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
        for reach, _ in counts:
            leader[find(reach // 2)] = find(counts[0][0] // 2)
    parts: dict[int, list[Limit]] = {}
    for counts, most in sorted(tightest.items()):
        parts.setdefault(find(counts[0][0] // 2), []).append(Limit(counts, most))
    return [*map(tuple, parts.values())]
