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
    upper = np.append(values[values <= level].max(), np.sort(values[values > level]))
    # Copies of the largest value, such as codes for missing data, are no wet days.
    if traces := _count_traces(upper[upper < upper[-1]] - upper[0]):
        level, rise = float(upper[traces]), upper[traces] - upper[0]
        in_a_mass = np.sum((values <= level) & (values > level - 10 * rise)) > len(upper)
        if in_a_mass and rise > _TIED * (np.median(upper[traces:]) - level):
            warn(
                "The threshold fell among values that are almost equal, such as traces of rain on "
                f"dry days, so it was raised past {level:.6g}. To set it yourself, pass a quantile "
                f"above {np.mean(values <= level):.4f}.",
                DataWarning,
            )
    return _unrounded(values, level, fit)


def _count_traces(ends: Array) -> int:
    """How many of the excesses, sorted after a 0, lie below a fall in density that no GPD makes."""
    at = np.arange(5, len(ends) - 10)
    above = np.maximum((len(ends) - 1 - at) // 4, 5)
    below, span = np.minimum(above, at), ends[at + above] - ends[at]
    spacing = np.maximum((ends[at] - ends[at - below]) / below, ends[at] / at)
    # Tenfold, and more where so few spacings are compared that chance could do it.
    falls = span / above > 10 * (1 + (30 / below) ** 2) * spacing
    # Between coarse readings the density falls too, but over no more than their own step.
    return int(at[falls & (ends[at] < span / 2)].max(initial=0))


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
    mixed = widths[near].min(initial=step) < step / 2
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
    if mixed and step > 0.75 * scale:
        warn(
            f"Some readings are rounded to {step:.3g}, which is coarse for this tail, and others "
            "more finely, so the fit may be biased. Round all alike, or leave the coarse ones out.",
            DataWarning,
        )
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
