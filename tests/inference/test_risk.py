import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import tailbook as tb
from tailbook.exceptions import DataWarning, FitWarning

LOGISTIC, BOTH = tb.Logistic(2), {"DAX": 5, "CAC": 5}
QUICK = {"k": 40, "n_resamples": 49, "rng": 0}


@pytest.fixture(scope="module")
def losses(eu_stocks):
    return eu_stocks


@pytest.fixture(scope="module")
def risk(losses):
    return tb.joint_risk(losses, LOGISTIC, BOTH, **QUICK)


def ends(risk):
    return np.array([risk.low, risk.estimate, risk.high])


def test_the_estimate_is_that_of_the_separate_steps(losses, risk):
    margins = [tb.fit_gpd(losses[name]) for name in losses]
    assert risk.estimate == tb.joint_exceedance(tb.fit(losses, LOGISTIC, k=40), margins, 5)
    assert 0 < risk.low < risk.estimate < risk.high
    assert (risk.observed, risk.n) == ((losses.min(axis=1) > 5).sum(), len(losses))
    assert type(risk.low) is float and "95% interval" in repr(risk)


def test_names_decide_and_not_their_order(losses):
    one = tb.joint_risk(losses, LOGISTIC, {"DAX": 3, "CAC": 5}, **QUICK)
    fit = tb.fit(losses, LOGISTIC, k=40)
    for data, levels in [
        (losses[["CAC", "DAX"]], pd.Series({"CAC": 5, "DAX": 3})),
        (losses.to_numpy(), [3, 5]),
    ]:
        assert_allclose(ends(tb.joint_risk(data, fit, levels, n_resamples=49, rng=0)), ends(one))


def test_other_levels_need_no_new_draws(risk):
    curve = risk.at(np.array([[3], [4], [5]]))
    assert (np.diff(ends(curve)) < 0).all()
    assert_allclose(ends(curve)[:, -1], ends(risk))
    assert risk.at({"CAC": 4}).estimate == pytest.approx(risk.margins["CAC"].survival(4))


def test_a_lower_end_of_zero_is_zero(risk):
    with pytest.warns(DataWarning, match="No row comes near"):
        far = risk.at(30)
    assert far.low == 0 < far.high


@pytest.mark.filterwarnings("ignore:The model and the data clash")  # 19 resamples are too few
def test_coverage():
    law, levels, results = stats.genpareto(0.15), [[stats.genpareto(0.15).isf(1e-3)]], []
    truth = 2e-3 + np.expm1(2**0.6 * np.log1p(-1e-3))
    for seed in range(60):
        data = law.isf(-np.expm1(-1 / LOGISTIC.sample(2000, [0.6], rng=seed)))
        found = tb.joint_risk(data, LOGISTIC, levels, 60, confidence=0.7, n_resamples=19, rng=seed)
        results.append(found.low[0] < truth < found.high[0])
    assert stats.binomtest(int(sum(results)), 60, 0.7).pvalue > 0.001


@pytest.mark.parametrize(("runs", "clustering"), [(1, 0), (4, 8)])
def test_the_interval_carries_the_error_of_the_dependence(runs, clustering):
    # Given that one variable passes its level, the other's chance is chi, whatever the margins.
    def found(seed):
        rows = np.repeat(LOGISTIC.sample(12_000 // runs, [0.6], rng=seed), runs, axis=0)
        return rows * (1 + 1e-9 * np.random.default_rng(seed).random((12_000, 1)))

    options = {"k": 25 * runs, "points": [[1, 1]], "clustering": clustering}
    level = -1 / np.log(0.96)
    risk = tb.joint_risk(found(0), LOGISTIC, level, given={"X1": level}, rng=0, **options)
    chis = [2 - tb.empirical_stdf(found(seed), [1, 1], options["k"]) for seed in range(100)]
    assert (risk.high - risk.low) / (3.92 * np.std(chis)) == pytest.approx(1.05, abs=0.35)


def test_repeated_rows_narrow_the_interval_only_if_clustering_is_ignored():
    data = np.log(LOGISTIC.sample(3000, [0.6], rng=0))

    def width(rows, k, clustering):
        found = tb.joint_risk(rows, LOGISTIC, 5, k, clustering=clustering, n_resamples=99, rng=0)
        return np.log(found.high / found.low)

    once, repeated = width(data, 100, 0), np.repeat(data, 4, axis=0)
    assert width(repeated, 400, 0) < 0.6 * once
    assert width(repeated, 400, "auto") == pytest.approx(once, rel=0.25)


def test_some_stations_of_many():
    model, params = tb.BrownResnick(list(np.ndindex(4, 4))), [3, 1.2]
    data = pd.DataFrame(np.log(model.sample(4000, params, rng=0)))
    found = tb.joint_risk(data, model, {9: 4, 0: 4, 1: 4}, 100, confidence=0.995, rng=0)
    truth = (np.log(tb.BrownResnick([[2, 1], [0, 0], [0, 1]]).sample(10**5, params, 1)) > 4).all(1)
    assert found.low < truth.mean() < found.high < 4 * found.low
    assert list(found.margins) == ["9", "0", "1"]


def test_gaps_cost_only_the_rows_that_they_touch(losses, risk):
    gappy = losses.copy()
    gappy.iloc[1000:1200, 1] = np.nan
    found = tb.joint_risk(gappy, LOGISTIC, BOTH, nan_policy="omit", **QUICK)
    assert [found.n, *(tail.n for tail in found.margins.values())] == [1659, 1859, 1659]
    assert risk.low < found.estimate < risk.high


def test_block_maxima_need_a_lower_threshold():
    maxima, options = (
        np.log(LOGISTIC.sample(150, [0.5], rng=0)),
        {"estimator": "madogram", "rng": 0},
    )
    with pytest.raises(ValueError, match="Too few excesses.*Lower the quantile"):
        tb.joint_risk(maxima, LOGISTIC, 4, **options)
    found = tb.joint_risk(maxima, LOGISTIC, 4, quantile=0.7, confidence=0.995, **options)
    assert found.low < 1 - 2 * np.exp(-np.exp(-4)) + np.exp(-(2**0.5) * np.exp(-4)) < found.high


def test_named_sites_are_matched_to_columns_by_name():
    sites = pd.DataFrame([[0, 0], [1, 0], [0, 3]], index=list("abc"), columns=["x", "y"])
    model = tb.Smith(sites)
    data = pd.DataFrame(model.sample(2000, [2], rng=0) * [1, 2, 3], columns=list("abc"))
    one, other = (
        tb.joint_risk(each, model, {"a": 90, "c": 200}, **QUICK)
        for each in (data, data[list("cab")])
    )
    assert_allclose(ends(one), ends(other))


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        ({"DAX": 5, "SMI": 5}, {}, r"got \['SMI'\]"),
        ({}, {}, "name each"),
        ({"DAX": 5}, {"given": {"SMI": 1}}, "given must name each"),
        ({"DAX": 5}, {"given": 3}, "given must name one level"),
        ({"DAX": 5}, {"given": {"CAC": np.inf}}, "condition.*has probability 0"),
        ({"DAX": []}, {}, "levels is empty"),
        (5, {"given": BOTH}, "no variable outside given"),
        (BOTH, {"confidence": 95}, "confidence"),
        (BOTH, {"n_resamples": 5}, "n_resamples"),
        (BOTH, {"quantile": 0.999}, "Too few excesses"),
    ],
)
def test_bad_arguments(losses, levels, options, message):
    with pytest.raises(ValueError, match=message):
        tb.joint_risk(losses, LOGISTIC, levels, k=40, **options)


def test_a_fit_must_come_with_its_own_data_and_no_options(losses, risk):
    shifted = losses.assign(CAC=np.roll(losses["CAC"], 1))
    for data in (losses[1:], losses.rename(columns={"CAC": "SMI"}), -losses, shifted):
        with pytest.raises(ValueError, match="Pass the data that were fitted"):
            tb.joint_risk(data, risk.fit, 5)
    with pytest.raises(ValueError, match="brings its own k"):
        tb.joint_risk(losses, risk.fit, 5, k=50)


def test_a_fit_holds_for_its_data_in_other_units(losses, risk):
    assert tb.joint_risk(losses / 100, risk.fit, 0.05, rng=0).estimate == pytest.approx(
        risk.estimate
    )


@given(st.integers(0, 10**6), st.integers(2, 14), st.floats(0.01, 0.6))
@settings(max_examples=10)
def test_within_the_data_no_model_is_the_count(seed, d, level):
    data = tb.Logistic(d).sample(1000, [0.3], rng=seed)
    found = tb.joint_risk(data, None, level, n_resamples=19, rng=seed)
    assert found.estimate == (data > level).all(axis=1).mean() == found.observed / found.n
    assert 0 <= found.low <= found.estimate <= found.high <= 1
    assert found.fit is found.model_free is None


def test_the_interval_of_a_count_is_binomial():
    found = tb.joint_risk(
        np.random.default_rng(0).normal(size=(4000, 2)), None, 0, n_resamples=999, rng=0
    )
    exact = stats.binomtest(found.observed, found.n).proportion_ci()
    assert_allclose([found.low, found.high], exact, atol=0.003)


@pytest.mark.parametrize(("d", "correlation"), [(2, 0), (2, 0.5), (3, 0.7)])
def test_no_model_follows_joint_extremes_that_fade(d, correlation):
    law = stats.multivariate_normal(cov=correlation + (1 - correlation) * np.eye(d), seed=0)
    level = stats.norm.isf(0.005)
    truth, options = law.cdf(np.full(d, -level)), {"n_resamples": 19, "rng": 0}
    found = [tb.joint_risk(law.rvs(20_000), None, level, **options).estimate for _ in range(9)]
    assert 0.6 < np.median(found) / truth < 1.5


def sectors(rng):
    correlation = 0.35 + 0.45 * np.kron(np.eye(3), np.ones((2, 2))) + 0.2 * np.eye(6)
    return stats.multivariate_t(shape=correlation, df=3).rvs(8000, random_state=rng)


def test_a_model_that_fits_pairs_but_not_the_event_is_caught():
    data, level = sectors(np.random.default_rng(0)), stats.t.isf(0.005, 3)
    with pytest.warns(FitWarning, match="clash.*report .model_free"):
        found = tb.joint_risk(data, tb.Logistic(6), level, 100, n_resamples=99, rng=0)
    alone = tb.joint_risk(data, None, level, n_resamples=99, rng=0)
    assert_allclose(ends(found.model_free), ends(alone))
    for text in ("no model", "expected rows", "observed rows", f"{8000 * found.estimate:.4g}"):
        assert text in repr(found)


@pytest.mark.parametrize("model", [LOGISTIC, None])
def test_a_conditional_risk_is_a_ratio(losses, model):
    options = QUICK if model else {"n_resamples": 49, "rng": 0}
    joint = tb.joint_risk(losses, model, {"DAX": 3, "CAC": 2}, **options)
    found = tb.joint_risk(losses, model, {"CAC": 2}, given={"DAX": 3}, **options)
    assert found.estimate == pytest.approx(joint.estimate / joint.margins["DAX"].survival(3))
    assert 0 < found.low < found.estimate < found.high <= 1
    assert (found.observed, found.n) == (joint.observed, (losses["DAX"] > 3).sum())
    assert "given DAX > 3" in repr(found)
    assert_allclose(ends(found.at({"DAX": 2})), 1)


def test_a_condition_serves_other_levels_and_the_second_opinion(losses):
    given = {"self": 3}  # a name that cannot be passed as a keyword
    losses = losses.rename(columns={"DAX": "self"})
    found = tb.joint_risk(losses, LOGISTIC, 3, given=given, **QUICK)
    again = tb.joint_risk(losses, LOGISTIC, 2, given=given, **QUICK)
    assert_allclose(ends(found.at(2)), ends(again))
    free = tb.joint_risk(losses, None, 2, given=given, **QUICK | {"k": "auto"})
    assert_allclose(ends(found.model_free.at(2)), ends(free))


def test_a_level_below_the_threshold_has_the_empirical_margin(losses, risk):
    share, threshold = (losses["CAC"] > 1).mean(), risk.margins["CAC"].threshold
    assert risk.at({"CAC": 1}).estimate == pytest.approx(share)
    around = risk.at({"DAX": 4, "CAC": threshold + np.array([-1e-9, 1e-9])})
    assert around.estimate[0] == pytest.approx(around.estimate[1])
    assert risk.at({"DAX": 4, "CAC": -np.inf}).estimate == pytest.approx(
        risk.margins["DAX"].survival(4), rel=1e-3
    )


def test_no_model_takes_gaps_and_clustering():
    data = np.log(LOGISTIC.sample(2000, [0.6], rng=0))
    data[:500, 0] = np.nan
    options = {"nan_policy": "omit", "n_resamples": 199, "rng": 0}
    once = tb.joint_risk(data, None, 1, **options)
    assert once.n == 1500 and once.estimate == (data[500:] > 1).all(axis=1).mean()
    with pytest.warns(DataWarning, match="clustering='auto'"):
        ignored = tb.joint_risk(np.repeat(data, 4, axis=0), None, 1, **options)
    allowed = tb.joint_risk(np.repeat(data, 4, axis=0), None, 1, clustering=20, **options)
    widths = np.array([each.high - each.low for each in (ignored, allowed)]) / (
        once.high - once.low
    )
    assert_allclose(widths, [0.5, 1], rtol=0.25)


def test_no_model_needs_rows_in_common_and_takes_no_options_of_a_fit(losses):
    apart = losses.copy()
    apart.iloc[:920, 0], apart.iloc[940:, 1] = np.nan, np.nan
    with pytest.raises(ValueError, match="Too few rows: 20 are complete"):
        tb.joint_risk(apart, None, 3, nan_policy="omit")
    with pytest.raises(TypeError, match="no option 'estimator'"):
        tb.joint_risk(losses, None, 3, estimator="beta")


def test_a_level_that_every_row_passes_changes_no_model_free_risk(losses):
    found = tb.joint_risk(losses, None, {"CAC": -50}, given={"DAX": 6}, k=99, rng=0)
    # The 100th of 1859 places is at 100 / 1860, and 99 rows lie above it.
    assert found.estimate == pytest.approx(99 / 1859 / (100 / 1860))


def test_too_few_resamples_for_the_confidence_are_reported(losses):
    with pytest.warns(tb.exceptions.TailbookWarning, match="Raise n_resamples to 199"):
        tb.joint_risk(losses, None, 3, confidence=0.99, n_resamples=19, rng=0)


def test_a_few_equal_codes_are_not_taken_for_the_wet_days(losses):
    coded = np.r_[np.full(10, 999.9), losses["DAX"].iloc[10:]]
    with pytest.warns(DataWarning, match="codes for missing data"):
        assert tb.fit_gpd(coded).threshold == np.quantile(coded, 0.95)
