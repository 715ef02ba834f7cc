"""Records as instruments leave them give the tail of the quantity that was measured."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import tailbook as tb
from tailbook.exceptions import DataWarning
from tailbook.margins import likelihood_of

LAW = stats.genpareto(0.1, scale=3)
EXACT = LAW.rvs(20_000, random_state=101)


def rounded(values, *steps):
    """Equal parts of the record, each to its own step."""
    parts = zip(np.array_split(values, len(steps)), steps, strict=True)
    return np.concatenate([np.round(part / step) * step for part, step in parts])


@pytest.mark.parametrize("step", [0.254, 1, 2.5])
def test_the_fit_maximises_the_likelihood_of_the_cells(step):
    tail = tb.fit_gpd(readings := rounded(EXACT, step))
    centres = readings[readings > tail.threshold] - tail.threshold
    assert centres.min() == pytest.approx(step / 2)

    def cost(free):
        law = stats.genpareto(free[0], scale=free[1])
        return -np.log(law.sf(centres - step / 2) - law.sf(centres + step / 2)).sum()

    best = optimize.minimize(cost, [0.1, 4], method="Nelder-Mead").x
    assert_allclose([tail.shape, tail.scale], best, rtol=0.003, atol=0.003)
    assert tail.survival(tail.threshold) == pytest.approx(LAW.sf(tail.threshold), rel=0.1)
    *_, shapes = likelihood_of(tail, 0).draw(2000, np.random.default_rng(0))
    assert shapes.mean() == pytest.approx(tail.shape, abs=0.01)


@pytest.mark.parametrize("steps", [(2, 0.1), (1, 0.5144), (2.54, 1), (2, 1e-9)])
def test_mixed_resolutions(steps):
    exact, tail = tb.fit_gpd(EXACT), tb.fit_gpd(readings := rounded(EXACT, *steps))
    assert tail.shape == pytest.approx(exact.shape, abs=exact.stderr["shape"])
    tb.plots.gpd(readings, tail)


def test_a_mixture_with_a_very_coarse_grid_is_questioned():
    with pytest.warns(DataWarning, match="rounded to 6"):
        tb.fit_gpd(rounded(EXACT, 6, 1))


def test_intervals_cover_for_whole_units():
    records = LAW.rvs((60, 8000), random_state=102).round()
    ends = np.array([tb.fit_gpd(record).quantile_interval(1e-4) for record in records])
    hits = np.sum((ends[:, 0] < LAW.isf(1e-4)) & (LAW.isf(1e-4) < ends[:, 1]))
    assert stats.binomtest(int(hits), 60, 0.95).pvalue > 0.001


@pytest.mark.parametrize("step", [0.01, 0.2, 1])
def test_neither_noise_in_the_last_digits_nor_the_unit_matters(step):
    clean = tb.fit_gpd(readings := rounded(EXACT, step))
    for copy in (np.diff(np.cumsum(readings), prepend=0), readings.astype("f") * 1.8 + 32):
        assert tb.fit_gpd(copy).shape == pytest.approx(clean.shape, abs=0.003)


@pytest.mark.filterwarnings("ignore:The threshold fell among")
@pytest.mark.parametrize("share", [0.01, 0.03, 0.045])
@pytest.mark.parametrize("trace", [1e-13, 0.02])
def test_the_threshold_leaves_the_dry_days(share, trace):
    rng = np.random.default_rng(103)
    wet = rng.random(len(EXACT)) < share
    tail = tb.fit_gpd(np.where(wet, EXACT, np.abs(rng.normal(0, trace / 4, len(EXACT)))))
    best = tb.fit_gpd(np.where(wet, EXACT, 0))
    assert tail.shape == pytest.approx(best.shape, abs=best.stderr["shape"])


def test_a_threshold_that_is_raised_far_is_announced():
    with pytest.warns(DataWarning, match="raised past.*quantile"):
        tb.fit_gpd(np.where(np.arange(len(EXACT)) % 100, EXACT / 1000, EXACT))


@pytest.mark.filterwarnings("ignore::tailbook.exceptions.FitWarning")
@pytest.mark.parametrize("shape", [-0.6, 0, 1, 3])
def test_continuous_data_are_left_alone(shape):
    for seed, n in enumerate([220, 500, 2000, 20_000] * 10):
        losses = stats.genpareto.rvs(shape, size=n, random_state=seed)
        tail, level = tb.fit_gpd(losses), np.quantile(losses, 0.95)
        assert tail.threshold == level
        assert (tail._excesses == losses[losses > level] - level).all()


def test_clusters_are_questioned_where_they_matter_and_dates_are_used():
    days = pd.date_range("2000", periods=6000)
    series = pd.Series(EXACT[:6000], days).rolling(6).sum().dropna() - 20
    tail = tb.fit_gpd(series.sample(frac=1, random_state=0))
    assert "cluster" in repr(tail)
    for ask in (lambda: tail.stderr, lambda: tail.quantile_interval(0.001)):
        with pytest.warns(DataWarning, match="clusters.*window=0"):
            ask()
    plain, allowed = (tb.fit_gpd(series, window=window) for window in (0, 12))
    assert tail.quantile_interval(0.001, window=12) == allowed.quantile_interval(0.001)
    assert (allowed.stderr > 1.3 * plain.stderr).all()
    with pytest.warns(DataWarning, match="repeat"):
        tb.fit_gpd(pd.concat([series, series[:5]])).quantile_interval(0.001, window=12)


def test_the_number_of_values_is_limited():
    with pytest.raises(ValueError, match="past the limit"):
        tb.fit_gpd(np.broadcast_to(0.0, 10**9))
