import numpy as np
import pandas as pd
import pytest
from scipy import stats

from saccade_gym.benchmark.suite import interquartile_mean, task_scores, with_interval
from saccade_gym.reporting.intervals import clustered_mean, widened


@pytest.mark.parametrize(("tasks", "runs"), [(1, 1), (3, 1), (13, 1), (13, 5), (4, 3)])
def test_the_interquartile_mean_is_scipys_trimmed_mean(tasks, runs):
    scores = np.random.default_rng(0).exponential(30, (tasks, 6, runs))
    expected = stats.trim_mean(np.hstack(scores), 0.25, axis=1)
    assert interquartile_mean(list(scores)) == pytest.approx(expected)


def test_a_task_with_fewer_runs_weighs_as_much_as_the_others():
    rng = np.random.default_rng(1)
    tasks = [rng.normal(50, 30, (5, runs)) for runs in (6, 1, 3, 2, 6)]
    repeated = np.hstack([task.repeat(6 // task.shape[1], axis=1) for task in tasks])
    assert interquartile_mean(tasks) == pytest.approx(stats.trim_mean(repeated, 0.25, axis=1))


def test_one_runs_interval_is_scipys_paired_bootstrap():
    rng = np.random.default_rng(2)
    ease = rng.random(800)  # Both find the same episodes easy, so the pairing matters.
    own, ceiling = (1.0 * (ease < share) for share in (0.5, 0.9))

    def score(own, ceiling, axis=-1):
        return 100 * (own.mean(axis) - 0.4) / (ceiling.mean(axis) - 0.4)

    sample = own, ceiling
    expected = stats.bootstrap(sample, score, paired=True, method="percentile", random_state=rng)
    seen, *ends = with_interval(task_scores(own[None], 0.4, ceiling, rng)[:, 0])
    assert seen == pytest.approx(score(*sample))
    assert ends == pytest.approx(list(expected.confidence_interval), abs=0.6)


def test_the_suites_interval_is_that_of_a_plain_stratified_bootstrap():
    rng, runs, episodes = np.random.default_rng(3), 4, 30
    skills = rng.uniform(0.3, 0.9, (5, runs, 1))
    tasks = [
        [1.0 * (rng.random((np.size(share), episodes)) < share) for share in (skill, 0.95)]
        for skill in skills
    ]

    def resampled():
        scores = []
        for own, ceiling in tasks:
            chosen = rng.integers(episodes, size=episodes)
            low, high = 0.1, ceiling[0, chosen].mean()
            means = own[rng.integers(runs, size=runs)][:, chosen].mean(axis=1)
            scores += list(100 * (means - low) / (high - low))
        return np.mean(sorted(scores)[5:15])

    expected = np.percentile([resampled() for _ in range(2000)], [2.5, 97.5])
    found = interquartile_mean([task_scores(own, 0.1, top, rng) for own, top in tasks])
    assert with_interval(found)[1:] == pytest.approx(expected, abs=1.5)


def test_runs_that_disagree_widen_the_interval_however_many_episodes_there_are():
    runs = np.array([[1.0], [0.0]]).repeat(1000, axis=1)
    scores = task_scores(runs, 0, np.ones(1000), np.random.default_rng(0))
    assert with_interval(scores.mean(axis=1)) == (50, 0, 100)


def test_a_clustered_mean_has_students_interval_over_the_clusters():
    values = np.random.default_rng(4).normal(np.arange(6)[:, None], 1, (6, 10))
    found = clustered_mean(pd.Series(values.ravel()), [pd.Series(np.arange(60) // 10)])
    expected = stats.ttest_1samp(values.mean(axis=1), 0).confidence_interval()
    assert found[:3] == pytest.approx((values.mean(), *expected))


@pytest.mark.parametrize(("run_sd", "episode_sd"), [(1, 0), (0, 1), (1, 2)])
def test_crossed_runs_and_episodes_cover_the_truth(run_sd, episode_sd):
    rng, covered = np.random.default_rng(5), []
    clusters = [pd.Series(labels.ravel()) for labels in np.indices((5, 20))]
    for _ in range(300):
        values = rng.normal(0, run_sd, (5, 1)) + rng.normal(0, episode_sd, 20)
        found = clustered_mean(pd.Series((values + rng.normal(0, 0.3, (5, 20))).ravel()), clusters)
        covered.append(found.low < 0 < found.high)
    assert 0.91 < np.mean(covered) < 0.99


def test_episodes_that_are_all_won_keep_wilsons_width():
    found = widened(clustered_mean(pd.Series([True] * 200), [pd.Series(np.arange(200) // 20)]), 10)
    assert found[:3] == pytest.approx((1, 10 / (10 + 1.96**2), 1), abs=1e-4)
