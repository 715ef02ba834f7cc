import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tailbook as tb
from tailbook.exceptions import BoundaryWarning, DataWarning, FitWarning, LimitLawWarning

GRID = tb.BrownResnick(list(np.ndindex(3, 2)))
QUICK = {"calibration": "asymptotic", "n_resamples": 999, "rng": 0}


def test_the_deviance_compares_two_separate_fits(eu_stocks):
    larger = tb.MaxLinear(2, 3)
    free = tb.fit(eu_stocks, larger, 40).objective
    for null in (tb.MarshallOlkin(2), tb.MaxLinear(2, 2), tb.MaxLinear(2, 1)):
        test = tb.boundary_test(eu_stocks, larger, null, 40, n_resamples=9, rng=0)
        assert test.statistic == pytest.approx(40 * (tb.fit(eu_stocks, null, 40).objective - free))


def test_the_wald_statistic_is_the_papers_quadratic_form(eu_stocks):
    model, null = tb.MaxLinear(2, 3), {"b1_2": 0, "b2_1": 0}
    test = tb.boundary_test(eu_stocks, model, null, 40, statistic="wald", **QUICK)
    loadings = test.fit.loadings.to_numpy()
    loadings = loadings[:, np.argsort(loadings[1] / loadings[0])[[0, 2, 1]]]
    slopes = model.jacobian(test.fit.points, loadings)
    design = slopes[:, [1, 3, 0, 4]] - slopes[:, [2, 5, 2, 5]]
    v, beta = np.linalg.inv(design.T @ design)[:2, :2], loadings[[0, 1], [1, 0]]
    assert test.statistic == pytest.approx(40 * beta @ np.linalg.solve(v, beta))


@pytest.mark.filterwarnings("ignore:The far pairs")  # the Smith model is wrong here
@pytest.mark.parametrize("updating", [False, True])
def test_the_wald_statistic_takes_its_metric_from_the_weights(updating):
    data, points = GRID.sample(3000, [1, 1.2], rng=0), GRID.default_points()
    omega = np.diag(np.arange(1.0, len(points) + 1)) + 0.5
    weights = "updating" if updating else omega
    test = tb.boundary_test(
        data, GRID, {"alpha": 2}, 100, statistic="wald", weights=weights, **QUICK
    )
    hat = test.fit.params
    if updating:
        omega = np.linalg.inv(GRID.covariance(points, hat) + 0.01 * np.eye(len(points)))
    slopes = GRID.jacobian(points, hat)
    v = np.linalg.inv(slopes.T @ omega @ slopes)[1, 1]
    assert test.statistic == pytest.approx(100 * (hat["alpha"] - 2) ** 2 / v)


@pytest.mark.parametrize("statistic", ["deviance", "wald"])
def test_a_null_holds_up_to_relabelling(eu_stocks, statistic):
    nulls = [tb.MarshallOlkin(2), {"b1_2": 0, "b2_3": 0}, {"b1_1": 0, "b2_2": 0}]
    tests = [
        tb.boundary_test(eu_stocks, tb.MaxLinear(2, 3), null, 40, statistic=statistic, **QUICK)
        for null in nulls
    ]
    assert_allclose([test.statistic for test in tests], tests[0].statistic, rtol=1e-4)
    assert tests[1].null_fit.params[["b1_2", "b2_3"]].tolist() == [0, 0]


@pytest.mark.parametrize(("null", "atom"), [({"alpha": 2}, 0.5), ({"alpha": 1.5}, 0)])
def test_optimal_weights_give_a_chi_bar_square(null, atom):
    theta = [1, null["alpha"]]
    weights = np.linalg.inv(GRID.covariance(GRID.default_points(), theta))
    data = GRID.sample(50_000, theta, rng=0)
    options = QUICK | {"n_resamples": 5000, "weights": weights}
    draws = tb.boundary_test(data, GRID, null, 1000, **options).null_distribution
    assert (draws == 0).mean() == pytest.approx(atom, abs=3.5 * np.sqrt(0.25 / 5000))
    assert stats.kstest(draws[draws > 0], stats.chi2(1).cdf).pvalue > 1e-3


def test_the_bootstrap_holds_its_level_where_the_limit_law_does_not():
    study = tb.run_study(
        tb.MaxLinear(3, 2), [[1, 0], [0.7, 0.3], [0, 1]], null={"b1_1": 1, "b3_1": 0}, n=5000,
        k=100, calibration=["bootstrap", "asymptotic"], n_resamples=19, replications=100, rng=0,
        n_jobs=1,
    )  # fmt: skip
    rejections = (study["pvalue"] <= 0.05).groupby(study["calibration"]).sum()
    assert stats.binomtest(rejections["bootstrap"], 100, 0.05).pvalue > 1e-3
    assert rejections["asymptotic"] > 30


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([0.01, 0.05, 0.1, 0.5]))
def test_p_value_and_critical_value_tell_the_same_story(seed, level):
    data = GRID.sample(1000, [1, 1.9], rng=seed)
    test = tb.boundary_test(data, GRID, tb.Smith(GRID.sites), 40, n_resamples=39, rng=seed)
    assert test.pvalue == (1 + (test.null_distribution >= test.statistic).sum()) / 40
    assert (test.pvalue <= level) == (test.statistic > test.critical_value(level))
    assert (test.statistic == 0) == (test.fit.params["alpha"] == 2)
    assert test.statistic > 0 or test.pvalue == 1


def test_an_interior_null_for_a_loading_agrees_with_its_standard_error():
    model = tb.MaxLinear(2, 2)
    data = model.sample(200_000, [[0.83, 0.17], [0.36, 0.64]], rng=0)
    fit = tb.fit(data, model, 2000)
    for errors in (0, 1, 2):
        null = {"b1_1": fit.params["b1_2"] + errors * fit.stderr["b1_2"]}  # under another label
        test = tb.boundary_test(data, model, null, 2000, calibration="asymptotic", rng=0)
        assert stats.norm.isf(test.pvalue / 2) == pytest.approx(errors, rel=0.1, abs=0.01)


def test_marshall_olkin_in_three_dimensions():
    submodel, model = tb.MarshallOlkin(3), tb.MaxLinear(3, 7)
    data = submodel.sample(5000, np.full(7, 1 / 7), rng=0)
    test = tb.boundary_test(data, model, submodel, 200, n_resamples=3, rng=0)
    assert test.null_fit.objective == pytest.approx(tb.fit(data, submodel, 200).objective)
    assert test.null_fit.residuals @ test.null_fit.residuals == pytest.approx(
        test.null_fit.objective
    )
    assert test.null_fit.stderr.notna().all()
    assert test.statistic == pytest.approx(200 * (test.null_fit.objective - test.fit.objective))
    with pytest.raises(ValueError, match="statistic='deviance'"):
        tb.boundary_test(data, model, submodel, 200, statistic="wald")


@pytest.mark.filterwarnings("ignore:The far pairs")  # the Smith model is wrong here
def test_continuous_updating_can_be_tested():
    data = GRID.sample(3000, [1, 1.2], rng=0)
    test = tb.boundary_test(data, GRID, {"alpha": 2}, 100, weights="updating", **QUICK)
    smith = tb.fit(data, tb.Smith(GRID.sites), 100, weights="updating")
    assert test.null_fit.objective == pytest.approx(smith.objective, rel=1e-6)
    assert test.pvalue < 0.01


def test_where_sigma_is_zero_the_bootstrap_takes_over():
    data = tb.Logistic(2).sample(2000, [0.7], rng=0)
    with pytest.warns(LimitLawWarning, match="Sigma is zero"):
        test = tb.boundary_test(data, tb.Logistic(2), {"theta": 1}, 50, **QUICK)
    assert (test.calibration, test.pvalue) == ("bootstrap", 0.001)


def test_an_untested_parameter_on_the_boundary_is_reported():
    first, second = np.random.default_rng(0).normal(size=(2, 3000))
    data = np.c_[first, np.maximum(first, second), -first]
    with pytest.warns(BoundaryWarning, match="b3_1"), pytest.warns(DataWarning, match="X3"):
        tb.boundary_test(data, tb.MaxLinear(3, 2), {"b1_1": 1}, 25, **QUICK)


def test_a_test_is_reproducible_and_prints_its_hypotheses():
    data = GRID.sample(1000, [1, 1.5], rng=0)
    a, b = (tb.boundary_test(data, GRID, {"alpha": 2}, 40, n_resamples=19, rng=1) for _ in "ab")
    assert_array_equal(a.null_distribution, b.null_distribution)
    assert "H0: alpha = 2" in repr(a)
    assert "H1: alpha differs from 2" in a._repr_html_()


def test_factor_selection_stops_at_one_factor_or_at_its_limit(eu_stocks):
    column = np.random.default_rng(0).normal(size=500)
    assert tb.select_factors(np.c_[column, column**3], 25, n_resamples=19, rng=0).factors == 1
    with pytest.warns(FitWarning, match="at least 2"):
        selection = tb.select_factors(eu_stocks, 40, max_factors=2, n_resamples=19, rng=0)
    assert selection.fit.loadings.shape == (2, 2)
    with pytest.warns(DataWarning, match="ties") as caught:
        tb.select_factors(eu_stocks.round(), 40, n_resamples=19, rng=0)
    assert len(caught) == 1


@pytest.mark.parametrize("calibration", ["bootstrap", "asymptotic"])
def test_the_scale_of_the_weights_does_not_change_the_verdict(eu_stocks, calibration):
    options = {"k": 40, "calibration": calibration, "n_resamples": 99, "rng": 0}
    plain, tiny = (
        tb.boundary_test(eu_stocks, tb.Logistic(2), {"theta": 0.6}, weights=w, **options)
        for w in ("identity", 1e-14 * np.eye(144))
    )
    assert tiny.pvalue == plain.pvalue
    assert 1e14 * tiny.statistic == pytest.approx(plain.statistic)
    assert 1e14 * tiny.fit.objective == pytest.approx(plain.fit.objective)
