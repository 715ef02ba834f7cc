import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailbook import log_losses
from tailbook.exceptions import DataWarning

DAYS = pd.bdate_range("2021-03-08", periods=4)
PRICES = pd.DataFrame({"A": [100, 50, 100, 200], "B": [8, 4, 2, 2]}, index=DAYS)
HALVING = 100 * math.log(2)
LOSSES = HALVING * np.array([[1, 1], [-1, 1], [-1, 0]])


def test_a_fall_is_a_positive_loss_on_the_later_date():
    losses = log_losses(PRICES)
    pd.testing.assert_frame_equal(losses, pd.DataFrame(LOSSES, DAYS[1:], ["A", "B"]))
    assert losses.attrs == {"dropped": {}}


@pytest.mark.parametrize(
    "prices",
    [
        PRICES.to_numpy(),
        PRICES.to_numpy().tolist(),
        PRICES.to_dict("list"),
        PRICES.iloc[::-1],
        PRICES.set_axis([0.5, 0.75, 1.0, 1.25]).iloc[[2, 0, 3, 1]],
        PRICES.set_axis(["2021-9-9", "2021-9-10", "2021-10-1", "2021-10-2"]).iloc[::-1],
        PRICES.set_axis(list("abcd")),
        PRICES.tz_localize("Europe/Paris"),
        PRICES.to_period("D"),
        PRICES.map(Decimal),
        *(PRICES.astype(t) for t in ("uint8", "float32", "Int64", "Float32", object)),
    ],
)
def test_any_form_of_the_table_gives_the_same_losses(prices):
    np.testing.assert_allclose(log_losses(prices), LOSSES, rtol=1e-13)


@pytest.mark.parametrize(("prices", "name"), [(PRICES["A"], "A"), ([100, 50, 100, 200], None)])
def test_one_series_gives_a_series(prices, name):
    losses = log_losses(prices)
    assert losses.name == name
    assert losses.attrs == {"dropped": {}}
    np.testing.assert_allclose(losses, LOSSES[:, 0])


@pytest.mark.parametrize("dtype", [float, "Float64", "Int64", object])
def test_dates_are_aligned_before_differences_are_taken(dtype):
    prices = PRICES.astype(dtype)
    prices.iloc[1, 1] = np.nan if dtype is float else pd.NA
    with pytest.warns(DataWarning, match=r"Dropped 1 of 4 dates.*B lacks 1 \(2021-03-09\)"):
        losses = log_losses(prices)
    np.testing.assert_allclose(losses, HALVING * np.array([[0, 2], [-1, 0]]))
    assert list(losses.index) == list(DAYS[2:])
    assert losses.attrs == {"dropped": {"B": ["2021-03-09"]}}
    assert prices.attrs == {}


def test_the_warning_is_short_and_the_attribute_complete():
    prices = np.ones((30, 8))
    prices[5:25] = np.nan
    with pytest.warns(DataWarning, match=r"lacks 20 \(5, 6, 7, \.\.\.\).*and 3 more series"):
        dropped = log_losses(prices).attrs["dropped"]
    assert dropped == {str(j): [str(i) for i in range(5, 25)] for j in range(8)}


@pytest.mark.parametrize("bad", [0.0, -3.0, np.inf])
def test_a_bad_price_is_refused_even_on_a_date_that_would_be_dropped(bad):
    prices = PRICES.astype(float)
    prices.iloc[2] = [np.nan, bad]
    with pytest.raises(ValueError, match=f"positive.*'B' has {bad:g} at 2021-03-10"):
        log_losses(prices)


@pytest.mark.parametrize(
    ("prices", "cause"),
    [
        (PRICES.iloc[:1], "two dates"),
        ([], "two dates"),
        ([[1, np.nan], [np.nan, 1], [1, 1]], "share 1 of 3"),
        ([[1, 2], [1], [1, 2]], "differ in length"),
        (PRICES.iloc[[0, 1, 1]], "2021-03-09 is in prices more than once"),
        (PRICES.set_axis([*DAYS[:3], pd.NaT]), "no date"),
        (PRICES.set_axis(["30/01/21", "31/01/21", "01/02/21", "02/02/21"]), "are text"),
        (PRICES.set_axis([1, "b", 3, 4]), "cannot be sorted"),
        (PRICES.set_axis(["A", "A"], axis=1), "one name"),
        (PRICES.reset_index(), "set_index"),
        (PRICES.astype(str), "not a price"),
        (PRICES > 1, "not a price"),
        (PRICES + 1j, "not a price"),
        ("prices.csv", "read_prices"),
        (np.ones((2, 2, 2)), "one column to a series"),
    ],
)
def test_bad_input_names_its_cause(prices, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        log_losses(prices)


@pytest.mark.filterwarnings("ignore:Some values look like codes", "ignore:A series jumps")
@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.floats(1e-6, 1e9), min_size=2, max_size=20))
def test_the_losses_rebuild_the_prices(prices):
    rebuilt = prices[0] * np.exp(-log_losses(prices).cumsum() / 100)
    np.testing.assert_allclose(rebuilt, prices[1:], rtol=1e-10)


def test_text_dates_are_refused_even_when_they_are_in_order_as_text():
    prices = pd.Series([121, 100, 110], index=["01/02/2021", "30/01/2021", "31/01/2021"])
    with pytest.raises(ValueError, match="order in time"):
        log_losses(prices)
