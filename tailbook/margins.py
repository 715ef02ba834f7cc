"""The tail of one variable: the generalised Pareto distribution (GPD), and its likelihood.

The book's chapter is "Extremes of one variable".
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from .exceptions import DataWarning, FitWarning, warn
from .numerics import PRECISION, ROUNDING, SLACK, Array, in_batches
from .practice import Summary
from .practice.clustering import design_effect, plainly_clustered
from .practice.options import check_count, check_probability
from .practice.readings import excesses_over
from .practice.screening import warn_if_suspect
from .practice.tables import as_frame, as_numbers, check_series, in_time_order, series_name

MIN_EXCESSES = 10
FEWEST_EXCESSES = 5  # however strongly they cluster, the excesses count for this many
_NEGLIGIBLE = 12  # a log-likelihood this far below the best
# Values of log(1 + shape / scale * largest excess), which is about shape * log(number of excesses).
_POSITIONS = np.sinh(np.linspace(-4, 6.5, 211))


@dataclass(frozen=True, repr=False, eq=False)
class GPDFit(Summary):
    """The tail of one variable, as returned by `fit_gpd`.

    Attributes
    ----------
    threshold : float
        The level above which the model holds.
    scale, shape : float
        Maximum likelihood estimates. The scale is in the units of the losses.
    stderr : pandas.Series
        Standard errors of ``"scale"`` and ``"shape"``, from the observed information.
        They are NaN when the shape is -1/2 or less. If extremes plainly cluster and `fit_gpd`
        was given no window, reading them gives a warning.
    n_excesses : int
        The number of losses strictly above the threshold. Where a record mixes resolutions, a
        coarse reading counts in part.
    n : int
        The number of losses.
    name : str or None
        The name of the series, if it had one.

    Examples
    --------
    >>> import numpy as np, tailbook as tb
    >>> tail = tb.fit_gpd(np.random.default_rng(0).exponential(size=20_000))
    >>> round(tail.survival(tail.tail_quantile(0.001)), 6)
    0.001
    """

    threshold: float
    scale: float
    shape: float
    stderr: pd.Series
    n_excesses: int
    n: int
    name: str | None = None
    _excesses: Array | None = field(default=None, repr=False)
    _rows: Array | None = field(default=None, repr=False)
    _n_recorded: int | None = field(default=None, repr=False)  # readings above the threshold
    _labels: pd.Index | None = field(default=None, repr=False)
    _window: int = field(default=0, repr=False)
    _clustered: bool = field(default=False, repr=False)  # and no window was given

    def __getattribute__(self, name: str) -> Any:
        if name == "stderr":  # the estimates hold under clustering, so only this draws a warning
            self._warn_if_clustered()
        return super().__getattribute__(name)

    def _warn_if_clustered(self) -> None:
        if self._clustered:
            warn(
                f"The extremes{self._of_name()} come in clusters, so standard errors and intervals "
                "are too small. Pass window=, the most rows that a cluster spans, or window=0 to "
                "take the rows as independent all the same.",
                DataWarning,
            )

    def survival(self, x: ArrayLike) -> Any:
        """Return the probability that a loss exceeds `x`, at or above the threshold.

        The probability is unconditional: it is ``n_excesses / n`` at the threshold.
        """
        levels = as_numbers(x, "levels")
        if (levels < self.threshold).any():
            raise ValueError(
                f"The tail{self._of_name()} is modelled only from the threshold "
                f"{self.threshold:.6g} up, but the level {levels.min():.6g} is below it. "
                "Raise the level, or fit the tail with a lower quantile."
            )
        rate = self.n_excesses / self.n
        result = gpd_survival(levels - self.threshold, rate, self.scale, self.shape)
        return result if result.ndim else float(result)

    def tail_quantile(self, probability: ArrayLike) -> Any:
        """Return the loss that is exceeded with this probability: the inverse of `survival`.

        ``tail_quantile(1 / 1000)`` is the 99.9% quantile, or the 1000-day return level of
        daily losses.
        """
        chance = as_numbers(probability, "probability")
        rate = self.n_excesses / self.n
        outside = (chance < 0) | (chance > rate)
        if outside.any():
            raise ValueError(
                f"probability must be between 0 and {rate:.6g}, the share of losses above the "
                f"threshold; got {chance[outside][0]:g}. It is the probability of exceeding the "
                "level, so pass 0.01 for the 99% quantile."
            )
        result = self.threshold - self.scale * special.boxcox(chance / rate, -self.shape)
        return result if result.ndim else float(result)

    def quantile_interval(
        self,
        probability: ArrayLike,
        *,
        confidence: float = 0.95,
        window: int | None = None,
        known_rate: bool = False,
    ) -> tuple[Any, Any]:
        """Return ``(low, high)``, the profile-likelihood interval for `tail_quantile`.

        Parameters
        ----------
        probability : float or array_like
            As in `tail_quantile`, but above 0.
        confidence : float
        window : int, optional
            Allow for dependence between extremes up to this many rows apart; the ``window`` of a
            fit with ``clustering="auto"`` will do. The default is that of `fit_gpd`.
        known_rate : bool
            Treat the share of losses above the threshold as exact, as R's evd does. That
            matters little far out, but makes the interval too short near the threshold.

        Examples
        --------
        >>> import numpy as np, tailbook as tb
        >>> tail = tb.fit_gpd(tb.log_losses(tb.datasets.load_eu_stocks())["DAX"])
        >>> np.round(tail.quantile_interval(0.001), 1)
        array([4.2, 7.2])
        """
        chances = as_numbers(probability, "probability")
        estimate = self.tail_quantile(chances)
        if (chances == 0).any():
            raise ValueError("probability must be above 0: the end of a tail has no such interval.")
        confidence = check_probability(confidence, "confidence")
        if window is None:
            self._warn_if_clustered()
        elif check_count(window, "window", 0, self.n // 2) and self._labels is not None:
            in_time_order(self._labels.to_series())  # sorted already, but dates may repeat
        likelihood = likelihood_of(self, self._window if window is None else int(window))
        ends = [likelihood.excess_interval(p, confidence, known_rate) for p in chances.flat]
        low, high = self.threshold + np.transpose(ends).reshape(2, *chances.shape)
        low, high = np.minimum(low, estimate), np.maximum(high, estimate)  # for a shape of -1
        return (low, high) if chances.ndim else (float(low), float(high))

    def _of_name(self) -> str:
        return "" if self.name is None else f" of {self.name}"

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        header = [
            f"Generalised Pareto tail{self._of_name()}",
            f"{self.n_excesses} of {self.n} losses exceed the threshold {self.threshold:.4g}",
        ]
        if self.shape <= -0.5:
            header.append("No standard errors: the shape is -1/2 or less")
        elif self._clustered:
            header.append("The extremes cluster: without a window, the errors are too small")
        estimate = pd.Series({"scale": self.scale, "shape": self.shape})
        return header, pd.DataFrame({"estimate": estimate, "std. error": vars(self)["stderr"]})


def gpd_survival(excess: Any, rate: Any, scale: Any, shape: Any) -> Array:
    """rate (1 + shape excess / scale)^(-1 / shape), where the threshold is passed at this rate."""
    z = excess / scale
    beyond_end = (shape * np.where(z < np.inf, z, 0) <= -1) | (z == np.inf)
    # The Box-Cox pair is the GPD's own formula, and stays exact as the shape passes 0.
    return np.where(beyond_end, 0, rate * special.inv_boxcox(-np.where(beyond_end, 0, z), -shape))


def fit_gpd(losses: ArrayLike, quantile: float = 0.95, *, window: int | None = None) -> GPDFit:
    """Fit a generalized Pareto distribution to the excesses over a high threshold.

    An excess is larger than y with probability ``(1 + shape * y / scale) ** (-1 / shape)``,
    as in :eq:`eq-univariate-gpd`.

    Parameters
    ----------
    losses : array_like
        One series, in any units, whose large values are the extremes of interest. Dated values
        are put in time order.
    quantile : float
        The threshold is this sample quantile, with linear interpolation.
        At least 10 losses must exceed it. For rounded data it moves to halfway between two
        readings.
    window : int, optional
        Standard errors and intervals allow for dependence between extremes up to this many rows
        apart. With 0 the rows are independent. So they are by default, but asking for an error or
        an interval then gives a warning if extremes plainly cluster.

    Returns
    -------
    GPDFit

    Warns
    -----
    FitWarning
        If the shape is -1/2 or less. The estimator is then not asymptotically normal, and
        the standard errors are NaN. Below -1 the likelihood is unbounded, so when it has no
        local maximum the fit stops at -1: a uniform tail that ends at the largest loss.
    DataWarning
        If the excesses take fewer than 10 different values, the data look like prices, or the
        threshold had to be raised above a mass of almost equal values, such as dry days.

    Notes
    -----
    The standard errors treat the threshold as fixed. Readings that are heavily tied are taken as
    rounded to the nearest step, in whatever unit, and the fit describes the quantity before
    rounding.

    Examples
    --------
    >>> import numpy as np, tailbook as tb
    >>> tail = tb.fit_gpd(np.random.default_rng(0).pareto(4, size=100_000))  # shape 1/4
    >>> tail.n_excesses
    5000
    >>> bool(abs(tail.shape - 0.25) < 2 * tail.stderr["shape"])
    True
    """
    losses = in_time_order(as_frame(losses), question=bool(window))
    values = check_series(losses, "losses")
    rows_apart = 0 if window is None else check_count(window, "window", 0, len(values) // 2)
    quantile = check_probability(quantile, "quantile")
    name = series_name(losses)
    labels = losses.index if isinstance(losses, pd.Series | pd.DataFrame) else None
    warn_if_suspect(values[:, None], (name or "losses",), labels)
    level = float(np.quantile(values, quantile))
    threshold, excesses = excesses_over(values, level, _maximize_likelihood)
    rows = np.flatnonzero(excesses > 0)
    excesses = excesses[rows]
    _check_excesses(values[rows] - threshold, threshold)

    scale, shape = _maximize_likelihood(excesses)
    if shape > -0.5:
        stderr = np.sqrt(np.diag(np.linalg.inv(_information(excesses / scale, shape))))
        if rows_apart:
            stderr *= np.sqrt(_inflations(excesses, rows, len(values), rows_apart)[1])
    else:
        stderr = np.full(2, np.nan)
        warn(
            f"The fitted shape is {shape:.2f}: the tail ends abruptly. At -1/2 or less maximum "
            "likelihood has no normal limit, so the standard errors are NaN, and no shape below "
            "-1 can be estimated. Check for capped values, or lower the quantile.",
            FitWarning,
        )
    return GPDFit(
        threshold=threshold,
        scale=scale,
        shape=shape,
        stderr=pd.Series(stderr * [scale, 1], index=["scale", "shape"], name="std. error"),
        n_excesses=len(excesses),
        n=len(values),
        name=name,
        _excesses=excesses,
        _rows=rows,
        _n_recorded=int(np.sum(values > threshold)),
        _labels=labels,
        _window=rows_apart,
        _clustered=window is None and plainly_clustered(values[:, None]),
    )


def _check_excesses(excesses: Array, threshold: float) -> None:
    if len(excesses) < MIN_EXCESSES:
        raise ValueError(
            f"Too few excesses for a GPD: {len(excesses)} above the threshold {threshold:.6g}, "
            f"and at least {MIN_EXCESSES} are needed. Lower the quantile, or use more data."
        )
    distinct = 1 + np.sum(np.diff(np.sort(excesses)) > PRECISION * np.median(excesses))
    if distinct == 1:
        raise ValueError(
            f"All {len(excesses)} losses above the threshold {threshold:.6g} are equal, so they "
            "say nothing of the tail's shape. Lower the quantile, or use values that are not "
            "rounded or capped."
        )
    if distinct < MIN_EXCESSES:
        warn(
            f"The {len(excesses)} excesses take only {distinct} different values, so they say "
            "little of the tail's shape, and its error is understated. Lower the quantile, or use "
            "values that are less coarsely rounded.",
            DataWarning,
        )


def _profile(excesses: Array, positions: Array) -> tuple[Array, Array, Array]:
    """At each of some `_POSITIONS`: shape / scale, the best scale, and the mean log-likelihood.

    Given the ratio shape / scale, the excesses y turn into the exponential variables
    log(1 + ratio * y) / ratio, whose mean is the scale. So only the ratio needs a search.
    The excesses come in units of their largest, so that nothing overflows.
    """
    ratios = np.where(positions == 0, ROUNDING, np.expm1(positions))
    shapes = in_batches(
        lambda s: np.log1p(ratios[s, None] * excesses).mean(axis=1), len(ratios), len(excesses)
    )
    return ratios, shapes / ratios, -(np.log(shapes / ratios) + shapes)


def _maximize_likelihood(excesses: Array) -> tuple[float, float]:
    """Return the scale and shape at the best local maximum of the likelihood."""
    largest = float(excesses.max())
    heights = _profile(relative := excesses / largest, _POSITIONS)[2]
    peaks = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
    if not len(peaks):
        if heights[-1] > heights[-2]:
            raise ValueError(
                "The GPD likelihood has no maximum, because the excesses span too many orders "
                "of magnitude. Check for placeholder values, or fit the logarithms."
            )
        return largest, -1.0
    best = peaks[heights[peaks].argmax()]
    found = optimize.minimize_scalar(
        lambda position: -_profile(relative, np.array([position]))[2].item(),
        bounds=_POSITIONS[[best - 1, best + 1]],
        options={"xatol": SLACK / 10},
    )
    ratio, scale, _ = _profile(relative, np.array([found.x]))
    return largest * scale.item(), (ratio * scale).item()


def _information(z: Array, shape: float) -> Array:
    """Return the observed information in (scale, shape), for excesses z in units of the scale."""
    t = shape * z
    damped = z / (1 + t)
    # z^3 times the second derivative of log(1 + t) / t, whose closed form cancels near t = 0.
    near_zero = np.abs(t) < PRECISION**0.5
    series = z[near_zero] ** 3 * np.polyval([-10 / 3, 12 / 5, -3 / 2, 2 / 3], t[near_zero])
    share = shape * damped[~near_zero]
    closed = (2 * np.log1p(t[~near_zero]) - 2 * share - share**2) / shape**3
    scale_scale = (1 + shape) * np.sum(damped * (2 + t) / (1 + t)) - len(z)
    scale_shape = np.sum(damped * (z - 1) / (1 + t))
    shape_shape = series.sum() + closed.sum() - np.sum(damped**2)
    return np.array([[scale_scale, scale_shape], [scale_shape, shape_shape]])


def _inflations(excesses: Array, rows: Array, n: int, window: int) -> Array:
    """The factors by which clustering raises the variance of the rate, and of the GPD's fit."""
    count = len(excesses)
    # On the exponential scale, these are the slopes in the rate, the scale and the shape.
    scores, slopes = -np.log1p(-(excesses.argsort().argsort() + 0.5) / count), np.zeros((3, n))
    slopes[:, rows] = np.ones(count), scores - 1, scores**2 - 4 * scores + 2
    of_rate, *of_gpd = (design_effect(np.arange(n), z - z.mean(), window) for z in slopes)
    # The few largest values understate their own noise. The rate does not, but long stormy
    # spells can disturb it far more than they do the excesses.
    factors = [of_rate, np.clip(of_rate, max(of_gpd), 2 * max(of_gpd))]
    return np.minimum(factors, max(count / FEWEST_EXCESSES, 1))


class Likelihood:
    """The likelihood of the excesses at `rows`, out of n observations.

    With a window, extremes that close in time may depend on each other. The log-likelihood is
    then divided by the factor by which that raises the variance of its slopes.
    """

    def __init__(self, excesses: Array, rows: Array, n: int, window: int) -> None:
        self._excesses, count = excesses, len(excesses)
        of_rate, of_excesses = _inflations(excesses, rows, n, window)
        self._above, self._below = count / of_rate, (n - count) / of_rate
        self._count = count / of_excesses
        # Close in twice on the positions that matter.
        positions = _POSITIONS[::2]
        for size in (60, 400):
            heights = self._slices(positions)[2]
            inside = np.flatnonzero(heights > -_NEGLIGIBLE)
            ends = np.clip([inside[0] - 1, inside[-1] + 1], 0, len(positions) - 1)
            positions = np.linspace(positions[ends[0]], positions[ends[1]], size)
        self._positions = positions
        self._ratios, self._scales, self._heights = self._slices(positions)

    def _slices(self, positions: Array) -> tuple[Array, Array, Array]:
        """The `_profile`, with the log-likelihood of the effective excesses below its best."""
        largest = self._excesses.max()
        ratios, scales, heights = _profile(self._excesses / largest, positions)
        heights[ratios * scales < -1] = -np.inf  # there the likelihood is unbounded
        return ratios / largest, scales * largest, self._count * (heights - heights.max())

    def excess_interval(self, probability: float, confidence: float, known_rate: bool) -> Array:
        """The least and greatest excess with this probability, in the likelihood region."""
        allowance, total = special.chdtri(1, 1 - confidence) / 2, self._above + self._below
        rates = np.array([self._above / total])
        if not known_rate:
            spread = np.sqrt(2 * allowance * (1 / self._above + 1 / self._below))
            rates = special.expit(special.logit(rates) + spread * np.linspace(-1.3, 1.3, 53))
        spent = special.rel_entr(self._above, total * rates)
        spent += special.rel_entr(self._below, total * (1 - rates))
        left = (allowance - spent[:, None] + self._heights) / self._count
        i, j = np.nonzero(left > 0)
        # A scale of best / s lowers the log-likelihood by s - 1 - log(s) for each excess.
        s = -special.lambertw(-np.exp(-1 - left[i, j]), [[-1], [0]]).real
        scales, ratios = self._scales[j] / s, self._ratios[j]
        with np.errstate(over="ignore"):
            excesses = np.expm1(ratios * scales * np.log(rates[i] / probability)) / ratios
        return np.array([np.nanmin(excesses), np.nanmax(excesses)])

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Rates, scales and shapes from the posterior, flat in the shape and the log scale."""
        count, ratios, scales = self._count, self._ratios, self._scales
        density = self._positions - count * ratios * scales - (count - 1) * np.log(scales)
        cumulative = np.cumsum(np.exp(density - density.max()))
        chosen = cumulative.searchsorted(cumulative[-1] * (np.arange(size) + 0.5) / size)
        scale = count * scales[chosen] / rng.gamma(count - 1, size=size)
        rate = rng.beta(self._above + 0.5, self._below + 0.5, size)
        return rate, scale, scale * ratios[chosen]


def is_fitted_to(tail: GPDFit, values: Array) -> bool:
    above = tail._n_recorded or tail.n_excesses
    return (len(values), np.sum(values > tail.threshold)) == (tail.n, above)


def likelihood_of(tail: GPDFit, window: int) -> Likelihood:
    if tail._excesses is None or tail._rows is None:
        raise ValueError("An interval needs the losses. Use the result of fit_gpd.")
    return Likelihood(tail._excesses, tail._rows, tail.n, window)
