"""Where the header, the dates and the rows of prices are in a table."""

import re
from bisect import bisect
from collections.abc import Iterable, Sequence
from itertools import filterfalse, islice
from typing import NamedTuple

import pandas as pd

from ..exceptions import DataWarning, warn
from .cells import (
    WORDS,
    has_date,
    is_date,
    is_missing,
    is_number,
    might_be_date,
    readings,
    spell_out,
    words,
)

SEARCHED = 200  # rows, for the start of the prices
_PLAIN_DATE = WORDS["day"] | {"trade", "trading"}
_COMMENT = re.compile(r"(?:#+(?!#|N/?[AV])|%+|//) ?")


class Layout(NamedTuple):
    headers: pd.DataFrame  # the rows above the prices that have text over them; perhaps none
    body: pd.DataFrame  # indexed by line, with columns by position
    rows: pd.DataFrame  # the part of the body that has dates
    dates: dict[int, str]  # the position and heading of every column of dates
    named: list[int]  # those that the user chose
    priced: list[int]  # the other columns that hold numbers

    def dates_of(self, positions: list[int]) -> list[int]:
        """The column that dates the prices at each position, unless there is a choice to make."""
        columns, rows, priced = list(self.dates) or [0], self.rows, self.priced
        # Blocks have prices after each column of dates, and like headings or gaps between them.
        staggered = len({bisect(columns, j) for j in priced} - {0}) == len(columns)
        headings = "" if self.named else " ".join(self.headers[priced].values.flat)
        names = {*words(headings)} - WORDS["date"]
        titles = {frozenset(filter(str.isalpha, words(t))) - names for t in self.dates.values()}
        blocks = staggered and (len(titles) <= 1 or not any(rows[columns[1] - 1]))
        if settled := columns if blocks or len(columns) == 1 else self.named:
            cuts = settled[1:] if max(positions + priced) > settled[-1] else settled[:-1]
            return [settled[bisect(cuts, j)] for j in positions]
        return [self._shared_dates(positions, staggered)] * len(positions)

    def _shared_dates(self, positions: list[int], staggered: bool) -> int:
        """The one column of dates, among several, that serves all these positions."""
        columns, rows, priced = list(self.dates), self.rows, self.priced
        columns = [j for j in columns if rows[j].nunique() > 1] or columns  # not a download's date
        plain = [j for j in columns if self.dates[j] and {*words(self.dates[j])} <= _PLAIN_DATE]
        own, last = (plain or columns)[0], max(positions)
        for j in columns:
            trails = own < last < j and WORDS["previous"].isdisjoint(words(self.dates[own]))
            rival = j in plain or not (plain or trails) or any(own < k < j < last for k in priced)
            pairs = zip(rows[own], rows[j], strict=True)
            if rival and any(a != b and not any({*readings(a)} & {*readings(b)}) for a, b in pairs):
                ways = [f"date_column={k} ({self.dates[k]!r})" for k in columns if all(rows[k])]
                ways += [f"date_column={columns} for blocks"] * (staggered or min(positions) < own)
                raise ValueError(f"columns {own} and {j} differ in date. Pass {' or '.join(ways)}.")
        return own


def names_date(cell: str) -> bool:
    return not WORDS["date"].isdisjoint(words(cell)) and not re.search(r"\d\d|\d.*\d|^\d", cell)


def starts_data(row: Sequence[str]) -> bool:
    """Whether the row has a date and a number, or a marker for a missing one."""
    values = (cell for cell in row if cell and not is_date(cell))
    return any(map(is_date, row)) and any(is_number(cell) or is_missing(cell) for cell in values)


def sample(cells: Iterable[str], size: int = 20) -> list[str]:
    return list(islice(filterfalse(is_missing, cells), size))


def find_layout(cells: pd.DataFrame, separator: str, wanted: list | None) -> Layout:
    """`wanted` holds the headings or positions of the dates; it is empty if there are none."""
    if cells.empty:
        raise ValueError("the file is empty. Download or save it again.")
    top = cells.head(SEARCHED).copy()
    comment = top[0].map(lambda cell: bool(_COMMENT.match(cell)) and not is_date(cell))
    top.loc[comment, 0] = [_COMMENT.sub("", cell, 1) for cell in top[0][comment]]
    if separator in (" ", "  "):  # here the mark is a cell of its own
        top = top.mask(comment & top[0].eq(""), top.shift(-1, axis=1, fill_value=""), axis=0)
    named = sorted({j for key in wanted or [] for j in _positions(top, key)})
    line, column = _first_number(top) if wanted == [] else _first_date(top, comment, named)
    above, body = top[top.index < line], cells.loc[line:].copy(deep=False)

    dates, dated = {}, pd.Series(wanted == [], body.index)
    as_numbers = not any(map(is_date, sample(body[column])))
    for j in body if wanted != [] else []:
        title = next(filter(names_date, above[j][::-1][:3]), "".join(sample(above[j][::-1], 1)))
        if j in (column, *named) or as_numbers and names_date(title):
            body[j] = pd.Series(map(spell_out, body[j].tolist()), body.index, dtype=object)
        if j in (column, *named) or 2 * sum(map(is_date, sample(body[j]))) > len(sample(body[j])):
            dates[j] = title
            dated |= has_date(body[j])
    rows = body[dated] if dated.nunique() == 2 else body
    priced = [j for j in body if j not in dates and any(map(is_number, sample(rows[j])))]

    # A comment is a heading if it names the dates, or fits a table that has no other.
    marked, headers = comment[above.index], above.copy()
    fits = _widths(above).eq(max(_widths(rows[:20]).max(), len(dates) + 2)) & marked.all()
    for j in [j for j in dates if j + 1 in priced and len(dates) > 1]:  # names of blocks
        lone = above[j + 1].eq("") & ~above[j].map(names_date).astype(bool)
        headers.loc[lone, [j, j + 1]] = above.loc[lone, [j + 1, j]].to_numpy()
    heads = headers[priced or [j for j in body if j not in dates]].ne("").any(axis="columns")
    headers = headers[heads & (~marked | fits | above[column].map(names_date))]
    _check_breaks(above, body[~dated & dated[::-1].cummax()[::-1]], priced)
    return Layout(_aligned(headers, rows, column, separator), body, rows, dates, named, priced)


def _positions(top: pd.DataFrame, key: str | int) -> list[int]:
    sought = key.strip().lower() if isinstance(key, str) else key
    for row in top.to_numpy():
        found = [j for j, cell in enumerate(row) if sought in (j, cell.lower())]
        if found and sum(map(bool, row)) > 1:
            return found
    raise ValueError(f"there is no column {key!r}. Name the dates by heading, or by position.")


def _first_date(top: pd.DataFrame, comment: pd.Series, named: list[int]) -> tuple[int, int]:
    """The line and column at which the dates begin."""
    for i, row in enumerate(grid := top.to_numpy()):
        row = [spell_out(cell) if j in named else cell for j, cell in enumerate(row)]
        dated = [j for j in named or range(len(row)) if is_date(row[j])]
        if dated and starts_data(row) and not comment.iloc[i]:
            # Rows just above that only look wrong are prices too, and must not pass for a header.
            while i and not comment.iloc[i - 1] and _is_data(grid[:i], dated[0]):
                i -= 1
            return top.index[i], dated[0]
    if any(sum(map(is_date, row)) > 2 for row in grid):
        raise ValueError("the dates run along a row. Transpose the table, so that they run down.")
    # Under a date heading, day numbers count too, and a fault can be named by its line.
    for i, row in enumerate(grid[:-1]):
        for j in named or range(len(row)):
            if names_date(row[j]) and sum(map(bool, grid[i + 1])) > 1 and not comment.iloc[i + 1]:
                return top.index[i + 1], j
    stamps = [j for j, cell in enumerate(grid[-1]) if cell != spell_out(cell) and len(cell) > 8]
    ways = [f" If column {j} holds Unix times, pass date_column={j}." for j in stamps[:1]]
    ways += [" If there are no dates, pass date_column=False."] * any(map(is_number, grid[-1]))
    fault = f"found no row with a date and a price; the table starts {' '.join(grid[0])[:60]!r}"
    raise ValueError(f"{fault}. Give one row to a date, such as 2021-03-09.{''.join(ways)}")


def _is_data(grid: Sequence[Sequence[str]], column: int) -> bool:
    """Whether the last of these rows belongs to the prices below it."""
    cell, others = grid[-1][column], [*grid[-1][:column], *grid[-1][column + 1 :]]
    under_heading = any(names_date(row[column]) for row in grid[:-1])
    if might_be_date(cell):
        return under_heading or any(others)
    suspect = under_heading or any(map(str.isdigit, cell))
    heading = {*words(cell)} & (WORDS["date"] | {"ticker"})
    return suspect and not heading and any(map(is_number, others))


def _first_number(top: pd.DataFrame) -> tuple[int, int]:
    """The line at which a table without dates begins, and its first column."""
    rows = top.loc[:, top.tail(20).map(is_number).mean() > 0.2]
    rows = rows[[any(map(is_number, row)) for row in rows.values]]
    whole = ["".join(row).isdigit() for row in rows.values[:20]]
    if headed := any(whole[:1]) and sum(whole) == 1 < len(whole) and rows.index[0] == top.index[0]:
        warn(f"The whole numbers {list(rows.iloc[0])} are taken as headings.", DataWarning)
    return (top if rows.empty else rows).index[int(headed)], 0


def _check_breaks(above: pd.DataFrame, text: pd.DataFrame, priced: list[int]) -> None:
    """Look at the undated lines among the prices. The header may come again, but no other one."""
    text, seen = text[~text.map(is_number).any(axis=1)], set(map(tuple, above.to_numpy()))
    new = [line for line, row in text.iterrows() if tuple(row) not in seen and sample(row)]
    if new and not all(text[priced].map(is_missing).any(axis="columns")):
        raise ValueError(f"a second table starts on line {new[0]}. Give each a file of its own.")
    if new:
        warn(f"Skipped text on lines {new[:10]}. Check that no series ends there.", DataWarning)


def _aligned(headers: pd.DataFrame, rows: pd.DataFrame, column: int, sep: str) -> pd.DataFrame:
    """The headers, once it is sure that each stands over its own cells."""
    spaced, width = sep in (" ", "  "), max(_widths(headers.tail(2)), default=0)
    widths = _widths(rows if spaced or width < rows.shape[1] else rows.head(1))
    if spaced and widths.nunique() > 1:
        fault = f"line {widths.idxmin()} has fewer cells than line {widths.idxmax()}"
        raise ValueError(f"{fault}, and spaces do not show which is missing. Write NA there.")
    unheaded = column == 0 and any(headers[0].tail(1)) and not headers[0].map(names_date).any()
    if unheaded and widths.max() == width + 1 and sep not in (",", None):  # R's write.table
        return headers.shift(axis="columns", fill_value="")
    extra = rows.iloc[:, width or rows.shape[1] :]
    # Elsewhere, text beside the table is a note and cannot be a piece of a split cell.
    stray = extra.ne("") if spaced or sep == "," else extra.map(is_number)
    if stray.any(axis=None) or spaced and width and _widths(headers).iloc[-1] > widths.max():
        line = stray.any(axis="columns").idxmax()
        fault = f"line {line} has {widths[line]} cells but the header has {width}"
        raise ValueError(f"{fault}. Name every column, and quote cells that hold the separator.")
    return headers


def _widths(rows: pd.DataFrame) -> pd.Series:
    return pd.Series((rows.to_numpy(bool) * (rows.columns.to_numpy() + 1)).max(axis=1), rows.index)
