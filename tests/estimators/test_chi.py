import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import tailbook as tb
from tailbook.coefficients import _weighted_chi
from tailbook.exceptions import DataWarning

heavy_ties = pytest.mark.filterwarnings("ignore::tailbook.exceptions.DataWarning")


def shared_factor(n, chi, rng):
    factors = 1 / np.random.default_rng(rng).exponential(size=(n, 3))
    return np.maximum((1 - chi) * factors[:, :2], chi * factors[:, 2:])


def count_joint(data, k):
    first, second = np.argsort(-data, axis=0, kind="stable")[:k].T
    return len(set(first) & set(second)) / k


def test_estimate_counts_the_joint_extremes():
    data, ks = shared_factor(500, 0.5, 0), [40, 1, 499, 7]
    table = tb.chi(data, ks, n_resamples=9, rng=0)
    assert table.index.name == "k"
    assert list(table.index) == ks
    assert_allclose(table["chi"], [count_joint(data, k) for k in ks])


@heavy_ties
@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 1000), st.integers(1, 150), st.sampled_from([0, 1, 8]))
def test_equals_two_minus_l_and_ignores_row_order(seed, k, decimals):
    data = np.log(shared_factor(600, 0.6, seed)).round(decimals)
    table = tb.chi(data, k, n_resamples=19, rng=seed)
    assert_allclose(table["chi"], 2 - tb.empirical_stdf(data, [[1, 1]], k=k), atol=1e-12)
    shuffled = np.random.default_rng(seed).permutation(data)
    pd.testing.assert_frame_equal(table, tb.chi(shuffled, k, n_resamples=19, rng=seed))


def test_weights_act_as_copies_of_rows():
    data = shared_factor(200, 0.8, 1)
    weights = np.random.default_rng(1).multinomial(200, np.full(200, 1 / 200), 30)
    ks = list(range(1, 60))
    expected = [[count_joint(np.repeat(data, w, axis=0), k) for k in ks] for w in weights]
    assert_allclose(_weighted_chi(data, np.ones(200, int), weights, ks), expected)


def test_interval_is_that_of_resampling_every_row():
    data, k = shared_factor(1500, 0.5, 2), 100
    rng = np.random.default_rng(2)
    plain = [count_joint(rng.choice(data, len(data)), k) for _ in range(2000)]
    table = tb.chi(data, k, confidence=0.8, n_resamples=2000, rng=3)
    # Both are multiples of 1 / k, so they may fall on neighbouring steps.
    assert_allclose(table.loc[k, ["lower", "upper"]], np.quantile(plain, [0.1, 0.9]), atol=1.01 / k)


@pytest.mark.parametrize("chi", [0, 0.3, 0.7])
def test_coverage(chi):
    n, k, samples = 2000, 50, 200
    truth = (2 * k / n - 1 + (1 - k / n) ** (2 - chi)) * n / k
    rng = np.random.default_rng(4)
    tables = pd.concat(
        tb.chi(shared_factor(n, chi, rng), k, n_resamples=199, rng=rng) for _ in range(samples)
    )
    covered = ((tables["lower"] <= truth) & (truth <= tables["upper"])).sum()
    assert covered >= stats.binom.ppf(0.001, samples, 0.95)
    assert (tables["upper"] - tables["lower"]).mean() < 1.4 * 2 * 1.96 * tables["chi"].std()


@heavy_ties
def test_interval_does_not_collapse_when_none_or_all_are_joint():
    column = np.random.default_rng(0).normal(size=1000)
    for sign, joint in [(1, 20), (-1, 0)]:
        row = tb.chi(np.column_stack([column, sign * column]), 20, rng=0).loc[20]
        assert_allclose(row, [joint / 20, *stats.binomtest(joint, 20).proportion_ci()])


def test_prices_and_heavy_ties_warn():
    with pytest.warns(DataWarning, match="looks like prices"):
        tb.chi(tb.datasets.load_eu_stocks()[["DAX", "CAC"]], 40, n_resamples=9, rng=0)
    with pytest.warns(DataWarning, match="Heavy ties"):
        tb.chi(np.log(shared_factor(2000, 0.5, 0)).round(), 100, n_resamples=9, rng=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k"),
        ({"k": [10, 1000]}, "k"),
        ({"k": 0.05}, "k"),
        ({"k": "40"}, "k"),
        ({"k": []}, "empty"),
        ({"confidence": 95}, "confidence"),
        ({"n_resamples": 0}, "n_resamples"),
        ({"n_resamples": 10**9}, "n_resamples"),
        ({"n_resamples": 10**5, "k": [10] * 501}, "limit"),
        ({"data": np.random.default_rng(0).random((100, 3))}, "3 columns.*Select two"),
        ({"data": np.random.default_rng(0).random((2, 100))}, "(?i)transpos"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tb.chi(**{"data": shared_factor(100, 0.5, 0), "k": 10, **options})
