import numpy as np
import pandas as pd
import pytest

from tailbook import read_prices


@pytest.fixture
def files(tmp_path):
    def save(texts):
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        return [tmp_path / name for name in texts]

    return save


def test_files_of_different_kinds_are_joined_by_date(files):
    texts = {
        "dax.csv": "Datum;Schluss\n18.03.2020;2,5\n17.03.2020;1,5",
        "cac.txt": "Date,Close\n03/18/2020,7\n03/19/2020,8",
    }
    prices = read_prices(*files(texts))
    assert list(prices) == ["dax", "cac"]
    assert list(prices.index) == list(pd.date_range("2020-03-17", periods=3))
    np.testing.assert_array_equal(prices, [[1.5, np.nan], [2.5, 7], [np.nan, 8]])


def test_series_of_one_name_are_kept_apart(files):
    paths = files(dict.fromkeys(["a.csv", "b.csv"], "Date,X\n2020-03-17,1"))
    assert list(read_prices(*paths)) == ["a X", "b X"]
    paths = files(dict.fromkeys(["a/p.csv", "b/p.csv"], "2020-03-17,1"))
    assert list(read_prices(*paths)) == [str(path) for path in paths]
    with pytest.raises(ValueError, match="given twice"):
        read_prices(paths[0], paths[0])


def test_a_repeated_date_counts_once_unless_its_prices_differ(read):
    text = "Date,Close,Volume\n2020-03-17,null,0\n2020-03-17,5,0\n2020-03-17,5.0,9\n"
    assert list(read(text)["demo"]) == [5]
    with pytest.raises(ValueError, match="2020-03-17 has two prices, 5.0 on line 3 and 6.0 on"):
        read(text + "2020-03-17,6,0")


@pytest.mark.parametrize(
    "option",
    [
        {"dayfirst": "yes"},
        {"decimal": ";"},
        {"timezone": "Berlin"},
        {"encoding": "klingon"},
        {"column": []},
        {"column": 1.5},
        {"date_column": True},
        {"series_column": [None]},
        {"missing": {"a": 1}},
    ],
)
def test_a_bad_option_is_named(read, option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))} "):
        read("2020-03-17,1", **option)


def test_bad_paths(tmp_path):
    for paths in ([], [["a.csv"]], [pd.DataFrame()]):
        with pytest.raises(TypeError, match="file names"):
            read_prices(*paths)
    with pytest.raises(FileNotFoundError, match="absent.csv"):
        read_prices(tmp_path / "absent.csv")
