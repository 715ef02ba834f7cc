"""Plots of the dependence between pairs of variables, in the data and under a fit."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import stats

from ..coefficients import chi as estimate_chi
from ..estimate import Estimate
from ..exceptions import DataWarning, warn
from ..fitting import Fit, fitted_table, workings
from ..numerics import SLACK, Array, Seed, batches
from ..numerics.counting import on_pairs
from ..practice.gaps import enough_overlap
from ..practice.options import check_k, check_switch
from ..practice.tables import as_numbers, check_data
from ..stdf import Empirical, beta_stdf, empirical_stdf
from ._axes import BAND, DASHES, GREY, add_legend, k_axes, labelled_axes, plain

Pair = Sequence[int | str]

RAYS = 121
BISECTIONS = 11
ANGLE_BINS = 15
SECTORS = {0: "N-S", 45: "NE-SW", 90: "E-W", 135: "SE-NW"}
MARKERS = "o^sD"


def pareto_scatter(
    data: ArrayLike, *, k: int | None = None, pair: Pair = (0, 1), ax: Axes | None = None
) -> Axes:
    """Plot two variables on the unit Pareto scale, with logarithmic axes.

    The value of rank r among n is drawn at n / (n + 1/2 - r), so a value that is exceeded once
    in 100 rows lies near 100. Tied values share their mean rank. Dependent extremes gather
    along the diagonal, and independent ones along the axes.

    Parameters
    ----------
    data : array_like, shape (n, d)
    k : int, optional
        If given, dashed lines mark off the k largest values of each column.
    pair : two column names or positions
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks())
    >>> ax = tb.plots.pareto_scatter(losses, k=40, pair=("DAX", "CAC"))
    """
    values, names, _ = _select_pair(data, pair)
    n = len(values)
    k = None if k is None else check_k(k, n)
    ax = labelled_axes(ax, f"{names[0]}, Pareto scale", f"{names[1]}, Pareto scale")
    x, y = _on_pareto_scale(values).T
    crowded = n > 10_000  # as vectors, so many points would take megabytes in a PDF
    ax.loglog(x, y, ".", color="C0", alpha=0.6, markeredgewidth=0, rasterized=crowded)
    if k is not None:
        ax.axvline(n / k, color=GREY, linestyle="--", linewidth=1)
        ax.axhline(n / k, color=GREY, linestyle="--", linewidth=1)
    ax.set(xlim=(0.8, 3 * n), ylim=(0.8, 3 * n), aspect="equal")
    return ax


def chi(
    data: ArrayLike,
    ks: Iterable[int],
    fit: Fit | Sequence[Fit] | None = None,
    *,
    pair: Pair = (0, 1),
    confidence: float = 0.95,
    n_resamples: int = 999,
    rng: Seed = 0,
    ax: Axes | None = None,
) -> Axes:
    """Plot the estimate of chi against k, with its pointwise bootstrap band.

    A curve that sinks towards zero as k falls suggests that the tails are independent.

    Parameters
    ----------
    data : array_like, shape (n, d)
    ks : sequence of int
    fit : Fit or sequence of Fit, optional
        The chi of one fit is drawn as a horizontal line, with a mark at its k.
        Several fits are drawn as marks, each at its own k, or as a line if it has none.
    pair : two column names or positions
    confidence, n_resamples, rng
        As for `tailbook.chi`. The seed is fixed by default, so the figure is repeatable.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks())
    >>> ax = tb.plots.chi(losses, range(20, 201, 10), pair=("DAX", "CAC"))
    """
    fits: list[Any] = [] if fit is None else list(fit) if isinstance(fit, Iterable) else [fit]
    values, names, positions = _select_pair(data, pair, fits)
    both = pd.DataFrame(values, columns=names)
    table = estimate_chi(both, ks, confidence=confidence, n_resamples=n_resamples, rng=rng)
    table = table.sort_index()

    ax = k_axes(ax, f"χ of {names[0]} and {names[1]}")
    ax.plot(table.index, table["chi"], ".-", color="C0", label="empirical")
    band = f"{100 * confidence:g}% bootstrap band"
    ax.fill_between(table.index, table["lower"], table["upper"], color="C0", label=band, **BAND)
    fitted = [(each.k, 2 - _pair_stdf(each, positions, [[1, 1]])[0]) for each in fits]
    if marks := [(k, value) for k, value in fitted if k is not None]:
        ax.plot(*np.transpose(marks), "D", color="C1", markersize=4, label="fitted model")
    for k, value in fitted:
        if k is None or len(fits) == 1:
            ax.axhline(value, color="C1", linestyle="--", label=None if k else "fitted, with no k")
    ax.set_ylim(-0.02, 1.02)
    add_legend(ax)
    return ax


def level_sets(
    data: ArrayLike,
    fit: Fit,
    *,
    levels: Sequence[float] = (0.2, 0.4, 0.6, 0.8, 1.0),
    pair: Pair = (0, 1),
    ax: Axes | None = None,
) -> Axes:
    """Plot the curves on which l is constant, for the fit and for the data.

    The curve of level c meets both axes at c. It is a straight line for independent tails, and
    two sides of a square for complete dependence. The data's curves come from the beta estimator
    if the fit used it, and otherwise from the empirical one.

    Parameters
    ----------
    data : array_like, shape (n, d)
        The data that were fitted.
    fit : Fit
    levels : sequence of float
        Values of l, above 0 and at most n / k.
    pair : two column names or positions
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks())[["DAX", "CAC"]]
    >>> ax = tb.plots.level_sets(losses, tb.fit(losses, tb.MaxLinear(2, 3), k=40))
    """
    values, names, positions = _select_pair(data, pair, [fit])
    heights = as_numbers(levels, "levels").reshape(-1, 1)
    k = _extremes(fit, len(values))
    reach = len(values) / k
    if not (len(heights) and (heights > 0).all() and (heights <= reach).all()):
        raise ValueError(f"levels must be above 0 and at most n / k = {reach:.4g}; got {levels}.")
    share = np.linspace(0, 1, RAYS)
    rays = np.column_stack([1 - share, share]) / np.maximum(share, 1 - share)[:, None]
    fitted = heights / _pair_stdf(fit, positions, rays)

    # The estimators are not homogeneous, but they do increase along each ray. The empirical one
    # can equal a level over a whole step, so find both ends of the step and draw its middle.
    targets = np.stack([heights - SLACK, heights + SLACK])
    # One that aims at something else, or need not increase, gives way to the empirical one.
    estimator = beta_stdf if fit.estimator == "beta" else empirical_stdf
    drawn = "beta estimator" if fit.estimator == "beta" else "empirical estimator"
    drawn += "" if drawn.startswith(fit.estimator) else f", k = {k}"
    named = pd.DataFrame(values, columns=names)
    low = np.zeros((2, *fitted.shape))
    high = low + np.minimum(heights + 1 / k, reach)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        estimate = estimator(named, (middle[..., None] * rays).reshape(-1, 2), k=k)
        reached = np.reshape(estimate, middle.shape) >= targets
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)

    ax = labelled_axes(ax, f"x for {names[0]}", f"x for {names[1]}")
    for radii, style, color, label in [
        (high.mean(axis=0), "-", "C0", drawn),
        (fitted, "--", "C1", "fitted model"),
    ]:
        lines = ax.plot(radii.T * rays[:, :1], radii.T * rays[:, 1:], style, color=color)
        lines[0].set_label(label)
    top = heights.max()
    ax.set(xlim=(0, 1.25 * top), ylim=(0, 1.25 * top), aspect="equal")
    add_legend(ax, loc="upper right")
    return ax


def factors(data: ArrayLike, fit: Fit, *, pair: Pair = (0, 1), ax: Axes | None = None) -> Axes:
    """Plot the fitted factors over a histogram of the angles of the extremes.

    On the Pareto scale, the extremes are the rows whose two values add up to n / k or more
    (about 2k of them), and the angle is the second value's share of the sum. A factor with
    loadings (a, b) is a stem at the angle b / (a + b), as high as the share (a + b) / 2 of the
    extremes that it causes. It bears its number; a factor that loads on neither has no angle.

    Parameters
    ----------
    data : array_like, shape (n, d)
        The data that were fitted.
    fit : Fit
        Of a max-linear or Marshall-Olkin model.
    pair : two column names or positions
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks())[["DAX", "CAC"]]
    >>> ax = tb.plots.factors(losses, tb.fit(losses, tb.MaxLinear(2, 3), k=40))
    """
    values, names, positions = _select_pair(data, pair, [fit])
    if getattr(fit, "loadings", None) is None:
        raise TypeError(
            f"A {type(fit.model).__name__} model has no factors. "
            "Fit MaxLinear or MarshallOlkin, or look at level_sets."
        )
    loadings = fit.loadings.to_numpy()[positions]
    present = np.flatnonzero(loadings.sum(axis=0) > 0)
    totals = loadings[:, present].sum(axis=0)
    # Factors can coincide on a pair of the variables; their shares then add up.
    stems, stem_of = np.unique((loadings[1, present] / totals).round(10), return_inverse=True)
    masses = np.bincount(stem_of, totals / 2)

    pareto = _on_pareto_scale(values)
    k = _extremes(fit, len(values))
    extremes = pareto[pareto.sum(axis=1) >= len(values) / k]
    if not len(extremes):
        raise ValueError(f"Ties leave no row extreme at k = {k}. Fit with a larger k.")
    angles = extremes[:, 1] / extremes.sum(axis=1)
    counts, bins = np.histogram(angles, bins=ANGLE_BINS, range=(0, 1))

    ax = labelled_axes(ax, f"Angle: 0 is {names[0]} alone, 1 is {names[1]} alone", "Share")
    label = f"{len(angles)} extremes"
    ax.stairs(counts / len(angles), bins, fill=True, color="C0", alpha=0.55, label=label)
    ax.vlines(stems, 0, masses, color="C1", linewidth=2)
    ax.plot(stems, masses, "o", color="C1", label="fitted factors")
    for stem, top in enumerate(zip(stems, masses, strict=True)):
        numbers = ", ".join(str(factor + 1) for factor in present[stem_of == stem])
        ax.annotate(numbers, top, xytext=(0, 6), textcoords="offset points", ha="center")
    ax.set(xlim=(-0.05, 1.05), ylim=(0, 1.35 * max(masses.max(), counts.max() / len(angles))))
    add_legend(ax, loc="upper center", ncols=2)
    return ax


def chi_by_distance(
    data: ArrayLike,
    fit: Fit | Mapping[str, Fit],
    *,
    by_direction: bool = False,
    within: float = np.inf,
    ax: Axes | None = None,
) -> Axes:
    """Plot the estimated chi of each pair of sites against its distance, with the fitted curve.

    All pairs are shown, whether the fit used them or not. The estimates share the fit's k and
    estimator, except that the empirical one stands in for the integrated. The extremal
    coefficient is 2 - chi. An anisotropic fit is drawn as the band that its directions span.

    Parameters
    ----------
    data : array_like, shape (n, d)
        The data that were fitted.
    fit : Fit or mapping
        Of a `BrownResnick` or `Smith` model. Several fits to the same sites, by their names in
        the legend, give a curve each; the estimates are those of the first.
    by_direction : bool, default False
        Colour the pairs by four sectors of the compass, each with the curve along its middle.
    within : float, optional
        Leave out the pairs that lie farther apart.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import tailbook as tb
    >>> maxima = tb.datasets.load_irish_wind().resample("YS").max()
    >>> model = tb.BrownResnick(tb.datasets.load_irish_stations(), lonlat=True)
    >>> ax = tb.plots.chi_by_distance(maxima, tb.fit(maxima, model, estimator="madogram"))
    """
    fits = dict(fit) if isinstance(fit, Mapping) else {"fitted model": fit}
    if not fits or (check_switch(by_direction, "by_direction") and len(fits) > 1):
        raise ValueError(f"Got {len(fits)} fits. Give one or, without by_direction, several.")
    values, _ = _fitted_data(data, list(fits.values()))
    models: list[Any] = [each.model for each in fits.values()]
    for model in models:
        if not hasattr(model, "pairs"):
            raise TypeError(f"{model} has no sites. Fit BrownResnick or Smith.")
        if model.lonlat != models[0].lonlat:
            raise ValueError("The fits measure distance differently. Give all the same lonlat.")
    first = next(iter(fits.values()))
    pairs = models[0].pairs(within)
    pairs["chi"] = _estimated_chi(values, first, pairs.index)

    ax = labelled_axes(ax, "Distance" + " (km)" * models[0].lonlat, "Tail dependence, χ")
    grid = np.linspace(0, 1, 200) ** 2 * 1.03 * pairs["distance"].max()
    alpha = 0.6 if len(pairs) < 300 else 0.25
    dots: dict[str, Any] = {"alpha": alpha, "markeredgewidth": 0, "rasterized": len(pairs) > 10_000}
    if by_direction:
        sectors = np.round(pairs["direction"] / 45) % 4
        for i, (direction, name) in enumerate(SECTORS.items()):
            own, curve = pairs[sectors == i], models[0].chi(grid, first.params, direction=direction)
            ax.plot(own["distance"], own["chi"], MARKERS[i], color=f"C{i}", **dots)
            # The curve's marker shows only in the legend.
            ax.plot(grid, curve, MARKERS[i] + DASHES[i], color=f"C{i}", markevery=[], label=name)
    else:
        ax.plot(pairs["distance"], pairs["chi"], "o", color=GREY, label="pairs of sites", **dots)
        for i, (name, each) in enumerate(fits.items()):
            curves = models[i].chi(grid, each.params, direction=np.arange(0, 180, 2)[:, None])
            if models[i].anisotropic:
                band = curves.min(axis=0), curves.max(axis=0)
                ax.fill_between(grid, *band, color=f"C{i}", alpha=0.15, linewidth=0)
            middle = np.median(curves, axis=0)
            ax.plot(grid, middle, color=f"C{i}", linestyle=DASHES[i % 4], label=plain(str(name)))
    ax.set(xlim=(0, grid[-1]), ylim=(min(0, pairs["chi"].min() - 0.03), max(1, pairs["chi"].max())))
    add_legend(ax, loc="upper right", ncols=2)
    return ax


def _estimated_chi(values: Array, fit: Fit, pairs: pd.Index) -> Array:
    """NaN for a pair with too few rows in common."""
    fitted, d = workings(fit)[0], fit.model.d
    rule = Empirical(fit.points) if fit.estimator == "integrated" else fitted.estimator
    names = pd.Index(fit.model.column_labels or range(d))
    sites = np.column_stack([names.get_indexer(pairs.get_level_values(side)) for side in (0, 1)])
    present = 1.0 - np.isnan(values)
    overlap = (present.T @ present)[tuple(sites.T)]
    shown = np.flatnonzero([enough_overlap(int(rows), fitted.n, fitted.k) for rows in overlap])
    if len(shown) < len(pairs):
        warn(
            f"{len(pairs) - len(shown)} of {len(pairs)} pairs of sites have too few rows in "
            "common, and are not shown.",
            DataWarning,
        )
    chi = np.full(len(pairs), np.nan)
    for rows in batches(len(shown), d, 2_000_000):
        points = on_pairs(d, sites[shown[rows]], np.ones((1, 2)))
        chi[shown[rows]] = 2 - Estimate(values, rule.at(points), fitted.k).values
    return chi


def _fitted_data(data: ArrayLike, fits: Sequence[Fit]) -> tuple[Array, tuple[str, ...]]:
    """Return the values behind `fits`, gaps included, in the order of the first one's columns."""
    table, *_ = [fitted_table(data, fit) for fit in fits]
    return table.to_numpy(), tuple(table)


def _select_pair(
    data: ArrayLike, pair: Pair, fits: Sequence[Fit] = ()
) -> tuple[Array, list[str], list[int]]:
    """Return the values, names and positions of two columns of the data behind `fits`.

    Given a fit, rows with a gap in either column are left out, as they were by the fit.
    """
    values, columns = _fitted_data(data, fits) if fits else check_data(data)
    positions = [_position(column, columns) for column in pair] if np.iterable(pair) else []
    if isinstance(pair, str) or len(positions) != 2 or positions[0] == positions[1]:
        raise ValueError(f"pair must be two different columns, such as (0, 1); got {pair!r}.")
    both = values[:, positions]
    return both[~np.isnan(both).any(axis=1)], [columns[j] for j in positions], positions


def _position(column: object, columns: tuple[str, ...]) -> int:
    if isinstance(column, str) and columns.count(column) == 1:
        return columns.index(column)
    if isinstance(column, int | np.integer) and 0 <= column < len(columns):
        return int(column)
    raise ValueError(
        f"pair has {column!r}, which is not one column of the data. Use names from "
        f"{list(columns)}, or positions from 0 to {len(columns) - 1}."
    )


def _pair_stdf(fit: Fit, positions: list[int], points: ArrayLike) -> Array:
    """Return the fitted l of two variables alone: zeros stand for all the others."""
    padded = np.zeros((np.shape(points)[0], len(fit.columns)))
    padded[:, positions] = points
    return np.asarray(fit.stdf(padded))


def _on_pareto_scale(values: Array) -> Array:
    return len(values) / (len(values) + 0.5 - stats.rankdata(values, axis=0))


def _extremes(fit: Fit, rows: int) -> int:
    """The k for a plot of this many rows: the fit's share of them, or a quarter if it has no k."""
    share = 0.25 if fit.k is None else fit.k / fit.n
    if fit.estimator == "corrected":  # it is as noisy as the empirical one at a quarter of its k
        share /= 4
    return max(1, round(share * rows))
