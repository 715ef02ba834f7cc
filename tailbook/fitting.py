"""Fitting a model to data by weighted least squares, with standard errors and a test of fit.

The book's chapter is "Fitting a model by least squares". The objective is in `criterion`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from .blocks import RESAMPLES, block_covariance, block_errors
from .choice_of_k import KChoice, check_clustering, estimate_at, warn_if_unsteady
from .criterion import Criterion, make_estimator
from .estimate import Estimate, monte_carlo_pvalue
from .exceptions import BoundaryWarning, FitWarning, warn
from .models import Model
from .models.brown_resnick import BrownResnick, Smith
from .models.checks import check_estimate, check_model
from .numerics import PRECISION, SLACK, Array, Params, Seed
from .numerics.algebra import residualise
from .numerics.counting import on_pairs
from .numerics.descent import Minima
from .practice import Summary
from .practice.clustering import warn_if_clustered
from .practice.gaps import enough_overlap
from .practice.options import check_choice, check_count, check_rng, warn_if_idle
from .practice.screening import warn_if_unsuitable
from .practice.tables import (
    align_points,
    as_frame,
    check_data,
    check_finite,
    check_points,
    in_time_order,
    is_unnamed,
    like_points,
    read_table,
)
from .search import minimise
from .stdf import Empirical

_FAR_GAP = 0.05  # in chi; a smaller one is not worth a warning, however significant


def fit(
    data: Any,
    model: Model,
    k: int | str = "auto",
    *,
    points: ArrayLike | None = None,
    estimator: str | None = None,
    weights: str | ArrayLike = "identity",
    strict: bool = False,
    start: Params | None = None,
    clustering: int | str | None = None,
    nan_policy: str = "raise",
) -> "Fit":
    """Fit a model to the extremes of the data by weighted least squares.

    The fit minimises ``f(theta) = D' Omega D``, where D is a nonparametric estimate of l minus the
    model's l, at some points: :eq:`eq-least-squares-objective`.

    The search needs no starting values, gives the same answer every time, and puts an estimate
    exactly on the boundary when the minimum is there.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, d)
        Observations, one to a row, on any scale. Large values are the extremes.
    model : Model
    k : int or "auto"
        How many observations of each column are extreme. Left out, it comes from `choose_k`;
        an estimator other than the corrected one then takes a quarter of that choice.
    points : array_like, shape (q, d), optional
        Where model and estimate are compared; by default ``model.default_points()``. Points
        that cannot identify the model raise ValueError. A spatial model's default is the near
        pairs of sites, and the fit warns if the far ones disagree with it.
    estimator : {"empirical", "beta", "corrected", "integrated", "madogram"}, optional
        By default "corrected" when k is automatic, and "empirical" when it is given. See
        `empirical_stdf`, `beta_stdf` and `corrected_stdf`. "integrated" is the pairwise
        M-estimator. "madogram" is for block maxima, and takes no k.
    weights : {"identity", "updating"} or array_like of shape (q, q)
        The matrix Omega. ``"updating"`` is continuous updating, with Omega(theta) the inverse
        of Sigma(theta) + 0.01 I. It takes seconds or more where identity weights take
        milliseconds, too slow for most bootstraps. Its search is local: it starts from the
        identity-weight and the two-step estimate.
    strict : bool, default False
        The rank rule of `empirical_stdf`. The beta estimator has no such rule.
    start : mapping or array_like, optional
        Parameters to start from, besides the search's own starts.
    clustering : "auto" or int, optional
        For a time series: allow for the noise that clusters of extremes add, within a window of
        this many rows or one chosen from the data. Give twice the clusters' reach. Standard errors
        then come from a block bootstrap, and tests are widened by :eq:`eq-real-data-inflation`.
        Dated rows are put in time order. Left out, the rows are taken as independent, with a
        warning if they plainly are not; 0 silences it.
    nan_policy : {"raise", "omit"}
        With "omit", each point uses the rows that are complete on its own variables. This
        assumes that values go missing for reasons unrelated to their size.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks()[["DAX", "CAC"]])
    >>> tb.fit(losses, tb.MaxLinear(2, factors=2), k=40).loadings.round(2).to_numpy()
    array([[0.87, 0.13],
           [0.28, 0.72]])
    """
    table = read_table(data, check_model(model), nan_policy, clustering)
    rule = make_estimator(estimator, k, align_points(points, list(table)), strict, model)
    criterion = Criterion(model, rule, weights, start)
    result = fit_to(estimate_from(table, criterion, k, clustering), criterion)
    if points is None:
        check_far_pairs(result)
    return result


def estimate_from(table: pd.DataFrame, criterion: Criterion, k: Any, clustering: Any) -> Estimate:
    """L-hat from the user's data, as ``.values``, with a warning for whatever is amiss."""
    sample, model, estimator = table.to_numpy(), criterion.model, criterion.estimator
    check_clustering(clustering, len(table), estimator)
    estimate = estimate_at(sample, model, estimator, k, clustering, len(table), tuple(table))
    warn_if_unsuitable(table, estimate.k if estimator.takes_k else None)
    if estimate.choice is not None:
        warn_if_unsteady(estimate.choice)
    if clustering is None and estimator.takes_k:
        warn_if_clustered(sample)
    return estimate


def fit_to(estimate: Estimate, criterion: Criterion) -> "Fit":
    """theta-hat: the parameters that bring the model nearest to the estimate."""
    found = minimise(criterion, estimate.values[None])
    if criterion.singular(found.thetas)[0] and not criterion.at_search_limit(found.thetas[0]).any():
        warn(
            f"The points do not identify {criterion.model} near the estimate: other parameter "
            "values fit equally well, and their standard errors are NaN. Use a smaller model, such "
            "as one with fewer factors, or more points.",
            FitWarning,
        )
    return as_fit(estimate, criterion, found)


@dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFit(Summary):
    """The test of a fitted model against the nonparametric estimate.

    Attributes
    ----------
    statistic : float
        Under clustering the chi-square statistic is divided by the inflation. The bootstrap's is
        not: there the draws are multiplied.
    df : int or None
        For the chi-square test, the degrees of freedom: how many eigenvalues passed the cut-off.
    pvalue : float
    """

    statistic: float
    df: int | None
    pvalue: float

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        row = {"statistic": self.statistic, "df": self.df, "p-value": self.pvalue}
        lines = ["Goodness of fit", "H0: the model holds at the points", "H1: it does not"]
        return lines, pd.DataFrame(row, index=[""]).dropna(axis=1)


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Summary):
    """A model fitted by weighted least squares; see `fit`.

    Attributes
    ----------
    model : Model
    params : Series
        The estimates, by name.
    objective : float
        The minimum of the criterion, not multiplied by k.
    converged : bool
    n : int
    k : int or None
        None for an estimator that uses every row.
    k_choice : KChoice or None
        How k was chosen, unless it was given.
    window : int
        The rows over which clustering is allowed for; 0 if they are taken as independent.
    columns : tuple of str
        The names of the variables.
    estimator : str
    points : ndarray, shape (q, d)
    residuals : ndarray, shape (q,)
        The nonparametric estimate minus the fitted function, at the points.
    """

    model: Model
    params: pd.Series
    objective: float
    converged: bool
    n: int
    k: int | None
    k_choice: KChoice | None
    window: int
    columns: tuple[str, ...]
    estimator: str
    points: Array
    residuals: Array
    _estimate: Estimate
    _criterion: Criterion

    def stdf(self, points: ArrayLike) -> Any:
        """The fitted stable tail dependence function."""
        grid = check_points(points, self.model.d, labels=self.columns)
        return like_points(self.model.stdf_batch(grid, self._theta[None])[0], points)

    @property
    def loadings(self) -> pd.DataFrame:
        """The loadings of a max-linear or Marshall-Olkin fit, a row for each variable."""
        if (loadings := self.model.loadings_batch(self._theta[None])) is None:
            raise AttributeError(f"{self.model} has no loadings. Its estimates are in .params.")
        values = loadings[0]
        factors = pd.RangeIndex(1, values.shape[1] + 1, name="factor")
        return pd.DataFrame(values, index=list(self.columns), columns=factors)

    @property
    def on_boundary(self) -> pd.Series:
        """Which estimates lie on a bound, where a standard error gives no confidence interval."""
        space, stopped = self._criterion.space, self._criterion.at_search_limit(self._theta)
        flags = (space.signs(self._theta) != 0) & ~space.fixed & ~stopped
        return pd.Series(flags, index=self.params.index, name="on boundary")

    @cached_property
    def sigma(self) -> Array:
        """Sigma at the estimate: k times the (q, q) covariance of the nonparametric estimator.

        It is the covariance of :eq:`eq-nonparametric-limit`, and takes the rows as independent. Its
        inverse, after a small ridge, gives the ``weights`` of a second, more efficient fit.
        """
        return self._estimate.sigma(self.model, self._theta)

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The sandwich ``J^-1 K J^-1 / k`` of :eq:`eq-least-squares-sandwich`.

        Under clustering, a block bootstrap with a fixed seed takes the place of Sigma in K. The
        estimate is treated as interior. Entries are NaN for parameters that the points do not
        determine near the estimate, and 0 for those that a null hypothesis fixes.
        """
        estimate, theta = self._estimate, self._theta
        response = self._criterion.response(theta)  # response Sigma response' = J^-1 K J^-1
        if self.window:
            matrix = block_covariance(estimate, response.T)
        else:
            matrix = response @ self.sigma @ response.T / estimate.k
        lost = self._undetermined(response)
        matrix[lost], matrix[:, lost] = np.nan, np.nan
        return pd.DataFrame(matrix, index=self.params.index, columns=self.params.index)

    @property
    def stderr(self) -> pd.Series:
        """Standard errors, from `covariance`. See also `on_boundary`."""
        variances = np.maximum(self.covariance.to_numpy().diagonal(), 0)
        return pd.Series(np.sqrt(variances), index=self.params.index, name="std. error")

    def goodness_of_fit(
        self,
        *,
        cutoff: float = 0.01,
        calibration: str | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> GoodnessOfFit:
        """Test the model as a whole.

        With ``calibration="bootstrap"``, the objective is compared with its values on
        ``n_resamples`` samples from the fit. With "asymptotic", as in Einmahl, Kiriliouk and
        Segers (2018), the residuals are standardised along those eigenvectors of their
        covariance whose eigenvalues exceed ``cutoff``, and compared with a chi-square law:
        :eq:`eq-least-squares-goodness`. That is the default for the empirical and the beta
        estimator, and the bootstrap for the others.
        """
        if calibration is None:
            calibration = "asymptotic" if self.estimator in ("empirical", "beta") else "bootstrap"
        check_choice(calibration, "calibration", ("asymptotic", "bootstrap"))
        by_law = calibration == "asymptotic"
        size, generator = check_count(n_resamples, "n_resamples"), check_rng(rng)
        if check_finite(cutoff, "cutoff").ndim or cutoff <= 0:
            raise ValueError(f"cutoff must be a positive number, got {cutoff!r}.")
        idle = {"n_resamples": size != 999} if by_law else {"cutoff": cutoff != 0.01}
        warn_if_idle(f"with calibration={calibration!r}", **idle)
        (estimate, criterion), theta, k = workings(self), self._theta, self._estimate.k
        inflation = 1.0
        if self.window:  # along the directions that the fit does not absorb
            unfitted = residualise(np.eye(len(self.points)), criterion.design(theta))
            inflation = estimate.inflation(criterion.root(theta).T @ unfitted)
        if by_law:
            return self._chi_square_test(k / inflation, cutoff)
        resamples = estimate.resample(self.model, theta, size, generator)
        draws = criterion.rounded(k * inflation * minimise(criterion, resamples).objectives)
        pvalue = monte_carlo_pvalue(criterion.rounded(k * self.objective), draws)
        return GoodnessOfFit(k * self.objective, None, float(pvalue))

    def _chi_square_test(self, k: float, cutoff: float) -> GoodnessOfFit:
        Pi = self._criterion.L_dot(self._theta[None])[0] @ self._criterion.response(self._theta)
        leftover = np.eye(len(Pi)) - Pi
        a, v = np.linalg.eigh(leftover @ self.sigma @ leftover.T)
        if not (kept := a > cutoff).any():
            raise ValueError(
                f"No eigenvalue of the residuals' covariance exceeds cutoff={cutoff}, so nothing "
                "is left to test. Use more points than parameters, or lower the cutoff; under "
                "independence or complete dependence the covariance is zero."
            )
        if self.on_boundary.any():
            warn(
                "The estimate lies on the boundary, where the chi-square law is only a rough "
                "guide. Use calibration='bootstrap', or test the submodel that it lands on.",
                BoundaryWarning,
            )
        statistic, df = k * ((self.residuals @ v[:, kept]) ** 2 / a[kept]).sum(), int(kept.sum())
        return GoodnessOfFit(float(statistic), df, float(chdtrc(df, statistic)))

    @property
    def _theta(self) -> Array:
        return self.params.to_numpy()

    def _undetermined(self, response: Array) -> Array:
        """The parameters whose own moves the fit could not recover from the moves of L."""
        criterion, theta = self._criterion, self._theta
        basis = criterion.space.directions(theta)[0]
        recovered = response @ criterion.L_dot(theta[None])[0] @ basis
        lost = np.abs(recovered - basis).max(axis=1, initial=0) > 10 * PRECISION
        if not criterion.space.fixed.any():  # a null can tell such factors apart
            lost |= self.model.redundant_batch(theta[None])[0]
        return lost | criterion.at_search_limit(theta)

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        names = self.columns if len(self.columns) <= 6 else (*self.columns[:5], "...")
        how, *gaps = self._estimate.describe()
        lines = [
            f"{self.model} fitted to {', '.join(names)}",
            f"n = {self.n}, {how}, q = {len(self.points)}",
            f"objective {self.objective:.5g} ({self._criterion.weights} weights)",
            *gaps,
        ]
        # Loadings have no units, so an error this small is a zero that rounding has disturbed.
        errors = self.stderr.round(7) if hasattr(self, "loadings") else self.stderr
        table = pd.DataFrame({"estimate": self.params, "std. error": errors})
        stopped = self._criterion.at_search_limit(self._theta)
        notes = np.select(
            [self._criterion.space.fixed, stopped, self.stderr.isna(), self.on_boundary],
            ["fixed", "at search limit", "not identified", "on boundary"],
            "",
        )
        if not self.converged:
            lines.append("The search did not converge.")
        return lines, table.assign(note=notes) if any(notes) else table


def workings(fit: Fit) -> tuple[Estimate, Criterion]:
    """The estimate and the criterion behind a fit, which are no part of its public face."""
    return fit._estimate, fit._criterion


def as_fit(estimate: Estimate, criterion: Criterion, found: Minima) -> Fit:
    """Report what a search found, and warn if it may be off."""
    model = criterion.model
    check_estimate(model, found.thetas[0])
    if (stopped := criterion.at_search_limit(found.thetas[0])).any():
        name = model.names[int(stopped.argmax())]
        warn(
            f"The search stopped at its limit for {name}: the data "
            f"ask for a limiting case of {model}, such as complete dependence or none, or "
            "dependence that ignores distance. Standard errors and Wald tests are void "
            "there. Use the deviance, or another model.",
            FitWarning,
        )
    if not found.converged[0]:
        warn(
            f"The search for {model} ran out of steps, so the estimate may be off. Try "
            "another k, other points or a smaller model.",
            FitWarning,
        )
    return Fit(
        model=model,
        params=pd.Series(found.thetas[0], index=list(model.names), name="estimate"),
        objective=float(found.objectives[0]),
        converged=bool(found.converged[0]),
        n=estimate.n,
        k=estimate.k if estimate.estimator.takes_k else None,
        k_choice=estimate.choice,
        window=estimate.window,
        columns=estimate.columns,
        estimator=estimate.estimator.name,
        points=criterion.points,
        residuals=estimate.values - criterion.L(found.thetas)[0],
        _criterion=criterion,
        _estimate=estimate,
    )


def check_far_pairs(fit: Fit) -> None:
    """Warn if a fit to the near pairs of sites mistakes the mean chi of the far pairs."""
    if not isinstance(fit.model, BrownResnick | Smith):
        return
    (estimate, criterion), theta = workings(fit), fit.params.to_numpy()
    far = _far_pairs(fit.model.pairs()["distance"].to_numpy(), fit.points)
    present = ~np.isnan(estimate.sample)
    far = far[[enough_overlap(present[:, x > 0].all(axis=1).sum(), fit.n, estimate.k) for x in far]]
    if not len(far):
        return
    # The integrated estimator aims at something other than l.
    rule = Empirical(far) if fit.estimator == "integrated" else estimate.estimator.at(far)
    seen = Estimate(estimate.sample, rule, estimate.k, fit.window)
    chi, fitted_chi = 2 - seen.values.mean(), 2 - fit.stdf(far).mean()
    # Chance alone makes a share k / n of the extremes joint.
    bias = (fit.k or 0) / fit.n * (1 - fitted_chi) * (fit.estimator != "corrected")
    if (gap := max(fitted_chi - chi, chi - fitted_chi - bias)) < _FAR_GAP:
        return
    slope = fit.model.jacobian(far, theta).mean(axis=0) @ criterion.response(theta)
    of_far, of_near = (block_errors(each, RESAMPLES, 0) for each in (seen, estimate))
    if gap > 3 * (of_far.mean(axis=1) - of_near @ slope).std():
        warn(
            f"The far pairs of sites disagree with the fit: their chi is {chi:.2f} on average, "
            f"where {fit.model}, fitted to the near pairs, gives {fitted_chi:.2f}. Pass "
            "points=model.pair_points() to fit all the pairs, or try a richer model.",
            FitWarning,
        )


def _far_pairs(distances: Array, points: Array) -> Array:
    """Ones on up to 200 pairs that are not among the points, from the farthest third of all."""
    d = points.shape[1]
    pairs, fitted = np.column_stack(np.triu_indices(d, 1)), points.T @ points > 0
    far = np.argsort(distances)[2 * len(pairs) // 3 :]
    far = far[~fitted[tuple(pairs[far].T)]]
    return on_pairs(d, pairs[far[:: 1 + len(far) // 200]], np.ones((1, 2)))


def fitted_table(data: Any, fit: Fit) -> pd.DataFrame:
    """The data that a fit was made on, gaps included, under its names and in its order."""
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be the result of tailbook.fit; got {type(fit).__name__}.")
    frame, names, estimate = pd.DataFrame(as_frame(data)), list(fit.columns), workings(fit)[0]
    by_position = is_unnamed(frame.columns) and frame.shape[1] == len(names)
    if by_position and set(map(str, frame.columns)) != set(names):
        frame = frame.set_axis(names, axis=1)
    frame = frame.rename(columns=str)
    if len(frame) != fit.n or not set(names) <= set(frame.columns):
        raise ValueError(
            f"The fit was made on {fit.n} rows of {names}, but data has {len(frame)} rows of "
            f"{list(frame.columns)}. Pass the data that were fitted, with all their columns."
        )
    frame = frame if list(frame.columns) == names else frame[names]
    frame = in_time_order(frame, question=False) if fit.window else frame
    values = check_data(frame, len(names), gaps=None)[0]
    # A fit sees only ranks, so it holds for the same data in any other units.
    again = Estimate(values, estimate.estimator, estimate.k, columns=fit.columns)
    if np.abs(again.values - estimate.values).max() > 1 / estimate.k + SLACK:
        raise ValueError(
            "The extremes of data are not those that the fit was made on, though the names and "
            "the number of rows agree. Pass the data that were fitted, or fit these."
        )
    return pd.DataFrame(values, frame.index, names)
