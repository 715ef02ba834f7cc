"""From a text or Excel file to a table of text cells."""

import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from ..exceptions import DataWarning, warn
from .cells import is_date, is_number, might_be_date
from .layout import SEARCHED, starts_data

MAX_BYTES, MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 100_000_000, 1_000_000, 20_000, 10_000_000
_UNICODE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")  # longest marks first
_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
_CUT = "Keep only the dates and series you need, or load it with pandas."
_SAVE_AS = "Save the prices as a CSV or .xlsx file, unpacked and with no password."


def read_cells(path: Path, encoding: str | None, sheet: str | None) -> tuple:
    """The cells by line, the separator, the decimal mark it implies, and if the text is a guess."""
    _check_bytes(path.stat().st_size, "the file is")
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)  # a pipe has no size
    if content.startswith(b"\x1f\x8b") and len(content) <= MAX_BYTES:
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged ({error}). Fetch it again.") from None
    _check_bytes(len(content), "the file is at least")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _read_workbook(content, sheet), None, None, False
    text, assumed = _decode(content, encoding)
    if re.match(r"\s*<(!doctype|!--|\?xml|html|head|body|table|div|meta)", text, re.IGNORECASE):
        raise ValueError(f"this is a web page (HTML or XML), as from a failed download. {_SAVE_AS}")
    sample = text[:1_000_000]
    separator = max(_SEPARATORS, key=lambda candidate: _score(sample, candidate))
    check_shape(max(map(text.count, "\r\n")), 1, text.count(separator) * (" " not in separator))
    try:
        cells = _collect(_split(text, separator))
    except csv.Error as error:
        raise ValueError(f"a cell never ends ({error}). Look for an unclosed quote.") from None
    *before, last = text[-100_000:].split("\n")[-11:]
    short = all(len(s) > len(last) + 1 or s.count(",") > last.count(",") for s in before)
    if short and len(before) == 10 and might_be_date(last):
        warn(f"{path} ends in the short line {last!r}. Check that it was not cut.", DataWarning)
    # Where commas part the cells, a bare 1.234 can only have a decimal point.
    plain = separator == "," and not re.search(r'"[^",\n]*\d[.,]\d{3}[^",\n]*"', sample)
    return cells, separator, "." if plain else None, assumed


def _check_bytes(size: int, subject: str) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"{subject} {size / 1e6:,.0f} MB, too large: the limit is 100 MB. {_CUT}")


def check_shape(rows: int, columns: int, cells: int = 0) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or max(cells, rows * columns) > MAX_CELLS:
        limits = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        raise ValueError(f"the table is too large: the limits are {limits}. {_CUT}")


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    encoding = next((e for e in _UNICODE if content.startswith("\ufeff".encode(e))), encoding)
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if encoding is None and max(even, odd) > len(content[:2000]) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text, assumed = content.decode(encoding or "utf-8"), False
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"byte {error.start} is not valid {encoding}. Name another.") from None
        # Code pages agree on digits and separators, so a wrong one can only spoil names.
        text, assumed = content.decode("cp1252", errors="replace"), True
    if "\0" in (text := text.rstrip("\0")) or text.startswith("%PDF"):
        raise ValueError(f"this is a binary or compressed file, not a table. {_SAVE_AS}")
    return text.replace("\x1a", "") if text.isascii() else _INVISIBLE.sub("", text), assumed


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    if separator == "  ":
        lines, separator = (re.sub(" {2,}", "\t", line.strip(" ")) for line in lines), "\t"
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line, clean = 1, text.isascii() and not any(mark in text for mark in " \t\v\f'\"")
    for row in reader:
        if reader.line_num > line and any(map(might_be_date, "".join(row).splitlines()[1:])):
            raise ValueError(f"a quote opened on line {line} swallows later rows. Close it.")
        yield line, row if clean and all(row[-1:]) else _tidy(row)
        line = reader.line_num + 1


def _score(sample: str, separator: str) -> tuple[int, float, bool]:
    """How well the first rows come out: as a date and a price, as numbers, and equally long."""
    try:
        rows = list(islice((row[:50] for _, row in _split(sample, separator) if row), SEARCHED))
    except (csv.Error, ValueError):
        return int(separator in sample), 0, False  # if it is chosen, reading reports the fault
    dated = sum(2 * starts_data(r) or any(map(is_date, r)) for r in rows if len(r) > 1)
    numbers = sum(sum(map(is_number, row)) / len(row) for row in rows[-20:])
    return dated, round(numbers, 6), min(map(len, rows), default=0) > 1


def _tidy(row: list[str]) -> list[str]:
    """The cells with single spaces inside and none outside, nor the quotes of ="a" and 'a."""
    text = "".join(row)
    if " " in text or not text.isprintable():
        row = " ".join("\0".join(row).split()).replace(" \0", "\0").replace("\0 ", "\0").split("\0")
    if "'" in text or '"' in text:
        row = [c.strip("='\" ") if c.startswith(('="', "'", '"')) else c for c in row]
    while row and not row[-1]:
        row.pop()
    return row


def _text(value: object) -> str:
    if isinstance(value, float) and np.isfinite(value):
        # 14.25 becomes 1425e-2, which is the same number under either decimal mark.
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        spelled = f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
        return str(int(value)) if value.is_integer() else spelled
    return "" if value is None else _INVISIBLE.sub("", str(value))


def _collect(rows: Iterable[tuple[int, list[str]]]) -> pd.DataFrame:
    lengths, cells, width = {}, [], 0
    for line, row in rows:
        if row:
            cells += row
            lengths[line], width = len(row), max(width, len(row))
            check_shape(len(lengths), width)
    grid = np.full((len(lengths), width), "", dtype=object)
    grid[np.arange(width) < np.c_[list(lengths.values())]] = np.fromiter(cells, object, len(cells))
    return pd.DataFrame(grid, list(lengths), dtype=object, copy=False)


def _read_workbook(content: bytes, sheet: str | None) -> pd.DataFrame:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
            found, sheets = dict(_sheets(content)), {}
            for name, rows in [item for item in found.items() if sheet in (None, item[0])]:
                sheets[name] = _collect(enumerate((_tidy([*map(_text, r)]) for r in rows), 1))
    except ImportError as error:
        raise ImportError("To read Excel files, run `pip install openpyxl xlrd`.") from error
    except Exception as error:  # a damaged workbook fails in many ways, with no common class
        raise ValueError(f"this is not a readable Excel workbook ({error}). {_SAVE_AS}") from error
    priced = [n for n, cells in sheets.items() if any(map(starts_data, cells.values[:SEARCHED]))]
    names = priced or [name for name, cells in sheets.items() if len(cells) > 1] or list(sheets)[:1]
    if not names:
        raise ValueError(f"there is no sheet {sheet!r}. The sheets are {list(found)}.")
    if len(names) > 1:
        raise ValueError(f"the sheets {names} all hold prices. Pass one, as in sheet={names[0]!r}.")
    return sheets[names[0]]


def _sheets(content: bytes) -> Iterator[tuple[str, Iterable[Iterable[object]]]]:
    if not content.startswith(b"PK"):
        import xlrd

        book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())
        kinds = {xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get, xlrd.XL_CELL_BOOLEAN: bool}
        kinds[xlrd.XL_CELL_DATE] = lambda days: xlrd.xldate_as_datetime(days, book.datemode)
        for sheet in book.sheets():
            yield sheet.name, ([kinds.get(c.ctype, _text)(c.value) for c in row] for row in sheet)
        return
    import openpyxl  # row by row: pandas would fill the rectangle up to one stray, distant cell

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_bytes(sum(part.file_size for part in archive.infolist()), "the file unpacks to")
    for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True):
        sheet.reset_dimensions()
        yield sheet.title, sheet.iter_rows(values_only=True)
