import numpy as np
import pytest
from scipy import stats

import tailbook as tb
from tailbook.choice_of_k import _quadratic_form_tail, climb, ladder
from tailbook.exceptions import DataWarning

MODEL, LOADINGS = tb.MaxLinear(2, 2), [[0.75, 0.25], [0.3, 0.7]]


def sample(noise=0, seed=0, n=5000):
    rng = np.random.default_rng(seed)
    return MODEL.sample(n, LOADINGS, rng) + noise * rng.normal(size=(n, 2))


def test_the_drift_test_holds_its_level_on_max_stable_data():
    model, rng = tb.Logistic(2), np.random.default_rng(0)
    samples = (model.sample(5000, [0.7], rng) for _ in range(100))
    pvalues = np.array([climb(data, model, 0, 5000).steps["pvalue"] for data in samples])
    assert 0.03 < (pvalues < 0.1).mean() < 0.17


def test_the_tail_of_the_quadratic_form_is_exact_for_equal_variances():
    assert _quadratic_form_tail(18, 2 * np.eye(4)) == pytest.approx(stats.chi2.sf(9, 4))


def test_more_noise_means_a_smaller_k():
    chosen = [[tb.choose_k(sample(sd, seed), MODEL).k for seed in range(5)] for sd in (0, 5, 15)]
    assert np.median(chosen, axis=1).tolist() == [300, 150, 75]


def test_leaving_k_out_means_that_choice_and_the_corrected_estimator():
    data = sample(3)
    k = tb.choose_k(data, MODEL, rng=1).k
    assert k == tb.choose_k(np.random.default_rng(0).permutation(data), MODEL, rng=2).k
    automatic, by_hand = tb.fit(data, MODEL), tb.fit(data, MODEL, k, estimator="corrected")
    assert automatic.params.equals(by_hand.params)
    assert f"k = {k} (automatic), corrected estimator" in repr(automatic)
    assert tb.fit(data, MODEL, "auto", estimator="beta").k == k // 4
    assert tb.fit(data, MODEL, k).estimator == "empirical"
    selection = tb.select_factors(data, n_resamples=19, rng=0)
    assert {test.fit.k for test in selection.tests} == {selection.fit.k} == {k}


def test_a_study_makes_the_users_choice():
    data, null = sample(3), {"b1_1": 0.75}
    test = tb.boundary_test(data, MODEL, null, n_resamples=1)
    study = tb.run_study(
        MODEL, LOADINGS, n=5000, k=["auto", 50], null=null, sampler=lambda n, rng: data,
        replications=1, n_jobs=1,
    )  # fmt: skip
    assert study["k_used"].tolist() == [test.fit.k, 50]
    assert study["estimator"].tolist() == ["corrected", "empirical"]
    assert study["value"][0] == pytest.approx(test.statistic, abs=1e-4)


@pytest.mark.parametrize("n", [500, 1859, 5000, 10**5, 10**6, 10**8])
def test_the_ladder_reaches_down_to_a_hundred_and_stays_short(n):
    ks = ladder(n)
    assert ks[0] <= 150 and ks[-1] <= 12_800 and 2 <= len(ks) <= 8
    assert ks[-2] <= n ** (2 / 3) + 12.5  # the largest choice, rounded to a multiple of 25


def test_data_that_drift_at_every_k_get_a_warning():
    data = sample()
    data[np.argsort(data[:, 0])[-30:], 1] = 100 * np.sort(data[:, 0])[-30:]
    with pytest.warns(DataWarning, match="No k is steady"):
        choice = tb.choose_k(data, MODEL)
    assert (choice.k, choice.steady) == (75, False)


def test_too_few_rows_are_refused_with_advice():
    with pytest.raises(ValueError, match="at least 500 rows, got 300. Give k yourself"):
        tb.fit(sample(n=300), MODEL)


def test_the_plot_shows_the_table():
    choice = tb.choose_k(sample(10), MODEL)
    plain, corrected, drifting, chosen = tb.plots.k_ladder(choice).lines
    assert list(plain.get_ydata()) == choice.steps["empirical"].tolist()
    assert list(corrected.get_ydata()) == choice.steps["corrected"].tolist()
    assert list(drifting.get_xdata()) == choice.steps.query("not steady")["k"].tolist()
    assert chosen.get_xdata()[0] == choice.k
