import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailbook as tb


def assess(losses, levels):
    return tb.joint_risk(losses, tb.Logistic(2), levels, k=40, n_resamples=99, rng=0)


def test_the_curve_band_and_frequencies(losses, drawn, band):
    levels = np.array([4.0, 2, 3, 9])
    risk = assess(losses, levels[:, None])
    ax = tb.plots.joint_risk(risk)
    assert_allclose(drawn(ax, "Logistic").get_ydata(), np.sort(risk.estimate)[::-1])
    assert_allclose(band(ax.collections[0], 3), [risk.low[2], risk.high[2]])
    frequencies = [(losses.min(axis=1) > level).mean() for level in (2, 3, 4)]
    assert_allclose(drawn(ax, "observed").get_ydata(), [*frequencies, np.nan])
    assert ax.get_xlabel() == "Level of DAX, CAC"


@pytest.mark.parametrize("shift", [0, -20])
def test_one_case_lies_on_its_curve(losses, drawn, shift):
    risk = assess(losses + shift, {"CAC": 3 + shift, "DAX": 4 + shift})
    x, y = drawn(tb.plots.joint_risk(risk), "Logistic").get_data()
    assert np.interp(3 + shift, x, np.log(y)) == pytest.approx(np.log(risk.estimate), abs=0.01)


def test_two_risks_share_axes_and_names_stay_text(losses):
    risk = assess(losses.set_axis(["$a", "b$^"], axis=1), 4)
    ax = tb.plots.joint_risk(risk, label="$x^", ax=tb.plots.joint_risk(risk))
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 3


def test_only_a_risk_can_be_drawn(three_factors):
    with pytest.raises(TypeError, match="result of joint_risk"):
        tb.plots.joint_risk(three_factors)
