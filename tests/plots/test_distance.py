"""The plot of chi against distance shows the numbers that it should."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailbook as tb
from tailbook.exceptions import DataWarning

SITES = tb.datasets.load_irish_stations()[["east", "north"]]
MODEL = tb.BrownResnick(SITES, anisotropic=True)
DATA = pd.DataFrame(MODEL.sample(600, [300, 1.2, 0, 3], rng=0), columns=SITES.index)


@pytest.mark.parametrize("estimator", ["empirical", "integrated"])
@pytest.mark.filterwarnings("ignore:The far pairs")  # Smith is the wrong model here
def test_dots_are_the_estimates_and_curves_the_fits(estimator):
    fits = {
        name: tb.fit(DATA, model, 60, estimator=estimator)
        for name, model in {"$rough$": MODEL, "smooth": tb.Smith(SITES.sort_index())}.items()
    }
    ax = tb.plots.chi_by_distance(DATA.iloc[:, ::-1], fits)
    dots, _, smooth = ax.lines
    assert_allclose(dots.get_xdata(), MODEL.pairs()["distance"])
    assert_allclose(dots.get_ydata(), 2 - tb.empirical_stdf(DATA, MODEL.pair_points(), 60))
    apart = tb.Smith([0, smooth.get_xdata()[99]])
    assert smooth.get_ydata()[99] == pytest.approx(2 - apart.stdf([1, 1], fits["smooth"].params))
    assert len(ax.collections) == 1 and r"\$rough\$" in ax.get_legend_handles_labels()[1]


def test_sectors_share_out_the_pairs_and_show_the_long_axis():
    fit = tb.fit(DATA, MODEL, estimator="madogram")
    ax = tb.plots.chi_by_distance(DATA, fit, by_direction=True, within=250)
    assert sum(len(dots.get_xdata()) for dots in ax.lines[::2]) == len(MODEL.pairs(250))
    heights = pd.Series({line.get_label(): line.get_ydata()[-1] for line in ax.lines[1::2]})
    assert (heights.idxmax(), heights.idxmin()) == ("E-W", "N-S")


def test_pairs_that_do_not_overlap_are_counted_and_left_out():
    data = DATA.assign(VAL=DATA["VAL"][:300], MAL=DATA["MAL"][300:])
    fit = tb.fit(data, MODEL, 60, nan_policy="omit")
    with pytest.warns(DataWarning, match="1 of 66 pairs"):
        ax = tb.plots.chi_by_distance(data, fit)
    assert np.isnan(ax.lines[0].get_ydata()).sum() == 1


def test_other_plots_take_a_fit_with_gaps_and_no_k():
    data = DATA.assign(RPT=DATA["RPT"][:400])
    ax = tb.plots.level_sets(data, tb.fit(data, MODEL, estimator="madogram", nan_policy="omit"))
    assert "empirical estimator, k = 100" in ax.get_legend_handles_labels()[1]


def test_bad_input():
    with pytest.raises(TypeError, match="has no sites"):
        tb.plots.chi_by_distance(DATA, tb.fit(DATA, tb.Logistic(12), 60))
    fit = tb.fit(DATA, MODEL, 60)
    with pytest.raises(ValueError, match="Got 2 fits"):
        tb.plots.chi_by_distance(DATA, {"a": fit, "b": fit}, by_direction=True)


@pytest.mark.parametrize("count", [1, 2])
def test_chi_draws_a_fit_with_no_k_as_a_line(drawn, count):
    fits = [tb.fit(DATA, MODEL, estimator="madogram"), tb.fit(DATA, MODEL, 60)][:count]
    ax = tb.plots.chi(DATA, [40, 60], fits, n_resamples=9)
    expected = 2 - fits[0].stdf([1, 1] + [0] * 10)
    assert_allclose(drawn(ax, "fitted, with no k").get_ydata(), expected)
    assert ("fitted model" in ax.get_legend_handles_labels()[1]) == (count == 2)
