import math
import random

import pytest
from scipy import stats

from stppu_exec.model.probability.chances import format_confidence, format_risk
from stppu_exec.model.probability.distributions import Lognormal, Normal, Samples


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Normal(60, 10), stats.truncnorm(-6, math.inf, 60, 10)),
        (Normal(5, 10), stats.truncnorm(-0.5, math.inf, 5, 10)),
        (Lognormal(60, 0.1), stats.lognorm(0.1, scale=60)),
    ],
)
def test_curves_agree_with_scipy_far_into_their_tails(ours, theirs):
    for time in (30, 55, 70, 200, 500, 5000):
        assert ours.log_chance(time, math.inf) == pytest.approx(theirs.logsf(time), rel=1e-6)
        assert ours.log_chance(0, min(time, 70)) == pytest.approx(theirs.logcdf(min(time, 70)))
        assert ours.density(time)[0] == pytest.approx(theirs.logpdf(time))
        half = theirs.logsf(ours.quantile(0.5, time)) - theirs.logsf(time)
        assert half == pytest.approx(math.log(0.5), rel=1e-3)


@pytest.mark.parametrize("cut_off", [False, True])
def test_what_samples_claim_comes_true(cut_off):
    rng, claimed, came = random.Random(1), 0.0, 0
    for _ in range(4000):
        pairs = [(rng.expovariate(1), rng.uniform(0, 4) if cut_off else math.inf) for _ in range(6)]
        if whole := [time for time, limit in pairs if time <= limit]:
            samples = Samples(tuple(whole), tuple(limit for time, limit in pairs if time > limit))
            lo, hi = min(whole) * (len(whole) > 3), max(whole)
            claimed += samples.assured(lo, hi)
            came += lo <= rng.expovariate(1) <= hi
    assert claimed == pytest.approx(came, rel=0.03)


def test_draws_from_samples_are_at_least_as_kind_as_the_claim():
    samples = Samples((3, 5, 5, 8, 13, 21), (6, 30))
    draws = [samples.quantile((n + 0.5) / 2000) for n in range(2000)]
    for lo, hi in [(0, 21), (3, 13), (5, 5), (4, 20), (0, 2), (22, 40)]:
        share = sum(lo <= draw <= hi for draw in draws) / len(draws)
        assert share == pytest.approx(math.exp(samples.log_chance(lo, hi)), abs=1e-3)
        assert share >= samples.assured(lo, hi) - 1e-3


@pytest.mark.parametrize(
    ("confidence", "shown", "risk"),
    [
        (0.99, "99%", "1%"),
        (0.70786, "70.7%", "29.3%"),
        (0.999996, "99.9996%", "0.0004%"),
        (0, "0%", "100%"),
    ],
)
def test_rounding_never_flatters(confidence, shown, risk):
    assert (format_confidence(confidence), format_risk(1 - confidence)) == (shown, risk)
