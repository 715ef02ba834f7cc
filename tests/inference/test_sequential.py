"""Stopping a bootstrap early, and what the choice among models then reports."""

import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy.stats import binom, norm

import tailbook as tb
from tailbook.estimate import LOOK, is_plain, sequential_pvalue
from tailbook.exceptions import DataWarning, FitWarning, TailbookWarning

RIVALS = [tb.Logistic(2), tb.MaxLinear(2, 2)]


def stopped_pvalues(chances, level, N=299):
    """Tests in which each resample reaches the statistic with the given chance."""
    looks = np.append(np.arange(LOOK, N, LOOK), N)
    steps = np.random.default_rng(0).binomial(np.diff(looks, prepend=0), chances[:, None])
    counts = steps.cumsum(axis=1)
    ends = (np.logical_or(*is_plain(counts, looks, level)) | (looks == N)).argmax(axis=1)
    pvalue = cache(sequential_pvalue)
    pvalues = [pvalue(row[end], looks[end], level) for row, end in zip(counts, ends, strict=True)]
    return np.array(pvalues), looks[ends]


@pytest.mark.parametrize("level", [0.05, 0.2])
def test_the_pvalue_is_valid_at_every_level_and_exact_up_to_its_own(level):
    size = 200_000
    pvalues = stopped_pvalues(np.random.default_rng(1).uniform(size=size), level)[0]
    values, counts = np.unique(pvalues, return_counts=True)
    excess = counts.cumsum() / size - values
    allowed = 4 * np.sqrt(values * (1 - values) / size) + 1e-9
    assert (excess < allowed).all()
    assert (excess > -allowed)[values <= level].all()


@pytest.mark.parametrize(("chance", "rejects", "most"), [(0, True, 60), (0.5, False, 30)])
def test_both_kinds_of_plain_verdict_save_resamples(chance, rejects, most):
    pvalues, used = stopped_pvalues(np.full(100, float(chance)), 0.05)
    assert ((pvalues <= 0.05) == rejects).all()
    assert used.max() == most


@pytest.mark.parametrize("shift", [1, 1.645, 2.5])
def test_stopping_costs_under_one_point_of_power(shift):
    chances = norm.sf(np.random.default_rng(1).normal(shift, size=200_000))
    stopped = (stopped_pvalues(chances, 0.05, 999)[0] <= 0.05).mean()
    assert binom.cdf(49, 999, chances).mean() - stopped < 0.01


@given(st.integers(1, 60), st.floats(0, 1))
def test_before_any_look_could_reject_the_pvalue_is_the_usual_one(N, share):
    count = int(share * N)
    assert sequential_pvalue(count, N, 0.05) == pytest.approx((1 + count) / (1 + N))


def test_the_default_selection_stops_early_whatever_the_workers():
    data = tb.MaxLinear(2, 2).sample(3000, [[0.8, 0.2], [0.3, 0.7]], rng=0)
    one, two = (tb.select_factors(data, 50, rng=0, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert_frame_equal(one.steps, two.steps, check_exact=True)
    assert one.steps.loc[0, ["resamples", "pvalue"]].tolist() == pytest.approx([60, 1 / 61])
    assert "factor(s) chosen" in str(one)
    assert set(tb.select_factors(data, 50, n_resamples=120, rng=0).steps["resamples"]) == {120}


def test_nothing_is_chosen_when_every_number_is_rejected(eu_stocks):
    with pytest.warns(FitWarning, match="Every test rejected"):
        selection = tb.select_factors(eu_stocks, 40, max_factors=2, rng=0)
    assert "chosen" not in str(selection)
    assert "up to 1 is rejected" in str(selection)


def test_stop_at_is_checked_and_says_when_it_is_idle(eu_stocks):
    arguments = eu_stocks, tb.Logistic(2), {"theta": 0.5}, 40
    with pytest.raises(ValueError, match="stop_at"):
        tb.boundary_test(*arguments, stop_at=5)
    with pytest.warns(TailbookWarning, match="stop_at can have no effect"):
        tb.boundary_test(*arguments, stop_at=0.05, calibration="asymptotic")


def test_a_comparison_does_not_depend_on_the_workers(eu_stocks):
    one, two = (
        tb.compare_models(eu_stocks, RIVALS, 40, n_resamples=39, rng=0, n_jobs=n_jobs)
        for n_jobs in (1, 2)
    )
    assert_frame_equal(one, two, check_exact=True)


def test_a_comparison_warns_of_each_model_but_of_the_data_once():
    column = np.random.default_rng(0).pareto(1, 1000).round()  # tied, and completely dependent

    class Flat(tb.Logistic):
        search_bounds = {"theta": (0.9, 1)}

    class Flatter(Flat):
        search_bounds = {"theta": (0.95, 1)}

    models = [Flat(2), Flatter(2)]  # both stop at their search limit
    with warnings.catch_warnings(record=True, action="always") as caught:
        tb.compare_models(np.c_[column, column], models, 200, n_resamples=19, rng=0)
    texts = [str(each.message) for each in caught]
    for model in models:
        assert sum(str(model) in text for text in texts) == 1
    assert any(each.category is DataWarning for each in caught)
    assert len(set(texts)) == len(texts)


@pytest.mark.parametrize(
    "option", [{"n_jobs": 0}, {"progress": "no"}, {"strict": "no"}, {"jobs": 2}]
)
def test_options_are_checked_at_the_call(eu_stocks, option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        tb.compare_models(eu_stocks, RIVALS, 40, **option)
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        tb.select_factors(eu_stocks, 40, **option)
