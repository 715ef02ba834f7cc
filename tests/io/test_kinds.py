"""Layouts in which a wrong series could pass for the right one, and the advice given on them."""

import ast
import io
import re
import warnings

import openpyxl
import pandas as pd
import pytest

from tailbook.exceptions import DataWarning

DAYS = pd.date_range("2022-08-15", periods=7)
A = [51.5, 52.75, 50.25, 49.5, 53.25, 54.5]
B = [7.25, 7.5, 8.75, 8.5, 6.25, 9.5]
ON_TODAY = {"a": pd.Series(A, DAYS[1:]), "b": pd.Series(B, DAYS[1:])}
SERIES = ON_TODAY | {
    "b early": pd.Series(B, DAYS[:-1]),
    "a first": ON_TODAY["a"][:3],
    "a last": ON_TODAY["a"][3:],
}


def table(header, row):
    """Six rows; `row` says what stands in each."""
    fields = {
        "a": A,
        "b": B,
        "day": DAYS[1:].date,
        "eve": DAYS[:-1].date,
        "packed": DAYS[1:].strftime("%Y%m%d"),
        "unix": DAYS[1:].as_unit("s").asi8,
        "lag": [50, *A[:-1]],
        "high": [a + 1 for a in A],
        "low": [a - 1 for a in A],
        "count": [410, 873, 295, 640, 118, 702],
        "bit": "001010",
        "who": ["XX"] * 3 + ["YY"] * 3,
        "id": [17] * 3 + [42] * 3,
        "mark": "AAAAPP",
    }
    rows = pd.DataFrame({name: list(values) for name, values in fields.items()}).astype(str)
    return "\n".join([header, *(row.format(**cells) for cells in rows.to_dict("records"))])


def assert_series(prices, expected):
    assert list(prices) == list(expected)
    for name, key in expected.items():
        assert prices[name].dropna().to_dict() == SERIES[key].to_dict()


ONE, BOTH, STAGGERED = {"demo": "a"}, {"XX": "a", "YY": "b"}, {"XX": "a", "YY": "b early"}
SPLIT = {"XX": "a first", "YY": "a last"}
KINDS = {
    "what is no series": [
        ("day,close,adj_factor", "{day},{a},{b}", ONE),
        ("Date,Close,AdjFactor,PreClose", "{day},{a},{b},{lag}", ONE),
        ("Date,XX,XX_t1,YY", "{day},{a},{lag},{b}", BOTH),
        ("Date,XX,XX Volume,YY,YY Vol", "{day},{a},{count},{b},{count}", BOTH),
        ("gauge,lat,height,Date,XX,YY", "0042,52.1,4.5,{day},{a},{b}", BOTH),
        ("obs_id,Date,Year,XX,Q_XX,YY,ok", "{count},{day},2022,{a},{bit},{b},{mark}", BOTH),
        ("Date,Ticker,DAX,PX", "{day},Z,{a},{b}", {"DAX": "a", "PX": "b"}),
        ("Date,ADJ,Low Vol", "{day},{a},{b}", {"ADJ": "a", "Low Vol": "b"}),
    ],
    "long format": [
        ("Date,Symbol,Close", "{day},{who},{a}", SPLIT),
        ("Date,Ticker,Close", "{day},{id},{a}", {"17": "a first", "42": "a last"}),
        ("Date,Firm,Open,Close", "{day},XX,1.5,{a}\n{day},YY,2.5,{b}", BOTH),
        ("STN,Date,Height,FX", "6,{packed},4.5,{a}\n7,{packed},9.5,{b}", {"6": "a", "7": "b"}),
    ],
    "blocks": [
        ("Date,XX,Date,YY", "{day},{a},{eve},{b}", STAGGERED),
        ("Date XX,XX,Date YY,YY", "{day},{a},{eve},{b}", STAGGERED),
        ("XX,,,YY,\nDate,PX_LAST,,Date,PX_LAST", "{day},{a},,{eve},{b}", STAGGERED),
        (",XX,,YY\nDate,Close,Date,Close", "{day},{a},{day},{b}", BOTH),
        ("XX,,YY,", "{day},{a},{eve},{b}", STAGGERED),
    ],
    "two kinds of date": [
        ("Prev date,Date,Close", "{eve},{day},{a}", ONE),
        ("ann_date,trade_date,close", "{eve},{day},{a}", ONE),
        ("Fetched,Stand,Close", "2022-09-01,{day},{a}", ONE),
        ("open_time,close,close_time", "{unix}000000,{a},{unix}999999", ONE),
    ],
    "headers": [
        ("# made up\n# when,XX,YY", "{day},{a},{b}", BOTH),
        ("# YYYYMMDD,  XX,  YY\n#", "{packed}, {a}, {b}", BOTH),
        ("% a b\n% date XX YY", "{day} {a} {b}", BOTH),
        ("# fetched,2022-09-01,5\nDate,XX,YY\n,m/s,m/s", "{day},{a},{b}", BOTH),
        (",XX,YY\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST", "{day},{a},{b}", BOTH),
        ("Security,XX,YY\nCurrency,EUR,USD\nDate,Close,Close", "{day},{a},{b}", BOTH),
        (",XX,YY\nDate,Flow,Flow", "{day},{a},{b}", BOTH),
    ],
}


@pytest.mark.parametrize(("header", "row", "expected"), sum(KINDS.values(), []))
def test_the_right_series_come_out(read, header, row, expected):
    assert_series(read(table(header, row)), expected)


def test_what_is_left_out_is_listed(read):
    text = table("site_no,Date,Depth,Flow,Lag,Volume,By", "17,{day},2.5,{a},{lag},{count},me")
    reasons = read(text).attrs["left_out"]
    assert set(reasons) == {"site_no", "Depth", "Lag", "Volume", "By"}
    assert "constant" in reasons["Depth"] and "previous" in reasons["Lag"]
    assert list(read(text, column=["Lag", "Depth"])) == ["Lag", "Depth"]


def test_counts_at_named_places_are_series(read):
    names = ["Site 1", "Upper Station", "NO"]
    text = table("Date," + ",".join(names), "{day},{count},1{count},2{count}")
    assert list(read(text)) == names


def test_blocks_of_unequal_length(read):
    prices = read(
        "Date,A,,Date,B\n2020-03-17,1,,2020-03-16,3\n,,,2020-03-17,4\n#N/A,,,2020-03-18,5"
    )
    assert prices.fillna(0).to_dict("list") == {"A": [0, 1, 0], "B": [3, 4, 5]}


def test_series_named_by_two_columns(read):
    text = table("Site,Date,What,Value", "P,{day},u,{a}\nP,{day},v,{b}\nQ,{day},u,{b}")
    with pytest.raises(ValueError, match="two prices.*series_column="):
        read(text)
    prices = read(text, series_column=["Site", "What"])
    assert_series(prices, {"P u": "a", "P v": "b", "Q u": "b"})


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("XX,YY", "{a},{b}"),
        ("My data\nyear\tXX\tYY", "20{count}\t{a}\t{b}"),
        ("# XX YY", "{a} {b}"),
        ("XX;YY", "{a};{b}"),
    ],
)
def test_a_table_without_dates(read, header, row):
    text = table(header, row)
    prices = read(text.replace(".", ",") if ";" in row else text, date_column=False)
    assert prices.to_dict("list") == {"XX": A, "YY": B}
    assert prices.index[-1] == text.count("\n") + 1


def test_numbers_as_headings_of_an_undated_table(read):
    with pytest.warns(DataWarning, match="taken as headings"):
        assert read(table("260,270", "{a},{b}"), date_column=False)["260"].tolist() == A


def test_text_between_prices_is_pointed_out(read):
    with pytest.warns(DataWarning, match=r"lines \[3\]"):
        read("XX\n2020-03-17,1.5\nYY\n2020-03-18,9.5")


def two_sheets():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for value in (1, 2):
        book.create_sheet(f"s{value}").append([DAYS[0].date(), value])
    book.save(content)
    return content.getvalue()


PLAIN = table("Date,XX,YY", "{day},{a},{b}")
# Each holds a file, the options first given, and words of the message that it must draw.
ADVISED = [
    (table("Date,Close,adj_coef", "{day},{a},{b}"), {}, "may not be the only series"),
    (table("Date,Gold,Oil,Price", "{day},{a},{b},{count}"), {}, "Left out.*Gold.*Oil"),
    (table("Date,Price,Rain", "{day},{a},{b}"), {}, "Left out"),
    (table("Date,Bid,Ask,Note", "{day},{a},{b},x"), {}, "none is headed as its close"),
    (table("", "{day},{a},{high},{low},{a}1"), {}, "none is headed as its close"),
    (table("Date,Open,Close", "{day},{a},"), {}, "closing prices is empty"),
    (table("Date,Close,,Date,Close", "{day},{a},,{eve},{b}"), {}, "one heading"),
    (PLAIN, {"column": "ZZ"}, "no column 'ZZ'"),
    (table("Date,Firm,Close", "{day},{who},{a}"), {"series_column": "ZZ"}, "no column 'ZZ'"),
    (table("Date,Firm,Close", "{day},{who},{a}"), {}, "'Firm' changes"),
    (table("Date,gauge_id,flow", "{day},{id},{a}"), {}, "'gauge_id' changes"),
    (table("Stand,Vortag,Close", "{day},{eve},{a}"), {}, "'Stand'.*'Vortag'"),
    (table("Date,XX,Stand,YY", "{day},{a},{eve},{b}"), {}, "for blocks"),
    (table("XX,Date,YY,Date", "{a},{day},{b},{eve}"), {}, "for blocks"),
    (table("", "{unix}000,{a}"), {}, "Unix times"),
    (table("XX,YY", "{a},{b}"), {}, "no dates"),
    (PLAIN.replace("52.75", "M").replace("49.5", "?T"), {}, "has the text"),
    (PLAIN.replace("52.75", "-9999").replace("8.5", "999.9"), {}, "codes"),
    (PLAIN.replace("52.75", "-9999").replace("8.5", "M"), {"missing": "M"}, "codes"),
    ("Date;Close\n2020-03-17;1.234", {}, "ambiguous"),
    (PLAIN, {"decimal": ","}, "line 2"),
    ("01/02/2020,5", {}, "01 February or 02 January"),
    ("20/03/16,5\n20/03/17,6", {}, "start with the year"),
    ("13/02/2020,5", {"dayfirst": False}, "not month-first"),
    (table("Date,Close", "{day}T22:00Z,{a}"), {}, "a day early"),
    (two_sheets(), {}, "all hold prices"),
]
OPTION = re.compile(r"\b([a-z_]+)=(\[.*?\]|'.*?'|True|False|\d+)")


@pytest.mark.parametrize(("content", "given", "words"), ADVISED, ids=[c[2] for c in ADVISED])
def test_each_option_that_a_message_advises_works(read, content, given, words):
    with warnings.catch_warnings(action="error"):
        with pytest.raises((ValueError, DataWarning), match=words) as caught:
            read(content, **given)
        advised = OPTION.findall(str(caught.value))
        assert advised
        results = [read(content, **given | {k: ast.literal_eval(v)}) for k, v in advised]
    # The options are there to decide something, so no two give the same.
    assert len({result.to_csv() for result in results}) == len(results)
