"""Testing a null hypothesis that may lie on the boundary of the parameter space.

The book's chapter is "Testing on the boundary". The statistics and their laws are in `statistics`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .criterion import Criterion, make_estimator
from .estimate import LOOK, Estimate, is_plain, monte_carlo_pvalue, sequential_pvalue
from .exceptions import BoundaryWarning, FitWarning, LimitLawWarning, warn
from .fitting import Fit, as_fit, check_far_pairs, estimate_from, workings
from .models import Model
from .models.checks import Null, check_model, check_sampler, place_null
from .numerics import SLACK, Array, Params, Seed
from .numerics.descent import Minima
from .numerics.parallel import numbered_rng, run_tasks
from .numerics.space import Space
from .practice import Summary
from .practice.options import (
    check_choice,
    check_count,
    check_probability,
    check_rng,
    check_workers,
    warn_if_idle,
)
from .practice.tables import align_points, read_table
from .search import minimise
from .statistics import (
    LIMIT_DRAWS,
    STATISTICS,
    bootstrap,
    fit_and_test,
    limit_draws,
    limit_point,
    tested_inflation,
)

_TASK = 2_500_000  # array elements: about a second's work, for a worker and for the progress bar


def boundary_test(
    data: Any,
    model: Model,
    null: Null,
    k: int | str = "auto",
    *,
    statistic: str = "deviance",
    calibration: str = "bootstrap",
    n_resamples: int | None = None,
    stop_at: float | None = None,
    rng: Seed = None,
    points: ArrayLike | None = None,
    estimator: str | None = None,
    weights: str | ArrayLike = "identity",
    strict: bool = False,
    start: Params | None = None,
    clustering: int | str | None = None,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = True,
) -> "BoundaryTest":
    """Test whether a simpler model is enough, on the boundary of the full one or inside it.

    The statistic is :eq:`eq-tests-deviance` or :eq:`eq-tests-wald`, and its p-value is
    :eq:`eq-tests-pvalue`.

    Parameters
    ----------
    data, model, k, points, estimator, weights, strict, start, clustering, nan_policy
        As in `fit`. Leave k out unless you have a reason, and pass ``clustering="auto"`` for a
        time series.
    null : mapping or Model
        Values, such as ``{"alpha": 2}``, or a submodel: `Smith` within `BrownResnick`, and
        `MarshallOlkin` or fewer factors within `MaxLinear`. Factors have no order, so a
        pattern of loadings holds if it does for some labelling of them.
    statistic : {"deviance", "wald"}
        k times the rise in the objective under the null, or k times the squared distance of
        the tested estimates from their null values, in the metric of the free fit.
    calibration : {"bootstrap", "asymptotic"}
        Repeat the estimate and both fits on samples from the null fit, with k, the window and the
        inflation held fixed; or draw from the limit law :eq:`eq-tests-limit` at the null fit
        (Kiriliouk, Corollaries 3.4 and 3.5). The limit law is much quicker, but at usual values
        of k it can reject a true null far too often.
    n_resamples : int, optional
        By default 999 resamples, or 99,999 draws from the limit law.
    stop_at : float, optional
        A level, such as 0.05. The bootstrap ends early once its verdict at that level is plain,
        which a rejection at 5% can be after 60 resamples. The p-value allows for that and stays
        valid, but is only as fine as the resamples that were drawn.
    rng : int, Generator or None
    n_jobs : int, optional
        The number of workers; -1 is one for each core. By default one, or as many as
        ``joblib.parallel_config`` says. The result does not depend on it.
    progress : bool, default True
        Show a progress bar once the run has taken three seconds.

    Returns
    -------
    BoundaryTest

    Warns
    -----
    BoundaryWarning
        If an untested parameter lies on the boundary. Both calibrations assume that none does.
    LimitLawWarning
        If the limit law was asked for and does not apply. With an empty factor it is then
        evaluated at the free fit, a heuristic. Where Sigma is zero the bootstrap takes over.

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks()[["DAX", "CAC"]])
    >>> test = tb.boundary_test(
    ...     losses, tb.MaxLinear(2, 3), null=tb.MaxLinear(2, 2), k=40, n_resamples=199, rng=0
    ... )
    >>> test.pvalue < 0.05
    True
    """
    check_choice(calibration, "calibration", ("bootstrap", "asymptotic"))
    workers = check_workers(n_jobs, progress)
    N = None if n_resamples is None else check_count(n_resamples, "n_resamples")
    stop_at = None if stop_at is None else check_probability(stop_at, "stop_at")
    warn_if_idle("on the limit law", stop_at=bool(stop_at) and calibration == "asymptotic")
    table = read_table(data, check_model(model), nan_policy, clustering)
    generator, points = check_rng(rng), align_points(points, list(table))
    rule = make_estimator(estimator, k, points, strict, *models_in(model, null))
    free = Criterion(model, rule, weights, start)
    under_null = restrict(free, null, [statistic], [calibration])
    estimate = estimate_from(table, free, k, clustering)

    T, tilde, hat = fit_and_test(under_null, free, estimate.values[None], estimate.k, [statistic])
    theta_tilde, theta_hat = tilde.thetas[0], hat.thetas[0]
    null_fit = _null_fit(estimate, under_null, tilde)

    inflation = tested_inflation(under_null, free, estimate, theta_tilde, theta_hat)
    theta, caveat = _where_to_take_limit(free, theta_tilde, theta_hat, calibration)
    task_options = generator, *workers, f"Testing {null}"

    def count_and_total(parts: list[tuple[Array, Array]]) -> tuple[int, int]:
        draws = inflation * np.hstack([draws[0] for draws, _ in parts])
        return int((draws >= T.item()).sum()), len(draws)

    def has_verdict(level: float, parts: list[tuple[Array, Array]]) -> bool:
        return any(is_plain(*count_and_total(parts), level))

    if theta is None:  # the bootstrap was asked for, or there is no limit law
        draw = partial(bootstrap, under_null, free, estimate, theta_tilde, [statistic])
        size = LOOK if stop_at else _task_size(free, estimate, theta_tilde)
        until = partial(has_verdict, stop_at) if stop_at else None
        parts = run_tasks(partial(_task, draw), N or 999, size, *task_options, until)
        draws, calibration = _gather(parts), "bootstrap"
        source = f"parametric bootstrap, {len(draws)} resamples"
    else:
        limit = partial(limit_draws, under_null, free, theta, estimate.sigma(model, theta))
        parts = run_tasks(partial(_task, limit), N or LIMIT_DRAWS, LIMIT_DRAWS, *task_options)
        draws, stop_at = np.concatenate(parts), None
        source = f"limit law{caveat}, {len(draws)} draws"
    if stop_at:
        pvalue = sequential_pvalue(*count_and_total(parts), stop_at)
    else:
        pvalue = float(monte_carlo_pvalue(T.item(), inflation * draws))

    fit = as_fit(estimate, free, hat._replace(thetas=model.relabel_batch(hat.thetas, free.space)))
    if points is None:
        check_far_pairs(fit)
    H0, H1 = _in_words(model, null)
    return BoundaryTest(
        statistic=T.item(),
        pvalue=pvalue,
        null_distribution=inflation * draws,
        fit=fit,
        null_fit=null_fit,
        statistic_name=statistic,
        calibration=calibration,
        null_hypothesis=H0,
        alternative_hypothesis=H1,
        inflation=inflation,
        _source=source,
    )


@dataclass(frozen=True, repr=False, eq=False)
class BoundaryTest(Summary):
    """The outcome of `boundary_test`.

    Attributes
    ----------
    statistic : float
    pvalue : float
        ``(1 + count) / (1 + N)``, where count of the N null draws reach the statistic. With
        ``stop_at`` it is a little more, for the chance of an earlier stop.
    null_distribution : ndarray, shape (N,)
        The statistic on each resample, or draws from its limit law.
    fit : Fit
        The free fit.
    null_fit : Fit
        The fit under the null, in the parameters of the full model. Factors keep the labels
        that the null gave them. A curved submodel, such as Marshall-Olkin in three or more
        variables, keeps its own parameters.
    statistic_name : str
        "deviance" or "wald".
    calibration : str
        "bootstrap" or "asymptotic": the one that was used.
    null_hypothesis, alternative_hypothesis : str
    inflation : float
        The factor by which clustering was found to raise the variance of what is tested.
        The null draws have been multiplied by it.
    """

    statistic: float
    pvalue: float
    null_distribution: Array
    fit: Fit
    null_fit: Fit
    statistic_name: str
    calibration: str
    null_hypothesis: str
    alternative_hypothesis: str
    inflation: float = 1.0
    _source: str = ""

    def critical_value(self, level: float = 0.05) -> float:
        """The value that the statistic must exceed for ``pvalue <= level``.

        It is infinite if there are too few draws for any p-value to be that small.
        """
        draws = self.null_distribution
        tail = int(check_probability(level, "level") * (len(draws) + 1) + SLACK)
        return float(np.sort(draws)[-min(tail, len(draws))]) if tail else np.inf

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        lines = [
            f"{self.statistic_name.capitalize()} test ({self._source})",
            *workings(self.fit)[0].describe(),
            f"H0: {self.null_hypothesis}",
            f"H1: {self.alternative_hypothesis}",
        ]
        row = {
            "statistic": self.statistic,
            "5% critical value": self.critical_value(0.05),
            "p-value": self.pvalue,
        }
        return lines, pd.DataFrame(row, index=[""])


def models_in(model: Model, null: Null | None) -> list[Model]:
    """The models that a test fits: a curved null is fitted as a model of its own."""
    curved = isinstance(null, Model) and callable(place_null(model, null))
    return [model, check_model(null)] if curved else [model]


def restrict(
    free: Criterion, null: Null, statistics: Sequence[str], calibrations: Sequence[str]
) -> Criterion:
    """The criterion under the null hypothesis, once it is sure that these tests can serve it."""
    place = place_null(free.model, null)
    check_sampler(free.model)
    for name in statistics:
        check_choice(name, "statistic", list(STATISTICS))
    if isinstance(place, Space):
        return free.within(place)
    if "wald" in statistics or "asymptotic" in calibrations:
        raise ValueError(
            f"{null} is no flat face of {free.model}, as the Wald statistic and "
            "the limit law need. Use statistic='deviance' with calibration='bootstrap'."
        )
    curved = free.of(check_model(null))
    curved.embed = place
    return curved


def _in_words(model: Model, null: Null) -> tuple[str, str]:
    if isinstance(null, Model):
        return f"{null} suffices", f"{model} is needed"
    claim = " and ".join(f"{name} = {value:g}" for name, value in null.items())
    denial = claim.replace("=", "differs from") if len(null) == 1 else "at least one of these fails"
    return f"{claim} in {model}", denial


def _null_fit(estimate: Estimate, null: Criterion, tilde: Minima) -> Fit:
    own = tilde if null.embed is None else minimise(null, estimate.values[None])
    fit = as_fit(estimate, null, own)
    if names := list(fit.params.index[fit.on_boundary]):
        warn(
            f"Under the null, the untested parameter(s) {', '.join(names)} lie on the boundary. "
            "The calibration assumes that they do not, so the p-value is only approximate. If "
            "they belong there, add them to the null.",
            BoundaryWarning,
        )
    return fit


def _where_to_take_limit(
    free: Criterion, tilde: Array, hat: Array, calibration: str
) -> tuple[Array | None, str]:
    """Where to take the limit law, if it is wanted and exists, and a caveat for the result."""
    if calibration == "bootstrap":
        return None, ""
    theta, fault = limit_point(free, tilde, hat)
    caveat, advice = "", "Use calibration='bootstrap'"
    if theta is None:
        advice = "The bootstrap is used instead"
    elif fault:
        caveat = " at the free fit, a heuristic"
        fault += ". It is taken at the free fit instead, a heuristic that can reject far too often"
    elif free.singular(theta[None])[0]:
        caveat, fault = " with a singular J", "J is singular at the null fit"
    if fault:
        warn(f"The limit law does not apply: {fault}. {advice}.", LimitLawWarning)
    return theta, caveat


def _task_size(free: Criterion, estimate: Estimate, theta: Array) -> int:
    """How many resamples to fit at once, from the size of a sample and of a search."""
    sample = free.model.sample_top(estimate.n, theta, estimate.k, np.random.default_rng(0))
    return max(LOOK, _TASK // (sample.size + free.cost + free.model.n_starts * len(theta) ** 2))


def _task(draw: Any, numbers: range, entropy: int) -> Any:
    return draw(len(numbers), numbered_rng(entropy, numbers[0]))


def _gather(parts: list[tuple[Array, Array]]) -> Array:
    (draws,), converged = map(np.hstack, zip(*parts, strict=True))
    if (~converged).mean() > 0.01:
        warn(
            f"The search ran out of steps on {(~converged).sum()} of {len(draws)} resamples. They "
            "are kept, so the p-value may be off by that share. Try a larger k or a smaller model.",
            FitWarning,
        )
    return draws
