from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tailbook as tb
from tailbook.estimate import Estimate
from tailbook.models import scaled_covariance
from tailbook.stdf import Corrected, Empirical, limit_covariance

POINTS = np.array([[1, 1], [0.4, 1], [1, 0.2]])


@pytest.mark.filterwarnings("ignore:Heavy ties")
@given(st.integers(0, 10**6), st.integers(5, 200), st.sampled_from([1, 9]))
def test_it_is_the_intercept_of_a_line_through_the_increments(seed, k, digits):
    # The counts between two thresholds are uncorrelated, so weighted least squares suits them.
    data = np.random.default_rng(seed).normal(size=(400, 2)).round(digits)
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


@pytest.mark.parametrize(
    ("model", "theta"),
    [
        (tb.Logistic(4), [0.6]),
        (tb.Logistic(3), [0.001]),
        (tb.MaxLinear(3, 2), [0.2, 0.8, 0.5, 0.5, 1, 0]),
        (tb.LogisticMixture(2, 2), [0.3, 0.2, 0.8, 0.6, 0.4]),
        (tb.BrownResnick(list(np.ndindex(3, 3)), anisotropic=True), [2, 1.2, 0.5, 2]),
        (tb.Smith(np.random.default_rng(0).uniform(size=(6, 2))), [0.5]),
    ],
    ids=str,
)
def test_sigma_is_that_of_all_five_steps_written_out(model, theta):
    points, theta = model.default_points(), np.array(theta)
    points = np.random.default_rng(0).permutation(points)[:12]
    points[:3] *= np.linspace(0.3, 1, model.d)
    steps, weights = np.array(Corrected.steps(5)).T
    nodes = np.vstack([points * step / 5 for step in steps])

    def at_maxima(x, _):
        maxima = np.maximum(x[:, None], x).reshape(-1, model.d)
        return model.stdf(maxima, theta).reshape(len(x), len(x))

    whole = limit_covariance(nodes, at_maxima, model.stdf_gradient(nodes, theta), {1: 1})
    mix = np.kron(weights * 5 / steps, np.eye(len(points)))
    sigma = Corrected(points).sigma(partial(scaled_covariance, model, theta))
    assert_allclose(sigma, mix @ whole @ mix.T, atol=1e-9)


def test_a_readers_own_covariance_sets_the_errors():
    class Noisier(tb.Logistic):
        def covariance(self, points, params):
            return 9 * super().covariance(points, params)

    data = tb.Logistic(2).sample(2000, [0.5], rng=0)
    plain, noisier = (tb.fit(data, kind(2)).stderr for kind in (tb.Logistic, Noisier))
    assert_allclose(noisier, 3 * plain)
