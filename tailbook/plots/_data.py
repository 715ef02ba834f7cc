"""Plots for a first look at the data, and for choosing k."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy import optimize, spatial, stats

from ..choice_of_k import KChoice
from ..coefficients import chi as estimate_chi
from ..exceptions import each_kind_of_warning_once
from ..fitting import Fit
from ..fitting import fit as fit_model
from ..margins import GPDFit, is_fitted_to
from ..models import Model
from ..models.checks import check_model
from ..numerics import Array, Seed
from ..practice.options import check_count, check_k, check_ks, check_probability
from ..practice.tables import as_frame, check_data, check_series, in_time_order, series_name
from ._common import (
    DASHES,
    GREY,
    Pair,
    add_legend,
    k_axes,
    labelled_axes,
    line_style,
    on_pareto_scale,
    pair_stdf,
    plain,
    select_pair,
)

MAX_LAGS = 10_000


def gpd(losses: ArrayLike, gpd_fit: GPDFit, *, ax: Axes | None = None) -> Axes:
    """Plot the fitted tail over the losses above its threshold, on a log scale.

    The i-th largest of n losses is drawn at the probability i / (n + 1). The band holds that
    loss with probability 95% if the fitted tail is the true one. An exponential tail is a
    straight line, and a heavier one bends upwards.

    Parameters
    ----------
    losses : array_like
        One series.
    gpd_fit : GPDFit
        The result of `tailbook.fit_gpd`.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import tailbook as tb
    >>> dax = tb.log_losses(tb.datasets.load_eu_stocks())["DAX"]
    >>> ax = tb.plots.gpd(dax, tb.fit_gpd(dax))
    """
    values = check_series(losses, "losses")
    if not isinstance(gpd_fit, GPDFit):
        raise TypeError(f"gpd_fit must be the result of fit_gpd; got {type(gpd_fit).__name__}.")
    largest = np.sort(values[values > gpd_fit.threshold])[::-1]
    if not is_fitted_to(gpd_fit, values):
        raise ValueError(
            f"The GPD was fitted to {gpd_fit.n_excesses} excesses in {gpd_fit.n} losses, but "
            f"these have {len(largest)} in {len(values)}. Pass the series that was fitted."
        )
    order = np.arange(1, len(largest) + 1)
    observed = order / (len(values) + 1)
    rate = gpd_fit.n_excesses / gpd_fit.n
    # Uniform order statistics have beta laws.
    low, high = (
        gpd_fit.tail_quantile(rate * stats.beta.ppf(side, order, order[::-1]))
        for side in (0.975, 0.025)
    )
    curve = np.geomspace(observed[0] / 2, rate, 200)

    name = series_name(losses) or gpd_fit.name
    ax = labelled_axes(ax, f"Level of {name}" if name else "Level", "Probability of exceeding it")
    ax.fill_betweenx(observed, low, high, color="C1", alpha=0.2, linewidth=0, label="95% band")
    ax.plot(gpd_fit.tail_quantile(curve), curve, color="C1", label="fitted GPD")
    ax.plot(largest, observed, ".", color="C0", label="observed")
    ax.set_yscale("log")
    # A heavy tail's band would squeeze the data into a corner.
    span = largest[0] - gpd_fit.threshold
    ax.set_xlim(gpd_fit.threshold - 0.03 * span, largest[0] + 0.25 * span)
    add_legend(ax, loc="upper right", reverse=True)
    return ax


def extremogram(
    data: ArrayLike, *, lags: int = 20, quantile: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Plot, for each column, how often an extreme is followed by another, h rows later.

    With independent rows, which the tests assume, about 95% of the points fall in the band.
    Many points above it show that extremes cluster in time.

    Parameters
    ----------
    data : array_like, shape (n,) or (n, d)
        Rows in order of time, or with dates.
    lags : int
        The largest lag h, at most n / 2 and 10,000.
    quantile : float
        An extreme is a value strictly above this quantile of its column.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import tailbook as tb
    >>> ax = tb.plots.extremogram(tb.log_losses(tb.datasets.load_eu_stocks()))
    """
    values, columns = _one_or_more_columns(in_time_order(as_frame(data)))
    n = len(values)
    lags = check_count(lags, "lags", maximum=min(n // 2, MAX_LAGS))
    quantile = check_probability(quantile, "quantile")
    steps = np.arange(1, lags + 1)
    shares, lows, highs = [], [], []
    for column, name in zip(values.T, columns, strict=True):
        extreme = column > np.quantile(column, quantile)
        times = np.flatnonzero(extreme)
        trials = np.searchsorted(times, n - steps)
        if trials[-1] == 0:
            raise ValueError(
                f"{name} has no value above its {quantile:g} quantile before the last {lags} "
                "rows. Lower the quantile, or the number of lags."
            )
        hits = [extreme[times[:count] + h].sum() for h, count in zip(steps, trials, strict=True)]
        low, high = stats.hypergeom.interval(0.95, n - 1, len(times) - 1, trials)
        shares.append(hits / trials)
        lows.append(low / trials)
        highs.append(high / trials)

    ax = labelled_axes(ax, "Lag, in rows", "Probability of another extreme")
    for index, (share, name) in enumerate(zip(shares, columns, strict=True)):
        ax.plot(steps, share, marker=".", label=plain(name), **line_style(index))
    ax.fill_between(
        steps,
        np.min(lows, axis=0),
        np.max(highs, axis=0),
        color=GREY,
        alpha=0.2,
        linewidth=0,
        label="independent",
    )
    ax.set_ylim(0, max(1.35 * max(np.max(shares), np.max(highs)), 0.01))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    add_legend(ax, ncols=3, columnspacing=1)
    return ax


def _one_or_more_columns(data: ArrayLike) -> tuple[Array, tuple[str, ...]]:
    shape = np.shape(data) if hasattr(data, "shape") else np.asarray(data, dtype=object).shape
    if len(shape) == 1 or shape[1:] == (1,):
        return check_series(data, "data")[:, None], (series_name(data) or "data",)
    return check_data(data)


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
    values, names, _ = select_pair(data, pair)
    n = len(values)
    k = None if k is None else check_k(k, n)
    ax = labelled_axes(ax, f"{names[0]}, Pareto scale", f"{names[1]}, Pareto scale")
    (points,) = ax.loglog(*on_pareto_scale(values).T, ".", color="C0", alpha=0.6, markeredgewidth=0)
    points.set_rasterized(n > 10_000)  # or a PDF of the figure takes megabytes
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
        Several fits are drawn as marks, each at its own k.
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
    values, names, positions = select_pair(data, pair, fits)
    table = estimate_chi(
        pd.DataFrame(values, columns=names),
        ks,
        confidence=confidence,
        n_resamples=n_resamples,
        rng=rng,
    ).sort_index()

    ax = k_axes(ax, f"χ of {names[0]} and {names[1]}")
    ax.plot(table.index, table["chi"], ".-", color="C0", label="empirical")
    band = f"{100 * confidence:g}% bootstrap band"
    ax.fill_between(
        table.index, table["lower"], table["upper"], color="C0", alpha=0.2, linewidth=0, label=band
    )
    if fits:
        fitted = [2 - pair_stdf(each, positions, [[1, 1]])[0] for each in fits]
        marks = [each.k for each in fits]
        ax.plot(marks, fitted, "D", color="C1", markersize=4, label="fitted model")
        if len(fits) == 1:
            ax.axhline(fitted[0], color="C1", linestyle="--")
    ax.set_ylim(-0.02, 1.02)
    add_legend(ax)
    return ax


def k_ladder(choice: KChoice, *, ax: Axes | None = None) -> Axes:
    """Plot the empirical and corrected estimates of l(1, 1) at each k that was tried.

    Steps at which the two drift apart are crossed, and the choice is a vertical line. The
    verdicts rest on more points than (1, 1), so a step can be crossed where the curves meet.

    Parameters
    ----------
    choice : KChoice
        The result of `tailbook.choose_k`, or a fit's ``k_choice``.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import tailbook as tb
    >>> data = tb.Logistic(2).sample(5000, [0.5], rng=0)
    >>> ax = tb.plots.k_ladder(tb.choose_k(data, tb.Logistic(2)))
    """
    if not isinstance(choice, KChoice):
        raise TypeError(f"choice must be the result of choose_k; got {type(choice).__name__}.")
    steps, drifting = choice.steps, choice.steps[~choice.steps["steady"]]
    ax = labelled_axes(ax, "Number of extremes, k", "Estimate of ℓ(1, 1)")
    ax.plot(steps["k"], steps["empirical"], "o-", color="C0", label="empirical")
    ax.plot(steps["k"], steps["corrected"], "s--", color="C1", label="corrected")
    if len(drifting):
        ax.plot(drifting["k"], drifting["empirical"], "kx", markersize=11, label="drifting")
    ax.axvline(choice.k, color=GREY, linestyle=":", label=f"chosen: k = {choice.k}")
    ax.set_xscale("log")
    ax.set_xticks(steps["k"], labels=steps["k"].astype(str))
    ax.minorticks_off()
    add_legend(ax)
    return ax


def estimates_over_k(
    data: ArrayLike,
    model: Model,
    ks: Iterable[int],
    *,
    parameters: Sequence[str] | None = None,
    ax: Axes | None = None,
    **fit_options: Any,
) -> Axes:
    """Fit the model at each k, and plot the estimates with pointwise 95% bands.

    Look for a range of k over which they are stable. A band has a gap where the estimate is on
    the boundary, since it is not normal there. Each factor of a max-linear model is followed
    to the nearest one at the next k. Factors are numbered by their decreasing sum over all the
    fits, which need not be their order in any one of them.

    Parameters
    ----------
    data, model
        As for `tailbook.fit`.
    ks : sequence of int
    parameters : sequence of str, optional
        The names of those to show. By default, all.
    ax : matplotlib.axes.Axes, optional
    **fit_options
        Passed to `tailbook.fit`.

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks())[["DAX", "CAC"]]
    >>> ax = tb.plots.estimates_over_k(losses, tb.Logistic(2), range(20, 101, 10))
    """
    ks = sorted(set(check_ks(ks, len(check_data(data, check_model(model).d, gaps=None)[0]))))
    names = list(model.names)
    shown = names if parameters is None else np.atleast_1d(parameters).tolist()
    if not shown or not set(shown) <= set(names):
        raise ValueError(f"parameters must be some of {names}; got {parameters!r}.")
    with each_kind_of_warning_once():
        fits = [fit_model(data, model, k=k, **fit_options) for k in ks]
    estimates = np.array([fit.params for fit in fits])
    errors = np.array([fit.stderr.mask(fit.on_boundary) for fit in fits])
    styles = {name: line_style(index) for index, name in enumerate(shown)}
    free_loadings = hasattr(fits[0], "loadings") and fits[0].loadings.size == len(names)
    if free_loadings:
        places = _follow_factors(estimates.reshape(len(ks), model.d, -1))
        estimates, errors = (np.take_along_axis(each, places, 1) for each in (estimates, errors))
        if model.d <= len(DASHES):
            for name in shown:
                variable, factor = divmod(names.index(name), len(names) // model.d)
                styles[name] = {"color": f"C{factor}", "linestyle": DASHES[variable]}

    ax = k_axes(ax, "Estimate")
    for name, style in styles.items():
        estimate = estimates[:, names.index(name)]
        margin = stats.norm.ppf(0.975) * errors[:, names.index(name)]
        ax.plot(ks, estimate, marker=".", label=plain(name), **style)
        ax.fill_between(
            ks, estimate - margin, estimate + margin, color=style["color"], alpha=0.1, linewidth=0
        )
    if free_loadings:
        # The band of a barely identified loading can dwarf the range that loadings have.
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, -0.03), min(high, 1.03))
    add_legend(ax, ncols=min(len(shown), 3))
    return ax


def _follow_factors(loadings: Array) -> Array:
    """Return, for each (d, r) matrix in a sequence, its flat indices in a consistent order."""
    count, d, r = loadings.shape
    orders = np.tile(np.arange(r), (count, 1))
    for step in range(1, count):
        distances = spatial.distance.cdist(loadings[step - 1].T[orders[step - 1]], loadings[step].T)
        orders[step] = optimize.linear_sum_assignment(distances)[1]
    totals = np.take_along_axis(loadings.sum(axis=1), orders, 1).sum(axis=0)
    orders = orders[:, np.argsort(-totals, kind="stable")]
    return (r * np.arange(d)[:, None] + orders[:, None, :]).reshape(count, -1)
