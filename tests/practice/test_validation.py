"""Bad input gets an error that names the cause; doubtful input gets a warning."""

import numpy as np
import pandas as pd
import pytest

import tailbook as tb
from tailbook.exceptions import DataWarning

DATA = pd.DataFrame(tb.Logistic(2).sample(200, [0.5], rng=0), columns=["a", "b"])
LOGISTIC, FACTORS = tb.Logistic(2), tb.MaxLinear(2, 3)
LINE = [0, 1, 3]


def with_value(value, dtype=float):
    data = DATA.astype(dtype)
    data.loc[7, "b"] = value
    return data


@pytest.mark.parametrize(
    ("data", "k", "message"),
    [
        (DATA, 0, "from 1 to 199"),
        (DATA, 200, "from 1 to 199"),
        (DATA, 0.05, "not a fraction.*k=10"),
        (DATA, 20.5, "whole number"),
        (DATA, True, "whole number"),
        (DATA, "20", "whole number"),
        (with_value(np.nan), 20, "'b' has 1 missing.*row 7.*dropna"),
        (with_value(pd.NA, "Float64"), 20, "'b' has 1 missing"),
        (with_value(None, object), 20, "'b' has 1 missing"),
        (np.ma.masked_greater(DATA.to_numpy(), 50), 20, "missing"),
        (with_value(-np.inf), 20, "'b' has 1 infinite"),
        (DATA.assign(b=1), 20, "'b' is constant"),
        (with_value("n/a", object), 20, "'b' is not numeric"),
        (DATA.assign(a=pd.date_range("2000", periods=200)), 20, "'a' is not numeric"),
        (DATA.astype(complex), 20, "not numeric"),
        (DATA.T, 20, "transposed"),
        (DATA["a"], 20, "at least two columns"),
        (DATA[:0], 20, "no rows"),
        ([[1, 2], [3]], 1, "differ in length"),
        (np.broadcast_to(0.0, (10**9, 2)), 20, "past the limit"),
    ],
)
def test_bad_data_or_k(data, k, message):
    for call in (
        lambda: tb.empirical_stdf(data, [1, 1], k),
        lambda: tb.fit(data, LOGISTIC, k),
        lambda: tb.select_factors(data, k),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tb.beta_stdf(DATA, [1, -1], 20), "not be negative"),
        (lambda: tb.beta_stdf(DATA, [1, np.nan], 20), "missing"),
        (lambda: tb.beta_stdf(DATA, [1, 1, 1], 20), r"shape \(q, 2\)"),
        (lambda: tb.beta_stdf(DATA, [1, 11], 20), "Lower k"),
        (lambda: LOGISTIC.stdf(np.broadcast_to(1, (10**9, 2)), [1]), "coarser grid"),
        (lambda: LOGISTIC.covariance(np.ones((5001, 2)), [1]), "coarser grid"),
        (lambda: LOGISTIC.stdf([1, 1], [0]), r"theta must lie in \(0, 1\]"),
        (lambda: LOGISTIC.stdf([1, 1], {"alpha": 1}), "Unknown parameter 'alpha'.*theta"),
        (lambda: LOGISTIC.sample(10**8 + 1, [1]), "past the limit"),
        (lambda: LOGISTIC.sample(5, [1], rng="seed"), "rng must be"),
        (lambda: FACTORS.stdf([1, 1], np.full((2, 3), 0.3)), "row 1 sums to 0.9"),
        (lambda: FACTORS.stdf([1, 1], np.full((3, 2), 0.5)), r"shape \(2, 3\)"),
        (lambda: FACTORS.stdf([1, 1], {"b1_1": 1}), "no value for b1_2"),
        (lambda: tb.MarshallOlkin(2).stdf([1, 1], [1, 0, 0]), "No shock hits variable 2"),
        (lambda: tb.MarshallOlkin(2).stdf([1, 1], [1, 1, 1]), "sum to one"),
        (lambda: tb.MarshallOlkin(40), "from 2 to 10"),
        (lambda: tb.MaxLinear(10, 10**6), "from 1 to 30"),
        (lambda: tb.Smith([[0, 0], [1, 1], [0, 0]]), "Sites 1 and 3 are repeated"),
        (lambda: tb.Smith(np.arange(2501)), "2,500"),
        (lambda: tb.Smith(np.arange(101)).stdf(np.ones(101), [1]), "limit of 100"),
        (lambda: tb.fit(DATA, tb.Logistic(3), 20), "2 columns but"),
        (lambda: tb.fit(DATA, FACTORS, 20, points=[[1, 1], [1, 2]]), "cannot identify"),
        (lambda: tb.fit(DATA, LOGISTIC, 20, points=np.eye(2)), "cannot identify"),
        (lambda: tb.fit(DATA, tb.BrownResnick([0, 1]), 20), "1 of its 2"),
        (lambda: tb.fit(DATA, LOGISTIC, 20, estimator="emp"), "'empirical', 'beta'"),
        (lambda: tb.fit(DATA, LOGISTIC, 20, weights="best"), "'identity', 'updating'"),
        (lambda: tb.fit(DATA, LOGISTIC, 20, weights=np.eye(3)), "144, 144"),
        (lambda: tb.fit(DATA, LOGISTIC, 20, weights=-np.eye(144)), "positive definite"),
        (lambda: tb.fit(DATA, LOGISTIC, 20, weights=np.tri(144)), "symmetric"),
        (lambda: tb.fit(DATA, LOGISTIC, 20, points=[1, 1]).goodness_of_fit(), "more points"),
        (lambda: tb.boundary_test(DATA, FACTORS, {"b12": 0}, 20), "Unknown parameter 'b12'"),
        (lambda: tb.boundary_test(DATA, FACTORS, {}, 20), "null must give values"),
        (lambda: tb.boundary_test(DATA, FACTORS, {"b1_1": 2}, 20), "must lie in"),
        (lambda: tb.boundary_test(DATA, FACTORS, {"b1_1": 0.6, "b1_2": 0.6}, 20), "total of 1.2"),
        (lambda: tb.boundary_test(DATA, FACTORS, FACTORS, 20), "at least 4 factors"),
        (lambda: tb.boundary_test(DATA, FACTORS, LOGISTIC, 20), "not a known submodel"),
        (lambda: tb.boundary_test(DATA, tb.BrownResnick([0, 2]), tb.Smith([0, 1]), 9), "sites"),
        (lambda: tb.boundary_test(DATA, tb.MarshallOlkin(2), {"p1": 1}, 20), "No shock hits"),
        (lambda: tb.fit(DATA, LOGISTIC, 20, points=[0.01, 0.01]), "too small"),
        (
            lambda: tb.fit(DATA, LOGISTIC, 20, points=np.linspace(1, 2, 6000).reshape(-1, 2)),
            "7,500",
        ),
        (lambda: tb.beta_stdf(DATA, pd.DataFrame({"b": [1], "c": [2]}), 20), "points: .c."),
        (lambda: tb.select_factors(DATA, 20, n_resamples=9), "more resamples"),
        (lambda: tb.project_onto_cone([1, 1], np.ones((2, 2)), [1, 1]), "positive definite"),
        (lambda: tb.project_onto_cone([1, 1], np.eye(2), [2, 1]), "signs must"),
        (lambda: tb.project_onto_cone([1, 1, 1], np.eye(2), [1, 1]), "y must have shape"),
        (lambda: tb.run_study(LOGISTIC, [0.5], n=99, k=[9, 9]), "different ones"),
        (lambda: tb.run_study(LOGISTIC, [0.5], n=99, k=9, limit_at=[1]), "needs a null"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_doubtful_data_get_a_warning_at_the_callers_line(eu_stocks):
    doubtful = {
        "looks like prices": tb.datasets.load_eu_stocks()[["DAX", "CAC"]],
        "Heavy ties": eu_stocks.round(),
        "look independent": tb.Logistic(2).sample(5000, [1], rng=0),
    }
    for message, data in doubtful.items():
        with pytest.warns(DataWarning, match=message) as caught:
            tb.fit(data, LOGISTIC, 100, clustering=0)
        assert caught[0].filename == __file__


def test_one_column_of_the_wrong_sign_or_a_huge_k_gets_a_warning(eu_stocks):
    with pytest.warns(DataWarning, match="column 'gains'"):
        tb.fit(eu_stocks.assign(gains=-eu_stocks["DAX"]), tb.Logistic(3), 40)
    with pytest.warns(DataWarning, match="Lower k"):
        tb.fit(DATA, LOGISTIC, 190)


def test_sorted_or_lightly_rounded_data_get_none(eu_stocks):
    positive = np.exp(eu_stocks.round(2))
    fits = [tb.fit(data, LOGISTIC, 40) for data in (positive, positive.sort_values("DAX"))]
    assert fits[0].objective == pytest.approx(fits[1].objective, abs=1e-12)


def test_few_extremes_that_are_mostly_shared_get_no_warning():
    second = np.arange(44.0)
    second[[0, 1, 34, 35]] = second[[34, 35, 0, 1]]
    data = np.random.default_rng(0).permutation(np.c_[np.arange(44.0), second]) - 9
    assert tb.fit(data, LOGISTIC, 10).params["theta"] < 0.5


def test_a_column_of_missing_dates_does_not_date_the_rows():
    first, second = tb.Logistic(2).sample(600, [0.5], rng=0).T
    table = {"day": np.full(600, "NaT", dtype="datetime64[ns]"), "a": first, "b": second}
    with pytest.raises(ValueError, match="'day' is not numeric"):
        tb.fit(table, tb.Logistic(2), 40)
