"""The excesses of a record as instruments leave it: rounded, and with days that are all but dry."""

from collections.abc import Callable

import numpy as np

from ..exceptions import DataWarning, warn
from ..numerics import PRECISION, Array

_TIED = 1e-3  # of the median excess: readings closer than this are one value, blurred by arithmetic
_ROUNDS = 6  # of spreading and refitting; each leaves a small share of the error


def excesses_over(
    values: Array, level: float, fit: Callable[[Array], tuple[float, float]]
) -> tuple[float, Array]:
    """A threshold at or near `level`, and how far each value lies above or below it.

    `fit` gives the scale and shape of some excesses. Continuous data keep their level and values.
    """
    threshold, excesses = _unrounded(values, level, fit)
    if traces := _count_traces(ordered := np.sort(excesses[excesses > 0])):
        level = np.sort(values)[traces - len(ordered) - 1]
        threshold, excesses = _unrounded(values, level, fit)
        warn(
            f"The threshold fell among values that are almost equal, such as traces of rain on dry "
            f"days, so it was raised to {threshold:.6g}. To set it yourself, pass a quantile "
            f"above {np.mean(values <= level):.4f}.",
            DataWarning,
        )
    return threshold, excesses


def _count_traces(ordered: Array) -> int:
    """How many of the sorted excesses lie below a fall in density that no GPD could make."""
    count, ends = len(ordered), np.append(0, ordered)
    at = np.arange(5, count - 9)
    above = np.maximum((count - at) // 4, 5)
    below = np.minimum(above, at)
    sparse = (ends[at + above] - ends[at]) / above  # mean spacings
    dense = np.maximum((ends[at] - ends[at - below]) / below, ends[at] / at)
    # Tenfold, and more where so few spacings are compared that chance could do it.
    return int(at[sparse > 10 * (1 + (30 / below) ** 2) * dense].max(initial=0))


def _unrounded(
    values: Array, level: float, fit: Callable[[Array], tuple[float, float]]
) -> tuple[float, Array]:
    """Spread each pile of equal readings over the cell that was rounded to it.

    Within a cell they follow the fitted density, and the fit is then made again. This is the EM
    algorithm for the likelihood of the cells. The threshold moves to the edge of a cell.
    """
    upper = np.sort(values[values > level])
    if not (count := len(upper)):
        return level, values - level
    median = upper[count // 2] - level
    # A smaller pile biases the shape by under a fifth of its standard error.
    heavy = int(max(np.sqrt(count) / 2, 3) + count / 200)
    spans = (upper[heavy:] - upper[:-heavy])[: count // 2]
    if not (spans < _TIED * median).any():
        level = float(upper[upper < level + PRECISION * median / count].max(initial=level))
        return level, values - level

    # Ties take their places in a fixed but arbitrary order, which makes no trend in time.
    rows = np.random.default_rng(0).permutation(np.flatnonzero(values > level - 6 * median))
    rows = rows[values[rows].argsort(kind="stable")]
    fresh = np.diff(values[rows], prepend=-np.inf) > median * min(_TIED, 1 / count)
    pile, starts = fresh.cumsum() - 1, np.flatnonzero(fresh)
    centres, sizes = values[rows[starts]], np.bincount(pile)
    widths = _cell_widths(centres, sizes)
    if (first := centres.searchsorted(level, "right")) >= len(centres) - 1:
        level = float(values[rows[starts[-1] - 1]] if first < len(centres) else upper[-1])
        return level, values - level  # one pile or none is left, which has no shape
    # Far out, cells are empty by chance, and a pile is a cap.
    near = (np.abs(centres - level) <= 3 * median) & (sizes > heavy)
    step = widths[near].max(initial=widths[first])
    widths = np.minimum(widths, step)
    threshold = float(centres[first] - widths[first] / 2)
    if sizes[first - 1] > 5 * count:  # dry days, which hide the least readings of the coarsest grid
        threshold, widths[first - 1] = max(threshold, float(centres[first - 1] + step / 2)), 0

    share = (np.arange(len(rows)) - starts[pile] + 0.5) / sizes[pile]
    centre, width = centres[pile] - threshold, widths[pile]
    excesses, fall = values - threshold, np.array(PRECISION)
    for _ in range(_ROUNDS):
        # Quantiles of a density whose logarithm falls by so much across the cell.
        excesses[rows] = centre - width * (0.5 + np.log1p(share * np.expm1(-fall)) / fall)
        scale, shape = fit(excesses[excesses > 0])
        local_scale = np.maximum(scale + shape * np.maximum(centre, 0), PRECISION * scale)
        fall = np.clip((1 + shape) * width / local_scale, PRECISION, 5)
    return threshold, excesses


def _cell_widths(centres: Array, sizes: Array) -> Array:
    """For each pile, the step of its own grid: the distance at which piles like it recur.

    Where resolutions are mixed, this passes over the readings of the other grids.
    """
    gaps = np.diff(centres, prepend=-np.inf, append=np.inf)
    widths, roots = np.minimum(gaps[:-1], gaps[1:]), np.sqrt(sizes)  # a root's noise is 1/2
    for i in np.flatnonzero(roots > 2):
        like = np.minimum(0.85 * roots[i] - 2, roots[:i].max(initial=0)) <= roots[:i]
        steps = (centres[i] - centres[:i][like])[::-1][:30, None]
        # Values converted from another unit, and rounded again, recur only roughly.
        below = np.abs(steps.T / steps - 2).min(axis=1, initial=1) < 0.22
        above = np.abs((centres[i : i + 300] - centres[i]) / steps - 1).min(axis=1) < 0.22
        if len(steps):
            widths[i] = steps[(below & above).argmax(), 0]
    return widths
