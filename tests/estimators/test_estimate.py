"""Gaps and ties: in the estimate, in its resamples, and in the warnings."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tailbook as tb
from tailbook.estimate import Estimate
from tailbook.exceptions import DataWarning
from tailbook.numerics.counting import upper_ranks
from tailbook.practice.screening import warn_if_unsuitable
from tailbook.practice.tables import read_table
from tailbook.stdf import ESTIMATORS, Empirical

MODEL, THETA = tb.BrownResnick([0, 1, 3]), np.array([4.0, 1.5])
POINTS = np.array([[1, 1, 0], [0, 1, 1], [0.5, 1, 0], [1, 1, 1], [0, 0, 1]])


def gaps(n, seed=0):
    """A run in the first column, and scattered gaps in the second."""
    missing = np.zeros((n, 3), dtype=bool)
    missing[: n // 3, 0], missing[:, 1] = True, np.random.default_rng(seed).random(n) < 0.2
    return missing


@given(seed=st.integers(0, 10**6), depth=st.integers(1, 25))
def test_upper_ranks_count_the_larger_and_the_equal(seed, depth):
    values = np.random.default_rng(seed).integers(12, size=(25, 3)).astype(float)
    ranks = upper_ranks(values, depth)
    above = (values[:, None] > values[ranks.rows]).sum(axis=0).T
    tied = (values[:, None] == values[ranks.rows]).sum(axis=0).T
    exact = above < depth
    assert_array_equal(ranks.above < depth, exact)
    assert_array_equal([ranks.above[exact], ranks.tied[exact]], [above[exact], tied[exact]])


@pytest.mark.parametrize("name", ESTIMATORS)
def test_each_point_uses_its_own_complete_rows(name):
    kind, n = ESTIMATORS[name], 300
    k = 60 if kind.takes_k else n
    data = np.where(gaps(n), np.nan, MODEL.sample(n, THETA, rng=0))
    points = np.delete(POINTS, 3, axis=0) if name == "integrated" else POINTS  # it takes no triple
    for point, found in zip(points, Estimate(data, kind(points), k).values, strict=True):
        rows = np.nan_to_num(data[~np.isnan(data[:, point > 0]).any(axis=1)])
        alone = Estimate(rows, kind(point[None]), round(k * len(rows) / n))
        assert found == pytest.approx(alone.values.item())


def test_a_row_has_no_influence_where_it_is_incomplete():
    data = np.where(gaps(300), np.nan, MODEL.sample(300, THETA, rng=0))
    rows, z = Estimate(data, Empirical(POINTS), 60).influence(np.eye(5)[:, [1, 0]])
    complete = np.flatnonzero(~gaps(300)[:, :2].any(axis=1))
    k = round(len(complete) / 5)
    alone = Estimate(data[complete], Empirical(POINTS[:1]), k)
    own, expected = np.zeros(300), np.zeros(300)
    own[rows] = z[:, 1]
    positions, z = alone.influence(np.eye(1))
    expected[complete[positions]] = z[:, 0] * 60 / k
    assert np.abs(expected).sum() > 1
    assert_allclose(own, expected)


@pytest.mark.parametrize(("with_gaps", "with_ties"), [(True, False), (False, True), (True, True)])
def test_resamples_have_the_law_of_whole_samples_recorded_alike(with_gaps, with_ties):
    n, runs, rng = 300, 500, np.random.default_rng(0)
    missing, estimator = gaps(n) & with_gaps, Empirical(POINTS[:3])

    def recorded(sample):
        sample = np.where(missing, np.nan, sample)
        places = stats.rankdata(-sample, axis=0, nan_policy="omit")
        return -(places // 13) if with_ties else sample

    whole = MODEL.sample(n * runs, THETA, rng).reshape(runs, n, 3)
    direct = [Estimate(recorded(sample), estimator, 20).values for sample in whole]
    resampled = Estimate(recorded(whole[0]), estimator, 20).resample(MODEL, THETA, runs, rng)
    assert stats.ttest_ind(direct, resampled).pvalue.min() > 1e-4
    assert stats.levene(direct, resampled, center="mean").pvalue.min() > 1e-4


def test_sigma_allows_for_gaps():
    n, k, rng = 30_000, 600, np.random.default_rng(0)  # Sigma is a limit in k
    estimator = Empirical(POINTS[:3])
    record = Estimate(np.where(gaps(n), np.nan, MODEL.sample(n, THETA, rng)), estimator, k)
    simulated = k * np.cov(record.resample(MODEL, THETA, 800, rng), rowvar=False)
    sigma = record.sigma(MODEL, THETA)
    error = np.sqrt((np.outer(sigma.diagonal(), sigma.diagonal()) + sigma**2) / 800)
    assert (np.abs(simulated - sigma) < 4 * error).all()
    assert (np.abs(simulated - MODEL.covariance(POINTS[:3], THETA)) > 4 * error).any()


def test_gaps_are_refused_by_default_and_reported_otherwise():
    data = pd.DataFrame(MODEL.sample(600, THETA, rng=0), columns=list("abc")).mask(gaps(600))
    with pytest.raises(ValueError, match="'a' has 200 missing.*nan_policy='omit'"):
        tb.fit(data, MODEL, 60)
    text = str(tb.fit(data, MODEL, 60, nan_policy="omit"))
    assert f"{gaps(600).sum()} of 1,800 values are missing" in text and "assumed" in text
    with pytest.raises(ValueError, match="Too little overlap: columns 'a' and 'c' .* in 8 of 600"):
        tb.fit(data.assign(c=data["c"][:208]), MODEL, 60, nan_policy="omit")
    with pytest.raises(ValueError, match="'c' is empty"):
        tb.fit(data.assign(c=np.nan), MODEL, 60, nan_policy="omit")


def test_the_warning_on_ties_says_what_is_at_stake():
    data = np.log(MODEL.sample(2000, THETA, rng=0)).round()
    for options in ({"k": 100}, {"estimator": "madogram"}):
        with pytest.warns(DataWarning, match="Heavy ties.*smaller alpha"):
            tb.fit(data // 2, MODEL, **options)


@pytest.mark.parametrize(
    ("chi", "n", "k", "least", "most"),
    [(0.3, 33, 10, 0, 5), (0.3, 500, 40, 0, 5), (0, 2000, 40, 180, 200)],
)
def test_the_warning_of_independence_is_seldom_false(chi, n, k, least, most):
    model, rng = tb.Logistic(2), np.random.default_rng(0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(200):
            table = read_table(model.sample(n, [np.log2(2 - chi)], rng), model)
            warn_if_unsuitable(table, k)
    assert least <= sum("look independent" in str(each.message) for each in caught) <= most
