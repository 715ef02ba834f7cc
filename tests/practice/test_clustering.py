import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import tailbook as tb
from tailbook.exceptions import DataWarning
from tailbook.practice.clustering import (
    choose_window,
    hotelling_factor,
    long_run_variance,
    plainly_clustered,
)

MODEL = tb.Logistic(2)


def repeated(times, n=12_000, seed=0):
    """Each row `times` in a run, which multiplies every variance by `times`."""
    rng = np.random.default_rng(seed)
    rows = np.repeat(MODEL.sample(n // times, [0.6], rng), times, axis=0)
    return rows * (1 + 1e-9 * rng.uniform(size=(len(rows), 1)))


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_the_long_run_variance_is_a_weighted_double_sum(seed, window):
    rng = np.random.default_rng(seed)
    rows, z = np.sort(rng.choice(200, 60, replace=False)), rng.normal(size=(60, 2))
    weights = np.interp(np.abs(rows[:, None] - rows), [window / 2, window], [1, 0])
    assert_allclose(long_run_variance(rows, z, window), np.diag(z.T @ weights @ z))


@given(st.integers(1, 6), st.integers(1, 9))
def test_clusters_shared_equally_among_directions_give_hotellings_factor(c, each):
    m = c * each
    z = np.repeat(np.tile(np.eye(c), (each, 1)), 3, axis=0)
    rows = (10 * np.arange(m)[:, None] + np.arange(3)).ravel()
    assert hotelling_factor(rows, z, 10) == pytest.approx(1 + (c - 1) / m)
    assert hotelling_factor(rows, 0 * z, 10) == 1


@pytest.mark.filterwarnings("ignore:The tails look independent")  # as ten clusters may
def test_intervals_cover_when_the_extremes_are_only_ten_clusters():
    def covers(seed):
        fit = tb.fit(repeated(10, 3000, seed), MODEL, 100, points=[[1, 1]], clustering="auto")
        return abs(fit.params["theta"] - 0.6) <= 1.96 * fit.stderr["theta"]

    assert np.mean([covers(seed) for seed in range(200)]) > 0.9


@pytest.mark.filterwarnings("ignore:No k is steady")  # each step is a test at 1%
def test_clusters_alone_seldom_lower_the_automatic_k():
    def lingering(seed):
        rows = np.log(MODEL.sample(5000, [0.6], rng=seed))
        fade = np.arange(5000)[:, None] * np.log(0.8)
        return np.maximum.accumulate(rows - fade) + fade

    choices = [tb.choose_k(lingering(seed), MODEL, clustering="auto") for seed in range(100)]
    assert np.mean([choice.k == 300 for choice in choices]) > 0.85
    assert sum(not choice.steady for choice in choices) <= stats.binom.ppf(0.999, 100, 0.01)


def test_the_window_follows_the_length_of_the_runs():
    for times in (1, 4, 12):
        windows = [choose_window(repeated(times, seed=seed), "auto") for seed in range(9)]
        assert 2 * (times - 2) <= np.median(windows) <= 2 * times + 4


@pytest.mark.parametrize("k", [400, "auto"])
def test_runs_of_four_double_the_standard_error(k):
    data = repeated(4)
    allowed = tb.fit(data, MODEL, k, clustering="auto")
    ignored = tb.fit(data, MODEL, allowed.k, estimator=allowed.estimator, clustering=0)
    assert allowed.params.equals(ignored.params)
    assert allowed.stderr["theta"] / ignored.stderr["theta"] == pytest.approx(2, rel=0.15)
    assert f"clustering within {allowed.window} rows" in repr(allowed)


@pytest.mark.parametrize("calibration", ["bootstrap", "asymptotic"])
def test_runs_of_four_quadruple_the_null_draws(calibration):
    options = {"k": 200, "calibration": calibration, "n_resamples": 19, "rng": 0}
    allowed, ignored = (
        tb.boundary_test(repeated(4), MODEL, {"theta": 0.6}, clustering=window, **options)
        for window in (8, 0)
    )
    assert allowed.inflation == pytest.approx(4, rel=0.25)
    assert_allclose(allowed.null_distribution, allowed.inflation * ignored.null_distribution)


def test_a_study_of_clustered_rows_regains_its_level():
    options = {"n": 3000, "k": 100, "null": {"theta": 0.6}, "replications": 200, "n_jobs": 1}
    options["sampler"] = lambda n, rng: repeated(5, n, rng)
    ignored, allowed = (
        (tb.run_study(MODEL, [0.6], clustering=how, rng=0, **options)["pvalue"] <= 0.05).mean()
        for how in (None, "auto")
    )
    assert allowed < 0.13 and ignored > 0.25


def test_a_curved_null_allows_for_clustering_too():
    model, null = tb.MaxLinear(3, 7), tb.MarshallOlkin(3)
    rows = np.repeat(null.sample(2000, np.full(7, 1 / 7), rng=0), 3, axis=0)
    rows *= 1 + 1e-9 * np.random.default_rng(0).uniform(size=(6000, 1))
    test = tb.boundary_test(rows, model, null, 200, clustering=6, n_resamples=1, rng=0)
    assert test.inflation == pytest.approx(3, rel=0.25)


def test_plain_clustering_gets_a_warning_and_independent_rows_none():
    with pytest.warns(DataWarning, match="clustering='auto'"):
        tb.fit(repeated(3), MODEL, 100)
    sizes = [60, 300, 5000] * 100
    assert not any(plainly_clustered(repeated(1, n, seed)) for seed, n in enumerate(sizes))


@pytest.mark.parametrize("window", ["yes", True, -1, 2.5, 10**6])
def test_a_bad_window_is_refused(eu_stocks, window):
    with pytest.raises(ValueError, match="clustering"):
        tb.fit(eu_stocks, MODEL, 40, clustering=window)
