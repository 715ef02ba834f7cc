"""The probability that several variables exceed their levels at once, with an interval."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .exceptions import TailbookWarning, warn
from .fitting import Fit, fitted_table, workings
from .fitting import fit as fit_model
from .margins import GPDFit, Tails, fit_gpd, likelihood_of
from .models import Model
from .numerics import TINY, Array, Seed, batches
from .practice import Summary
from .practice.options import check_count, check_probability, check_rng
from .practice.tables import as_numbers
from .search import minimise

MAX_VARIABLES = 12
BATCH_VALUES = 2**18
# Differences of l cannot resolve a variable that is this much rarer than another.
SMALLEST_RATIO = 1e-10


def joint_exceedance(
    fit: Fit,
    margins: Sequence[GPDFit] | Mapping[Any, GPDFit],
    levels: ArrayLike | Mapping[Any, ArrayLike],
) -> Any:
    """Return the probability that the variables all exceed their levels in one observation.

    Parameters
    ----------
    fit : Fit
        The fitted dependence.
    margins : sequence or mapping of GPDFit
        One result of `fit_gpd` for each variable, in the order of ``fit.columns``; or, by name,
        for those that matter.
    levels : float, array_like or mapping
        In the units of the losses, and at or above the thresholds: one number for all the
        variables, one for each (shape ``(d,)``), or m such cases (shape ``(m, d)``, or
        ``(m, 1)`` for common levels). A dict, Series or DataFrame is matched by name, and may
        name any d of the variables, up to 12. Each case needs l at 2**d points, which is slow
        for Brown-Resnick beyond about 8 sites.

    Returns
    -------
    float or numpy.ndarray of shape (m,)

    Warns
    -----
    TailbookWarning
        If one marginal probability is below 1e-10 times another, so that rounding errors in
        l can swamp the answer.

    See Also
    --------
    joint_risk : The same probability from the data, with an interval.

    Notes
    -----
    The margins give the probabilities ``p_j`` of each exceedance, and the fitted max-stable
    copula joins them. With ``y_j = -log(1 - p_j)``, the result for two variables is
    ``p_1 + p_2 - 1 + exp(-l(y_1, y_2))``, which is :eq:`eq-joint-extremes-both-exact`. It is
    computed so that tiny probabilities keep their digits.

    Kiriliouk's formula has ``p_j`` in place of ``y_j``. The two agree to first order, but that
    one tends to about ``p_1**2 / 2`` instead of 0 as ``p_2`` vanishes, and gives about
    ``(p_1 + p_2)**2 / 2`` instead of ``p_1 * p_2`` for independent variables.

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks())[["DAX", "CAC"]]
    >>> fit = tb.fit(losses, tb.Logistic(2), k=40)
    >>> margins = [tb.fit_gpd(losses[name]) for name in losses]
    >>> round(tb.joint_exceedance(fit, margins, 3.0), 3)  # both lose over 3% in a day
    0.004
    """
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be the result of tailbook.fit; got {type(fit).__name__}.")
    positions, cases = read_levels(levels, fit.columns, _named_in(margins, fit.columns))
    tails, rows = _check_margins(margins, fit.columns, positions), np.atleast_2d(cases)
    marginal = np.column_stack([tail.survival(rows[:, j]) for j, tail in enumerate(tails)])
    rarest = marginal.min(axis=1)
    if ((rarest > 0) & (rarest < SMALLEST_RATIO * marginal.max(axis=1))).any():
        warn(
            f"One level is over {1 / SMALLEST_RATIO:.0e} times rarer than another, so rounding "
            "errors may swamp the joint probability. Use the rarest margin's survival "
            "probability, which bounds it from above.",
            TailbookWarning,
        )
    joint = all_exceed(fit.model, fit.params.to_numpy()[None], positions, marginal)[0]
    return joint if cases.ndim == 2 else float(joint[0])


def all_exceed(model: Model, thetas: Array, positions: list[int], marginal: Array) -> Array:
    """The (N, m) joint probabilities, for N parameter vectors and m rows of marginal ones.

    The columns of `marginal` are the model's variables at `positions`.
    """
    d, rarest = len(positions), marginal.min(axis=1)
    joint, possible = np.zeros((len(thetas), len(marginal))), np.flatnonzero(rarest > 0)
    outside = 1 - np.indices((2,) * d).reshape(d, -1).T[:-1]
    for batch in batches(len(possible), 2**d * max(model.d, len(thetas)), BATCH_VALUES):
        chosen = possible[batch]
        y = -np.log1p(-marginal[chosen])
        size = y.max(axis=1)
        points = np.zeros((len(y), len(outside), model.d))
        points[..., positions] = (y / size[:, None])[:, None] * outside
        values = model.stdf_batch(points.reshape(-1, model.d), thetas).reshape(-1, len(outside))
        hit_outside = np.pad(values.T, ((0, 1), (0, 0))).reshape((2,) * d + (-1,))
        rates = np.tile(size, len(thetas)) * _shock_rates(hit_outside)
        joint[:, chosen] = _all_hit(rates).reshape(len(thetas), -1)
    # A max-stable law lies between independence and complete dependence.
    return np.clip(joint, marginal.prod(axis=1), rarest)


def _shock_rates(hit_outside: Array) -> Array:
    """Return, for each set of variables, the rate of shocks that push exactly that set over.

    A max-stable vector is the maximum of a Poisson process of shocks, and l with zeros in a set
    is the rate of those that hit a variable outside it. Both arrays have a last axis for the
    cases, after one axis of length 2 (out, in) for each variable.
    """
    d = hit_outside.ndim - 1
    total = hit_outside[(0,) * d]
    rates = total - hit_outside
    for axis in range(d):
        rates = np.diff(rates, axis=axis, prepend=0)
    # Left in, the rounding error of a rate that is really 0 would outweigh products of true ones.
    terms = 2.0 ** np.indices((2,) * d).sum(axis=0)[..., None]
    rates[np.abs(rates) < 2 * np.finfo(float).eps * terms * total] = 0
    return rates


def _all_hit(rates: Array) -> Array:
    """Return the probability that independent shocks at these rates hit every variable.

    It adds the kinds of shock one by one, tracking the law of the set that has been hit. Unlike
    inclusion-exclusion, this subtracts no probabilities.
    """
    d = rates.ndim - 1
    law = np.zeros_like(rates)
    law[(0,) * d] = 1
    for members in np.argwhere(rates.any(axis=-1)):
        rate = rates[tuple(members)]
        struck = law.sum(axis=tuple(np.flatnonzero(members))) * -np.expm1(-rate)
        law *= np.exp(-rate)
        law[tuple(1 if member else slice(None) for member in members)] += struck
    return law[(1,) * d]


def _positions(names: Any, columns: Sequence[str], argument: str) -> list[int]:
    given = [str(name) for name in names]
    unclear = [name for name in given if columns.count(name) != 1 or given.count(name) > 1]
    if unclear or not given:
        shown = list(columns) if len(columns) <= 12 else [*columns[:12], "..."]
        raise ValueError(
            f"{argument} must name each variable once, from the fit's columns {shown}; got "
            f"{unclear}. Correct the names, or pass a list in the order of the columns."
        )
    return [columns.index(name) for name in given]


def _named_in(margins: Any, columns: Sequence[str]) -> list[int]:
    """The variables that the margins are for, in the order of the fit."""
    if isinstance(margins, Mapping | pd.Series):
        return sorted(_positions(margins.keys(), columns, "margins"))
    return list(range(len(columns)))


def _check_margins(margins: Any, columns: Sequence[str], positions: list[int]) -> list[GPDFit]:
    """Return the margins of the variables at `positions`."""
    if isinstance(margins, Mapping | pd.Series):
        places = _positions(margins.keys(), columns, "margins")
        tails = [tail for _, tail in margins.items()]
    else:
        places = list(range(len(columns)))
        tails = list(margins) if np.iterable(margins) else [margins]
    if not all(isinstance(tail, GPDFit) for tail in tails):
        raise TypeError("margins must hold results of fit_gpd. Call it on each column.")
    if len(tails) != len(places):
        raise ValueError(
            f"margins must hold one GPD fit for each of the {len(columns)} variables; "
            f"got {len(tails)}. For some of the variables, pass a dict by name."
        )
    for tail, j in zip(tails, places, strict=True):
        if tail.name in columns and tail.name != columns[j]:
            raise ValueError(
                f"The margin for {columns[j]!r} was fitted to {tail.name!r}. Give the margins "
                "under their own names, or in the order of the fit's columns."
            )
    if missing := [columns[j] for j in positions if j not in places]:
        raise ValueError(f"margins has no GPD fit for {missing}. Call fit_gpd on those columns.")
    return [tails[places.index(j)] for j in positions]


def read_levels(
    levels: Any, columns: Sequence[str], unnamed: list[int] | None = None
) -> tuple[list[int], Array]:
    """Return the positions of d variables, and their levels with shape (d,) or (m, d).

    Levels without names are for the variables at `unnamed`, by default all of them.
    """
    positions = list(range(len(columns))) if unnamed is None else unnamed
    if named := isinstance(levels, Mapping | pd.Series | pd.DataFrame):
        positions = _positions(levels.keys(), columns, "levels")
        each = [as_numbers(level, "levels") for _, level in levels.items()]
        if len({level.shape for level in each if level.ndim}) > 1:
            raise ValueError("levels must give each column one number, or equally many.")
        levels = np.stack(np.broadcast_arrays(*each), axis=-1)
    d, cases = len(positions), as_numbers(levels, "levels")
    if d > MAX_VARIABLES:
        raise ValueError(
            f"A joint exceedance can involve at most {MAX_VARIABLES} variables, since the work "
            f"grows as 4^d; got {d}. Name fewer of them, as in levels={{{columns[0]!r}: 5, ...}}."
        )
    if cases.shape not in [(), (d,)] and not (cases.ndim == 2 and cases.shape[1] in (1, d)):
        raise ValueError(
            f"levels must be one number or have shape ({d},) or (m, {d}); got {cases.shape}. "
            "For m levels common to all the variables, pass a column: levels[:, None]."
        )
    if not named and d < len(columns) and cases.shape[-1:] not in [(), (1,)]:
        raise ValueError("For some of the variables, give their levels as a dict by name.")
    return positions, np.broadcast_to(cases, (*cases.shape[:-1], d))


# A record with many extremes also looks more dependent. For two variables the correlation of the
# two errors reaches about 1/3; this is rounded up.
_CORRELATION = 0.5
_TAILS = 20_000  # draws of each margin
_MOST_SIMULATED = 6  # with more variables, the fit's own covariance is quicker and good enough


@dataclass(frozen=True)
class _Evidence:
    """All that an interval needs, at any level: draws of each part of the model, and the data."""

    fit: Fit
    margins: dict[str, GPDFit]
    thetas: Array
    tails: dict[str, Tails]
    rows: pd.DataFrame
    confidence: float

    def assess(self, levels: Any) -> "JointRisk":
        columns = self.fit.columns
        positions, cases = read_levels(levels, columns, list(map(columns.index, self.margins)))
        table = pd.DataFrame(np.atleast_2d(cases), columns=[columns[j] for j in positions])
        estimate = joint_exceedance(self.fit, self.margins, table)
        low, high = self._interval(table, positions)
        complete = self.rows[table.columns].dropna().to_numpy()
        observed = np.array([(complete > case).all(axis=1).sum() for case in table.to_numpy()])
        results = estimate, np.minimum(low, estimate), np.maximum(high, estimate), observed
        estimate, low, high, observed = results if cases.ndim == 2 else (r.item() for r in results)
        return JointRisk(
            estimate, low, high, self.confidence, table, observed, len(complete), self.fit,
            {name: self.margins[name] for name in table}, self,
        )  # fmt: skip

    def _interval(self, levels: pd.DataFrame, positions: list[int]) -> tuple[Array, Array]:
        """Move all the margins to one end together, then widen for the dependence."""
        shares = (1 - self.confidence) / 2, 0.5, (1 + self.confidence) / 2
        marginal = np.array(
            [
                [
                    np.quantile(self.tails[name].survival(np.array(excess)), shares)
                    for excess in levels[name] - self.margins[name].threshold
                ]
                for name in levels
            ]
        ).T.reshape(-1, len(positions))
        thetas = np.vstack([self.fit.params, self.thetas])
        joint = all_exceed(self.fit.model, thetas, positions, marginal)
        joint = joint.reshape(len(thetas), len(shares), -1)
        (low, middle, high), drawn = joint[0], joint[1:]
        lowest = np.quantile(drawn[:, 0], shares[0], axis=0)
        highest = np.quantile(drawn[:, 2], shares[2], axis=0)
        return low / _widening(middle, low, lowest, -1), high * _widening(middle, high, highest, 1)


def _widening(middle: Array, end: Array, further: Array, sign: int) -> Array:
    """The factor that widens the margins' step, middle to end, for the dependence's next step."""
    logs = np.log(np.maximum([middle, end, further], TINY**3))
    margins, dependence = np.maximum(sign * np.diff(logs, axis=0), 0)
    total = np.sqrt(margins**2 + dependence**2 + 2 * _CORRELATION * margins * dependence)
    return np.exp(total - margins)


@dataclass(frozen=True, repr=False, eq=False)
class JointRisk(Summary):
    """The outcome of `joint_risk`. For several cases of levels, the numbers are arrays.

    Attributes
    ----------
    estimate : float
        The probability that, in one row, all the named variables exceed their levels.
    low, high : float
        The interval. A lower end of 0 means that the data allow a tail that ends below its level.
    confidence : float
    levels : DataFrame
        A row for each case, and a column for each named variable.
    observed : int
        How many rows of the data exceed all the levels.
    n : int
        How many rows have a value for all the named variables.
    fit : Fit
    margins : dict of GPDFit
    """

    estimate: Any
    low: Any
    high: Any
    confidence: float
    levels: pd.DataFrame
    observed: Any
    n: int
    fit: Fit
    margins: dict[str, GPDFit]
    _evidence: _Evidence = field(repr=False)

    def at(self, levels: ArrayLike | Mapping[Any, ArrayLike]) -> "JointRisk":
        """The risk at other levels of these variables, or of some of them, without refitting."""
        return self._evidence.assess(levels)

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        lines = [
            f"Chance in one row that each of {', '.join(self.levels)} exceeds its level",
            f"{self.fit.model}; {workings(self.fit)[0].describe()[0]}",
            f"{100 * self.confidence:g}% interval; {self.n} rows",
        ]
        cases = [", ".join(f"{level:.4g}" for level in case) for case in self.levels.to_numpy()]
        numbers = {name: getattr(self, name) for name in ("estimate", "low", "high", "observed")}
        return lines, pd.DataFrame(numbers, index=cases).rename_axis(columns="levels")


def joint_risk(
    data: Any,
    model: Model | Fit,
    levels: ArrayLike | Mapping[Any, ArrayLike],
    k: int | str = "auto",
    *,
    quantile: float = 0.95,
    confidence: float = 0.95,
    n_resamples: int = 199,
    rng: Seed = None,
    **options: Any,
) -> JointRisk:
    """Estimate the probability that the named variables all exceed their levels in one row.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, d)
        Observations, one to a row. Large values are the extremes.
    model : Model or Fit
        A model of all the columns, or a fit already made to these data. A fit brings its own k
        and options.
    levels : mapping, float or array_like
        In the units of the data: a level for each of up to 12 columns, such as ``{"DAX": 5,
        "CAC": 5}``, or any form that `joint_exceedance` takes.
    k : int or "auto"
        As in `fit`.
    quantile : float
        Each margin is a GPD above this quantile, which its level must not be below.
    confidence : float
    n_resamples : int
        The number of draws of the dependence.
    rng : int, Generator or None
    **options
        Those of `fit`. With ``clustering``, margins and dependence both allow for it.

    Returns
    -------
    JointRisk

    Notes
    -----
    The estimate is that of `joint_exceedance`. For the interval, each margin is drawn in
    proportion to its likelihood, and the margins are made to err in the same direction. The
    dependence is drawn by the parametric bootstrap or, beyond six columns, from the normal law
    of the fit. On a log scale the two errors are added as if their correlation were 1/2. The
    interval takes the family of models, and the GPD, to be right.

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks())[["DAX", "CAC"]]
    >>> risk = tb.joint_risk(losses, tb.Logistic(2), {"DAX": 3, "CAC": 3}, k=40, rng=0)
    >>> round(risk.estimate, 3), risk.observed, risk.n
    (0.004, 5, 1859)
    >>> 0.001 < risk.low < risk.estimate < risk.high < 0.01
    True
    """
    confidence, generator = check_probability(confidence, "confidence"), check_rng(rng)
    size = check_count(n_resamples, "n_resamples", minimum=19, maximum=_TAILS)
    if not isinstance(model, Fit):
        fit = fit_model(data, model, k, **options)
    elif options or k != "auto":
        raise ValueError("A fit brings its own k and options. Leave them out, or pass a model.")
    else:
        fit = model
    names = [fit.columns[j] for j in read_levels(levels, fit.columns)[0]]
    rows = fitted_table(data, fit)[names]
    margins = {name: fit_gpd(rows[name].dropna(), quantile) for name in names}
    joint_exceedance(fit, margins, levels)  # refuse bad levels before the resampling
    streams = generator.spawn(len(fit.columns))  # so that the order of the names cannot matter
    tails = {
        name: likelihood_of(tail, fit.window).draw(_TAILS, streams[fit.columns.index(name)])
        for name, tail in margins.items()
    }
    thetas = draw_parameters(fit, size, generator)
    return _Evidence(fit, margins, thetas, tails, rows, confidence).assess(levels)


def draw_parameters(fit: Fit, size: int, rng: np.random.Generator) -> Array:
    """Parameters that scatter about the estimate as the estimate does about the truth."""
    model, theta, (estimate, criterion) = fit.model, fit.params.to_numpy(), workings(fit)
    if model.d > _MOST_SIMULATED and np.trace(covariance := fit.covariance.to_numpy()) > 0:
        draws = rng.multivariate_normal(theta, covariance, size, check_valid="ignore")
        return criterion.space.make_feasible(draws)
    resamples = estimate.resample(model, theta, size, rng)
    # A joint risk turns on the overall strength of the dependence, which is the sum over points.
    factor = estimate.widening(np.ones((len(fit.points), 1)))
    noise = factor * (resamples - resamples.mean(axis=0))
    fitted = criterion.L(theta[None])
    bias = resamples.mean(axis=0) - fitted
    return minimise(criterion, fitted - bias + noise).thetas
