"""Plots that check the other steps of an analysis: a margin, clustering, k, a test and a risk."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy import optimize, spatial, stats

from ..choice_of_k import KChoice
from ..exceptions import TailbookWarning, each_kind_of_warning_once
from ..fitting import fit as fit_model
from ..margins import GPDFit, is_fitted_to
from ..models import Model
from ..models.checks import check_model
from ..numerics import SLACK, Array
from ..practice.options import check_count, check_ks, check_probability
from ..practice.tables import as_frame, check_data, check_series, in_time_order, series_name
from ..risk import JointRisk
from ..testing import BoundaryTest
from ._axes import BAND, DASHES, GREY, add_legend, k_axes, labelled_axes, line_style, plain

MAX_LAGS = 10_000
NULL_BINS = 30
RISK_LEVELS = 25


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
    chances = stats.beta.interval(0.95, order, order[::-1], scale=rate)
    high, low = map(gpd_fit.tail_quantile, chances)
    curve = np.geomspace(observed[0] / 2, rate, 200)

    name = series_name(losses) or gpd_fit.name
    ax = labelled_axes(ax, f"Level of {name}" if name else "Level", "Probability of exceeding it")
    ax.fill_betweenx(observed, low, high, color="C1", label="95% band", **BAND)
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
    shares, bands = [], []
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
        shares.append(hits / trials)
        bands.append(stats.hypergeom.interval(0.95, n - 1, len(times) - 1, trials) / trials)
    low, high = np.min(bands, axis=(0, 1)), np.max(bands, axis=(0, 1))  # one band for all columns

    ax = labelled_axes(ax, "Lag, in rows", "Probability of another extreme")
    for index, (share, name) in enumerate(zip(shares, columns, strict=True)):
        ax.plot(steps, share, marker=".", label=plain(name), **line_style(index))
    ax.fill_between(steps, low, high, color=GREY, label="independent", **BAND)
    ax.set_ylim(0, max(1.35 * max(np.max(shares), high.max()), 0.01))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    add_legend(ax, ncols=3, columnspacing=1)
    return ax


def _one_or_more_columns(data: ArrayLike) -> tuple[Array, tuple[str, ...]]:
    shape = np.shape(data) if hasattr(data, "shape") else np.asarray(data, dtype=object).shape
    if len(shape) == 1 or shape[1:] == (1,):
        return check_series(data, "data")[:, None], (series_name(data) or "data",)
    return check_data(data)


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
    lows, highs = (estimates + z * errors for z in stats.norm.interval(0.95))
    for name, style in styles.items():
        j = names.index(name)
        ax.plot(ks, estimates[:, j], marker=".", label=plain(name), **style)
        ax.fill_between(ks, lows[:, j], highs[:, j], color=style["color"], alpha=0.1, linewidth=0)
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
    counts, bins = np.histogram(draws[draws > 0], bins=NULL_BINS, range=(0, edge))
    width = edge / NULL_BINS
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
    # A warning here would be about levels that nobody asked for.
    with warnings.catch_warnings(action="ignore", category=TailbookWarning):
        curve = risk.at(_through(risk)) if single else risk
    levels, name = curve.levels, (curve.levels.nunique() > 1).idxmax()
    order = np.argsort(levels[name].to_numpy())
    x = levels[name].to_numpy()[order]
    if (levels.nunique(axis=1) == 1).all():
        name = ", ".join(levels) if levels.shape[1] <= 3 else "every variable"
    elif single:
        name = f"{name}, with the others in step"

    condition = ", given the condition" if risk.given else ""
    ax = labelled_axes(ax, f"Level of {name}", f"Probability that all exceed{condition}")
    n = max(curve.n, 1)
    first = "observed" not in [line.get_label() for line in ax.lines]
    drawn = len(ax.collections)  # the curves of two models can coincide, so their dashes differ
    style = {**line_style(drawn), "linestyle": DASHES[drawn % len(DASHES)]}
    seen = np.where(curve.observed > 0, curve.observed / n, np.nan)[order]
    if first:
        ax.plot(x, seen, "o", color="0.15", markersize=3.5, label="observed", zorder=3)
    ax.fill_between(x, curve.low[order], curve.high[order], color=style["color"], **BAND)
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
    return pd.DataFrame([case + t * step for t in np.linspace(-back, ahead, RISK_LEVELS)])
