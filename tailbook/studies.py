"""Simulation studies: the whole procedure, repeated on samples whose truth is known."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .choice_of_k import check_clustering, depth_needed, estimate_at, is_auto
from .criterion import Criterion, make_estimator
from .estimate import Estimate, monte_carlo_pvalue
from .exceptions import FitWarning, warn
from .models import Model
from .models.checks import Null, check_model
from .numerics import SLACK, Array, Params, Seed, batches
from .numerics.counting import Estimator
from .numerics.parallel import numbered_rng, run_tasks
from .practice.options import (
    MAX_VALUES,
    check_choice,
    check_count,
    check_probability,
    check_rng,
    check_size,
    check_workers,
    warn_if_idle,
)
from .practice.tables import read_table
from .search import minimise
from .statistics import (
    LIMIT_DRAWS,
    STATISTICS,
    bootstrap,
    fit_and_test,
    limit_draws,
    limit_point,
    noiseless,
    tested_inflation,
)
from .testing import models_in, restrict

MAX_REPLICATIONS = 1_000_000
_LOOK = 25  # resamples between two looks at whether the rest could change a verdict
_KEYS = ("replication", "k", "estimator")
_CALIBRATIONS = ("bootstrap", "asymptotic", "warp-speed")
_OF_TESTS = ("statistic", "calibration", "value", "inflation", "resampled", "resamples", "pvalue")

Row = dict[str, Any]
Case = tuple[Estimate, np.random.Generator]  # one sample at one k, and its random numbers


def run_study(
    model: Model,
    params: Params,
    *,
    n: int,
    k: int | str | Sequence[int | str] = "auto",
    replications: int = 100,
    estimator: str | Sequence[str] | None = None,
    null: Null | None = None,
    statistic: str | Sequence[str] = "deviance",
    calibration: str | Sequence[str] = "warp-speed",
    n_resamples: int = 999,
    stop_at: float | None = None,
    limit_at: Params | None = None,
    sampler: Callable[[int, np.random.Generator], Any] | None = None,
    points: ArrayLike | None = None,
    weights: str | ArrayLike = "identity",
    strict: bool = False,
    clustering: int | str | None = None,
    nan_policy: str = "raise",
    rng: Seed = None,
    n_jobs: int | None = -1,
    progress: bool = True,
) -> pd.DataFrame:
    """Simulate many samples, fit the model to each and, given a null, test it.

    One sample serves every k, estimator, statistic and calibration. The work runs on joblib,
    so ``with joblib.parallel_config(backend="dask")`` sends it to a cluster. The same seed
    gives the same table for any number of workers.

    Parameters
    ----------
    model : Model
    params : mapping or array_like
        The true parameters. Estimated factors are matched to these.
    n : int
        The size of each sample.
    k, estimator, statistic
        As in `boundary_test`; each may be a list.
    replications : int
        The number of samples.
    null : mapping or Model, optional
        As in `boundary_test`. Without it the model is only fitted.
    calibration : {"warp-speed", "bootstrap", "asymptotic"} or a list of them
        "warp-speed" draws one resample for each sample and pools them within a k and an
        estimator. It estimates the bootstrap's rejection rate for the price of two tests a
        sample, with about twice the Monte Carlo variance.
    n_resamples : int
        Resamples, or draws from the limit law, for each sample.
    stop_at : float, optional
        A level, such as 0.05. Resampling stops once the verdict at that level is settled, which
        under the null saves about four fifths of the work. The column ``resamples`` says how
        many were used; a p-value is then exact only in which side of the level it lies on.
    limit_at : mapping or array_like, optional
        Take the limit law at these parameters for all samples, from 99,999 draws. By default
        each sample has its own, at the parameters that `boundary_test` would use. Where
        Sigma is zero the bootstrap takes over, as it does there.
    sampler : callable, optional
        ``sampler(n, rng)`` returns an (n, d) sample, in place of the model's own.
    points, weights, strict, clustering, nan_policy
        As in `fit`.
    rng : int, Generator or None
    n_jobs : int, default -1
        The number of workers; -1 is as many as ``joblib.parallel_config`` says, or else one
        for each core.
    progress : bool, default True
        Show a progress bar once the run has taken three seconds.

    Returns
    -------
    DataFrame
        A row for each ``replication``, ``k`` and ``estimator``, with a column for each
        parameter, the ``objective`` and the ``status``: "ok", "singular" (J is, at the free
        fit), "not converged", or "failed: " and the error. No row is dropped; a failed one
        holds NaN. With a null there is a row for each ``statistic`` and ``calibration`` too,
        with the statistic's ``value``, its ``pvalue`` and, at warp speed, the ``resampled``
        statistic. With ``k="auto"``, ``k_used`` is the choice and ``steady`` says whether any
        step was; with ``clustering``, ``window`` is the one used, and the null draws are
        multiplied by ``inflation``.

    Examples
    --------
    >>> import tailbook as tb
    >>> study = tb.run_study(
    ...     tb.Logistic(2), {"theta": 0.5}, n=2000, k=[25, 50], null={"theta": 0.5},
    ...     replications=20, rng=0, n_jobs=1, progress=False,
    ... )
    >>> level = (study["pvalue"] <= 0.05).groupby(study["k"]).mean()
    >>> level.index.tolist()
    [25, 50]
    """
    models, n = models_in(check_model(model), null), check_count(n, "n", model.d + 1, MAX_VALUES)
    check_size(n, model.d, "A sample")
    criteria: dict[str, Criterion] = {}
    cells, generator = [], check_rng(rng)
    pairs = list(product(_several(k, "k"), _several(estimator, "estimator")))
    ruled = {name for _, name in pairs} & {None, "empirical", "corrected"}
    for one, name in pairs:
        own_strict = strict if name in ruled or not ruled else False  # it is idle only if for all
        rule = make_estimator(name, one, points, own_strict, *models)
        free = criteria[rule.name] = criteria.get(rule.name) or Criterion(model, rule, weights)
        depth = depth_needed(rule, one, n)  # which checks k
        if (cell := ("auto" if is_auto(one) else int(one), free.estimator, depth)) not in cells:
            cells.append(cell)  # a default may be asked for twice: by None, and by its name
        check_clustering(clustering, n, rule)
    check_choice(nan_policy, "nan_policy", ("raise", "omit"))
    if not (sampler is None or callable(sampler)):
        raise TypeError(f"sampler must be a function of n and rng, got {sampler!r}.")
    statistics = _several(statistic, "statistic", list(STATISTICS))
    calibrations = _several(calibration, "calibration", _CALIBRATIONS)
    N, workers = check_count(n_resamples, "n_resamples"), check_workers(n_jobs, progress)
    stop_at = None if stop_at is None else check_probability(stop_at, "stop_at")
    if null is None:
        other = statistics != ["deviance"], calibrations != ["warp-speed"]
        warn_if_idle("without a null", statistic=other[0], calibration=other[1])
        statistics, calibrations = [], []
    if {*calibrations} <= {"warp-speed"}:
        given = {"n_resamples": N != 999, "stop_at": stop_at is not None}
        warn_if_idle("unless each sample is calibrated by its own draws", **given)
    nulls = {
        name: restrict(free, null, statistics, calibrations)
        for name, free in criteria.items()
        if null is not None
    }
    chosen = ["k_used", "steady"] * any(cell[0] == "auto" for cell in cells)
    others = ["objective", "status", *chosen, *["window"] * (clustering is not None), *_OF_TESTS]
    if taken := set(model.names) & {*_KEYS, *others}:
        raise ValueError(f"The table needs the column {min(taken)!r}. Rename that parameter.")
    if limit_at is not None and "asymptotic" not in calibrations:
        raise ValueError("limit_at needs a null and calibration='asymptotic'.")
    limit = None if limit_at is None else model.check_params(limit_at)
    if limit is not None and any(noiseless(free, limit) for free in criteria.values()):
        limit = None
    design = _Design(model, model.check_params(params), n, sampler, nan_policy, clustering, cells)
    experiment = _Experiment(design, criteria, nulls, statistics, calibrations, N, stop_at, limit)

    size = 1 if "bootstrap" in calibrations else min(50, max(1, 400 // len(cells)))
    count = check_count(replications, "replications", maximum=MAX_REPLICATIONS)
    parts = run_tasks(experiment, count, size, generator, *workers, f"Samples from {model}")
    table = pd.DataFrame([row for part in parts for row in part])
    failed = table["status"].str.startswith("failed")
    if failed.all():
        raise RuntimeError(f"Every replication {table['status'].iloc[0]}")
    if failed.any():
        warn(
            f"{table['replication'][failed].nunique()} of {replications} replications failed; "
            "their rows hold NaN. The column 'status' gives the cause.",
            FitWarning,
        )
    if nulls:
        table.loc[~failed, "pvalue"] = experiment.pooled_pvalues(table[~failed], generator)
    return table[[name for name in (*_KEYS, *model.names, *others) if name in table]]


def _several(value: Any, name: str, allowed: Sequence[str] = ()) -> list[Any]:
    values = [value] if isinstance(value, str) or not np.iterable(value) else list(value)
    if not values or len(set(values)) < len(values):
        raise ValueError(f"{name} must be one value, or several different ones, got {value!r}.")
    return [check_choice(each, name, allowed) for each in values] if allowed else values


@dataclass(frozen=True)
class _Design:
    """How a study draws its samples, and estimates l on them."""

    model: Model
    truth: Array
    n: int
    sampler: Callable[[int, np.random.Generator], Any] | None
    nan_policy: str
    clustering: int | str | None
    cells: list[tuple[int | str, Estimator, int]]  # a k, an estimator, and the depth that they read

    def estimates(self, rng: np.random.Generator) -> list[Estimate]:
        """Draw one sample, and estimate l on it for each cell."""
        model, n, cells = self.model, self.n, self.cells
        if self.sampler is not None:
            if (shape := np.shape(drawn := self.sampler(n, rng))) != (n, model.d):
                raise ValueError(f"sampler must return shape ({n}, {model.d}), got {shape}.")
            sample = read_table(drawn, model, self.nan_policy).to_numpy()
        elif self.clustering is None:
            sample = model.sample_top(n, self.truth, max(depth for *_, depth in cells), rng)
        else:  # the top rows alone have lost their places in time
            sample = np.asarray(model.sample(n, self.truth, rng))
        return [estimate_at(sample, model, rule, k, self.clustering, n) for k, rule, _ in cells]


@dataclass(frozen=True)
class _Experiment:
    """What a study does to each of its samples. The criteria and the nulls go by estimator."""

    design: _Design
    criteria: dict[str, Criterion]
    nulls: dict[str, Criterion]
    statistics: list[str]
    calibrations: list[str]
    n_resamples: int
    stop_at: float | None
    limit: Array | None

    def __call__(self, numbers: range, entropy: int) -> list[Row]:
        keys: list[Row] = [
            {"replication": number, "k": k, "estimator": rule.name}
            for number, (k, rule, _) in product(numbers, self.design.cells)
        ]
        pairs = product(self.statistics, self.calibrations)
        tests = [{"statistic": s, "calibration": c} for s, c in pairs] or [{}]
        try:
            generators = [numbered_rng(entropy, number) for number in numbers]
            cases = [(each, rng) for rng in generators for each in self.design.estimates(rng)]
            results = {name: self._results(name, cases) for name in self.criteria}
            return [key | t | next(results[key["estimator"]]) for key, t in product(keys, tests)]
        except Exception as error:  # whatever it was, it is reported in the sample's rows
            if len(numbers) > 1:
                return [row for i in numbers for row in self(range(i, i + 1), entropy)]
            failure = {"status": f"failed: {type(error).__name__}: {error}"}
            return [key | test | failure for key, test in product(keys, tests)]

    def _results(self, name: str, cases: list[Case]) -> Iterator[Row]:
        """A row for each test on each case of this estimator. All are fitted at once, for speed."""
        free, cases = self.criteria[name], [c for c in cases if c[0].estimator.name == name]
        L_hat, k = np.array([e.values for e, _ in cases]), np.array([e.k for e, _ in cases])
        if (null := self.nulls.get(name)) is None:
            tilde = hat = minimise(free, L_hat)
        else:
            T, tilde, hat = fit_and_test(null, free, L_hat, k, self.statistics)
            resampled = T * np.nan
            if "warp-speed" in self.calibrations:
                pairs = zip(cases, tilde.thetas, strict=True)
                L_hat = np.vstack([e.resample(free.model, at, 1, rng) for (e, rng), at in pairs])
                resampled = fit_and_test(null, free, L_hat, k, self.statistics)[0]
        truths = np.tile(self.design.truth, (len(cases), 1))
        thetas = free.model.relabel_batch(hat.thetas, free.space, like=truths)
        faults = [~(tilde.converged & hat.converged), free.singular(thetas)]
        status = np.select(faults, ["not converged", "singular"], "ok").tolist()
        for i, (estimate, _) in enumerate(cases):
            row = {"objective": hat.objectives[i], "status": status[i], "window": estimate.window}
            row |= {"k_used": k[i], "steady": estimate.choice is None or estimate.choice.steady}
            row |= dict(zip(free.model.names, thetas[i], strict=True))
            if null is None:
                yield row
                continue
            fits = tilde.thetas[i], hat.thetas[i]
            inflation = tested_inflation(null, free, estimate, *fits)
            row |= {} if self.design.clustering is None else {"inflation": inflation}
            found = {
                c: self._pvalues(c, T[:, i] / inflation, cases[i], *fits) for c in self.calibrations
            }
            for s, (calibration, (pvalues, size)) in product(range(len(T)), found.items()):
                more = {} if self.stop_at is None else {"resamples": size}
                more = {"resampled": resampled[s, i]} if calibration == "warp-speed" else more
                yield row | more | {"value": T[s, i], "pvalue": pvalues[s]}

    def _pvalues(
        self, calibration: str, T: Array, case: Case, tilde: Array, hat: Array
    ) -> tuple[Array, int]:
        """One sample's p-values, and the number of draws after which its verdicts were settled."""
        reached, done, N = np.ones(len(T)), 0, self.n_resamples
        asymptotic = calibration == "asymptotic"
        if calibration == "warp-speed" or (asymptotic and self.limit is not None) or not T.any():
            return reached, 0  # the draws are pooled later, or a zero has the p-value one
        estimate, rng = case[0], case[1].spawn(1)[0]  # so that stopping shifts no other draws
        null, free = self.nulls[estimate.estimator.name], self.criteria[estimate.estimator.name]
        if asymptotic and (theta := limit_point(free, tilde, hat)[0]) is not None:
            Sigma = estimate.sigma(free.model, theta)
            return monte_carlo_pvalue(T, limit_draws(null, free, theta, Sigma, N, rng)), N
        for rows in batches(N, budget=_LOOK if self.stop_at else 10 * _LOOK):
            size = rows.stop - done
            draws, _ = bootstrap(null, free, estimate, tilde, self.statistics, size, rng)
            reached, done = reached + (draws >= T[:, None]).sum(axis=1), rows.stop
            allowed = (self.stop_at or 0) * (1 + N) + SLACK
            if self.stop_at and ((reached > allowed) | (reached + N - done < allowed)).all():
                break
        return reached / (1 + done), done

    def pooled_pvalues(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.Series:
        """The p-values, with those filled in whose null draws all the samples share."""
        pvalues, T = table["pvalue"].copy(), table["value"] / table.get("inflation", 1)
        warp = table[table["calibration"] == "warp-speed"]
        for _, cell in warp.groupby(["k", "estimator", "statistic"], sort=False):
            pvalues[cell.index] = monte_carlo_pvalue(T[cell.index], cell["resampled"])
        if self.limit is not None:
            seed = int(rng.integers(2**63))  # estimators with one Sigma share one critical value
            for name, free in self.criteria.items():
                rows = (table["calibration"] == "asymptotic") & (table["estimator"] == name)
                Sigma, null = free.sigma(self.limit), self.nulls[name]
                draws = limit_draws(null, free, self.limit, Sigma, LIMIT_DRAWS, check_rng(seed))
                pvalues[rows] = monte_carlo_pvalue(T[rows], draws)
        return pvalues


def replicate(
    experiment: Callable[[np.random.Generator], Any],
    replications: int,
    *,
    rng: Seed = None,
    n_jobs: int | None = -1,
    progress: bool = True,
) -> pd.DataFrame:
    """Repeat any experiment, with the seeding and the parallel machinery of `run_study`.

    Parameters
    ----------
    experiment : callable
        Takes a NumPy generator and returns a dict, or a list of dicts for several rows.
        An exception in it stops the run.
    replications, rng, n_jobs, progress
        As in `run_study`.

    Returns
    -------
    DataFrame
        The column ``replication``, and one for each key.

    Examples
    --------
    >>> import tailbook as tb
    >>> def experiment(rng):
    ...     data = tb.Logistic(2).sample(1000, [0.5], rng=rng)
    ...     return {"estimate": tb.empirical_stdf(data, [1, 1], k=50)}
    >>> tb.replicate(experiment, 20, rng=0, n_jobs=1, progress=False).shape
    (20, 2)
    """

    def task(numbers: range, entropy: int) -> list[Row]:
        rows = []
        for number in numbers:
            result = experiment(numbered_rng(entropy, number))
            for row in result if isinstance(result, list) else [result]:
                if not isinstance(row, Mapping | pd.Series):
                    raise TypeError(
                        "experiment must return a dict, such as {'estimate': 0.5}, or a list of "
                        f"them, got {type(row).__name__}."
                    )
                rows.append({"replication": number, **row})
        return rows

    count = check_count(replications, "replications", maximum=MAX_REPLICATIONS)
    workers = check_workers(n_jobs, progress)
    parts = run_tasks(task, count, max(1, count // 50), check_rng(rng), *workers, "Replications")
    return pd.DataFrame([row for part in parts for row in part])
