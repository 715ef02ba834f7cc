"""Reading files of prices: `table` finds the cells; the other files say what they mean."""

import codecs
import os
import zoneinfo
from collections import Counter
from collections.abc import Sequence
from numbers import Integral, Real
from pathlib import Path
from types import SimpleNamespace as Options
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import DataWarning, warn
from ..practice.screening import warn_if_miscoded
from .cells import evident_mark, has_date, is_number, parse_dates, parse_numbers
from .columns import find_series
from .layout import SEARCHED, Layout, find_layout
from .table import check_shape, read_cells

Columns = str | int | Sequence[str | int] | None
_ONE_ROW = "Keep one row to a date, or if columns tell series apart pass series_column="


def read_prices(
    *paths: str | os.PathLike[str],
    column: Columns = None,
    date_column: Columns = None,
    series_column: Columns = None,
    missing: str | float | Sequence[str | float] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read daily prices or measurements from CSV, text or Excel files, perhaps packed by gzip.

    Series may stand side by side, in blocks with dates of their own, or one below another (long
    format). Separators, thousands marks, currency signs, titles and the spelling of dates are
    recognised. A fault or ambiguity is a ValueError that names the option to pass. A file
    may have 100 MB (unpacked), 1,000,000 rows, 20,000 columns and 10,000,000 cells.

    Parameters
    ----------
    *paths : str or path-like
        One or more files. The options apply to each.
    column : str, int or list of these, optional
        The columns to read, by heading or by position (the file's first column is 0). The default
        is each series' adjusted close, or else its close; where no heading says so, every column
        of numbers but identifiers, constants, flags, volumes and previous values.
    date_column : str, int, list of these or False, optional
        The column of dates, Unix times or Excel day numbers; one for each block, if there are
        several. With False, the rows of an undated table are kept in order and labelled by line.
    series_column : str, int, list of these or False, optional
        The column that names each row's series, such as a ticker. False says that there is none.
    missing : number, str or list of these, optional
        Codes for a missing value, such as -9999. Blanks, NA, null and the like need no mention.
    dayfirst : bool, optional
        Whether 01/02/2021 is 1 February. Needed only if no date in the file shows it.
    decimal : {".", ","}, optional
        The decimal mark. Needed only if every number is like 1,234, which can be read both ways.
    timezone : str, optional
        The exchange's zone, such as ``"Europe/Berlin"``. Times that carry an offset, and Unix
        times, are converted to it before their date is taken. By default the date is as written.
    encoding : str, optional
        For text with no byte-order mark. By default UTF-8, UTF-16 or else Windows-1252.
    sheet : str, optional
        The name of an Excel sheet. Needed only if several hold prices.

    Returns
    -------
    pandas.DataFrame
        Prices by date, oldest first, with NaN where a series has none. A series is named by its
        heading or ticker, or else by its file. A repeated date with the same price counts once.
        Dates on which no series has a price are left out, and listed in ``attrs["empty_dates"]``;
        ``attrs["left_out"]`` maps each column that was not read to the reason.

    Examples
    --------
    >>> import pathlib, tempfile, tailbook as tb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "DAX.csv")
    ...     _ = path.write_text("Datum;Schluss\\n15.03.2021;14.461,42\\n12.03.2021;14.502,39\\n")
    ...     tb.read_prices(path).to_dict("list")
    {'DAX': [14502.39, 14461.42]}
    """
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        got = [type(path).__name__ for path in paths]
        raise TypeError(f"read_prices takes file names; got {got}. For a list, write *files.")
    options = Options(dayfirst=dayfirst, decimal=decimal, timezone=timezone, sheet=sheet)
    options.encoding, options.missing = encoding, _listed("missing", missing, Real) or []
    options.columns, options.dates = _listed("column", column), _listed("date_column", date_column)
    options.keys = _listed("series_column", series_column)
    _check_options(options, len(paths))
    files, tables, left_out = [Path(p).expanduser() for p in paths], [], dict[str, str]()
    for file in files:
        try:
            table, reasons = _read_file(file, options)
        except ValueError as error:
            apart = " Read apart any files that need other options." * (len(files) > 1)
            raise ValueError(f"Cannot read {file}: {error}{apart}") from error.__cause__
        tables.append(table)
        left_out |= {f"{file.name}: " * (len(files) > 1) + k: why for k, why in reasons.items()}

    prices = pd.concat(tables, axis="columns", sort=True)
    prices.columns = _distinct_names(files, tables)
    empty = prices.isna().all(axis="columns")
    prices.attrs = {"empty_dates": list(prices.index[empty].astype(str)), "left_out": left_out}
    warn_if_miscoded(prices.to_numpy(), list(prices), prices.index, options.missing)
    return prices[~empty].rename_axis("line" if date_column is False else "date")


def _listed(name: str, value: Any, number: type = Integral) -> list | None:
    if value is None or value is False and name.endswith("_column"):
        return None if value is None else []
    items = np.array(value, dtype=object).ravel().tolist()
    valid = all(isinstance(item, str | number) and not isinstance(item, bool) for item in items)
    if not valid or not items and name != "missing":
        raise ValueError(f"{name} must be text, a number or a list of them; got {value!r}.")
    return items


def _check_options(options: Options, files: int) -> None:
    for name, allowed in (("dayfirst", (True, False, None)), ("decimal", (".", ",", None))):
        if (value := getattr(options, name)) not in allowed:
            raise ValueError(f"{name} must be one of {allowed}; got {value!r}.")
    named = ("timezone", zoneinfo.ZoneInfo, "Europe/Berlin"), ("encoding", codecs.lookup, "cp1250")
    for name, look_up, example in named:
        try:
            if (value := getattr(options, name)) is not None:
                look_up(str(value))
        except (LookupError, ValueError, OSError):
            raise ValueError(f"{name} must be a name such as {example!r}; got {value!r}.") from None
    if options.dates == [] and (files > 1 or options.keys):
        raise ValueError("Without dates, neither files nor series in long format can be aligned.")


def _read_file(file: Path, options: Options) -> tuple[pd.DataFrame, dict[str, str]]:
    """The series in one file, nameless if it gives no name, and why other columns are left out."""
    cells, separator, mark, guessed = read_cells(file, options.encoding, options.sheet)
    if texts := [code for code in options.missing if isinstance(code, str)]:
        cells = cells.mask(cells.isin(texts), "NA")
    layout = find_layout(cells, separator, options.dates)
    names, owners, left_out = find_series(layout, options.columns, options.keys)
    options.mark = evident_mark(layout.body.head(SEARCHED)) or mark
    blocks = pd.Series(names).groupby(np.array(layout.dates_of(list(names))), sort=False)
    tables = [_block(layout, at, block.to_dict(), owners, options) for at, block in blocks]
    prices = pd.concat(tables, axis="columns", sort=True)
    if not options.columns and len(prices) > 4:  # whatever its heading, a lagged copy is no series
        earlier = {series.to_numpy()[:-1].tobytes() for _, series in prices.items()}
        for name, series in list(prices.items()):
            if series.to_numpy()[1:].tobytes() in earlier and series.diff().round(8).nunique() > 2:
                left_out[prices.pop(name).name] = "the previous value of another column"
    if guessed and not "".join(prices).isascii():
        concern = f"{file} does not say its encoding, so {list(prices)} are read as Windows-1252"
        warn(f"{concern}. If they look wrong, pass encoding=.", DataWarning)
    return prices, left_out


def _block(layout: Layout, at: int, names: dict, owners: Any, options: Options) -> pd.DataFrame:
    """The columns `names`, by the dates in column `at` and by the series that own the rows."""
    body, cells, dates = layout.body, layout.body[list(names)], layout.body.index.to_series()
    if layout.dates:  # a row with no sign of a date or a price is a note, or a repeated header
        kept = has_date(body[at])
        cells = cells[kept | cells[~kept].map(is_number).any(axis="columns")]
        dates = parse_dates(body[at][cells.index], options.dayfirst, options.timezone)
    how, owners = (options.decimal, options.mark, options.missing), owners[cells.index]
    values = cells.apply(parse_numbers, args=how)
    for j in values.columns[values.isna().all()]:
        raise ValueError(f"the column {names[j] or j!r} has no prices. Choose another.")
    if owners.eq("").nunique() == 2:
        raise ValueError(f"line {owners.eq('').idxmax()} names no series. Fill in its name.")
    undated = owners.nunique() == 1  # only a single series can be read without its dates
    by_date = values.groupby([dates, owners])
    conflict = values.notna() & values.ne(by_date.transform("first"))
    for line in values.index[conflict.any(axis="columns")]:
        twins = values[conflict.loc[line].idxmax()][dates.eq(dates[line]) & owners.eq(owners[line])]
        first, notes = twins.first_valid_index(), body.index.difference(layout.rows.index)
        causes = [f"A second table starts on line {n}" for n in notes if first < n < line]
        causes += [_ONE_ROW + ". To keep every row, as of hours, pass date_column=False" * undated]
        fault = f"{twins[first]} on line {first} and {twins[line]} on line {line}"
        raise ValueError(f"the date {dates[line]:%Y-%m-%d} has two prices, {fault}. {causes[0]}.")
    check_shape(dates.nunique(), owners.nunique() * len(names))
    order = [(j, owner) for owner in owners.unique() for j in names]
    labels = [o if o and len(names) == 1 else f"{o} {names[j]}".strip() for j, o in order]
    return by_date.first().unstack()[order].set_axis(labels, axis="columns")


def _distinct_names(files: list[Path], tables: list[pd.DataFrame]) -> list[str]:
    """Each series' own name if that is unique, and otherwise with its file's name or path."""
    pairs = [(file, name) for file, table in zip(files, tables, strict=True) for name in table]
    stems = {file: Path(file.name.removesuffix(".gz")).stem for file in files}
    options = [(n or stems[f], f"{stems[f]} {n}".strip(), f"{f} {n}".strip()) for f, n in pairs]
    counts = Counter(name for option in options for name in set(option))
    names = [next((name for name in option if counts[name] == 1), "") for option in options]
    if "" in names:
        raise ValueError(f"A file is given twice in {list(map(str, files))}. Give each once.")
    return names
