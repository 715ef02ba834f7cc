"""What must hold for every model, checked against simulation and differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tailbook as tb
from tailbook.estimate import Estimate
from tailbook.stdf import Empirical

SITES = [[0, 0], [1, 0], [0.3, 1.2], [2, 0], [1.5, 1]]
CASES = {
    "logistic": (tb.Logistic(3), [0.6]),
    "strong logistic": (tb.Logistic(3), [0.1]),
    "brown-resnick": (tb.BrownResnick(SITES), [1.3, 1.2]),
    "brown-resnick at 2": (tb.BrownResnick(SITES), [1.3, 2]),
    "anisotropic with a nugget": (
        tb.BrownResnick(SITES, anisotropic=True, nugget=True),
        [2.5, 1.4, 0.6, 1.8, 0.2],
    ),
    "smith on a line": (tb.Smith([0, 1, 2.5]), [2.0]),
    "max-linear": (tb.MaxLinear(3, 2), [0.13, 0.87, 0.55, 0.45, 0.79, 0.21]),
    "max-linear with zeros": (tb.MaxLinear(2, 3), [0, 0.63, 0.37, 0.79, 0, 0.21]),
    "marshall-olkin": (tb.MarshallOlkin(3), [0.1, 0.02, 0.2, 0.05, 0.23, 0.1, 0.3]),
}
every_model = pytest.mark.parametrize(("model", "params"), CASES.values(), ids=CASES)


def some_points(d):
    points = np.zeros((4, d))
    points[0, :2], points[1, -2:], points[2, [0, -1]] = (1, 1), (0.3, 1), (1, 0.4)
    points[3, :3] = (0.9, 0.5, 0.8)[:d]
    return points


@every_model
def test_the_sampler_has_the_models_law(model, params):
    # For a max-stable Z with unit Frechet margins, min_j 1 / (x_j Z_j) is exponential, rate l(x).
    sample = model.sample(40_000, params, rng=0)
    for x in [*np.eye(model.d), *some_points(model.d), np.ones(model.d)]:
        standard = model.stdf(x, params) / (sample * x).max(axis=1)
        assert stats.kstest(standard, "expon").pvalue > 1e-4


@every_model
def test_sigma_is_the_monte_carlo_covariance(model, params):
    n, k, runs = 60_000, 300, 600
    points, rng = some_points(model.d), np.random.default_rng(0)
    if isinstance(model, tb.Logistic):
        n, k = 10_000, 100  # it has no short cut to the upper ranks
    estimator = Empirical(points)
    tops = (model.sample_top(n, np.array(params), estimator.depth(n, k), rng) for _ in range(runs))
    observed = k * np.cov([Estimate(top, estimator, k, n=n).values for top in tops], rowvar=False)
    sigma = model.covariance(points, params)
    variances = np.maximum(sigma.diagonal(), observed.diagonal())
    error = np.sqrt((np.outer(variances, variances) + sigma**2) / runs)
    # Four standard errors, plus the variance 1/k of one count for what is finite about k.
    assert (np.abs(observed - sigma) <= 4 * error + 1 / k).all()


@pytest.mark.parametrize("case", ["brown-resnick", "brown-resnick at 2", "max-linear"])
def test_upper_ranks_alone_have_the_law_of_a_whole_sample(case):
    # With k/n this large, rows that hold several storms are common.
    (model, params), n, k = CASES[case], 120, 30
    estimator = Empirical(some_points(model.d))
    rng = np.random.default_rng(0)
    whole = model.sample(n * 1500, params, rng).reshape(-1, n, model.d)
    tops = [model.sample_top(n, np.array(params), estimator.depth(n, k), rng) for _ in whole]
    a, b = ([Estimate(s, estimator, k, n=n).values for s in kind] for kind in (whole, tops))
    varies = np.std(a, axis=0) > 1e-9
    a, b = np.array(a)[:, varies], np.array(b)[:, varies]
    assert stats.ttest_ind(a, b).pvalue.min() > 1e-4
    assert stats.levene(a, b, center="mean").pvalue.min() > 1e-4


@every_model
def test_derivatives_are_one_sided_differences(model, params):
    theta, points = np.array(params, dtype=float), some_points(model.d)
    basis, moved = model.parameter_space().directions(theta)
    for direction, at_top in zip(
        basis.T, model.parameter_space().signs(theta)[moved] < 0, strict=True
    ):
        step = -1e-7 if at_top else 1e-7
        change = model.stdf(points, theta + step * direction) - model.stdf(points, theta)
        assert_allclose(model.jacobian(points, theta) @ direction, change / step, atol=2e-6)


@every_model
@given(seed=st.integers(0, 10**6))
def test_it_is_a_stable_tail_dependence_function(model, params, seed):
    x, y = np.random.default_rng(seed).uniform(size=(2, model.d)) * (np.arange(model.d) < 4)
    at_x, at_y, middle, tripled, zero = model.stdf([x, y, (x + y) / 2, 3 * x, 0 * x], params)
    assert x.max() - 1e-7 <= at_x <= x.sum() + 1e-7
    assert middle <= (at_x + at_y) / 2 + 1e-7
    assert tripled == pytest.approx(3 * at_x)
    assert zero == 0


@every_model
def test_a_fit_recovers_the_parameters(model, params):
    fit = tb.fit(model.sample(100_000, params, rng=1), model, k=500)
    truth = model.relabel_batch(
        np.array([params], dtype=float), model.parameter_space(), fit.params.values[None]
    )
    assert (np.abs(fit.params - truth[0]) <= 4 * fit.stderr + 0.01).all()


@every_model
def test_a_seed_fixes_the_sample(model, params):
    named = dict(zip(model.names[::-1], params[::-1], strict=True))
    assert_array_equal(model.sample(9, params, rng=3), model.sample(9, named, rng=3))
