"""Choosing among models: the number of factors, and rivals that need not be nested."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .estimate import monte_carlo_pvalue
from .exceptions import BoundaryWarning, DataWarning, FitWarning, each_kind_of_warning_once, warn
from .fitting import Fit, fit, workings
from .models import Model
from .models.checks import check_model
from .models.max_linear import MAX_LOADINGS, MaxLinear
from .numerics import Seed
from .numerics.parallel import numbered_rng, run_tasks
from .practice import Summary
from .practice.options import check_count, check_level, check_rng, check_workers
from .practice.tables import check_data
from .search import minimise
from .testing import BoundaryTest, boundary_test

_OPTIONS = {"points", "estimator", "weights", "strict", "clustering", "nan_policy"}


@dataclass(frozen=True, repr=False, eq=False)
class FactorSelection(Summary):
    """The outcome of `select_factors`.

    Attributes
    ----------
    factors : int
        The first number of factors that was not rejected, or else ``max_factors``, which is then
        only a lower bound.
    steps : DataFrame
        A row for each test of r against r + 1 factors. Its columns are ``factors`` (r),
        ``objective`` (of the fit with r), ``statistic``, ``critical_value``, ``pvalue``,
        ``resamples``, ``rejected`` and ``on_boundary``: whether the fit with r factors has a zero
        loading, which makes the p-value approximate.
    fit : Fit
        The fit with the chosen number of factors.
    tests : tuple of BoundaryTest
    level : float
    """

    factors: int
    steps: pd.DataFrame
    fit: Fit
    tests: tuple[BoundaryTest, ...]
    level: float

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        verdict = f"{self.factors} factor(s) chosen"
        if self.steps["rejected"].all():
            verdict = f"Every number of factors up to {self.factors - 1} is rejected"
        lines = [
            f"{verdict} at level {self.level:g}",
            *workings(self.fit)[0].describe(),
            "Each row tests H0: this many factors suffice, against H1: one more is needed",
        ]
        return lines, self.steps.set_index("factors")


def select_factors(
    data: Any,
    k: int | str = "auto",
    *,
    level: float = 0.05,
    max_factors: int | None = None,
    statistic: str = "deviance",
    n_resamples: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> FactorSelection:
    """Test 1 factor against 2, 2 against 3, and so on, until a bootstrap test does not reject.

    Parameters
    ----------
    data, k, statistic, rng, n_jobs, progress
        As in `boundary_test`.
    n_resamples : int, optional
        How many each test draws. Left out, a test stops as soon as its verdict is plain, and at
        999 at the latest: see ``stop_at`` in `boundary_test`.
    level : float, default 0.05
        The level of each test.
    max_factors : int, optional
        Stop, with a warning, on reaching this many; by default 8.
    **options
        ``points``, ``estimator``, ``weights``, ``strict``, ``clustering`` and
        ``nan_policy``, as in `fit`.

    Returns
    -------
    FactorSelection

    Examples
    --------
    >>> import tailbook as tb
    >>> data = tb.MaxLinear(2, 2).sample(5000, [[0.8, 0.2], [0.3, 0.7]], rng=0)
    >>> tb.select_factors(data, k=50, n_resamples=99, rng=0).factors
    2
    """
    d = len(check_data(data, gaps=None)[1])
    most = MAX_LOADINGS // d
    most = check_count(min(8, most) if max_factors is None else max_factors, "max_factors", 2, most)
    level = check_level(level, 999 if n_resamples is None else n_resamples)
    generator = check_rng(rng)
    stop_at = level if n_resamples is None else None
    _check_options("select_factors", options)

    tests: list[BoundaryTest] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BoundaryWarning)  # the table reports these
        warnings.simplefilter("ignore", DataWarning)  # the final fit gives these, once
        while len(tests) + 1 < most and (not tests or tests[-1].pvalue <= level):
            r = len(tests) + 1
            test = boundary_test(
                data, MaxLinear(d, r + 1), MaxLinear(d, r), k,
                statistic=statistic, n_resamples=n_resamples, stop_at=stop_at, rng=generator,
                n_jobs=n_jobs, progress=progress, **options,
            )  # fmt: skip
            tests.append(test)
    factors = len(tests) + (tests[-1].pvalue <= level)
    if factors == most:
        warn(
            f"Every test rejected, so the data need at least {most} factors. Raise max_factors, "
            "or try a model with a continuous spectral measure, such as tb.Logistic.",
            FitWarning,
        )
    steps = pd.DataFrame(
        {
            "factors": r,
            "objective": test.null_fit.objective,
            "statistic": test.statistic,
            "critical_value": test.critical_value(level),
            "pvalue": test.pvalue,
            "resamples": len(test.null_distribution),
            "rejected": test.pvalue <= level,
            "on_boundary": bool(test.null_fit.on_boundary.any()),
        }
        for r, test in enumerate(tests, start=1)
    )
    chosen = fit(data, MaxLinear(d, factors), k, **options)
    return FactorSelection(factors, steps, chosen, tuple(tests), level)


def compare_models(
    data: Any,
    models: Sequence[Model] | Mapping[str, Model],
    k: int | str = "auto",
    *,
    level: float = 0.05,
    n_resamples: int = 199,
    rng: Seed = None,
    points: ArrayLike | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Fit several models to one estimate of l, and say which of them the data allow.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, d)
    models : sequence or mapping of Model
        At least two; the keys of a mapping name the rows.
    k : int or "auto"
        As in `fit`. All the models share it.
    level : float
        The level of each test behind the verdicts.
    n_resamples : int
        For each test. No p-value is below ``1 / (1 + n_resamples)``.
    rng : int, Generator or None
    points : array_like, shape (q, d), optional
        By default the largest of the models' default sets.
    n_jobs, progress
        As in `boundary_test`. The workers share out the tests, two for each model.
    **options
        Those of `fit`, except ``start`` and ``weights="updating"``.

    Returns
    -------
    DataFrame
        A row for each model, in the order given. ``attrs`` holds the ``k``, ``estimator`` and
        ``window`` that were used. The columns are:

        ``verdict``
            "rejected" if ``pvalue <= level``, else "beaten by a rival" if ``pvalue_rivals <=
            level``. Of the rest, a single one is "the only one left"; several "cannot be told
            apart".
        ``pvalue``
            Of the bootstrap test of fit, `Fit.goodness_of_fit`.
        ``pvalue_rivals``
            How often the best rival leads by as much, in the objective, on samples from this
            model's fit. It is 1 for the model with the lowest objective.
        ``objective``, ``parameters``
            The minimum of the criterion, and the number of free parameters.

    Examples
    --------
    >>> import tailbook as tb
    >>> data = tb.Logistic(2).sample(5000, [0.5], rng=0)
    >>> models = {"smooth": tb.Logistic(2), "factors": tb.MaxLinear(2, 2)}
    >>> tb.compare_models(data, models, k=400, n_resamples=99, rng=0).loc["factors", "verdict"]
    'rejected'
    """
    named, level = _named(models), check_level(level, n_resamples)
    size, generator, workers = int(n_resamples), check_rng(rng), check_workers(n_jobs, progress)
    _check_options("compare_models", options.keys() - {"start"})
    with each_kind_of_warning_once():
        fits = _fit_alike(data, list(named.values()), k, points, options)

    def test(numbers: range, entropy: int) -> float:
        own, rng = fits[numbers[0] // 2], numbered_rng(entropy, numbers[0])
        if numbers[0] % 2:
            return _against_rivals(own, fits, size, rng)
        return own.goodness_of_fit(calibration="bootstrap", n_resamples=size, rng=rng).pvalue

    pvalues = run_tasks(test, 2 * len(fits), 1, generator, *workers, "Comparing models")
    table = pd.DataFrame(
        {
            "pvalue": pvalues[::2],
            "pvalue_rivals": pvalues[1::2],
            "objective": [each.objective for each in fits],
            "parameters": [workings(each)[1].space.dimension for each in fits],
        },
        index=pd.Index(named, name="model"),
    )
    failed = [table["pvalue"] <= level, table["pvalue_rivals"] <= level]
    several = (~(failed[0] | failed[1])).sum() > 1
    rest = "cannot be told apart" if several else "the only one left"
    table.insert(0, "verdict", np.select(failed, ["rejected", "beaten by a rival"], rest))
    table.attrs = {"k": fits[0].k, "estimator": fits[0].estimator, "window": fits[0].window}
    return table


def _check_options(caller: str, options: Iterable[str]) -> None:
    if unknown := set(options) - _OPTIONS:
        raise TypeError(
            f"{caller} has no option {min(unknown)!r}. Of fit's, it takes {sorted(_OPTIONS)}."
        )


def _named(models: Any) -> dict[str, Model]:
    if isinstance(models, Mapping):
        pairs = [(str(name), check_model(model)) for name, model in models.items()]
    else:
        listed = models if np.iterable(models) else [models]
        pairs = [(repr(check_model(model)), model) for model in listed]
    if len(pairs) < 2:
        raise ValueError(
            "models must hold at least two models. For one, use fit(...).goodness_of_fit()."
        )
    if len(dict(pairs)) < len(pairs):
        raise ValueError("Two of the models print alike. Pass a dict that gives each a name.")
    return dict(pairs)


def _fit_alike(
    data: Any, models: list[Model], k: int | str, points: Any, options: dict[str, Any]
) -> list[Fit]:
    """Fit every model to the same estimate, at the same points, with the same weights."""
    if options.get("start") is not None or str(options.get("weights")) == "updating":
        raise ValueError(
            "start and weights='updating' belong to one model, so a comparison cannot share "
            "them. Leave them out."
        )
    if len({model.d for model in models}) > 1:
        raise ValueError(f"The models must describe equally many variables, got {models}.")
    widest = max(models, key=lambda model: len(model.default_points()))
    first = fit(data, widest, k, points=points, **options)
    shared = {**options, "estimator": first.estimator, "clustering": first.window}
    # By name, since a model with named sites has its own order of the columns.
    shared["points"] = pd.DataFrame(first.points, columns=first.columns)
    return [
        first if model is widest else fit(data, model, first.k or k, **shared) for model in models
    ]


def _against_rivals(own: Fit, fits: list[Fit], size: int, rng: np.random.Generator) -> float:
    """The bootstrap p-value of the lead that the best of the other fits has over this one."""
    best, (estimate, criterion) = min(fits, key=lambda each: each.objective), workings(own)
    if not (lead := criterion.gain(own.objective, best.objective)):
        return 1.0
    resamples = estimate.resample(own.model, own.params.to_numpy(), size, rng)
    # Most leads are zero, so multiplying them would do nothing: the inflation widens the noise.
    inflation = estimate.inflation((own.residuals - best.residuals)[:, None])
    resamples += (inflation**0.5 - 1) * (resamples - resamples.mean(axis=0))
    objectives = [minimise(workings(each)[1], resamples).objectives for each in fits]
    leads = objectives[fits.index(own)] - np.min(objectives, axis=0)
    return float(monte_carlo_pvalue(lead, leads))
