"""The download runs the real yfinance, with its one way out, `YfData._make_request`, replaced.

The stand-in replies as Yahoo's chart service does, going by what yfinance 1.9.0 reads in
`scrapers/history.py` and `utils.parse_quotes`. The prices are made up.
"""

import json
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import platformdirs
import pytest

from tailbook import datasets
from tailbook.exceptions import DataWarning

WEEKDAYS = pd.bdate_range("1997-01-02", "2017-12-29")
DAYS = WEEKDAYS.delete(np.linspace(9, 5400, len(WEEKDAYS) - 5313).astype(int))
LEVELS = {"^GDAXI": 3000.0, "^FCHI": 2000.0}


def chart(symbol, days=DAYS, slope=0.25):
    prices = list(LEVELS[symbol] + slope * np.arange(len(days)))
    opening = (days + pd.Timedelta(hours=9)).tz_localize("Europe/Berlin")
    quote = dict.fromkeys(("open", "high", "low", "close"), [price + 1 for price in prices])
    result = {
        "meta": {
            "currency": "EUR",
            "instrumentType": "INDEX",
            "exchangeTimezoneName": "Europe/Berlin",
            "validRanges": ["1d", "max"],
        },
        "timestamp": opening.as_unit("s").asi8.tolist(),
        "indicators": {
            "quote": [quote | {"volume": [1] * len(days)}],
            "adjclose": [{"adjclose": prices}],
        },
    }
    return json.dumps({"chart": {"result": [result], "error": None}})


@pytest.fixture
def cache(tmp_path, monkeypatch):
    folder = tmp_path / "cache"
    monkeypatch.delenv("TAILBOOK_DATA", raising=False)
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *args, **kwargs: folder)
    return folder


@pytest.fixture
def yahoo(cache, monkeypatch):
    yfinance = pytest.importorskip("yfinance")
    service = SimpleNamespace(replies=dict.fromkeys(LEVELS, chart), requests=[])

    def request(self, url, *args, params=None, **kwargs):
        symbol = url.rpartition("/v8/finance/chart/")[2]
        service.requests.append(params)
        # yfinance first asks for one day, to learn the time zone.
        text = chart(symbol, DAYS[:1]) if "range" in params else service.replies[symbol](symbol)
        return SimpleNamespace(url=url, status_code=200, text=text, json=lambda: json.loads(text))

    no_zones = SimpleNamespace(lookup=lambda symbol: None, store=lambda symbol, zone: None)
    monkeypatch.setattr(yfinance.data.YfData, "_make_request", request)
    monkeypatch.setattr(yfinance.data.YfData, "cache_get", request)
    monkeypatch.setattr(yfinance.cache, "get_tz_cache", lambda: no_zones)
    return service


def save(folder, days):
    folder.mkdir()
    for name in ("GDAXI", "FCHI"):
        pd.Series(100.0, days, name="Close").rename_axis("Date").to_csv(folder / f"{name}.csv")


def test_download_then_load(yahoo, cache):
    assert datasets.download_dax_cac40() == cache
    assert sorted(path.name for path in cache.iterdir()) == ["FCHI.csv", "GDAXI.csv"]
    with pytest.warns(DataWarning, match="differ from the paper"):
        prices = datasets.load_dax_cac40()
    assert list(prices) == ["DAX", "CAC"]
    assert list(prices.index) == list(DAYS)
    np.testing.assert_array_equal(prices, [3000, 2000] + 0.25 * np.arange(5313)[:, None])
    asked = yahoo.requests[-1]
    period = [pd.Timestamp(year, tz="Europe/Berlin").timestamp() for year in ("1997", "2018")]
    assert [asked["period1"], asked["period2"], asked["interval"]] == [*period, "1d"]


def offline(symbol):
    raise OSError("no route")


def rate_limited(symbol):
    raise sys.modules["yfinance"].exceptions.YFRateLimitError


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (offline, "Could not reach.*no route"),
        (rate_limited, "Rate limited"),
        (lambda symbol: "<html>Will be right back</html>", "no usable prices"),
        (
            lambda symbol: '{"chart": {"result": null, "error": {"description": "x"}}}',
            "no usable prices",
        ),
        (lambda symbol: chart(symbol, DAYS[:-20]), "only part"),
        (lambda symbol: chart(symbol, DAYS.delete(slice(900, 920))), "only part"),
        (lambda symbol: chart(symbol, DAYS[::2]), "only part"),
        (lambda symbol: chart(symbol, slope=-1), "not positive"),
    ],
)
def test_a_bad_second_reply_leaves_the_cache_as_it_was(yahoo, cache, reply, cause):
    save(cache, DAYS[:3])
    before = {path: path.read_bytes() for path in cache.iterdir()}
    yahoo.replies["^FCHI"] = reply
    with pytest.raises(ConnectionError, match=f"{cause}.*cache is unchanged"):
        datasets.download_dax_cac40()
    assert {path: path.read_bytes() for path in cache.iterdir()} == before


def test_no_connection_at_all(yahoo, cache, monkeypatch):
    for method in ("_make_request", "cache_get"):
        monkeypatch.setattr(f"yfinance.data.YfData.{method}", lambda *args, **kwargs: offline(""))
    with pytest.raises(ConnectionError, match="not reach.*no route.*Check the connection") as error:
        datasets.download_dax_cac40()
    assert "empty" not in str(error.value)
    assert sys.modules["yfinance"].config.debug.hide_exceptions  # as it was before
    assert list(cache.iterdir()) == []


def test_download_without_yfinance(cache, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    with pytest.raises(ImportError, match="pip install yfinance"):
        datasets.download_dax_cac40()


def test_absent_prices_say_how_to_get_them(cache):
    with pytest.raises(FileNotFoundError, match=r"make data.*tb.datasets.download_dax_cac40\(\)"):
        datasets.load_dax_cac40()


def test_the_variable_overrides_the_cache(cache, tmp_path, monkeypatch):
    save(cache, DAYS)
    monkeypatch.setenv("TAILBOOK_DATA", str(tmp_path / "elsewhere"))
    with pytest.raises(FileNotFoundError, match="elsewhere has no.*TAILBOOK_DATA.*make data"):
        datasets.load_dax_cac40()


@pytest.mark.parametrize(
    ("revised", "count"), [("", 5312), ("1997-01-01,100.0\n", 5312), ("1997-01-02,100.01\n", 5313)]
)
def test_one_revised_day_is_reported(cache, monkeypatch, revised, count):
    save(cache, DAYS)
    digest = datasets._digest(pd.DataFrame(100.0, DAYS, ["DAX", "CAC"]))
    monkeypatch.setattr(datasets, "_PAPER_DIGEST", digest)
    assert datasets.load_dax_cac40().attrs["as_in_paper"]
    file = cache / "FCHI.csv"
    file.write_text(file.read_text().replace("1997-01-02,100.0\n", revised))
    with pytest.warns(DataWarning, match=f"{count} dates"):
        assert not datasets.load_dax_cac40().attrs["as_in_paper"]


def test_a_short_file_is_refused(cache):
    save(cache, DAYS[:250])
    with pytest.raises(ValueError, match="only part of 1997 to 2017.*make data"):
        datasets.load_dax_cac40()


def test_the_papers_prices(paper_prices):
    assert paper_prices.shape == (5313, 2)  # the paper's n
    assert list(paper_prices.index[[0, -1]].strftime("%F")) == ["1997-01-02", "2017-12-29"]
    assert (paper_prices["DAX"].iloc[-1] > paper_prices["CAC"]).all()


@pytest.mark.filterwarnings("ignore:.*not cut")
def test_a_stored_file_cut_in_its_last_price_is_refused(tmp_path, monkeypatch):
    text = pd.DataFrame({"Close": 3000.25}, DAYS.rename("Date")).to_csv()
    (tmp_path / "GDAXI.csv").write_text(text)
    (tmp_path / "FCHI.csv").write_text(text[:-5])
    monkeypatch.setenv("TAILBOOK_DATA", str(tmp_path))
    with pytest.raises(ValueError, match="2017-12-29 is cut short"):
        datasets.load_dax_cac40()
