import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailbook as tb
from tailbook.risk import draw_parameters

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
    far = risk.at(30)
    assert far.low == 0 < far.high


def test_coverage():
    law, levels, results = stats.genpareto(0.15), [[stats.genpareto(0.15).isf(1e-3)]], []
    truth = 2e-3 + np.expm1(2**0.6 * np.log1p(-1e-3))
    for seed in range(60):
        data = law.isf(-np.expm1(-1 / LOGISTIC.sample(2000, [0.6], rng=seed)))
        found = tb.joint_risk(data, LOGISTIC, levels, 60, confidence=0.7, n_resamples=19, rng=seed)
        results.append(found.low[0] < truth < found.high[0])
    assert stats.binomtest(int(sum(results)), 60, 0.7).pvalue > 0.001


@pytest.mark.parametrize("d", [2, 8])
def test_the_dependence_is_drawn_with_the_spread_of_its_estimates(d):
    model, points = tb.Logistic(d), np.eye(d)[:-1] + np.eye(d)[1:]
    fits = [
        tb.fit(model.sample(2000, [0.6], rng=seed), model, 100, points=points) for seed in range(60)
    ]
    draws = draw_parameters(fits[0], 200, np.random.default_rng(0))
    assert draws.std() == pytest.approx(np.std([fit.params for fit in fits]), rel=0.35)
    assert draws.mean() == pytest.approx(fits[0].params["theta"], abs=draws.std())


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
    found = tb.joint_risk(data, model, {9: 4, 0: 4, 1: 4}, 100, confidence=0.999, rng=0)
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
    found = tb.joint_risk(maxima, LOGISTIC, 4, quantile=0.7, confidence=0.999, **options)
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
        ({"DAX": 5, "CAC": 1}, {}, "tail of CAC.*lower quantile"),
        (BOTH, {"confidence": 95}, "confidence"),
        (BOTH, {"n_resamples": 5}, "n_resamples"),
        (BOTH, {"quantile": 0.999}, "Too few excesses"),
    ],
)
def test_bad_arguments(losses, levels, options, message):
    with pytest.raises(ValueError, match=message):
        tb.joint_risk(losses, LOGISTIC, levels, k=40, **options)


def test_a_fit_must_come_with_its_own_data_and_no_options(losses, risk):
    for data in (losses[1:], losses.rename(columns={"CAC": "SMI"})):
        with pytest.raises(ValueError, match="Pass the data that were fitted"):
            tb.joint_risk(data, risk.fit, 5)
    with pytest.raises(ValueError, match="brings its own k"):
        tb.joint_risk(losses, risk.fit, 5, k=50)
