"""Estimates with 95% confidence intervals. What too few trials cannot give is NaN."""

from collections.abc import Callable, Sequence
from math import nan, sqrt
from typing import NamedTuple

import numpy as np
import scipy  # It loads scipy.stats on first use, which spares each worker a second.
from numpy.typing import ArrayLike

CONFIDENCE = 0.95
RESAMPLES = 200


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    trials: int

    def times(self, factor: float) -> "Estimate":
        return Estimate(factor * self.value, factor * self.low, factor * self.high, self.trials)


NO_ESTIMATE = Estimate(nan, nan, nan, 0)


def proportion(flags: ArrayLike) -> Estimate:
    """Wilson's interval, which keeps a width at 0% and at 100%."""
    values = _finite(flags)
    if not len(values):
        return NO_ESTIMATE
    test = scipy.stats.binomtest(int(values.sum()), len(values))
    low, high = test.proportion_ci(CONFIDENCE, method="wilson")
    return Estimate(values.mean(), low, high, len(values))


def mean(sample: ArrayLike) -> Estimate:
    """Student's interval."""
    values = _finite(sample)
    if len(values) < 2:
        return Estimate(values[0], nan, nan, 1) if len(values) else NO_ESTIMATE
    return student(values.mean(), [values], len(values))


def difference_of_means(first: ArrayLike, second: ArrayLike) -> Estimate:
    """Welch's interval."""
    samples = _finite(first), _finite(second)
    if min(map(len, samples)) < 2:
        return NO_ESTIMATE
    return student(samples[0].mean() - samples[1].mean(), samples, sum(map(len, samples)))


def median(sample: ArrayLike) -> Estimate:
    """An interval between order statistics, which assumes no distribution."""
    values = _finite(sample)
    if not len(values):
        return NO_ESTIMATE
    low, high = scipy.stats.quantile_test(values).confidence_interval(CONFIDENCE)
    return Estimate(float(np.median(values)), low, high, len(values))


def pooled_sd(groups: Sequence[ArrayLike]) -> Estimate:
    """The SD about each group's own mean, with the chi-squared interval."""
    samples = [values for values in map(_finite, groups) if len(values)]
    count = sum(map(len, samples))
    if (freedom := count - len(samples)) < 1:
        return NO_ESTIMATE
    squares = sum(len(values) * values.var() for values in samples)
    high, low = np.sqrt(squares / np.array(scipy.stats.chi2.interval(CONFIDENCE, freedom)))
    return Estimate(sqrt(squares / freedom), low, high, count)


def bootstrap(statistic: Callable[[np.ndarray], ArrayLike], count: int) -> np.ndarray:
    """The low and the high ends for each value that `statistic` makes of some of `count` rows.

    Resamples that give no value are left out. If they are the majority, there is no interval.
    """
    rng, tail = np.random.default_rng(0), (1 - CONFIDENCE) / 2
    values = np.array([statistic(rng.integers(count, size=count)) for _ in range(RESAMPLES)])
    ends = [
        np.quantile(each, [tail, 1 - tail]) if 2 * len(each) > RESAMPLES else [nan, nan]
        for each in map(_finite, values.T)
    ]
    return np.array(ends)


def student(value: float, samples: Sequence[ArrayLike], count: int) -> Estimate:
    """About a value whose squared error is the sum of those of the samples' means.

    Each needs two values or more. The degrees of freedom are Satterthwaite's.
    """
    sizes = np.array([np.size(sample) for sample in samples])
    errors = np.array([np.asarray(sample).var(ddof=1) for sample in samples]) / sizes
    freedom = 1 / np.sum((errors / errors.sum()) ** 2 / (sizes - 1)) if errors.any() else 1
    margin = scipy.stats.t.ppf((1 + CONFIDENCE) / 2, freedom) * sqrt(errors.sum())
    return Estimate(value, value - margin, value + margin, count)


def _finite(sample: ArrayLike) -> np.ndarray:
    values = np.asarray(sample, dtype=float)
    return values[np.isfinite(values)]
