"""The paper's simulation designs, and summaries of the tables that `tailbook.run_study` returns.

``DESIGNS`` holds the six designs of the paper's section 4: "Brown–Resnick, d = 6", "Brown–Resnick,
d = 16", "Model 1", "Model 2", "Model 3" and "Empty factor". Each summary takes one study, or a dict
of studies, whose keys become the index level ``design``.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ..criterion import Criterion
from ..models import Model
from ..models.brown_resnick import BrownResnick
from ..models.max_linear import MaxLinear
from ..numerics import Array, Params, Seed
from ..practice.options import check_probability, check_rng
from ..statistics import LIMIT_DRAWS, limit_draws, tested_design
from ..stdf import Empirical
from ..studies import run_study
from ..testing import restrict
from . import replications

__all__ = [
    "DESIGNS",
    "ESTIMATORS",
    "K_LEVEL",
    "K_RMSE",
    "Design",
    "N",
    "check_drift",
    "interval",
    "level_table",
    "rate_table",
    "rejection_rates",
    "rmse",
    "status_counts",
]

N = 5000
PAPER_REPLICATIONS = 1000
PAPER_LEVEL = 0.05
ESTIMATORS = ("empirical", "beta")
K_LEVEL = (25, 50, 75, 100)
K_RMSE = tuple(range(25, 301, 25))

Studies: TypeAlias = pd.DataFrame | Mapping[Any, Any]

_Z = stats.norm.ppf(0.975)
_STATUSES = ["ok", "singular", "not converged", "failed"]
_FIT = ["replication", "k", "estimator"]
_REPORTED = pd.read_csv(Path(__file__).with_name("paper_levels.csv"), comment="#", index_col=[0, 1])


@dataclass(frozen=True)
class Design:
    """A model, true parameters that satisfy a null, and the levels that the paper reports.

    Attributes
    ----------
    name : str
    model : Model
    params : list
        The true parameters.
    null : mapping
    reported : mapping
        For each statistic, the paper's rejection rates in percent: for each k of 25, 50, 75
        and 100, the empirical and then the beta estimator.
    plug_in : bool
        Whether the paper takes the limit law at each sample's free fit instead of at ``params``.

    Examples
    --------
    >>> from tailbook.course import studies
    >>> design = studies.DESIGNS["Model 1"]
    >>> design.model, design.null
    (MaxLinear(d=3, factors=2), {'b1_1': 1})
    >>> float(design.paper_levels["deviance", 50, "beta"])
    4.2
    """

    name: str
    model: Model
    params: list[Any]
    null: Mapping[str, float]
    reported: Mapping[str, tuple[float, ...]]
    plug_in: bool = False

    @property
    def paper_levels(self) -> pd.Series:
        """The paper's rejection rates in percent, by statistic, k and estimator."""
        cells = pd.MultiIndex.from_product(
            [list(self.reported), K_LEVEL, ESTIMATORS], names=["statistic", "k", "estimator"]
        )
        return pd.Series([x for row in self.reported.values() for x in row], cells, float)

    @cached_property
    def _criteria(self) -> tuple[Criterion, Criterion]:
        free = Criterion(self.model, Empirical(self.model.default_points()))
        return restrict(free, self.null, [], ["asymptotic"]), free

    def limit_matrices(self, params: Params | None = None) -> tuple[Array, Array]:
        """Give V, the tested block of the inverse of J, and C, the covariance of Y_beta.

        They are taken at ``params``, by default the truth. Each tested parameter is measured
        inwards from its boundary, so the cone is the positive orthant.

        Examples
        --------
        >>> from tailbook.course import studies
        >>> V, C = studies.DESIGNS["Model 2"].limit_matrices()
        >>> V.shape
        (2, 2)
        """
        theta = self._place(params)
        effect, signs, _ = tested_design(*self._criteria, theta)
        effect = effect * np.where(signs < 0, -1, 1)
        V = np.linalg.inv(effect.T @ effect)
        return V, V @ effect.T @ self._criteria[1].sigma(theta) @ effect @ V

    def limit_draws(self, params: Params | None = None, *, rng: Seed = None) -> Array:
        """Draw 99,999 times from the statistics' limit law at ``params``, by default the truth.

        Examples
        --------
        >>> import numpy as np
        >>> from tailbook.course import studies
        >>> draws = studies.DESIGNS["Model 2"].limit_draws(rng=0)
        >>> print(f"critical value {np.quantile(draws, 0.95):.1f}")
        critical value 0.3
        """
        theta = self._place(params)
        sigma = self._criteria[1].sigma(theta)
        return limit_draws(*self._criteria, theta, sigma, LIMIT_DRAWS, check_rng(rng))

    def _place(self, params: Params | None) -> Array:
        if params is None and self.plug_in:
            raise ValueError(f"{self.name!r} has no limit law at its truth. Give a fit as params.")
        return self.model.check_params(self.params if params is None else params)

    def run(self, params: Any = None, **options: Any) -> pd.DataFrame:
        """Call `tailbook.run_study` with the paper's settings, unless ``options`` give others.

        They are n = 5000, k = 25, 50, 75 and 100, both estimators, both statistics and the
        limit law, on `tailbook.course.replications` samples. Give other ``params`` for the
        power, and ``null=None`` to fit without testing.

        Examples
        --------
        >>> from tailbook.course import studies
        >>> design = studies.DESIGNS["Model 3"]
        >>> len(design.run(k=50, replications=3, rng=0, n_jobs=1, progress=False))
        12
        """
        settings: dict[str, Any] = {
            "n": N,
            "k": K_LEVEL,
            "estimator": ESTIMATORS,
            "null": self.null,
            "statistic": ("deviance", "wald"),
            "calibration": "asymptotic",
            "replications": replications(),
        } | options
        if settings["null"] is None:
            del settings["statistic"], settings["calibration"]
        elif "asymptotic" in settings["calibration"] and not self.plug_in:
            settings.setdefault("limit_at", self.params)
        return run_study(self.model, self.params if params is None else params, **settings)


def _grid(columns: int, rows: int) -> BrownResnick:
    return BrownResnick(list(product(range(columns), range(rows))))


def _design(name: str, model: Model, params: list, null: dict, plug_in: bool = False) -> Design:
    reported = {statistic: tuple(rates) for statistic, rates in _REPORTED.loc[name].iterrows()}
    return Design(name, model, params, null, reported, plug_in)


_EMPTY_FACTOR = [[0.8, 0.2, 0], [0.6, 0.4, 0]]
_DESIGNS = (
    _design("Brown–Resnick, d = 6", _grid(3, 2), [1, 2], {"alpha": 2}),
    _design("Brown–Resnick, d = 16", _grid(4, 4), [1, 2], {"alpha": 2}),
    _design("Model 1", MaxLinear(3, 2), [[1, 0], [0.7, 0.3], [0.2, 0.8]], {"b1_1": 1}),
    _design("Model 2", MaxLinear(3, 2), [[1, 0], [0.7, 0.3], [0, 1]], {"b1_1": 1, "b3_1": 0}),
    _design("Model 3", MaxLinear(2, 3), [[0, 0.6, 0.4], [0.8, 0, 0.2]], {"b1_1": 0, "b2_2": 0}),
    _design("Empty factor", MaxLinear(2, 3), _EMPTY_FACTOR, {"b1_3": 0, "b2_3": 0}, plug_in=True),
)

#: The paper's six designs by name.
DESIGNS = MappingProxyType({design.name: design for design in _DESIGNS})


def _wilson(share: Any, size: Any) -> tuple[Any, Any]:
    weight = _Z**2 / size
    centre, half = share + weight / 2, np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    low, high = (centre - half) / (1 + weight), (centre + half) / (1 + weight)
    return np.clip(low, 0, share), np.clip(high, share, 1)


def interval(outcomes: ArrayLike) -> tuple[float, float]:
    """Give Wilson's 95% interval for the probability behind independent true-or-false outcomes.

    It has a width even if no outcome is true. Seaborn takes it as ``errorbar=studies.interval``.

    Examples
    --------
    >>> from tailbook.course import studies
    >>> [round(end, 3) for end in studies.interval([False] * 100)]
    [0.0, 0.037]
    """
    values = np.asarray(outcomes)
    if values.ndim != 1 or not len(values) or not np.isin(values, [0, 1]).all():
        raise ValueError("outcomes must be a list of True and False, such as pvalues <= 0.05.")
    low, high = _wilson(values.mean(), len(values))
    return float(low), float(high)


def _cell(pvalues: pd.Series, level: float, pooled: bool, paper: float) -> dict[str, float]:
    """One row of `rejection_rates`."""
    rejected, size = pvalues <= level, len(pvalues)
    share, ends = rejected.mean(), np.array(interval(rejected))
    variance = max(share * (1 - share), (size - 1) / size**2) / size
    if pooled:
        # The pooled critical value is uncertain too: see what its own interval does to the rate.
        moved = [(pvalues <= end).mean() for end in _wilson(level, size)]
        ends = share + np.array([-1, 1]) * np.hypot(ends - share, moved - share)
        variance *= 2
    low, high = 100 * np.clip(ends, 0, 1)
    counts = {"rejections": rejected.sum(), "failed": pvalues.isna().sum(), "samples": size}
    rate, error = 100 * share, 100 * np.sqrt(variance)
    return {"rate": rate, "error": error, "paper": paper, **counts, "low": low, "high": high}


def rejection_rates(studies: Studies, *, level: float = 0.05) -> pd.DataFrame:
    """Give the percentage of samples on which each test rejects, with its Monte Carlo error.

    Returns
    -------
    DataFrame
        Indexed by (design,) calibration, statistic, k and estimator. ``rate`` and its 95%
        interval, from ``low`` to ``high``, are in percent. The interval is Wilson's, widened at
        warp speed by the uncertainty of the pooled critical value. ``error`` is a rougher guide:
        the binomial standard error, of at least one sample, with the variance doubled at warp
        speed. ``rejections``, ``failed`` and ``samples`` are counts. A failed fit is a sample
        that does not reject. ``paper`` is the paper's rate, for studies filed under the name of
        one of ``DESIGNS`` and tested at its level of 0.05.

    Examples
    --------
    >>> from tailbook.course import studies
    >>> study = studies.DESIGNS["Model 3"].run(k=50, replications=5, rng=0, n_jobs=1)
    >>> studies.rejection_rates({"Model 3": study})["paper"].tolist()
    [7.9, 9.7, 10.3, 10.2]
    """
    level = check_probability(level, "level")
    keys = ["calibration", "statistic", "k", "estimator"]
    if not isinstance(studies, pd.DataFrame):
        named = [study.assign(design=[name] * len(study)) for name, study in studies.items()]
        studies, keys = pd.concat(named, ignore_index=True), ["design", *keys]
    if "pvalue" not in studies:
        raise ValueError("The study has no p-values. Give run_study a null.")
    cells, rows = studies.groupby(keys, sort=False)["pvalue"], []
    for cell, pvalues in cells:
        known = "design" in keys and cell[0] in DESIGNS and level == PAPER_LEVEL
        paper = DESIGNS[cell[0]].paper_levels.get(cell[-3:], np.nan) if known else np.nan
        rows.append(_cell(pvalues, level, cell[-4] == "warp-speed", paper))
    rates = pd.DataFrame(rows, cells.size().index)
    # Sorted by first appearance, level by level, so that .loc can select from it.
    return rates.iloc[np.lexsort([pd.factorize(c)[0] for c in rates.index.codes[::-1]])]


def rate_table(rates: pd.DataFrame, *, paper: bool = True) -> pd.DataFrame:
    """Lay out `rejection_rates` as "rate (low–high)", with a column for each estimator.

    Where the paper has rates, they follow in a column of their own. Index levels that hold a
    single value are left out.

    Examples
    --------
    >>> from tailbook.course import studies
    >>> study = studies.DESIGNS["Model 3"].run(k=[25, 50], replications=5, rng=0, n_jobs=1)
    >>> studies.rate_table(studies.rejection_rates({"Model 3": study})).columns.tolist()
    ['empirical', 'paper', 'beta', 'paper']
    """
    rows: dict[tuple[Any, ...], dict[tuple[str, str], str]] = {}
    names = [name for name in rates.index.names if name != "estimator"]
    for cell in rates.reset_index().to_dict("records"):
        digits = int(cell["samples"] >= 500)  # fewer samples do not earn a decimal
        rate, low, high = (f"{cell[name]:.{digits}f}" for name in ("rate", "low", "high"))
        cell["k"], estimator = f"k = {cell['k']}", cell["estimator"]
        row = rows.setdefault(tuple(cell[name] for name in names), {})
        row[estimator, estimator] = f"{rate} ({low}–{high})"
        if paper and pd.notna(cell["paper"]):
            row[estimator, "paper"] = f"{cell['paper']:.1f}"
    table = _laid_out(rows, names)
    columns = [c for name in rates.index.unique("estimator") for c in table if c[0] == name]
    return table[columns].set_axis([heading for _, heading in columns], axis=1)


def _laid_out(rows: dict[tuple[Any, ...], Any], names: list[Any]) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(list(rows), names=names)
    table = pd.DataFrame(list(rows.values()), index).rename(index={"wald": "Wald"}).fillna("")
    constant = [name for name in names if len(index.unique(name)) == 1][: len(names) - 1]
    table = table.droplevel(constant)
    return table.rename_axis([None] * table.index.nlevels)


def level_table(rates: pd.DataFrame, *, paper: bool = True) -> pd.DataFrame:
    """Lay out `rejection_rates` with a column for each k, as "ours±error (the paper's)".

    It is more compact than `rate_table`, whose intervals are the better guide near 0 and 100.

    Examples
    --------
    >>> from tailbook.course import studies
    >>> study = studies.DESIGNS["Model 3"].run(k=[25, 50], replications=5, rng=0, n_jobs=1)
    >>> studies.level_table(studies.rejection_rates({"Model 3": study})).columns.tolist()
    ['k = 25', 'k = 50']
    """
    rows: dict[tuple[Any, ...], dict[str, str]] = {}
    names = [name for name in rates.index.names if name != "k"]
    for cell in rates.reset_index().to_dict("records"):
        text = f"{cell['rate']:.1f}±{cell['error']:.1f}"
        if paper and pd.notna(cell["paper"]):
            text += f" ({cell['paper']:.1f})"
        rows.setdefault(tuple(cell[name] for name in names), {})[f"k = {cell['k']}"] = text
    return _laid_out(rows, names)


def rmse(study: pd.DataFrame, model: Model, params: Params) -> pd.DataFrame:
    """Give each parameter's root mean squared error, and the bias and spread that make it up.

    Returns
    -------
    DataFrame
        Indexed by parameter, estimator and k: ``rmse``, its Monte Carlo standard ``error``,
        ``bias``, ``sd``, and the number of ``failed`` fits, which have no estimate to average.

    Examples
    --------
    >>> from tailbook.course import studies
    >>> design = studies.DESIGNS["Model 3"]
    >>> study = design.run(null=None, replications=5, rng=0, n_jobs=1)
    >>> studies.rmse(study, design.model, design.params).loc["b1_1", "beta"].shape
    (4, 5)
    """
    fits = study.drop_duplicates(_FIT).set_index(["estimator", "k"])
    errors = fits[list(model.names)] - model.check_params(params)
    errors = pd.concat(dict(errors.items()), names=["parameter"])
    cells = errors.index.names
    plain, squared = errors.groupby(cells), (errors**2).groupby(cells)
    root = np.sqrt(squared.mean())
    error = (squared.sem() / (2 * root)).where(root != 0, 0)  # the delta method
    table = pd.DataFrame({"rmse": root, "error": error, "bias": plain.mean()})
    return table.assign(sd=plain.std(ddof=0), failed=plain.size() - plain.count())


def status_counts(studies: Studies) -> pd.DataFrame:
    """Count the fits that were ok, singular, not converged or failed, in a row for each study.

    A fit is one sample at one k with one estimator, however many tests use it. To count
    several studies as one, give a list of them in place of each study in the dict.

    Examples
    --------
    >>> from tailbook.course import studies
    >>> study = studies.DESIGNS["Model 1"].run(replications=5, rng=0, n_jobs=1)
    >>> int(studies.status_counts(study)["fits"].sum())
    40
    """
    named = {"study": studies} if isinstance(studies, pd.DataFrame) else studies
    rows = {}
    for name, parts in named.items():
        tables = [parts] if isinstance(parts, pd.DataFrame) else parts
        status = pd.concat([table.drop_duplicates(_FIT)["status"] for table in tables])
        counts = status.str.split(":").str[0].value_counts()
        rows[name] = {"fits": len(status)} | {kind: counts.get(kind, 0) for kind in _STATUSES}
    return pd.DataFrame(list(rows.values()), list(rows))


def check_drift(
    rates: pd.DataFrame, *, target: float | None = None, false_alarm: float = 5e-5
) -> None:
    """Raise if a rejection rate is farther from its target than Monte Carlo error allows.

    Each cell gets an exact two-sided test. Against the paper, whose rates come from 1000
    samples, it is Fisher's test. Against a number it is binomial, or beta-binomial at warp
    speed, where the critical value is an order statistic of the pooled resamples.

    Parameters
    ----------
    rates : DataFrame
        Rows of `rejection_rates`; select them with ``.query()``.
    target : float, optional
        A rate in percent, such as 5. By default the column ``paper``.
    false_alarm : float
        The level of each cell's test. With the default, 200 sound cells raise an alarm with
        probability at most 1%.

    Raises
    ------
    AssertionError
        Listing the cells that have drifted or that hold a failed fit.

    Examples
    --------
    >>> from tailbook.course import studies
    >>> study = studies.DESIGNS["Model 1"].run(k=50, replications=20, rng=0, n_jobs=1)
    >>> studies.check_drift(studies.rejection_rates({"Model 1": study}))
    """
    if rates.empty:
        raise ValueError("There are no cells to check. Select at least one row.")
    if "calibration" not in rates.index.names:
        raise ValueError(
            "The rates have lost the index level 'calibration'. Select rows with .query()."
        )
    false_alarm = check_probability(false_alarm, "false_alarm")
    count, size = rates["rejections"].to_numpy(), rates["samples"].to_numpy()
    warp = np.asarray(rates.index.get_level_values("calibration") == "warp-speed")
    if target is None:
        if rates["paper"].isna().any() or warp.any():
            raise ValueError("The paper has no value for some of these cells. Give a target.")
        theirs = np.rint(rates["paper"].to_numpy() * PAPER_REPLICATIONS / 100).astype(int)
        tail = _tail(stats.hypergeom(size + PAPER_REPLICATIONS, count + theirs, size), count)
    elif 1 <= target <= 99:
        share = target / 100
        pooled = stats.betabinom(size, share * (size + 1), (1 - share) * (size + 1))
        tail = np.where(warp, _tail(pooled, count), _tail(stats.binom(size, share), count))
    else:
        raise ValueError(f"target must be a percentage from 1 to 99, such as 5; got {target!r}.")
    bad = rates[(2 * tail < false_alarm) | (rates["failed"] > 0)]
    if len(bad):
        goal = "the paper" if target is None else f"{target:g}%"
        raise AssertionError(
            f"{len(bad)} of {len(rates)} cells drifted from {goal} or hold failed fits:\n"
            f"{bad.round(1).to_string()}"
        )


def _tail(law: Any, count: np.ndarray) -> np.ndarray:
    return np.minimum(law.cdf(count), law.sf(count - 1))
