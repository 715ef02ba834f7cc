from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import tailbook as tb
from tailbook import stdf
from tailbook.numerics import batches, in_batches

seeds = st.integers(0, 10**6)


def empirical_by_definition(ranks, x, k, strict=False):
    n = len(ranks)
    limits = [n + Fraction(1, 2) - k * Fraction(str(value)) for value in x]
    counts = (lambda r, t: r > t) if strict else (lambda r, t: r >= t)
    return sum(any(map(counts, map(int, row), limits)) for row in ranks) / k


def beta_by_definition(ranks, x, k):
    n = len(ranks)
    copula = stats.beta.cdf(1 - k * np.array(x) / n, ranks, n + 1 - ranks).prod(axis=1).mean()
    return n / k * (1 - copula)


@given(seeds, st.integers(2, 4), st.sampled_from([1, 5, 25, 45, 50, 75]), st.booleans())
def test_estimators_match_their_definitions(seed, d, k, strict):
    rng = np.random.default_rng(seed)
    data = tb.Logistic(d).sample(300, [0.6], rng)
    points = rng.choice([0, 0.01, 0.1, 0.3, 0.7, 0.99, 1, 2.3], (4, d))
    ranks = stats.rankdata(data, axis=0)
    empirical = [empirical_by_definition(ranks, x, k, strict) for x in points]
    assert_allclose(tb.empirical_stdf(data, points, k, strict=strict), empirical, atol=1e-12)
    beta = [beta_by_definition(ranks, x, k) for x in points]
    assert_allclose(tb.beta_stdf(data, points, k), beta, atol=1e-10)


@pytest.mark.filterwarnings("ignore::tailbook.exceptions.DataWarning")
def test_ties_give_the_mean_over_all_tie_breaks():
    data = np.array([[3, 1], [3, 2], [3, 2], [1, 2], [0, 5]])
    breaks = [
        {tuple(stats.rankdata(column + 0.01 * np.array(p))) for p in permutations(range(5))}
        for column in data.T
    ]
    rankings = [np.array(columns).T for columns in product(*breaks)]
    for x in ([1, 1], [0.5, 1.5], [1, 0]):
        empirical = np.mean([empirical_by_definition(ranks, x, 2) for ranks in rankings])
        assert tb.empirical_stdf(data, x, k=2) == pytest.approx(empirical)
        beta = np.mean([beta_by_definition(ranks, x, 2) for ranks in rankings])
        assert tb.beta_stdf(data, x, k=2) == pytest.approx(beta)


@pytest.mark.filterwarnings("ignore::tailbook.exceptions.DataWarning")
@given(seeds, st.sampled_from([tb.empirical_stdf, tb.beta_stdf]))
def test_rounded_data_keep_their_margins_and_ignore_row_order(seed, estimator):
    rng = np.random.default_rng(seed)
    data = np.log(tb.Logistic(3).sample(400, [0.5], rng)).round()
    points = np.vstack([np.eye(3) / 2, rng.uniform(size=(3, 3))])
    values = estimator(data, points, 40)
    assert_allclose(values[:3], 0.5)
    assert_allclose(estimator(np.exp(rng.permutation(data)), points, 40), values, atol=1e-12)


def test_working_in_blocks_changes_nothing(monkeypatch, eu_stocks):
    points = tb.Logistic(2).default_points()
    whole = tb.beta_stdf(eu_stocks, points, 40)
    monkeypatch.setattr(stdf, "batches", lambda n, *_: batches(n, budget=7))
    monkeypatch.setattr(stdf, "in_batches", lambda work, n, *_: in_batches(work, n, 1, 50))
    assert_allclose(tb.beta_stdf(eu_stocks, points, 40), whole, atol=1e-12)
