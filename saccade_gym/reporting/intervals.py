"""Estimates with 95% confidence intervals. What too few trials cannot give is NaN."""

from collections.abc import Callable, Sequence
from math import nan, sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy  # It loads scipy.stats on first use, which spares each worker a second.
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import pandas as pd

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
    if not len(values):
        return NO_ESTIMATE
    return _about(values.mean(), [values], len(values))


def difference_of_means(first: ArrayLike, second: ArrayLike) -> Estimate:
    """Welch's interval."""
    samples = _finite(first), _finite(second)
    if min(map(len, samples)) < 2:
        return NO_ESTIMATE
    return _about(samples[0].mean() - samples[1].mean(), samples, sum(map(len, samples)))


def clustered_mean(values: "pd.Series", clusters: Sequence["pd.Series"]) -> Estimate:
    """Student's interval over the means of clusters, such as the episodes that trials share.

    Two crossed kinds of cluster, such as runs and episodes, add their squared errors. That errs
    on the wide side.
    """
    values = values.astype(float)
    values = values[np.isfinite(values)]
    if values.empty:
        return NO_ESTIMATE
    means = [values.groupby(labels).mean().to_numpy() for labels in clusters]
    return _about(means[0].mean(), means, len(values))


def widened(share: Estimate, count: int, whole: float = 1) -> Estimate:
    """Make an interval over clusters at least as wide as Wilson's for `count` trials.

    Clusters can agree by chance, as when all are won. The ends stay within 0 and `whole`.
    """
    wilsons = proportion(np.arange(count) < round(share.value * count / whole)).times(whole)
    ends = np.minimum(share.low, wilsons.low), np.maximum(share.high, wilsons.high)
    low, high = np.clip(ends, 0, whole)
    return share._replace(low=low, high=high)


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


def _about(value: float, samples: Sequence[np.ndarray], count: int) -> Estimate:
    """The interval about a value whose squared error is the sum of those of the samples' means.

    The degrees of freedom are Satterthwaite's. SciPy's tests have no such sum for crossed samples.
    """
    sizes = np.array([len(sample) for sample in samples])
    if sizes.min() < 2:
        return Estimate(value, nan, nan, count)
    errors = np.array([sample.var(ddof=1) for sample in samples]) / sizes
    freedom = 1 / np.sum((errors / errors.sum()) ** 2 / (sizes - 1)) if errors.any() else 1
    margin = scipy.stats.t.ppf((1 + CONFIDENCE) / 2, freedom) * sqrt(errors.sum())
    return Estimate(value, value - margin, value + margin, count)


def _finite(sample: ArrayLike) -> np.ndarray:
    values = np.asarray(sample, dtype=float)
    return values[np.isfinite(values)]
