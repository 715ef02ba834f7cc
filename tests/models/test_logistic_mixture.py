import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import tailbook as tb
from tailbook import LogisticMixture
from tailbook.exceptions import LimitLawWarning

LOADINGS = np.array([[0.8, 0.2], [0.3, 0.7], [0.0, 1.0]])
POINTS = np.array([[1, 1, 0], [0.3, 0, 1], [0.9, 0.5, 0.8], [0, 2, 0], [0, 0, 0]])
PAIR = [[0.8, 0.2], [0.25, 0.75]]


def formula(points, theta, loadings):
    return (((points[:, :, None] * loadings) ** (1 / theta)).sum(axis=1) ** theta).sum(axis=1)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 10_000), st.integers(2, 4), st.integers(1, 3), st.floats(0.05, 1))
def test_values_and_slopes_are_those_of_the_formula(seed, d, factors, theta):
    rng, model = np.random.default_rng(seed), LogisticMixture(d, factors)
    loadings = rng.dirichlet(np.full(factors, 3), d)
    points = rng.uniform(0.1, 1, (6, d)) * np.vstack([np.ones(d), rng.random((5, d)) < 0.7])
    params = model.check_params((theta, loadings))
    assert_allclose(model.stdf(points, params), formula(points, theta, loadings), atol=1e-12)
    slopes = optimize.approx_fprime(
        params, lambda p: formula(points, p[0], p[1:].reshape(d, factors))
    )
    assert_allclose(model.jacobian(points, params), slopes, atol=1e-5)
    slope = optimize.approx_fprime(points[0], lambda x: formula(x[None], theta, loadings)[0])
    assert_allclose(model.stdf_gradient(points, params)[0], slope, atol=1e-5)


@pytest.mark.parametrize("theta", [0, 1e-300, 1e-15, 1e-6, 1e-3])
def test_it_passes_smoothly_into_the_max_linear_model(theta):
    model, sharp = LogisticMixture(3, 2), tb.MaxLinear(3, 2)
    with np.errstate(over="raise", divide="raise", invalid="raise"):
        for method in ("stdf", "covariance"):
            ours = getattr(model, method)(POINTS, (theta, LOADINGS))
            assert_allclose(ours, getattr(sharp, method)(POINTS, LOADINGS), atol=1e-9 + 3 * theta)
        slopes = model.jacobian(POINTS, (theta, LOADINGS))
        assert np.isfinite(model.sample(1000, (theta, LOADINGS), rng=0)).all()
    assert_allclose(slopes, np.pad(sharp.jacobian(POINTS, LOADINGS), [(0, 0), (1, 0)]), atol=1e-9)


@pytest.mark.parametrize("theta", [0, 0.01, 0.4, 1])
def test_the_sampler_has_the_models_law(theta):
    model = LogisticMixture(3, 2)
    sample = model.sample(20_000, (theta, LOADINGS), rng=0)
    for x in [*POINTS[:4], np.array([1, 0, 0])]:
        standard = model.stdf(x, (theta, LOADINGS)) / (sample * x).max(axis=1)
        assert stats.kstest(standard, "expon").pvalue > 1e-4


@pytest.mark.filterwarnings("ignore::tailbook.exceptions.FitWarning")
@pytest.mark.parametrize("theta", [0, 0.2, 0.6])
def test_the_fit_is_as_good_as_differential_evolution_and_as_both_submodels(theta):
    data = LogisticMixture(2, 2).sample(5000, (theta, PAIR), rng=1)
    fit = tb.fit(data, LogisticMixture(2, 2), k=200)
    estimate = tb.empirical_stdf(data, fit.points, k=200)

    def objective(p):
        loadings = np.column_stack([p[1:], 1 - p[1:]])
        return ((estimate - formula(fit.points, p[0], loadings)) ** 2).sum()

    rival = optimize.differential_evolution(objective, [(0.02, 1), (0, 1), (0, 1)], rng=0).fun
    smaller = [tb.fit(data, m, k=200).objective for m in (tb.Logistic(2), tb.MaxLinear(2, 2))]
    assert fit.objective <= 1.002 * min(rival, *smaller)
    assert fit.params["theta"] == pytest.approx(theta, abs=0.15)


@pytest.mark.filterwarnings("ignore::tailbook.exceptions.BoundaryWarning")
@pytest.mark.parametrize(
    ("null", "factors"),
    [(tb.Logistic(2), 2), (tb.MaxLinear(2, 2), 2), (tb.MarshallOlkin(2), 3)],
    ids=str,
)
def test_a_false_null_is_fitted_as_on_its_own_and_rejected(null, factors):
    data = LogisticMixture(2, 2).sample(20_000, (0.2, PAIR), rng=2)
    with pytest.warns(LimitLawWarning, match="bootstrap is used"):
        test = tb.boundary_test(
            data, LogisticMixture(2, factors), null, k=1500, calibration="asymptotic",
            n_resamples=19, rng=0,
        )  # fmt: skip
    # Two searches of one family, each good to half a percent.
    assert test.null_fit.objective == pytest.approx(tb.fit(data, null, k=1500).objective, rel=0.005)
    assert test.pvalue == 0.05


@pytest.mark.parametrize(
    "null", [tb.MaxLinear(2, 3), LogisticMixture(2, 2), tb.MarshallOlkin(2)], ids=str
)
def test_a_null_must_be_smaller(null):
    with pytest.raises(ValueError, match=r"of LogisticMixture\(.*at least 3 factors"):
        LogisticMixture(2, 2).embed_submodel(null)


@given(st.integers(0, 10**6))
def test_marshall_olkin_in_three_variables_keeps_its_function_within_a_mixture(seed):
    null, model = tb.MarshallOlkin(3), LogisticMixture(3, 8)
    chances = np.random.default_rng(seed).dirichlet(np.ones(7))
    (theta,) = model.embed_submodel(null)(chances[None])
    assert_allclose(model.stdf(POINTS, theta), null.stdf(POINTS, chances))


def test_bad_parameters():
    with pytest.raises(ValueError, match=r"theta must lie in \[0, 1\]"):
        LogisticMixture(2, 2).stdf([1, 1], (1.5, PAIR))
    with pytest.raises(ValueError, match="row 2 sums"):
        LogisticMixture(2, 2).stdf([1, 1], (0.5, [[0.5, 0.5], [0.5, 0.6]]))
