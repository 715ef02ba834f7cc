"""Labels and dates survive, whichever library holds the table."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tailbook as tb
from tailbook.exceptions import DataWarning
from tailbook.practice.tables import as_frame, in_time_order, read_table

SITES = pd.DataFrame({"x": [0, 1, 3, 0.5], "y": [0, 0, 1, 2]}, list("dbca"))
MODEL = tb.BrownResnick(SITES)
DAYS = pd.date_range("1999-12-01", periods=600, name="time")
DATA = pd.DataFrame(MODEL.sample(600, [3, 1], rng=0), DAYS, SITES.index).sort_index(axis=1)
KINDS = {
    "dict": lambda frame: frame.reset_index().to_dict("list"),
    "polars": lambda frame: pl.from_pandas(frame.reset_index()),
    "lazy": lambda frame: pl.from_pandas(frame.reset_index()).lazy(),
    "arrow": pa.table,
    "arrow without an index": lambda frame: pa.table(frame.reset_index().to_dict("list")),
    "records": lambda frame: frame.to_records(),
    "dataset": lambda frame: frame.to_xarray().assign_coords(height=10),
    "array": lambda frame: xr.DataArray(frame),
    "variables first": lambda frame: xr.DataArray(frame).T,
    "one variable": lambda frame: xr.DataArray(frame).T.to_dataset(name="wind"),
    "names beside": lambda frame: xr.DataArray(
        frame.to_numpy(), {"time": frame.index, "code": ("site", list(frame))}, ["time", "site"]
    ),
}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_every_table_keeps_its_names_and_dates(kind):
    table = read_table(kind(DATA.sample(frac=1, random_state=0)), MODEL, clustering="auto")
    assert list(table) == list(SITES.index)
    assert_array_equal(table, DATA[SITES.index])
    assert list(read_table(kind(DATA), None)) == list("abcd")
    tail = tb.fit_gpd(kind(DATA[["b"]]))
    assert tail.name == "b"
    assert_allclose(tail.shape, tb.fit_gpd(DATA["b"]).shape)


def test_what_has_no_labels_gets_none():
    values = DATA.to_numpy()
    assert as_frame(values) is values
    assert_array_equal(read_table(xr.DataArray(values), MODEL), values)


@pytest.mark.parametrize(
    "labels",
    [
        DAYS,
        DAYS.tz_localize("Asia/Tokyo"),
        DAYS.to_period(),
        DAYS.date,
        DAYS - DAYS[0],
        pd.Index(range(600), name="day"),
        pd.MultiIndex.from_arrays([DAYS.year, DAYS.day_of_year], names=["year", "day"]),
        pd.MultiIndex.from_arrays([["a"] * 600, DAYS]),
        *map(DAYS.strftime, ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d.%m.%y", "%Y%m%d"]),
    ],
)
def test_dated_rows_are_sorted(labels):
    dated = DATA.set_axis(labels)
    for rows in (dated, dated[::-1], dated.sort_values("a")):
        assert_array_equal(in_time_order(rows), DATA)


def test_other_labels_say_nothing_of_time():
    for labels in (range(600), [f"storm {i}" for i in range(600)], pd.Index(DAYS.day, name="day")):
        rows = DATA.set_axis(labels).sort_values("a")
        assert in_time_order(rows) is rows


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (pd.concat([DATA, DATA[:9]]), "9 repeat an earlier date, first 1999-12-01"),
        (DATA.set_axis(DAYS.where(DAYS[5] != DAYS)), "no date"),
        (DATA[:3].set_axis(["02/01/2020", "01/02/2020", "01/01/2020"]), "day-first"),
    ],
)
def test_a_doubtful_order_is_questioned_if_it_matters(rows, message):
    with pytest.warns(DataWarning, match=message):
        read_table(rows, MODEL, clustering="auto")
    assert len(read_table(rows, MODEL, clustering=0)) == len(rows)


@pytest.mark.parametrize("kind", [dict, pl.DataFrame, pa.table, pd.DataFrame])
def test_sites_points_and_prices_are_read_by_their_headings(kind):
    sites = {"station": list(SITES.index), "y": list(SITES["y"]), "x": list(SITES["x"])}
    model = tb.BrownResnick(kind(sites))
    assert model.pairs().equals(MODEL.pairs())
    assert_array_equal(read_table(DATA, model), DATA[SITES.index])
    points = kind({"a": [1.0], "b": [0.0], "c": [0.0], "d": [1.0]})
    assert_allclose(MODEL.stdf(points, [3, 1]), MODEL.stdf([[1, 0, 0, 1]], [3, 1]))
    if kind is not pd.DataFrame:
        losses = tb.log_losses(kind({"day": ["2020-01-02", "2020-01-01"], "A": [2, 1]}))
        assert_allclose(losses["A"], [-69.3147], rtol=1e-5)


def test_headings_of_sites_are_understood_or_questioned():
    degrees = {"decimalLatitude": ("at", [0, 0, 2]), "decimalLongitude": ("at", [0, 1, 0])}
    model = tb.Smith(xr.Dataset(coords=degrees | {"at": list("abc")}), lonlat=True)
    assert_allclose(model.pairs().loc["a", "b"], [111.2, 90], rtol=1e-3)
    numbered = SITES.reset_index(drop=True).assign(site_no=[400, 7, 9000, 12])
    assert_array_equal(tb.Smith(numbered).sites, SITES)
    with pytest.warns(DataWarning, match="Matched by position"):
        read_table(DATA, tb.Smith(numbered))
    for sites in (SITES.assign(height=[5, 900, 20, 1]), SITES.set_axis(["φ", "λ"], axis=1)):
        with pytest.warns(DataWarning, match="not all understood"):
            tb.Smith(sites)


@pytest.mark.parametrize("spelling", ["{:06}", "X{}", "{}.0", " {}"])
def test_codes_that_only_look_like_the_sites_are_refused(spelling):
    model = tb.Smith(SITES.set_axis([400, 7, 9000, 12]))
    with pytest.raises(ValueError, match="do not match"):
        read_table(DATA.set_axis(map(spelling.format, [7, 12, 400, 9000]), axis=1), model)
    with pytest.raises(ValueError, match="do not match"):
        MODEL.stdf(pd.DataFrame([[1, 0, 0, 1]], columns=list("ABCD")), [3, 1])
