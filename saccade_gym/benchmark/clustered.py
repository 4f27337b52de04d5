"""Intervals for trials that are not independent: they share an episode, a subject or a run."""

from collections.abc import Sequence
from math import nan

import numpy as np
import pandas as pd

from saccade_gym.reporting.intervals import NO_ESTIMATE, Estimate, proportion, student


def clustered_mean(values: pd.Series, clusters: Sequence[pd.Series]) -> Estimate:
    """Student's interval over the clusters' means.

    Two crossed kinds of cluster, such as runs and episodes, add their squared errors. That errs
    on the wide side.
    """
    values = values.astype(float)
    values = values[np.isfinite(values)]
    if values.empty:
        return NO_ESTIMATE
    means = [values.groupby(labels).mean() for labels in clusters]
    value = float(means[0].mean())
    if min(map(len, means)) < 2:
        return Estimate(value, nan, nan, len(values))
    return student(value, means, len(values))


def clustered_proportion(
    flags: pd.Series, clusters: Sequence[pd.Series], episodes: int
) -> Estimate:
    """At least as wide as Wilson's for so many `episodes`, since clusters can agree by chance."""
    found = clustered_mean(flags, clusters)
    narrowest = proportion(np.arange(episodes) < round(found.value * episodes))
    ends = np.minimum(found.low, narrowest.low), np.maximum(found.high, narrowest.high)
    low, high = np.clip(ends, 0, 1)
    return found._replace(low=low, high=high)
