"""Extremes that come in clusters: how far they reach, and how much noise they add.

`inflation` is the one allowance for them that every test makes. It takes the influence values z
of `stdf.Counting.influence`, along the directions that the test would notice.
"""

from typing import Any

import numpy as np
from scipy.special import pdtrc

from ..exceptions import DataWarning, warn
from ..numerics import ROUNDING, Array
from .options import check_count
from .screening import looks_like_prices

_SPAN = 5  # lags that are judged together
_BEYOND_LUCK = 1e-7  # a p-value so small that a study of independent rows never meets it


def _extreme_rows(values: Array) -> list[Array]:
    """The rows of the largest 4% of values in each column."""
    found = []
    for column in values.T:
        present = column[~np.isnan(column)]
        count = min(max(len(present) // 25, 20), 20_000, len(present) // 2)
        found.append(np.flatnonzero(column > np.partition(present, -count - 1)[-count - 1]))
    return found


def _pairs_by_lag(values: Array, most: int) -> tuple[Array, Array]:
    """Pairs of extremes at lags 1 to `most` in an average column, and what chance would give."""
    n, lags = len(values), np.arange(most + 1)
    seen, chance = [], []
    for rows in _extreme_rows(values):
        seen.append(np.diff([rows.searchsorted(rows + lag, "right").sum() for lag in lags]))
        chance.append(len(rows) * (len(rows) - 1) * (n - lags[1:]) / (n * (n - 1)))
    return np.mean(seen, axis=0), np.mean(chance, axis=0)


def plainly_clustered(values: Array) -> bool:
    """Whether extremes follow each other twice as often as by chance, and not by luck."""
    seen, chance = (each.sum() for each in _pairs_by_lag(values, min(_SPAN, len(values) - 1)))
    if seen <= 2 * chance or pdtrc(np.ceil(seen) - 1, chance) > _BEYOND_LUCK:
        return False
    # Rows that were sorted by a column say nothing about time.
    steps = np.diff(values[:2000], axis=0)
    return not ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any()


def check_window(clustering: Any, n: int) -> int | str:
    if not isinstance(clustering, str):
        window = 0 if clustering is None else clustering
        return check_count(window, "clustering, a window in rows or 'auto',", 0, n // 10)
    if clustering != "auto":
        raise ValueError(f"clustering must be 'auto' or a window in rows, got {clustering!r}.")
    return clustering


def choose_window(values: Array, clustering: Any) -> int:
    """The window that `clustering` asks for; 0 for independent rows.

    "auto" finds the last lag before extremes follow each other no more often than chance
    explains, and doubles it, as Politis (2003) does for ordinary time series.
    """
    n = len(values)
    if (window := check_window(clustering, n)) != "auto":
        return int(window)
    most = min(int(np.sqrt(n)), n // 20)
    seen, chance = _pairs_by_lag(values, most + _SPAN)
    seen, chance = (np.convolve(each, np.ones(_SPAN), "valid") for each in (seen, chance))
    quiet = np.append((seen <= chance + 2 * np.sqrt(chance))[:most], True)
    return 2 * int(quiet.argmax())


def inflation(own: tuple[Array, Array], deeper: tuple[Array, Array], window: int) -> float:
    """sqrt(I(k) I(2.5 k)) (1 + (c - 1) / m): :eq:`eq-real-data-inflation`.

    It is given the rows that matter and their z, at k and at 2.5 k. The few clusters among the top
    k understate their own noise, and those further down overstate it.
    """
    product = design_effect(*own, window) * design_effect(*deeper, window)
    return product**0.5 * hotelling_factor(*own, window)


def long_run_variance(rows: Array, z: Array, window: int) -> Array:
    """The variance of each column's sum, where the influence values z[i] belong to row rows[i].

    It is the sum of w(|i - i'|) z_i z_i' over all pairs of rows, as in Newey and West's estimator.
    The weight w is 1 up to half the window, since shrinking those lags would hide part of the
    noise, and then falls along a line to 0.
    """
    total = (z**2).sum(axis=0)
    for shift in range(1, min(window, len(rows))):
        weights = np.clip(2 - 2 * (rows[shift:] - rows[:-shift]) / window, 0, 1)
        if not weights.any():
            break
        total += 2 * weights @ (z[shift:] * z[:-shift])
    return total


def design_effect(rows: Array, z: Array, window: int) -> float:
    """I(k), the variance over that for independent rows: :eq:`eq-real-data-design-effect`."""
    plain = (z**2).sum()
    return max(1.0, long_run_variance(rows, z, window).sum() / plain) if plain > ROUNDING else 1.0


def hotelling_factor(rows: Array, z: Array, window: int) -> float:
    """1 + (c - 1) / m: the price of judging c directions at once by only m clusters.

    It is the first order of Hotelling's m / (m - c + 1). The effective numbers come from the sums
    of z over blocks as long as the window, and from their matrix of squares and products.
    """
    blocks = np.add.reduceat(z, np.unique(rows // window, return_index=True)[1])
    if (total := (blocks**2).sum()) < ROUNDING:
        return 1.0
    m = total**2 / ((blocks**2).sum(axis=1) ** 2).sum()
    c = total**2 / ((blocks.T @ blocks) ** 2).sum()
    return 1 + (c - 1) / m


def warn_if_clustered(values: Array) -> None:
    # Prices cluster too, but have a warning of their own.
    if plainly_clustered(values) and not any(map(looks_like_prices, values.T)):
        warn(
            "The extremes come in clusters: they follow each other far more often than independent "
            "rows would. Standard errors are then too small, and tests reject too often. Pass "
            "clustering='auto', or clustering=0 to take the rows as independent all the same.",
            DataWarning,
        )
