"""Reading large files, and screening large samples."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tailbook as tb
from tailbook.practice.screening import warn_if_suspect

Job = Callable[[], object]


def reading(megabytes: int, german: bool = False, long: bool = False) -> Job:
    """A table of 30 series in cents, near 10,000."""
    rows = megabytes * 10**6 // (30 * 24 if long else 30 * 8.5 + 11)
    steps = np.random.default_rng(0).normal(0, 0.01, (int(rows), 30))
    dates = pd.date_range("1700-01-01", periods=len(steps), name="Date", unit="s")
    table = pd.DataFrame(10_000 * np.exp(steps), dates).add_prefix("S").round(2)
    if long:
        table = table.rename_axis(columns="Ticker").stack().rename("Close")
    folder = tempfile.TemporaryDirectory()
    style = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"} if german else {}
    table.to_csv(Path(folder.name, "prices.csv"), float_format="%.2f", **style)
    return lambda: tb.read_prices(Path(folder.name, "prices.csv"))


def screening() -> Job:
    values = 1 / np.random.default_rng(0).exponential(size=(10**6, 10))
    return lambda: warn_if_suspect(values, tuple("abcdefghij"))


CASES: dict[str, tuple[Callable[[], Job], float | None]] = {
    "read 5 MB, 30 columns": (partial(reading, 5), 1),
    "read 5 MB, German dates and numbers": (partial(reading, 5, german=True), 1),
    "read 5 MB, long format": (partial(reading, 5, long=True), None),
    "read 50 MB, 30 columns": (partial(reading, 50), 10),
    "screen 1,000,000 x 10 for codes and jumps": (screening, 0.5),
}
