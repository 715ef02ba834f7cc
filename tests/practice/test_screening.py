import numpy as np
import pandas as pd
import pytest

import tailbook as tb
from tailbook.exceptions import DataWarning
from tailbook.practice.screening import warn_if_suspect

# Warnings are errors here, so each call outside `pytest.warns` asserts silence.


def screen(column, rows=None):
    warn_if_suspect(np.asarray(column, dtype=float)[:, None], ("x",), rows)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def gusts(rng):
    return np.round(rng.gumbel(20, 3, 2000), 1)


@pytest.fixture
def in_pounds(rng):
    prices = pd.Series(500 * np.exp(np.cumsum(rng.standard_t(4, 400)) / 100), name="x")
    prices.iloc[100:130] /= 100
    return prices.set_axis(pd.date_range("2020-01-01", periods=400))


@pytest.mark.parametrize("code", [999.9, -9999, -99.99, 99.99, -99, 9999.9, -999.25, -32768, 1e20])
@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_codes_are_named_with_their_rows(gusts, code, precision):
    gusts[[7, 1500]], gusts[3] = code, np.nan
    with pytest.warns(DataWarning, match=r"in 'x' \(rows 7, 1500, counting from 0\)") as caught:
        screen(gusts.astype(precision))
    assert f"missing={[code]}" in str(caught[0].message)


def test_a_code_does_not_hide_behind_a_larger_one(gusts):
    gusts[5], gusts[9] = 999.9, 9999.9
    with pytest.warns(DataWarning, match=r"missing=\[999.9, 9999.9\]"):
        screen(gusts)


def test_a_code_among_the_data_shows_by_piling_up(rng):
    flows = np.round(rng.lognormal(6, 1, 3000), 1)
    flows[0] = 999.9
    screen(flows)
    flows[:30] = 999.9
    with pytest.warns(DataWarning, match="999.9 in 'x' .*9 and 20 more"):
        screen(flows)


def test_fits_warn(gusts, rng):
    data = pd.DataFrame({"a": gusts + rng.random(2000), "b": gusts + rng.random(2000)})
    data.iloc[:4, 0] = 999.9
    with pytest.warns(DataWarning, match=r"999.9 in 'a' \(rows 0, 1, 2, 3"):
        tb.fit_gpd(data["a"])
    with pytest.warns(DataWarning, match=r"999.9 in 'a' \(rows 0, 1, 2, 3"):
        tb.fit(data, tb.Logistic(2), k=100)


def test_a_change_of_unit_is_dated_and_left_as_it_is(in_pounds):
    with pytest.warns(DataWarning, match="factor of 100.*2020-04-10, 2020-05-10"):
        losses = tb.log_losses(in_pounds)
    assert losses.max() == pytest.approx(460, abs=10)


@pytest.mark.parametrize("unit", [1, -1, 100, -100])
@pytest.mark.parametrize("simple", [False, True])
def test_a_change_of_unit_shows_in_losses_and_returns(in_pounds, unit, simple):
    changes = in_pounds.pct_change() if simple else np.log(in_pounds).diff()
    with pytest.warns(DataWarning, match="factor of 100.*rows 100, 130"):
        screen(unit * changes)


@pytest.mark.parametrize("moves", [[22.9, -9], [69, -69], [230, -230], [460, 0], [460, -90]])
def test_a_crash_is_no_change_of_unit(rng, moves):
    losses = rng.standard_t(4, 500)
    losses[200:202] = moves
    screen(losses)
    tb.log_losses(np.exp(-np.cumsum(losses) / 100))


def test_honest_data_pass(rng, gusts):
    for _ in range(20):
        screen(1 / rng.exponential(size=5000))
        screen(rng.standard_t(2, 5000))
        screen(np.round(30 * rng.pareto(3, 5000) * (rng.random(5000) < 0.3), 1))
        screen(np.round(rng.normal(1008, 8, 5000), 1))  # air pressure passes 999.9
    screen(np.minimum(np.round(4 * gusts), 99))
    screen(np.minimum(4 * gusts, 99.99))
    screen([np.nan] * 40)
    for data in (tb.datasets.load_irish_wind(), tb.log_losses(tb.datasets.load_eu_stocks())):
        warn_if_suspect(data.to_numpy(), tuple(data))


def test_prices_with_gaps_still_look_like_prices():
    prices = tb.datasets.load_eu_stocks()["DAX"]
    with pytest.warns(DataWarning, match="looks like prices"):
        screen(prices.mask(np.arange(len(prices)) % 50 == 0))
