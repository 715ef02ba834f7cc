import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import tailbook as tb
from tailbook.exceptions import DataWarning, FitWarning
from tailbook.margins import _information


def gpd_sample(shape, n=4000, seed=0):
    return stats.genpareto.rvs(shape, size=n, random_state=seed)


def assert_matches_evd(losses, expected):
    # R's evd, fpot(x, quantile(x, 0.95)): threshold, scale, shape and their standard errors.
    # Its optimizer and its numerical Hessian are good to about four decimals.
    tail = tb.fit_gpd(losses, window=0)
    assert tail.threshold == pytest.approx(expected[0], abs=1e-8)
    assert_allclose([tail.scale, tail.shape, *tail.stderr], expected[1:], atol=1e-4)


def test_agrees_with_evd_on_the_bundled_prices():
    losses = tb.log_losses(tb.datasets.load_eu_stocks())
    assert_matches_evd(losses["DAX"], [1.57788448, 0.67110263, 0.1426149, 0.09420996, 0.09577468])
    assert_matches_evd(losses["CAC"], [1.73355692, 0.6682717, 0.07157042, 0.09431294, 0.09602059])


def test_agrees_with_evd_on_the_papers_prices(dax_cac40):
    dax, cac = dax_cac40.to_numpy().T
    assert_matches_evd(dax, [2.4704508, 1.11591193, 0.03090221, 0.11102955, 0.07838199])
    assert_matches_evd(cac, [2.35921912, 1.10368827, 0.02266266, 0.10012574, 0.06687649])


@pytest.mark.parametrize("shape", [-0.3, 0, 0.3, 1, 4])
def test_likelihood_is_at_least_scipys(shape):
    losses = gpd_sample(shape)
    tail = tb.fit_gpd(losses, quantile=0.9)
    excesses = losses[losses > tail.threshold] - tail.threshold
    theirs = stats.genpareto.fit(excesses, shape, floc=0, scale=np.median(excesses))
    ours = (tail.shape, 0, tail.scale)
    assert stats.genpareto.nnlf(ours, excesses) <= stats.genpareto.nnlf(theirs, excesses) + 1e-9
    assert_allclose(ours, theirs, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("shape", [-0.1, -1e-3, -1e-9, 0, 1e-14, 2e-4, 0.5, 3])
def test_information_is_the_hessian_of_the_likelihood(shape):
    z = stats.expon.ppf(np.linspace(0.01, 0.99, 50))
    steps = 1e-4 * np.eye(2)

    def cost(step):
        return stats.genpareto.nnlf((shape + step[1], 0, 1 + step[0]), z)

    hessian = [
        [(cost(a + b) - cost(a - b) - cost(b - a) + cost(-a - b)) / 4e-8 for b in steps]
        for a in steps
    ]
    assert_allclose(_information(z, shape), hessian, rtol=1e-5, atol=1e-5)


def test_shape_is_zero_when_the_score_vanishes_there():
    # The exponential fit is stationary when the mean square is twice the squared mean.
    base = stats.expon.ppf(np.arange(1, 100) / 101)
    total, squares = base.sum(), (base**2).sum()
    excesses = np.append(base, np.roots([98, -4 * total, 100 * squares - 2 * total**2]).max())
    tail = tb.fit_gpd(np.append(np.zeros(900), excesses), quantile=0.5)
    assert tail.shape == pytest.approx(0, abs=1e-6)
    assert tail.scale == pytest.approx(excesses.mean(), rel=1e-6)
    assert tail.stderr["shape"] == pytest.approx(0.1, rel=0.25)


def test_standard_errors_approach_their_closed_form():
    tail = tb.fit_gpd(gpd_sample(0.2, n=100_000), quantile=0.5)
    expected = np.array([tail.scale * np.sqrt(2 * 1.2), 1.2]) / np.sqrt(50_000)
    assert_allclose(tail.stderr, expected, rtol=0.03)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(-200, 200), st.floats(-100, 100), st.floats(-0.2, 1.5))
def test_units_origin_and_order_do_not_matter(power, shift, shape):
    losses, unit = gpd_sample(shape), 10.0**power
    tail, other = tb.fit_gpd(losses), tb.fit_gpd(unit * (losses[::-1] + shift))
    assert other.shape == pytest.approx(tail.shape, abs=1e-6)
    assert other.scale / unit == pytest.approx(tail.scale, rel=1e-6)
    assert_allclose(other.stderr / [unit, 1], tail.stderr, rtol=1e-5)


@pytest.mark.parametrize("shape", [-1, -0.4, -1e-12, 0, 1e-300, 1e-9, 0.7])
def test_survival_and_quantile_follow_scipy(shape):
    tail = dataclasses.replace(tb.fit_gpd(gpd_sample(0)), shape=shape)
    law = stats.genpareto(shape, tail.threshold, tail.scale)
    levels = tail.threshold + np.array([0, 0.1, 1, 30, 300, np.inf])
    assert_allclose(tail.survival(levels), 0.05 * law.sf(levels), rtol=1e-10)
    chances = np.array([0.05, 1e-3, 1e-40, 0])
    assert_allclose(tail.tail_quantile(chances), law.isf(chances / 0.05), rtol=1e-10)
    assert type(tail.survival(10)) is type(tail.tail_quantile(0.01)) is float


def test_the_rate_is_that_of_the_threshold():
    losses = gpd_sample(0.2).round(1)
    tail = tb.fit_gpd(losses)
    assert tail.survival(tail.threshold) == np.mean(losses > tail.threshold)
    assert tail.threshold % 0.1 == pytest.approx(0.05)


def test_short_tail_has_no_standard_errors():
    with pytest.warns(FitWarning, match="-1/2 or less"):
        tail = tb.fit_gpd(gpd_sample(-0.7), quantile=0.5)
    assert tail.shape == pytest.approx(-0.7, abs=0.05)
    assert tail.stderr.isna().all()
    assert "No standard errors" in repr(tail)


def test_unbounded_likelihood_stops_at_the_uniform():
    losses = gpd_sample(-2)
    with pytest.warns(FitWarning, match="below -1"):
        tail = tb.fit_gpd(losses, quantile=0.5)
    assert tail.shape == -1
    assert tail.tail_quantile(0) == pytest.approx(losses.max())


def test_coarse_rounding_warns():
    with pytest.warns(DataWarning, match="different values"):
        tb.fit_gpd(gpd_sample(0, n=20_000).round(), quantile=0.99)


def test_prices_warn():
    with pytest.warns(DataWarning, match="'DAX' looks like prices"), pytest.warns(FitWarning):
        tb.fit_gpd(tb.datasets.load_eu_stocks()["DAX"])


def test_a_table_of_one_column_is_a_series():
    table = pd.DataFrame({"x": gpd_sample(0)})
    assert repr(tb.fit_gpd(table)) == repr(tb.fit_gpd(table["x"]))


def test_summary_keeps_the_name_as_text():
    tail = tb.fit_gpd(pd.Series(gpd_sample(0), name="<b>$x"))
    assert "of <b>$x" in repr(tail)
    assert "200 of 4000" in repr(tail)
    assert "<b>$x" not in tail._repr_html_()


@pytest.mark.parametrize(
    ("losses", "quantile", "message"),
    [
        (np.arange(100.0), 0.95, "Too few excesses.*5 above.*Lower the quantile"),
        (np.minimum(np.arange(1000.0), 900), 0.95, "Too few excesses.*0 above"),
        (np.repeat([0.0, 1.0], [980, 20]), 0.95, "are equal"),
        (np.arange(1000.0), 95, "quantile"),
        (np.arange(1000.0), 1, "quantile"),
        (np.append(np.arange(1000.0), np.nan), 0.95, "missing"),
        (np.append(np.arange(1000.0), np.inf), 0.95, "infinite"),
        (np.arange(1000.0).reshape(-1, 2), 0.95, "losses"),
        (["a", "b"] * 500, 0.95, "num"),
        (np.ones(1000), 0.95, "constant|Too few"),
        ([], 0.95, "losses"),
    ],
)
def test_bad_input(losses, quantile, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tb.fit_gpd(losses, quantile)


def test_the_model_is_not_used_below_its_threshold():
    tail = tb.fit_gpd(gpd_sample(0))
    with pytest.raises(ValueError, match="below it.*lower quantile"):
        tail.survival([10, 0])
    with pytest.raises(ValueError, match="pass 0.01 for the 99%"):
        tail.tail_quantile(0.99)
    with pytest.raises(ValueError, match="missing"):
        tail.survival(np.nan)
    with pytest.raises(ValueError, match="real number"):
        tail.survival("10")
