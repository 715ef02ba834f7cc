"""The block bootstrap, and the two things that rest on it alone: all pairs, and far pairs."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import tailbook as tb
from tailbook.blocks import block_rows, largest_block
from tailbook.exceptions import DataWarning, FitWarning

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(0, 12))
def test_a_resample_is_runs_of_the_record(seed, window):
    for rows in block_rows(50, window, 3, seed):
        within = np.arange(1, 50) % max(window, 1) > 0
        assert len(rows) == 50 and (np.diff(rows)[within] % 50 == 1).all()


@given(seeds, st.integers(0, 30))
def test_the_largest_block_is_that_of_a_plain_search(seed, window):
    rng = np.random.default_rng(seed)
    rows, z = np.sort(rng.choice(200, 40, replace=False)), rng.normal(size=(40, 2))
    sums = [z[(rows >= start) & (rows < start + window)].sum(axis=0) for start in rows]
    assert_allclose(largest_block(rows, z, window), np.abs(sums).max(axis=0), atol=1e-12)


def test_each_pair_has_its_own_chi_and_eta():
    data = pd.DataFrame(tb.Logistic(3).sample(3000, [0.6], rng=0), columns=list("abc"))
    data.loc[:999, "c"] = np.nan
    with pytest.raises(ValueError, match="nan_policy='omit'"):
        tb.tail_pairs(data)
    table = tb.tail_pairs(data, 90, nan_policy="omit")
    assert list(table) == ["chi", "lower", "upper", "eta", "pvalue"]
    for pair, k in {("a", "b"): 90, ("a", "c"): 60, ("b", "c"): 60}.items():
        rows = data[list(pair)].dropna()
        chi, eta = tb.chi(rows, k, rng=0).iloc[0], tb.eta(rows, k)
        assert_allclose(
            table.loc[pair, ["chi", "eta", "pvalue"]], [chi["chi"], eta.estimate, eta.pvalue]
        )
        assert_allclose(table.loc[pair, ["lower", "upper"]], chi[["lower", "upper"]], atol=0.035)


@pytest.mark.parametrize("runs", [1, 5])
def test_the_pairs_intervals_cover_and_their_tests_hold(runs):
    truth, found = 2 + np.expm1(2**0.5 * np.log1p(-0.05)) / 0.05, []
    for rng in map(np.random.default_rng, range(40)):
        rows = np.repeat(tb.Logistic(2).sample(3000 // runs, [0.5], rng), runs, axis=0)
        rows *= 1 + 1e-9 * rng.random((3000, 1))
        found.append(tb.tail_pairs(rows, 150, confidence=0.7, clustering=4 * (runs - 1)).iloc[0])
    found = pd.DataFrame(found)
    covered = ((found["lower"] < truth) & (truth < found["upper"])).sum()
    assert stats.binomtest(int(covered), 40, 0.7).pvalue > 0.001
    assert (found["pvalue"] <= 0.05).sum() <= stats.binom.ppf(0.999, 40, 0.05)


def test_pairs_that_are_always_or_never_joint_still_get_an_interval():
    x = np.random.default_rng(0).normal(size=1000)
    table = tb.tail_pairs(np.column_stack([x, 2 * x, -x]), 50)
    assert table["chi"].tolist() == [1, 0, 0]
    assert ((table["upper"] - table["lower"]).between(0.03, 0.1)).all()


def test_pairs_warn_of_clusters_that_are_not_allowed_for():
    rows = np.repeat(tb.Logistic(2).sample(1000, [0.5], rng=0), 3, axis=0)
    with pytest.warns(DataWarning, match="clustering='auto'"):
        tb.tail_pairs(rows)


SITES = np.array([(x + 40 * side, y) for side in (0, 1) for x in range(3) for y in range(3)])


@pytest.mark.parametrize(
    "options", [{"k": 80}, {"k": 80, "clustering": 4}, {"estimator": "madogram"}]
)
def test_far_pairs_that_disagree_with_the_fit_are_reported(options):
    # Within each group the dependence does not fall with distance; between them there is none.
    rng, model = np.random.default_rng(0), tb.BrownResnick(SITES)
    data = np.hstack([tb.Logistic(9).sample(1000, [0.4], rng) for _ in range(2)])
    with warnings.catch_warnings(record=True, action="always") as heard:
        tb.fit(data, model, **options)
    (said,) = [each for each in heard if "far pairs" in str(each.message)]
    assert said.category is FitWarning and "points=model.pair_points()" in str(said.message)
    tb.fit(data, model, points=model.pair_points(), **options)


def test_a_true_spatial_model_seldom_gets_that_warning():
    model = tb.BrownResnick(SITES)
    with warnings.catch_warnings(record=True, action="always") as heard:
        for seed in range(40):
            tb.fit(model.sample(1000, [5 + seed, 1], rng=seed), model, 60)
    assert sum("far pairs" in str(each.message) for each in heard) <= 2
