"""Plots that set a fit, a test or a risk beside the data."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..estimate import Estimate
from ..exceptions import DataWarning, TailbookWarning, warn
from ..fitting import Fit, workings
from ..numerics import SLACK, Array, batches
from ..numerics.counting import on_pairs
from ..practice.gaps import enough_overlap
from ..practice.options import check_switch
from ..practice.tables import as_numbers
from ..risk import JointRisk
from ..stdf import Empirical, beta_stdf, empirical_stdf
from ..testing import BoundaryTest
from ._common import (
    DASHES,
    GREY,
    Pair,
    add_legend,
    fitted_data,
    labelled_axes,
    line_style,
    on_pareto_scale,
    pair_stdf,
    plain,
    select_pair,
)

RAYS = 121
BISECTIONS = 11
ANGLE_BINS = 15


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
    values, names, positions = select_pair(data, pair, [fit])
    heights = as_numbers(levels, "levels").reshape(-1, 1)
    k = _extremes(fit, len(values))
    reach = len(values) / k
    if not (len(heights) and (heights > 0).all() and (heights <= reach).all()):
        raise ValueError(f"levels must be above 0 and at most n / k = {reach:.4g}; got {levels}.")
    share = np.linspace(0, 1, RAYS)
    rays = np.column_stack([1 - share, share]) / np.maximum(share, 1 - share)[:, None]
    fitted = heights / pair_stdf(fit, positions, rays)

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
    values, names, positions = select_pair(data, pair, [fit])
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

    pareto = on_pareto_scale(values)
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


def _extremes(fit: Fit, rows: int) -> int:
    """The k for a plot of this many rows: the fit's share of them, or a quarter if it has no k."""
    share = 0.25 if fit.k is None else fit.k / fit.n
    if fit.estimator == "corrected":  # it is as noisy as the empirical one at a quarter of its k
        share /= 4
    return max(1, round(share * rows))


SECTORS = {0: "N-S", 45: "NE-SW", 90: "E-W", 135: "SE-NW"}
MARKERS = "o^sD"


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
    values, _ = fitted_data(data, list(fits.values()))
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
    dots: dict[str, Any] = {
        "alpha": 0.6 if len(pairs) < 300 else 0.25,
        "markeredgewidth": 0,
        "rasterized": len(pairs) > 10_000,
    }
    if by_direction:
        sectors = np.round(pairs["direction"] / 45) % 4
        for i, (direction, name) in enumerate(SECTORS.items()):
            own, curve = pairs[sectors == i], models[0].chi(grid, first.params, direction=direction)
            ax.plot(own["distance"], own["chi"], MARKERS[i], color=f"C{i}", **dots)
            style = {"linestyle": DASHES[i], "marker": MARKERS[i], "markevery": []}
            ax.plot(grid, curve, color=f"C{i}", label=name, **style)  # type: ignore[arg-type]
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


BINS = 30


def null_distribution(test: BoundaryTest, *, level: float = 0.05, ax: Axes | None = None) -> Axes:
    """Plot the null distribution of a test, with its critical value and the observed statistic.

    Heights are probabilities, and add up to one. The draws that are exactly zero stand apart as
    a stem, and those beyond the right edge as a hatched bar. An observed statistic far beyond
    the edge is marked by an arrowhead.

    Parameters
    ----------
    test : BoundaryTest
        The result of `tailbook.boundary_test`.
    level : float
        The significance level of the critical value.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks())[["DAX", "CAC"]]
    >>> test = tb.boundary_test(
    ...     losses, tb.MaxLinear(2, 3), null=tb.MarshallOlkin(2), k=40, n_resamples=99, rng=0
    ... )
    >>> ax = tb.plots.null_distribution(test)
    """
    if not isinstance(test, BoundaryTest):
        raise TypeError(f"test must be the result of boundary_test; got {type(test).__name__}.")
    draws = np.asarray(test.null_distribution)
    critical = test.critical_value(level)
    # A long tail, or a statistic far out in it, would squeeze the distribution into one bar.
    marks = np.array([np.quantile(draws, 0.99, method="higher"), critical])
    edge = marks[np.isfinite(marks)].max(initial=0)
    if edge == 0 or test.statistic <= 3 * edge:
        edge = max(edge, test.statistic) or 1.0
    counts, bins = np.histogram(draws[draws > 0], bins=BINS, range=(0, edge))
    width = edge / BINS
    at_zero, beyond = float(np.mean(draws <= 0)), float(np.mean(draws > edge))

    ax = labelled_axes(ax, f"{test.statistic_name.capitalize()} statistic", "Probability under H0")
    source = "bootstrap" if test.calibration == "bootstrap" else "limit law"
    ax.stairs(counts / len(draws), bins, fill=True, color="C0", alpha=0.55, label=source)
    if at_zero:
        label = f"{_percent(at_zero)} of draws are exactly 0"
        ax.plot([0, 0], [0, at_zero], "o-", markevery=[1], color="C0", linewidth=2.5, label=label)
    if beyond:
        label = f"{_percent(beyond)} of draws lie off the scale"
        ax.bar(edge + width, beyond, width, fill=False, hatch="////", edgecolor="C0", label=label)
    if np.isfinite(critical):
        label = f"{100 * level:g}% critical value: {critical:.3g}"
        ax.axvline(critical, ymax=0.55, color=GREY, linestyle="--", label=label)
    label = f"observed: {test.statistic:.3g} (p = {test.pvalue:.2g})"
    if test.statistic <= edge:
        ax.axvline(test.statistic, ymax=0.55, color="C1", label=label)
    else:
        ax.plot(0.985, 0.15, ">", color="C1", markersize=9, transform=ax.transAxes, label=label)
    ax.set_xlim(-width, edge + 2 * width)
    ax.set_ylim(bottom=0)
    add_legend(ax, loc="upper right")
    return ax


def _percent(share: float) -> str:
    return f"{100 * share:.0f}%" if share >= 0.0095 else "under 1%"


_LEVELS = 25
_OBSERVED = "observed"


def joint_risk(risk: JointRisk, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot a joint risk against the level, with its band and the observed frequencies.

    The band runs off the foot of the logarithmic axis where its lower end is tiny or 0.

    Parameters
    ----------
    risk : JointRisk
        The result of `tailbook.joint_risk`. Several cases are drawn against the level of the
        first variable that varies. One case is marked on a curve along which all the levels
        grow in proportion.
    label : str, optional
        For the legend; by default the model. Draw on the same axes to compare models.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks())[["DAX", "CAC"]]
    >>> risk = tb.joint_risk(losses, tb.Logistic(2), {"DAX": 5, "CAC": 5}, k=40, rng=0)
    >>> ax = tb.plots.joint_risk(risk)
    """
    if not isinstance(risk, JointRisk):
        raise TypeError(f"risk must be the result of joint_risk; got {type(risk).__name__}.")
    single = len(risk.levels) == 1
    with warnings.catch_warnings(
        action="ignore", category=TailbookWarning
    ):  # of levels not asked for
        curve = risk.at(_through(risk)) if single else risk
    levels, name = curve.levels, (curve.levels.nunique() > 1).idxmax()
    order = np.argsort(levels[name].to_numpy())
    x = levels[name].to_numpy()[order]
    if (levels.nunique(axis=1) == 1).all():
        name = ", ".join(levels) if levels.shape[1] <= 3 else "every variable"
    elif single:
        name = f"{name}, with the others in step"

    ax = labelled_axes(
        ax,
        f"Level of {name}",
        "Probability that all exceed" + ", given the condition" * bool(risk.given),
    )
    n = max(curve.n, 1)
    first = _OBSERVED not in [line.get_label() for line in ax.lines]
    drawn = len(ax.collections)  # the curves of two models can coincide, so their dashes differ
    style = {**line_style(drawn), "linestyle": DASHES[drawn % len(DASHES)]}
    seen = np.where(curve.observed > 0, curve.observed / n, np.nan)[order]
    if first:
        ax.plot(x, seen, "o", color="0.15", markersize=3.5, label=_OBSERVED, zorder=3)
    ax.fill_between(
        x, curve.low[order], curve.high[order], color=style["color"], alpha=0.18, linewidth=0
    )
    model = "no model" if risk.fit is None else risk.fit.model
    text = f"{model if label is None else label}, {100 * risk.confidence:g}% band"
    ax.plot(x, curve.estimate[order], label=plain(text), **style)
    if single:
        ax.axvline(risk.levels.iloc[0, 0], color=GREY, linestyle=":", linewidth=1)
    foot = min(curve.high[curve.high > 0].min(initial=1) / 1000, 0.1 / n)
    top = max(curve.high.max(), curve.observed.max() / n, 1 / n) * 2
    if not first:
        foot, top = min(foot, ax.get_ylim()[0]), max(top, ax.get_ylim()[1])
    ax.set_ylim(foot, top)
    ax.set_yscale("log")
    add_legend(ax, loc="lower left")
    return ax


def _through(risk: JointRisk) -> pd.DataFrame:
    """Levels from the thresholds to beyond the one case: its multiples, if all are positive."""
    case = risk.levels.iloc[0]
    thresholds = pd.Series({name: risk.margins[name].threshold for name in case.index})
    if not np.isfinite(case).all():
        raise ValueError("An infinite level cannot be drawn. Give finite levels.")
    step = case if (thresholds > 0).all() else pd.Series(1.0, index=case.index)
    back = max(((case - thresholds) / step).min() * (1 - SLACK), 0)
    ahead = max(back / 2, *(risk.margins[name].scale / step[name] for name in case.index))
    return pd.DataFrame([case + t * step for t in np.linspace(-back, ahead, _LEVELS)])
