"""The probability that several variables exceed their levels at once, under a fitted model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .exceptions import TailbookWarning, warn
from .fitting import Fit
from .margins import GPDFit
from .models import Model
from .numerics import ROUNDING, Array, batches
from .practice.tables import as_frame, as_numbers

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
    tails = _read_margins(margins, fit.columns)
    positions, cases = read_levels(levels, fit.columns, sorted(tails))
    if missing := [fit.columns[j] for j in positions if j not in tails]:
        raise ValueError(f"margins has no GPD fit for {missing}. Call fit_gpd on those columns.")
    marginal = np.column_stack([tails[j].survival(cases[..., i]) for i, j in enumerate(positions)])
    rarest = marginal.min(axis=1)
    if ((rarest > 0) & (rarest < SMALLEST_RATIO * marginal.max(axis=1))).any():
        warn(
            f"One level is over {1 / SMALLEST_RATIO:.0e} times rarer than another, so rounding "
            "errors may swamp the joint probability. Use the rarest margin's survival "
            "probability, which bounds it from above.",
            TailbookWarning,
        )
    joint = all_exceed(fit.model, fit.params.to_numpy()[None], positions, marginal[None])[0]
    return joint if cases.ndim == 2 else float(joint[0])


def all_exceed(model: Model, thetas: Array, positions: list[int], marginal: Array) -> Array:
    """The (N, m) joint probabilities, for N parameter vectors that each have m cases.

    The (N, m, d) marginal probabilities are those of the model's variables at `positions`.
    """
    if (d := len(positions)) > MAX_VARIABLES:
        raise ValueError(
            f"A model's joint exceedance can involve at most {MAX_VARIABLES} variables, since the "
            f"work grows as 4^d; got {d}. Name fewer of them in levels, or use joint_risk with "
            "None for the model."
        )
    outside = 1 - np.indices((2,) * d).reshape(d, -1).T[:-1]
    chances, owner = marginal.reshape(-1, d), np.arange(len(thetas)).repeat(marginal.shape[1])
    joint, possible = np.zeros(len(chances)), np.flatnonzero(chances.min(axis=1) > 0)
    for batch in batches(len(possible), 2**d * model.d, BATCH_VALUES):
        chosen = possible[batch]
        y = -np.log1p(-np.minimum(chances[chosen], 1 - ROUNDING))
        size = y.max(axis=1)
        points = np.zeros((len(y), len(outside), model.d))
        points[..., positions] = (y / size[:, None])[:, None] * outside
        values = [
            model.stdf_batch(points[owner[chosen] == i].reshape(-1, model.d), thetas[i, None])
            for i in np.unique(owner[chosen])
        ]
        hit_outside = np.pad(np.hstack(values).reshape(len(y), -1).T, ((0, 1), (0, 0)))
        joint[chosen] = _all_hit(size * _shock_rates(hit_outside.reshape((2,) * d + (-1,))))
    # A max-stable law lies between independence and complete dependence.
    return np.clip(joint.reshape(marginal.shape[:2]), marginal.prod(axis=2), marginal.min(axis=2))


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
            f"{argument} must name each variable once, from the columns {shown}; got "
            f"{unclear}. Correct the names, or pass a list in the order of the columns."
        )
    return [columns.index(name) for name in given]


def _read_margins(margins: Any, columns: Sequence[str]) -> dict[int, GPDFit]:
    """Return each margin under the position of its variable."""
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
    return dict(zip(places, tails, strict=True))


def read_levels(
    levels: Any, columns: Sequence[str], unnamed: list[int] | None = None, argument: str = "levels"
) -> tuple[list[int], Array]:
    """Return the positions of d variables, and their levels with shape (d,) or (m, d).

    Levels without names are for the variables at `unnamed`, by default all of them.
    """
    positions = list(range(len(columns))) if unnamed is None else unnamed
    levels = levels if isinstance(levels, Mapping) else as_frame(levels)
    if named := isinstance(levels, Mapping | pd.Series | pd.DataFrame):
        positions = _positions(levels.keys(), columns, argument)
        each = [as_numbers(level, argument) for _, level in levels.items()]
        if len({level.shape for level in each if level.ndim}) > 1:
            raise ValueError("levels must give each column one number, or equally many.")
        levels = np.stack(np.broadcast_arrays(*each), axis=-1)
    d, cases = len(positions), as_numbers(levels, "levels")
    if cases.shape not in [(), (d,)] and not (cases.ndim == 2 and cases.shape[1] in (1, d)):
        raise ValueError(
            f"levels must be one number or have shape ({d},) or (m, {d}); got {cases.shape}. "
            "For m levels common to all the variables, pass a column: levels[:, None]."
        )
    if not named and d < len(columns) and cases.shape[-1:] not in [(), (1,)]:
        raise ValueError("For some of the variables, give their levels as a dict by name.")
    return positions, np.broadcast_to(cases, (*cases.shape[:-1], d))
