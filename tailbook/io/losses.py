"""From prices to losses."""

from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..exceptions import DataWarning, warn
from ..practice.screening import warn_if_miscoded
from ..practice.tables import as_frame


def log_losses(prices: pd.DataFrame | pd.Series | ArrayLike) -> pd.DataFrame | pd.Series:
    """Turn prices into losses in percent, ``-100 * log(today / the day before)``.

    A date on which any series has no price is dropped before differences are taken, so that all
    the losses in a row span the same days.

    Parameters
    ----------
    prices : DataFrame, Series or array_like
        Positive prices, one column to a series, with NaN where one is missing. Rows are sorted by
        their index, which holds dates or other unique labels; an array runs from old to new.

    Returns
    -------
    pandas.DataFrame or pandas.Series
        The losses, each labelled by the later of its two dates; a Series for one-dimensional
        input. ``attrs["dropped"]`` maps each series with missing prices to those dates, as text.

    Warns
    -----
    DataWarning
        If dates were dropped, a price looks like a code for missing data, or a series jumps by a
        factor of 100 and back.

    Examples
    --------
    >>> import tailbook as tb
    >>> tb.log_losses([[100, 50], [90, 51], [99, 51]]).round(2)
           0     1
    1  10.54 -1.98
    2  -9.53  0.00
    """
    if isinstance(prices, list | tuple) and len({np.shape(row) for row in prices}) > 1:
        raise ValueError("The rows of prices differ in length. Put NaN where a price is missing.")
    try:
        table = pd.DataFrame(prices := as_frame(prices))
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"prices must be a table with one column to a series; got {type(prices).__name__} "
            f"({error}). To read a file, use tb.read_prices."
        ) from None
    table = _positive_floats(_in_time_order(table))
    warn_if_miscoded(table.to_numpy(), list(map(str, table.columns)), table.index)

    missing = table.isna()
    shared = table[~missing.any(axis="columns")]
    if len(shared) < 2 or shared.empty:
        raise ValueError(
            f"A loss needs two dates on which every series has a price, but {table.shape[1]} "
            f"series share {len(shared)} of {len(table)}. Give one column to a series, and check "
            "that their periods overlap and that their times of day and time zones agree."
        )
    logs = shared.apply(np.log)
    losses = 100 * (logs.shift() - logs).iloc[1:]

    dropped = {
        str(name): [_label(date) for date in table.index[absent]]
        for name, absent in missing.items()
        if absent.any()
    }
    if dropped:
        warn(_report(dropped, len(table) - len(shared), len(table)), DataWarning)
    losses.attrs = {"dropped": dropped}
    if isinstance(prices, pd.Series):
        return losses.iloc[:, 0].rename(prices.name)
    return losses.iloc[:, 0].rename(None) if np.ndim(prices) == 1 else losses


def _in_time_order(table: pd.DataFrame) -> pd.DataFrame:
    index = table.index
    if index.to_frame().isna().any(axis=None):
        raise ValueError("A row of prices has no date. Give it one, or remove the row.")
    if index.has_duplicates:
        raise ValueError(
            f"The date {_label(index[index.duplicated()][0])} is in prices more than once. "
            "Keep one row to a date."
        )
    if index.inferred_type == "string":
        # As text, 01/02/2021 sorts before 31/01/2021.
        dates = pd.to_datetime(index, format="ISO8601", errors="coerce", utc=True)
        if not dates.hasnans:
            return table.iloc[dates.argsort()]
        spelled = pd.to_datetime(index, format="mixed", errors="coerce", utc=True)
        if spelled.notna().all() or not index.is_monotonic_increasing:
            raise ValueError(
                f"The dates of prices are text, such as {index[0]!r}, whose order in time is not "
                "known. Convert them with pandas.to_datetime, or read the file with tb.read_prices."
            )
    try:
        return table.sort_index()
    except TypeError:
        raise TypeError(
            "The index of prices mixes labels that cannot be sorted. Use dates or numbers alone."
        ) from None


def _positive_floats(table: pd.DataFrame) -> pd.DataFrame:
    if len(set(map(str, table.columns))) < table.shape[1]:
        raise ValueError(f"Two series in {list(table.columns)} have one name. Rename one of them.")
    for name, series in table.items():
        if series.dtype.kind in "iuf":
            continue
        for date, value in series.dropna().items():
            if isinstance(value, bool) or not isinstance(value, Real | Decimal):
                raise TypeError(
                    f"Series {name!r} holds {value!r} at {_label(date)}, which is not a price. "
                    "Put dates in the index (set_index) and keep only the columns of numbers."
                )
    values = table.to_numpy(dtype=object if "O" in {t.kind for t in table.dtypes} else float)
    values = np.where(table.isna(), np.nan, values).astype(float)
    rows, columns = np.nonzero((values <= 0) | np.isinf(values))
    if len(rows):
        row, column = rows[0], columns[0]
        raise ValueError(
            f"Prices must be positive and finite, but series {table.columns[column]!r} has "
            f"{values[row, column]:g} at {_label(table.index[row])} ({len(rows)} such in all). "
            "Mark a missing price with NaN. Returns need no log_losses: just change their sign."
        )
    return pd.DataFrame(values, index=table.index, columns=table.columns)


def _label(date: object) -> str:
    return str(date).removesuffix(" 00:00:00")


def _report(dropped: dict[str, list[str]], count: int, total: int) -> str:
    parts = [
        f"{name} lacks {len(dates)} ({', '.join(dates[:3])}{', ...' * (len(dates) > 3)})"
        for name, dates in dropped.items()
    ]
    if len(parts) > 5:
        parts[5:] = [f"and {len(parts) - 5} more series"]
    return (
        f"Dropped {count} of {total} dates, on which a series has no price: {'; '.join(parts)}. "
        "The loss after a dropped date spans the gap. The result's attrs['dropped'] lists them all."
    )
