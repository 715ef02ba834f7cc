"""From data to the chance of a joint extreme, with an interval and a second opinion.

The book's chapters are "When joint extremes fade" and "Two stock markets".
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from .blocks import block_errors, block_rows, largest_block
from .choice_of_k import is_auto
from .coefficients import hill
from .estimate import Estimate
from .exceedance import all_exceed, read_levels
from .exceptions import DataWarning, FitWarning, TailbookWarning, warn
from .fitting import Fit, fitted_table, workings
from .fitting import fit as fit_model
from .margins import GPDFit, fit_gpd, gpd_survival, likelihood_of
from .models import Model
from .numerics import PRECISION, SLACK, TINY, Array, Seed
from .numerics.descent import Effort, descend
from .practice import Summary
from .practice.clustering import choose_window, warn_if_clustered
from .practice.options import check_count, check_probability, check_rng
from .practice.tables import read_table
from .search import expansion

FEWEST_ROWS = 40
_TAILS = 20_000  # draws of each margin
_CLASH = 0.98  # a model clashes if it lies outside this model-free interval,
_LEEWAY = 2  # and is off by this factor, since the model-free estimate has a bias of its own
_REACH = 100  # a risk is a guess if every row is this many times more common than the event


def joint_risk(
    data: Any,
    model: Model | Fit | None,
    levels: ArrayLike | Mapping[Any, ArrayLike],
    k: int | str = "auto",
    *,
    given: Mapping[Any, ArrayLike] | None = None,
    quantile: float = 0.95,
    confidence: float = 0.95,
    n_resamples: int = 199,
    rng: Seed = None,
    **options: Any,
) -> "JointRisk":
    """Estimate the probability that the named variables all exceed their levels in one row.

    Each margin is a GPD above its threshold, and the share of rows below it. A model joins them as
    in `joint_exceedance`. Without one, the joint tail is extended by its own eta, which holds
    whether or not the variables stay extreme together; within the data that is the count.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, d)
        Observations, one to a row. Large values are the extremes.
    model : Model, Fit or None
        A model of all the columns; or a fit already made to these data, which brings its own k
        and options; or None, for no model of the dependence.
    levels : mapping, float or array_like
        In the units of the data, such as ``{"DAX": 5, "CAC": 5}``, or in any form that
        `joint_exceedance` takes. A model can join up to 12 columns.
    k : int or "auto"
        As in `fit`. With no model it is the number of joint extremes that are extended: by default
        ``3 sqrt(n) / d`` for d variables, and no fewer than for six.
    given : mapping, optional
        Levels that are known to be exceeded. The result is then a conditional probability.
    quantile : float
        The threshold of each margin, as in `fit_gpd`.
    confidence : float
    n_resamples : int
        Of the block bootstrap.
    rng : int, Generator or None
    **options
        Those of `fit`; with no model, only ``clustering`` and ``nan_policy``.

    Returns
    -------
    JointRisk

    Warns
    -----
    FitWarning
        If the model's answer clashes with the model-free one: it lies outside that one's 98%
        interval, with the margins held fixed, and they differ by a factor of two or more.
    DataWarning
        If no row comes near the levels.

    Notes
    -----
    One block bootstrap gives the interval. The dependence is refitted to each resample. Resamples
    cannot show a tail beyond the data, so each margin is drawn from its posterior under a prior
    that is flat in the shape and the log of the scale, and the heaviest tails go to the resamples
    that hold the most extremes. Under clustering the upper end is then raised, as if the record
    had held its worst block once more; for a conditional risk, the lower end is lowered as well.
    The interval takes the GPD, and any model, to be right.

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks())[["DAX", "CAC"]]
    >>> risk = tb.joint_risk(losses, tb.Logistic(2), {"DAX": 3, "CAC": 3}, k=40, rng=0)
    >>> round(risk.estimate, 3), round(risk.model_free.estimate, 3), risk.observed, risk.n
    (0.004, 0.004, 5, 1859)
    >>> stress = tb.joint_risk(losses, None, {"CAC": 3}, given={"DAX": 3}, rng=0)
    >>> 0 < stress.low < stress.estimate < stress.high <= 1
    True
    """
    confidence = check_probability(confidence, "confidence")
    seed = int(check_rng(rng).integers(2**63))
    size = check_count(n_resamples, "n_resamples", minimum=19, maximum=_TAILS)
    if (size + 1) * (1 - confidence) < 1 - SLACK:
        warn(
            f"{size} resamples are too few for confidence={confidence}, so the interval is too "
            f"narrow. Raise n_resamples to {round(2 / (1 - confidence)) - 1}.",
            TailbookWarning,
        )
    table, fit, window = _read(data, model, k, options)
    condition = _read_condition(given, table)
    rest = [j for j, name in enumerate(table) if name not in condition]
    named = [table.columns[j] for j in read_levels(levels, list(table), rest)[0]]
    margins = {name: fit_gpd(table[name].dropna(), quantile) for name in [*named, *condition]}
    m = None if fit or is_auto(k) else check_count(k, "k, the joint extremes,", 10, len(table) // 4)
    resamples = _Resamples(table, margins, window, size, seed)
    return _Evidence(resamples, fit, condition, m).assess(levels, fit, confidence)


def joint_tail(U: Array, p: Array, m: int | None) -> Array:
    """The chance that U_j < p_j for every j, with no model: :eq:`eq-fading-risk`.

    U holds each value's place from the top over n + 1, and p has a row for each case. The event is
    T > 1, for T = min_j p_j / U_j. If more than m rows are in it, they are counted. Otherwise the
    tail of T is extended from its (m + 1)-th largest value t, to (m / n) t^(1 / eta). Ranks make
    Hill's eta a little low, so it is divided by the value that it has for identical columns.
    """
    columns = U.T.compress(~np.isnan(U).any(axis=1), axis=1)
    (d, n), chances = columns.shape, p.min(axis=1)
    if d == 1 or n < 2:
        return chances
    m = joint_extremes(n, d, m)
    if_identical = np.log((m + 1) / np.arange(1, m + 1)).mean()
    for case in np.flatnonzero(chances):
        T = (p[case, :, None] / columns).min(axis=0)
        t, eta = hill(T, m)
        found = np.mean(T > 1) if t > 1 else m / n * t ** (1 / np.clip(eta / if_identical, TINY, 1))
        chances[case] = min(chances[case], found)
    return chances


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
    given : dict
        The levels of the condition, if there is one.
    observed : int
        How many of the n rows exceed all the levels. The estimate expects ``n * estimate``.
    n : int
        How many rows have a value for all the variables involved, and meet the condition.
    fit : Fit or None
    margins : dict of GPDFit
    model_free : JointRisk or None
        Beside a model's answer, the same risk with no model; None if under 40 rows are complete.
    """

    estimate: Any
    low: Any
    high: Any
    confidence: float
    levels: pd.DataFrame
    observed: Any
    n: int
    fit: Fit | None
    margins: dict[str, GPDFit]
    given: dict[str, float]
    model_free: "JointRisk | None"
    _evidence: "_Evidence"

    def at(self, levels: ArrayLike | Mapping[Any, ArrayLike]) -> "JointRisk":
        """The risk at other levels of these variables, or of some of them, without refitting."""
        return self._evidence.assess(levels, self.fit, self.confidence)

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        condition = " and ".join(f"{name} > {level:.4g}" for name, level in self.given.items())
        if self.fit is None:
            window = self._evidence.resamples.window
            how = "No model of the dependence" + f"; clustering within {window} rows" * bool(window)
        else:
            how = f"{self.fit.model}; {workings(self.fit)[0].describe()[0]}"
        lines = [
            f"Chance in one row that each of {', '.join(self.levels)} exceeds its level"
            + f", given {condition}" * bool(condition),
            how,
            f"{100 * self.confidence:g}% interval; {self.n} rows"
            + " meet the condition" * bool(condition),
        ]
        cases = [", ".join(f"{level:.4g}" for level in case) for case in self.levels.to_numpy()]
        numbers = {name: getattr(self, name) for name in ("estimate", "low", "high")}
        numbers |= {"expected rows": self.n * self.estimate, "observed rows": self.observed}
        table = pd.DataFrame(numbers, index=cases).rename_axis(columns="levels")
        if self.model_free is None:
            return lines, table
        second_opinion = self.model_free._summary()[1].add_suffix(", no model", axis=0)
        return lines, pd.concat([table, second_opinion])


class _Resamples:
    """The block bootstrap of the margins: each resample's U, and its marginal probabilities p."""

    def __init__(
        self, table: pd.DataFrame, margins: dict[str, GPDFit], window: int, size: int, seed: int
    ) -> None:
        self.table, self.margins, self.window = table, margins, window
        self.size, self.seed = size, seed
        self._rows = partial(block_rows, len(table), window, size, seed)
        places = table[list(margins)].rank(ascending=False)
        self._codes = places.fillna(len(table) + 1).astype(int)  # equal for ties; gaps come last
        # A row's score says how far it lies above the threshold, on the exponential scale.
        scores = np.log([tail.n_excesses + 1 for tail in margins.values()] / places)
        scores = scores.clip(lower=0).fillna(0).to_numpy()
        copies = (np.bincount(rows, minlength=len(table)) for rows in self._rows())
        totals = np.array([of_each_row @ scores for of_each_row in copies])
        self._heaviness = (pd.DataFrame(totals, columns=list(margins)).rank() - 0.5) / size
        self._tails = {
            name: likelihood_of(tail, window).draw(_TAILS, np.random.default_rng(seed))
            for name, tail in margins.items()
        }
        overall = scores.sum(axis=1, keepdims=True) - scores.sum(axis=1).mean()
        missed = largest_block(np.arange(len(table)), overall, window).item()
        self.shift = missed / max(totals.sum(axis=1).std(), TINY)  # in standard deviations

    def __call__(self, levels: pd.DataFrame) -> Iterator[tuple[Array, Array]]:
        """U (n, d) and p (cases, d), first for the record itself and then for each resample."""
        x, values = levels.to_numpy(), self.table[levels.columns].to_numpy()
        codes, (n, d) = self._codes[levels.columns].to_numpy(), values.shape
        # Below its threshold a level's p is the share of values above it: those up to this code.
        low = x < [self.margins[name].threshold for name in levels]
        last = np.array([(values > case).sum(axis=0) for case in x])
        in_tail = np.array([[self._in_tail(name, one) for one in levels[name]] for name in levels])
        for rows, p in zip(chain([np.arange(n)], self._rows()), in_tail.T, strict=True):
            U = np.empty((d, n))
            for j, code in enumerate(codes.T.take(rows, axis=1)):
                counts = np.bincount(code, minlength=n + 2)
                running, present = counts.cumsum(), n - counts[-1]
                places = np.append((running - (counts - 1) / 2)[:-1], np.nan)
                U[j] = places.take(code) / (present + 1)
                p[:, j] = np.where(low[:, j], running[last[:, j]] / max(present, 1), p[:, j])
            yield U.T, p

    def _in_tail(self, name: str, level: float) -> Array:
        """The GPD's chance of passing the level, and then the draw that goes with each resample."""
        tail = self.margins[name]
        draws = gpd_survival(max(level - tail.threshold, 0), *self._tails[name])
        estimate = tail.survival(max(level, tail.threshold))
        return np.append(estimate, np.quantile(draws, self._heaviness[name]))

    def interval(self, draws: Array, confidence: float, both: bool) -> tuple[Array, Array]:
        """The percentiles of the resamples, moved out by `shift` standard deviations.

        A missed cluster can only add to a joint risk, but can move a ratio of risks `both` ways.
        """
        z = ndtri((1 + confidence) / 2)
        shares = ndtr([-z, 1 - z, z - 1, z])
        low, above, below, high = np.nanquantile(draws[1:], shares, axis=0, method="weibull")
        high = high * np.where(below > 0, high / np.maximum(below, TINY), 1) ** self.shift
        if both:
            low = low * (low / np.maximum(above, TINY)) ** self.shift
        return np.minimum(low, draws[0]), np.clip(high, draws[0], 1)


class _Evidence:
    """All that a risk needs, at any level. Row 0 of each array of chances is the estimate."""

    def __init__(
        self, resamples: _Resamples, fit: Fit | None, given: dict[str, float], m: int | None
    ) -> None:
        self.resamples, self.given, self.m = resamples, given, m
        self._thetas = np.empty(0) if fit is None else _refits(fit, resamples)
        chances = self._chances(pd.DataFrame([given]), fit) if given else np.ones((1, 1))
        if not chances[:, 0].all():
            raise ValueError(
                f"The condition {given} has probability 0: a level lies beyond the end of its "
                "fitted tail. Lower the levels in given."
            )
        # A resample in which the condition cannot happen has no say.
        self._condition = np.where(chances > 0, chances, np.nan)

    def assess(self, levels: Any, fit: Fit | None, confidence: float) -> JointRisk:
        """The risk at these levels, by the fit that was resampled or with no model."""
        resamples, table, given = self.resamples, self.resamples.table, self.given
        asked, several = self._read(levels)
        event = asked.copy()
        for name, level in given.items():
            event[name] = np.maximum(asked.get(name, level), level)
        complete = table[event.columns].dropna()
        if fit is None and len(complete) < (fewest := max(FEWEST_ROWS, 2 * (self.m or 0))):
            raise ValueError(
                f"Too few rows: {len(complete)} are complete on {list(event)}, and a risk with no "
                f"model needs {fewest}. Name fewer variables, lower k, or fit a model."
            )
        observed = _rows_above(complete, event)
        n = int((complete[list(given)] > list(given.values())).all(axis=1).sum())
        tails = {name: resamples.margins[name] for name in event}
        free, fixed, modelled = np.minimum(self._chances(event, fit) / self._condition, 1)
        _warn_if_far(resamples, event)

        def result(draws: Array, fit: Fit | None, other: JointRisk | None) -> JointRisk:
            numbers = draws[0], *resamples.interval(draws, confidence, bool(given)), observed
            estimate, low, high, seen = numbers if several else (x.item() for x in numbers)
            return JointRisk(
                estimate, low, high, confidence, asked, seen, n, fit, tails, given, other, self
            )

        if fit is None:
            return result(free, None, None)
        if len(complete) < FEWEST_ROWS:
            return result(modelled, fit, None)
        _warn_of_clash(fit, asked, modelled[0], free[0], *resamples.interval(fixed, _CLASH, True))
        return result(modelled, fit, result(free, None, None))

    def _read(self, levels: Any) -> tuple[pd.DataFrame, bool]:
        """The levels with a row for each case, and whether they came as several cases."""
        columns, margins = list(self.resamples.table), self.resamples.margins
        usual = sorted(columns.index(name) for name in margins if name not in self.given)
        positions, cases = read_levels(levels, columns, usual)
        if not cases.size:
            raise ValueError("levels is empty, or is for no variable outside given. Name a level.")
        asked = pd.DataFrame(np.atleast_2d(cases), columns=[columns[j] for j in positions])
        if missing := [name for name in asked if name not in margins]:
            raise ValueError(f"This risk has no GPD fit for {missing}. Call joint_risk with them.")
        return asked, cases.ndim == 2

    def _chances(self, event: pd.DataFrame, fit: Fit | None) -> Array:
        """(3, 1 + resamples, cases): with no model, the same at fixed margins, and by the model."""
        free, fixed, marginal = [], [], []
        for U, p in self.resamples(event):
            marginal.append(p)
            free.append(joint_tail(U, p, self.m))
            fixed.append(joint_tail(U, marginal[0], self.m) if fit else free[-1])
        rows = self.resamples.table[event.columns].dropna()
        counts = _rows_above(rows, event)
        # The fitted margins move the event by a few rows. Within the data, count the event itself.
        within = counts > joint_extremes(len(rows), event.shape[1], self.m)
        free[0] = np.where(within, counts / max(len(rows), 1), free[0])
        if fit is None:
            return np.array([free] * 3)
        positions = [fit.columns.index(name) for name in event]
        modelled = all_exceed(fit.model, self._thetas, positions, np.array(marginal))
        return np.array([free, fixed, modelled])


def joint_extremes(n: int, d: int, m: int | None) -> int:
    """m, or its default. More variables are seldom all high, so their tail starts further out."""
    return min(m or max(10, round(3 * n**0.5 / min(d, 6))), n // 2)


def _rows_above(rows: pd.DataFrame, event: pd.DataFrame) -> Array:
    """For each case of the event, how many rows exceed all its levels."""
    return np.array([(rows.to_numpy() > case).all(axis=1).sum() for case in event.to_numpy()])


def _read(data: Any, model: Any, k: Any, options: dict[str, Any]) -> tuple[pd.DataFrame, Any, int]:
    """The table, the fit if there is a model, and the window."""
    if model is None:
        if unknown := set(options) - {"clustering", "nan_policy"}:
            raise TypeError(f"With no model, joint_risk has no option {min(unknown)!r}.")
        table = read_table(data, None, **options)
        if (clustering := options.get("clustering")) is None:
            warn_if_clustered(table.to_numpy())
        return table, None, choose_window(table.to_numpy(), clustering)
    if isinstance(model, Fit) and (options or not is_auto(k)):
        raise ValueError("A fit brings its own k and options. Leave them out, or pass a model.")
    fit = model if isinstance(model, Fit) else fit_model(data, model, k, **options)
    return fitted_table(data, fit), fit, fit.window


def _read_condition(given: Any, table: pd.DataFrame) -> dict[str, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series) or any(map(np.ndim, dict(given).values())):
        raise ValueError(f"given must name one level for each variable in it, got {given!r}.")
    positions, levels = read_levels(given, list(table), argument="given")
    return dict(zip(table.columns[positions], levels.tolist(), strict=True))


def _refits(fit: Fit, resamples: _Resamples) -> Array:
    """The estimate, and then the fit to each resample, recentred so that the model holds."""
    (fitted, criterion), theta = workings(fit), fit.params.to_numpy()
    size, seed = resamples.size, resamples.seed
    estimate = Estimate(resamples.table.to_numpy(), fitted.estimator, fitted.k, fit.window)
    L_hat = criterion.L(theta[None]) + block_errors(estimate, size, seed)
    # One descent from the estimate is enough, since each resample is best fitted close to it.
    expand = expansion(criterion, criterion.scaled_root(theta), L_hat)
    starts = np.tile(theta, (size, 1, 1))
    ends = descend(expand, starts, np.arange(size), criterion.space, Effort(50, PRECISION))
    return np.vstack([theta, ends.thetas])


def _warn_if_far(resamples: _Resamples, event: pd.DataFrame) -> None:
    U, p = next(resamples(event))
    nearest = np.array([np.nan_to_num(case / U).min(axis=1).max() for case in p])
    if (far := nearest < 1 / _REACH).any():
        warn(
            f"No row comes near the levels {event[far].iloc[0].round(4).to_dict()}: all are over "
            f"{_REACH} times more common, or a level lies beyond the end of its fitted tail. The "
            "estimate rests on extrapolation alone. Quote the upper end, or lower the levels.",
            DataWarning,
        )


def _warn_of_clash(
    fit: Fit, asked: pd.DataFrame, modelled: Array, free: Array, low: Array, high: Array
) -> None:
    low, high = np.minimum(low, free / _LEEWAY), np.maximum(high, free * _LEEWAY)
    clash = (modelled < low) | (modelled > high)
    if clash.any():
        i = clash.argmax()
        warn(
            f"The model and the data clash: at {asked.iloc[i].round(4).to_dict()}, {fit.model} "
            f"gives {modelled[i]:.2g} where the data with no model give {free[i]:.2g}. The model "
            "does not describe this event, however well it fits pairs. Try other models and, if "
            "none agrees, report .model_free.",
            FitWarning,
        )
