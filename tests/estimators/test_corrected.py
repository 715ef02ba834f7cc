from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tailbook as tb
from tailbook.estimate import Estimate
from tailbook.models import scaled_covariance
from tailbook.stdf import Corrected, Empirical

POINTS = np.array([[1, 1], [0.4, 1], [1, 0.2]])


@given(st.integers(0, 10**6), st.integers(5, 200))
def test_it_is_the_intercept_of_a_line_through_the_increments(seed, k):
    # The counts between two thresholds are uncorrelated, so weighted least squares suits them.
    data = np.random.default_rng(seed).normal(size=(400, 2))
    ks = np.array([0, *(round(a * k / 5) for a in range(1, 6))])
    counts = [0, *(one * tb.empirical_stdf(data, [1, 0.7], one) for one in ks[1:])]
    gaps = np.diff(ks)
    line = np.polyfit(ks[1:] + ks[:-1], np.diff(counts) / gaps, 1, w=np.sqrt(gaps))
    assert tb.corrected_stdf(data, [1, 0.7], k) == pytest.approx(line[1])


def test_it_removes_the_bias_of_sums():
    factors = 1 / np.random.default_rng(0).uniform(size=(400_000, 2))
    data = factors @ np.array([[0.9, 0.1], [0.1, 0.9]])
    plain, corrected = (f(data, [1, 1], 20_000) for f in (tb.empirical_stdf, tb.corrected_stdf))
    assert abs(corrected - 1.8) < abs(plain - 1.8) / 2


@pytest.mark.parametrize("kind", [Empirical, Corrected])
def test_sigma_and_the_rows_influence_agree_with_simulation(kind):
    model, theta, rng = tb.Logistic(2), np.array([0.6]), np.random.default_rng(0)
    sigma = kind(POINTS).sigma(partial(scaled_covariance, model, theta))
    estimate = Estimate(model.sample(5000, theta, rng), kind(POINTS), 100)
    draws = estimate.resample(model, theta, 1500, rng)
    assert_allclose(100 * np.var(draws, axis=0), sigma.diagonal(), rtol=0.15)

    large = Estimate(model.sample(300_000, theta, rng), kind(POINTS), 5000)
    z = large.influence(np.eye(3))[1]
    assert_allclose(z.T @ z / 5000, sigma, rtol=0.15, atol=0.1 * sigma.min())


def test_too_small_a_k_is_refused(eu_stocks):
    with pytest.raises(ValueError, match="at least 5"):
        tb.corrected_stdf(eu_stocks, [1, 1], 4)
