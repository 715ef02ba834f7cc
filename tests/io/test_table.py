import datetime as dt
import gzip
import io
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

from tailbook import read_prices
from tailbook.exceptions import DataWarning

TEXT = "Date;Clôture\n2020-03-17;1\xa0205,5\n2020-03-18;1\xa0206\n"
PRICES = {"demo": [1205.5, 1206]}
DAY = dt.datetime(2020, 3, 2)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, newline):
    assert read(TEXT.replace("\n", newline).encode(encoding)).to_dict("list") == PRICES


@pytest.mark.parametrize("separator", [";", "\t", "|", " ; ", "   ", " "])
def test_separators(read, separator):
    assert read(TEXT.replace(";", separator)).to_dict("list") == PRICES


def test_names_in_an_unknown_code_page_are_flagged(read):
    content = "Date;Газпром\n2020-03-17;5".encode("cp1251")
    with pytest.warns(DataWarning, match="pass encoding="):
        read(content)
    assert list(read(content, encoding="cp1251")) == ["Газпром"]
    with pytest.raises(ValueError, match="not valid utf-8"):
        read(content, encoding="utf-8")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (" \n", "is empty"),
        ("\n<html><p>Sign in</p></html>", "web page"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "gzip file is damaged"),
        (workbook(a=[[1]])[:500], "not a readable Excel workbook"),
        ('Date,Close,Note\n2020-03-16,4,\n2020-03-17,5,"a\n2020-03-18,6,\n', "quote.*line 3"),
    ],
    ids=["empty", "html", "gzip", "cut short", "open quote"],
)
def test_other_things_than_tables(read, content, cause):
    with pytest.raises(ValueError, match=f"demo.csv: .*{cause}"):
        read(content)


def test_excel_cells_keep_their_values(read):
    rows = [
        ["Kurse"],
        [],
        ["Datum", "A", "B"],
        [DAY, 1.234, "2,5"],
        ["2020-03-03", 0.1 + 0.2, 2.75],
    ]
    prices = read(workbook(notes=[["nothing here"]], data=rows))
    assert list(prices.index.strftime("%F")) == ["2020-03-02", "2020-03-03"]
    assert prices.to_dict("list") == {"A": [1.234, pytest.approx(0.3)], "B": [2.5, 2.75]}


def test_excel_97():
    # Written with xlwt: a header, then 2 and 3 March 2020 as date cells.
    prices = read_prices(Path(__file__).with_name("excel97.xls"))
    assert prices.to_dict("list") == {"excel97": [1.234, 7]}
    assert list(prices.index.strftime("%F")) == ["2020-03-02", "2020-03-03"]


def test_a_sheet_is_not_guessed(read):
    content = workbook(a=[[DAY, 1]], b=[[DAY, 2]])
    with pytest.raises(ValueError, match=r"\['a', 'b'\] all hold prices.*sheet="):
        read(content)
    with pytest.raises(ValueError, match="no sheet 'c'"):
        read(content, sheet="c")
    assert read(content, sheet="b")["demo"].item() == 2


def test_excel_without_its_library(read, monkeypatch):
    content = workbook(a=[[DAY, 1]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="pip install openpyxl"):
        read(content)


def test_a_huge_file_is_refused_unopened(tmp_path, monkeypatch):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(101_000_000)
    monkeypatch.setattr(Path, "open", None)
    with pytest.raises(ValueError, match="101 MB, too large: the limit is 100 MB"):
        read_prices(path)


def test_a_workbook_that_unpacks_to_a_huge_size(read):
    content = io.BytesIO(workbook(a=[[DAY, 1]]))
    with (
        zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet9.xml", "w") as member,
    ):
        for _ in range(101):
            member.write(b" " * 1_000_000)
    with pytest.raises(ValueError, match="unpacks to 101 MB"):
        read(content.getvalue())


@pytest.mark.parametrize(
    "content",
    ["1\n" * 1_000_001, "2020-03-17" + ",1" * 20_000, "2020-03-17" + ",1" * 15_000 + "\n1" * 1000],
    ids=["rows", "columns", "cells"],
)
def test_a_small_file_that_makes_a_huge_table(read, content):
    with pytest.raises(ValueError, match="table is too large"):
        read(content)


def test_a_distant_cell_does_not_fill_the_sheet(read):
    book = openpyxl.load_workbook(io.BytesIO(workbook(a=[[DAY, 1]])))
    book["a"]["ALL100000"] = "a note"
    book.save(content := io.BytesIO())
    assert read(content.getvalue())["demo"].item() == 1


def test_a_gzip_file_is_read_and_named_like_the_plain_one(read, tmp_path):
    (path := tmp_path / "demo.csv.gz").write_bytes(gzip.compress(TEXT.encode()))
    assert read_prices(path).equals(read(TEXT))


def test_a_file_that_ends_within_a_line_is_questioned(read):
    text = "Date,Close\n" + "\n".join(f"2020-03-{day},1425.82" for day in range(10, 30))
    assert len(read(text)) == 20
    with pytest.warns(DataWarning, match="cut"):
        read(text[:-5])
