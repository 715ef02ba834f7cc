"""Warnings for data that can be analysed, but probably not as they stand. No value is changed."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr, pdtrc

from ..exceptions import DataWarning, warn
from ..numerics import Array
from ..numerics.counting import UpperRanks, upper_ranks
from .tables import is_unnamed

_NINES = [
    float(f"{'9' * whole}.{'9' * part}")
    for whole in range(1, 10)
    for part in range(4)
    if whole + part >= 3
]
# Besides the nines: the ends of 16-bit integers, and the fill values of gridded data.
_OTHERS = [99, 999.25, 7777, 8888, 32767, 32768, 65535, 1e20, 1e30, 9.96921e36]
_CODES = np.array(sorted(_NINES + _OTHERS))
_JUMP = np.log(100)
_SINGLE_PRECISION = 1e-7  # files of 32-bit floats blur a code such as 999.9 by this much


def warn_if_suspect(values: Array, columns: tuple[str, ...], rows: Any = None) -> None:
    """Screen the data of a fit. `rows` holds their labels; by default rows count from 0."""
    warn_if_miscoded(values, columns, rows)
    for name, column in zip(columns, values.T, strict=True):
        if looks_like_prices(column):
            warn(
                f"Column {name!r} looks like prices, not losses: it is positive and each value "
                "is close to the one before. The methods need roughly independent rows; for "
                "prices, pass tb.log_losses(prices).",
                DataWarning,
            )
            return


def looks_like_prices(column: Array) -> bool:
    column = column[:20_000]
    column = column[np.isfinite(column)]
    if len(column) < 30 or column.min() <= 0:
        return False
    level = np.log(column)
    steps = np.diff(level)
    is_sorted = steps.min() >= 0 or steps.max() <= 0
    # Steps this small mean a lag-one correlation above 0.95.
    return bool(not is_sorted and steps.var() < 0.1 * level.var())


def warn_if_miscoded(
    values: Array, columns: Sequence[str], rows: Any = None, known: Sequence[object] = ()
) -> None:
    """Warn of missing-value codes and changes of unit. The `known` codes are already removed."""
    codes, coded, jumps = list(known), [], []
    for name, column in zip(columns, values.T, strict=True):
        column = np.ascontiguousarray(column)
        present = np.isfinite(column)
        for code, found in _codes(column):
            codes.append(code)
            coded.append(f"{code} in {name!r} ({_name_rows(found, rows)})")
            present[found] = False
        if len(found := _jumps(column[present])):
            jumps.append(f"{name!r} ({_name_rows(np.flatnonzero(present)[found], rows)})")
    if coded:
        warn(
            f"Some values look like codes for missing data: {_first(coded, '; ')}. They are used "
            "as they stand. If they are codes, remove them, or read the file with "
            f"tb.read_prices(..., missing={list(dict.fromkeys(codes))}).",
            DataWarning,
        )
    if jumps:
        warn(
            f"A series jumps by a factor of 100 and back: {_first(jumps, '; ')}. Its unit may have "
            "changed in between, as from pence to pounds. The values are used as they stand; if "
            "they are wrong, rescale or remove them.",
            DataWarning,
        )


def _codes(column: Array) -> Iterator[tuple[float, Any]]:
    """Each value that is spelled like a code and stands apart from the data, with its rows."""
    large = np.flatnonzero(np.abs(column) > 0.99 * _CODES[0])
    size = np.abs(column[large])
    nearest = _CODES[np.searchsorted(_CODES[:-1] * (1 + _SINGLE_PRECISION), size)]
    spelled = np.abs(size - nearest) <= _SINGLE_PRECISION * nearest
    found, codes = large[spelled], np.copysign(nearest[spelled], column[large[spelled]])
    if not len(found):
        return
    rest = np.delete(column, found)
    rest = rest[np.isfinite(rest)]
    for code in np.unique(codes).tolist():
        rows = found[codes == code]
        if len(rest) > 1 and _stands_apart(code, len(rows), rest):
            yield int(code) if code.is_integer() and abs(code) < 1e10 else code, rows


def _stands_apart(code: float, count: int, rest: Array) -> bool:
    distance = np.abs(rest - code)
    inside, unmistakable = rest.min() < code < rest.max(), abs(code) > 999.1
    if count >= 5 and (unmistakable or inside and abs(code) > 99.95):
        # Among the data, only a pile-up far above that of any value nearby gives a code away.
        ties = np.unique(rest[distance < 0.1 * abs(code)], return_counts=True)[1]
        if count > 4 * ties.max(initial=1):
            return True
    if inside or (count == 1 and 0 < code < 99.95):  # one 99 or 99.9 is too easily chance
        return False
    # A cap or a record lies near the next values, judged by how widely those are spread.
    depth = min(max(count, 10), len(rest)) - 1
    gap, further = np.partition(distance, [0, depth])[[0, depth]]
    return bool(gap > 0.25 * abs(code) and (unmistakable or gap > 2 * (further - gap)))


def _jumps(column: Array) -> Any:
    """The rows at which calm prices, or their losses or returns, move 100-fold both ways."""
    if len(column) < 2:
        return []
    ends = np.array([column.min(), column.max()])
    if ends[0] > 0:
        return [] if ends[1] / 50 < ends[0] else _hundredfold(np.diff(np.log(column))) + 1
    for unit in (100, 1):  # in percent, or as fractions
        if np.abs(np.abs(ends / unit) - _JUMP).max() < 0.25:
            return _hundredfold(column / unit)
        for sign in (1, -1):  # simple returns, or minus those
            low, high = sorted(sign * ends / unit)
            if -1 < low < -0.98 and high > 50:
                return _hundredfold(np.log1p(sign * column / unit))
    return []


def _hundredfold(steps: Array) -> Any:
    size = np.abs(steps)
    # A heavy tail that reaches this far has values on the way there too.
    large = np.flatnonzero(size >= _JUMP / 3)
    alone = (np.abs(size[large] - _JUMP) < 0.25).all()
    if not (alone and len(np.unique(steps[large] > 0)) == 2):  # both up and down
        return large[:0]
    calm = len(large) == len(steps) or np.median(np.delete(size, large)) < 0.1
    return large if calm else large[:0]


def _name_rows(found: Any, rows: Any) -> str:
    labels = found if rows is None else pd.Index(rows)[found]
    names = [str(label).removesuffix(" 00:00:00") for label in labels[:11]]
    listed = _first(names, ", ", len(found))
    return f"row{'s' * (len(found) > 1)} {listed}{', counting from 0' * (rows is None)}"


def _first(items: list[str], separator: str, total: int = 0) -> str:
    more = (total or len(items)) - 10
    return separator.join(items[:10]) + f" and {more} more" * (more > 0)


# If every column has a partner with this much chi, so few samples are called independent.
MODEST_CHI = 0.3
FALSE_ALARMS = 0.01


def warn_if_unsuitable(table: pd.DataFrame, k: int | None) -> None:
    """Give every warning that bears on a fit; k is None for an estimator that uses every row."""
    values, columns, n = table.to_numpy(), tuple(table.columns), len(table)
    warn_if_suspect(values, columns, None if is_unnamed(table.index) else table.index)
    present = ~np.isnan(values)
    values = values if present.all() else np.where(present, values, -np.inf)
    every_row, k = k is None, k or n // 2
    extremes = k * present.mean(axis=0)[:, None]
    ranks = upper_ranks(values, k)
    if every_row:
        _warn_if_maxima_tie(upper_ranks(values, n), present, columns)
    else:
        warn_if_heavy_ties(ranks, k, extremes, columns)
    if k > n / 2:
        warn(f"k={k} is most of the {n} rows, so these are no extremes. Lower k.", DataWarning)
    else:
        extreme = np.clip((extremes - ranks.above) / ranks.tied, 0, 1)
        _warn_if_independent(extreme, present[ranks.rows].T, k / n, columns)


_AT_STAKE = (
    "This can move a fitted parameter by more than its standard error; in a spatial model it "
    "passes for a smaller alpha or a nugget. Bootstrap tests give their resamples the same ties, "
    "but estimates and the limit law make no allowance. Use unrounded data if you have them"
)


def warn_if_heavy_ties(
    ranks: UpperRanks, k: int, depth: int | Array, columns: tuple[str, ...]
) -> None:
    # A tie of t values moves the estimate by up to t / 4k; its noise is near 0.4 / sqrt(k).
    largest = np.where(ranks.above < depth, ranks.tied, 0).max(axis=1)
    if (heavy := largest > max(np.sqrt(k), 2)).any():
        warn(
            f"Heavy ties: {largest.max()} of the largest values in column "
            f"{columns[largest.argmax()]!r} are equal, and {heavy.sum()} of the {len(columns)} "
            f"columns are affected. The estimate averages over all ways to break them, which at "
            f"k={k} can lower chi by {min(largest.max() / (4 * k), 1):.2f}. {_AT_STAKE}, or a "
            "larger k.",
            DataWarning,
        )


def _warn_if_maxima_tie(ranks: UpperRanks, present: Array, columns: tuple[str, ...]) -> None:
    # Mean ranks do little harm until a column has only a handful of values.
    largest = np.where(present.T, ranks.tied, 0).max(axis=1)
    worst = (share := largest / present.sum(axis=0)).argmax()
    if share[worst] > 1 / 3 and largest[worst] > 2:
        warn(
            f"Heavy ties: {largest[worst]} of the values in column {columns[worst]!r} are equal, "
            f"and share one rank. {_AT_STAKE}.",
            DataWarning,
        )


def _warn_if_independent(
    extreme: Array, present: Array, share: float, columns: tuple[str, ...]
) -> None:
    """Warn of a column that shares significantly fewer extremes than modest dependence gives.

    Both arrays have a row for each column. A short record that proves nothing draws no warning.
    """
    d = len(columns)
    shared, trials = extreme @ extreme.T, np.round(extreme @ present.T)
    expected = (2 * share - 1 + (1 - share) ** (2 - MODEST_CHI)) / share
    # With both margins fixed the count varies less than a binomial one, so this errs on the quiet.
    pvalues = bdtr(np.minimum(np.round(shared), trials), trials.astype(int), expected)
    pvalues[np.eye(d, dtype=bool) | (trials == 0)] = -1
    own, partner = np.arange(d), pvalues.argmax(axis=1)
    pvalue, most, among = (table[own, partner] for table in (pvalues, shared, trials))
    by_chance = (d - 1) * pdtrc(np.maximum(np.round(most) - 1, 0), among * share) > 0.001
    alone = (pvalue >= 0) & (pvalue < FALSE_ALARMS / d) & (by_chance | (most < 0.1 * among))
    if alone.any():
        j = np.where(alone, pvalue, 1).argmin()
        warn(
            f"The tails look independent: column {columns[j]!r} shares at most {most[j]:.0f} of "
            f"its {among[j]:.0f} largest rows with any other, and chance alone gives "
            f"{among[j] * share:.1f}. These models describe variables that are extreme together. "
            "Look at tb.plots.chi, and check that large values are the extremes in every column.",
            DataWarning,
        )
