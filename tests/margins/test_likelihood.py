import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import tailbook as tb
from tailbook.margins import likelihood_of
from tailbook.practice.clustering import design_effect


@pytest.fixture(scope="module")
def dax():
    return tb.fit_gpd(tb.log_losses(tb.datasets.load_eu_stocks())["DAX"])


def test_agrees_with_evd(dax):
    # R's evd 2.3-6.1: f <- fpot(x, quantile(x, 0.95), npp = 1, mper = 1000), and then
    # confint(profile(f, which = "rlevel", conf = 0.99, mesh = 0.005)); likewise mper = 2600.
    expected = [[4.24369, 4.9846], [7.13638, 10.1655]]
    assert_allclose(dax.quantile_interval([1e-3, 1 / 2600], known_rate=True), expected, rtol=2e-4)
    assert_allclose(dax.quantile_interval([1e-3, 1 / 2600]), expected, rtol=0.01)


@pytest.mark.parametrize(("shape", "probability"), [(-0.3, 1e-3), (0, 0.02), (0.6, 1e-4)])
def test_the_deviance_at_each_end_is_the_chi_square_quantile(shape, probability):
    losses = stats.genpareto.rvs(shape, size=2000, random_state=0)
    tail = tb.fit_gpd(losses)
    y = losses[losses > tail.threshold] - tail.threshold

    def deviance(free, level):
        xi, rate = free
        scale = (level - tail.threshold) / stats.genpareto.isf(probability / rate, xi)
        total = stats.genpareto.logpdf(y, xi, scale=scale).sum()
        return np.nan_to_num(-2 * (total + stats.binom.logpmf(len(y), 2000, rate)), posinf=1e9)

    best = deviance([tail.shape, 0.05], tail.tail_quantile(probability))
    for end in tail.quantile_interval(probability, confidence=0.9):
        found = optimize.minimize(deviance, [tail.shape + 0.1, 0.05], (end,), "Nelder-Mead")
        assert found.fun - best == pytest.approx(stats.chi2.ppf(0.9, 1), abs=0.02)


def test_coverage():
    law, hits = stats.genpareto(0.15), 0
    for losses in law.rvs((200, 2000), random_state=1):
        low, high = tb.fit_gpd(losses).quantile_interval(0.001)
        hits += low < law.isf(0.001) < high
    assert stats.binomtest(int(hits), 200, 0.95).pvalue > 0.001


@pytest.mark.filterwarnings("ignore::tailbook.exceptions.TailbookWarning")
@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 10_000), st.floats(-1.2, 2), st.sampled_from([220, 2000]), st.integers(-6, 6))
def test_intervals_hold_the_estimate_nest_and_follow_the_units(seed, shape, n, power):
    losses = stats.genpareto.rvs(shape, size=n, random_state=seed)
    tail = tb.fit_gpd(losses)
    low, high = tail.quantile_interval(0.001)
    wider = tail.quantile_interval(0.001, confidence=0.99)
    slack = 1e-3 * (high - low)
    assert wider[0] - slack <= low <= tail.tail_quantile(0.001) <= high <= wider[1] + slack
    scaled = tb.fit_gpd(losses * 10.0**power).quantile_interval(0.001)
    assert_allclose(scaled, np.array([low, high]) * 10.0**power, rtol=1e-5)


def test_draws_follow_the_likelihood(dax):
    shape, log_scale = np.meshgrid(np.linspace(-0.2, 0.8, 120), np.linspace(-1.1, 0.3, 120))
    heights = stats.genpareto.logpdf(dax._excesses[:, None, None], shape, scale=np.exp(log_scale))
    weights = np.exp(heights.sum(axis=0)).ravel()
    grid = np.array([shape.ravel(), log_scale.ravel()])
    _, scales, shapes = likelihood_of(dax, 0).draw(50_000, np.random.default_rng(0))
    draws = np.array([shapes, np.log(scales)])
    assert_allclose(draws.mean(axis=1), np.average(grid, axis=1, weights=weights), atol=0.003)
    assert_allclose(np.cov(draws), np.cov(grid, aweights=weights, ddof=0), rtol=0.04)


def test_repeating_each_row_adds_no_information_once_a_window_is_given():
    losses = stats.genpareto.rvs(0.1, size=4000, random_state=2)
    once, repeated = tb.fit_gpd(losses), tb.fit_gpd(np.repeat(losses, 4))
    width = np.ptp(once.quantile_interval(0.001))
    assert np.ptp(repeated.quantile_interval(0.001, window=0)) < 0.6 * width
    assert np.ptp(repeated.quantile_interval(0.001, window=8)) == pytest.approx(width, rel=0.25)


def test_the_inflation_of_a_moving_average():
    series = np.convolve(np.random.default_rng(0).normal(size=100_000), np.ones(3), "valid")
    assert design_effect(np.arange(len(series)), series, 6) == pytest.approx(3, rel=0.05)


def test_bad_arguments(dax):
    for options, message in [
        ({"probability": 0}, "above 0"),
        ({"probability": 0.99}, "pass 0.01"),
        ({"probability": 0.01, "confidence": 95}, "confidence"),
        ({"probability": 0.01, "window": -1}, "window"),
    ]:
        with pytest.raises(ValueError, match=message):
            dax.quantile_interval(**options)
    with pytest.raises(ValueError, match="needs the losses"):
        tb.GPDFit(0.0, 1.0, 0.0, pd.Series(), 50, 1000).quantile_interval(0.001)
