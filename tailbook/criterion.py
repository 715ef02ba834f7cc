"""The objective of a least-squares fit, and what it looks like near a minimum.

The book's chapter is "Fitting a model by least squares". `search.minimise` finds the minimum.
"""

from copy import copy
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular

from .choice_of_k import is_auto
from .exceptions import TailbookWarning, warn
from .models import Model, jacobians, scaled_covariance
from .models.checks import feasible_starts
from .numerics import COLLINEAR, ROUNDING, SLACK, Array, Params, RowMap, in_batches
from .numerics.algebra import lengths, rank
from .numerics.counting import Estimator
from .numerics.space import Space
from .practice.options import check_choice, check_flag, warn_if_idle
from .practice.tables import MAX_COVARIANCE_POINTS, check_definite, check_finite, check_points
from .stdf import ESTIMATORS, Corrected, Empirical, Integrated, axis_points

RIDGE = 0.01  # added to Sigma's diagonal, which is often singular, before it is inverted
# The sizes past which the search, Sigma and continuous updating each take several seconds.
_SLOW_SEARCH, _SLOW_SIGMA, _SLOW_UPDATING = 1e8, 2_500, 4e6


class Criterion:
    """f(theta) = D' Omega D, with D = L-hat - L(theta): :eq:`eq-least-squares-objective`.

    L(theta) is the model's l at the estimator's points, and theta ranges over `space`. The weights
    are held as a `root`, the matrix R with Omega = R'R, so that f is the plain sum of squares of
    R D. Names that end in s, such as thetas, have a row for each of many problems.
    """

    def __init__(
        self,
        model: Model,
        estimator: Estimator,
        weights: str | ArrayLike = "identity",
        start: Params | None = None,
    ) -> None:
        self.model, self.space = model, model.parameter_space()
        self.estimator, self.points, q = estimator, estimator.points, len(estimator.points)
        self.start = None if start is None else model.check_params(start)
        self.embed: RowMap | None = None  # for a curved null: its place in the full model
        self.weights, self._root = _read_weights(weights, q)
        # The size of Omega, for tolerances.
        self.scale = float((self._root**2).sum() / q) if self.weights == "given" else 1.0
        self._warn_if_slow()
        self._check_identifiable()

    def L(self, thetas: Array) -> Array:
        """(N, q): the model at the points. For most estimators the nodes are just those."""
        return self.estimator.aim(self.model.stdf_batch(self.estimator.nodes, thetas))

    def L_dot(self, thetas: Array) -> Array:
        """(N, q, p): its derivatives in the parameters."""
        return self.estimator.aim(jacobians(self.model, self.estimator.nodes, thetas))

    def root(self, theta: Array) -> Any:
        """R. Continuous updating takes Omega(theta) = (Sigma(theta) + 0.01 I)^-1."""
        if self.weights != "updating":
            return self._root
        identity = np.eye(len(self.points))
        lower = cholesky(self.sigma(theta) + RIDGE * identity, lower=True)
        return solve_triangular(lower, identity, lower=True)

    def scaled_root(self, theta: Array) -> Array | None:
        """R for a search, whose tolerances suit weights near one; None for the identity."""
        return None if self.weights == "identity" else self.root(theta) / self.scale**0.5

    def f(self, theta: Array, L_hat: Array) -> Array:
        """The objective at theta, for each row of L_hat. `search.expansion` adds its slopes."""
        D = L_hat - self.L(theta[None])
        return ((D @ self.root(theta).T) ** 2).sum(axis=1)

    def sigma(self, theta: Array) -> Array:
        """Sigma from the estimator's formula, which needs no sample."""
        Sigma = self.estimator.sigma(partial(scaled_covariance, self.model, theta))
        if Sigma is None:
            raise ValueError(
                f"The {self.estimator.name} estimator has no formula for Sigma at these points, "
                "which weights='updating' and limit_at need. Leave that option out."
            )
        return Sigma

    def design(self, theta: Array, basis: Array | None = None) -> Array:
        """M = R L-dot, the design matrix of the regression :eq:`eq-least-squares-regression`.

        So J = M'M, by :eq:`eq-least-squares-j`. It has a column for each direction of the basis,
        by default for each way in which theta can move within the space.
        """
        basis = self.space.directions(theta)[0] if basis is None else basis
        return self.root(theta) @ self.L_dot(theta[None])[0] @ basis

    def response(self, theta: Array) -> Array:
        """(p, q): J^-1 L-dot' Omega, which turns an error in L-hat into the error of the fit."""
        basis = self.space.directions(theta)[0]
        M = self.design(theta, basis)
        # The pseudo-inverse of M is J^-1 M'. The lengths only put its columns on one scale.
        unit = lengths(M)
        inverse = np.linalg.pinv(M / unit, rcond=COLLINEAR**0.5) / unit.T
        return basis @ inverse @ self.root(theta)

    def within(self, space: Space) -> "Criterion":
        """The same objective on a part of the parameter space."""
        restricted = copy(self)
        restricted.space = space
        return restricted

    def of(self, model: Model) -> "Criterion":
        """The same estimator and weights, for another model."""
        other = self.within(model.parameter_space())
        other.model, other.start = model, None
        other._check_identifiable()
        return other

    def gain(self, before: Any, after: Any) -> Any:
        """The fall from one minimum to another; 0 if the search cannot tell them apart."""
        fall = before - after
        return np.where(fall > 10 * (SLACK * before + ROUNDING * self.scale), fall, 0)

    def rounded(self, statistic: Any) -> Any:
        """To the digits that the search resolves, so that equal statistics count as ties."""
        return np.round(statistic / self.scale, 8) * self.scale

    @property
    def cost(self) -> int:
        """The array elements that one parameter vector needs, for cutting work into batches."""
        return len(self.estimator.nodes) * max(len(self.model.names), self.model.d)

    def singular(self, thetas: Array) -> Array:
        """Whether the points fail to identify the model near each parameter vector."""
        basis = self.space.directions(thetas[0])[0]
        ranks = in_batches(lambda s: rank(self.L_dot(thetas[s]) @ basis), len(thetas), self.cost)
        return (ranks < basis.shape[1]) | self.model.redundant_batch(thetas).any(axis=1)

    def at_search_limit(self, theta: Array) -> Array:
        """Which parameters lie on a bound that the search has but the model has not."""
        lower, upper = np.array(self.model.bounds, dtype=float).T
        below = (theta <= self.space.lower) & (theta > lower)
        return (below | (theta >= self.space.upper) & (theta < upper)) & ~self.space.fixed

    def _warn_if_slow(self) -> None:
        q, p = len(self.points), len(self.model.names)
        side = q + np.count_nonzero(self.estimator.levels.x)
        Sigmas = (p + 1) * (10 if isinstance(self.estimator, Corrected) else 1)  # in each step
        updating = self.weights == "updating" and Sigmas * side**2 > _SLOW_UPDATING
        if self.model.n_starts * p**3 > _SLOW_SEARCH or side > _SLOW_SIGMA or updating:
            warn(
                f"This will be slow: with {p} parameter(s), {q:,} points and {self.weights} "
                f"weights, a fit of {self.model} and its standard errors can take from several "
                "seconds to many minutes. Use a smaller model, or fewer points on a grid.",
                TailbookWarning,
            )

    def _check_identifiable(self) -> None:
        candidates = feasible_starts(self.model, self.space)
        basis = self.space.directions(candidates[0])[0]
        seen = 0
        for theta in candidates[:: max(1, len(candidates) // 24)]:
            seen = max(seen, rank(self.L_dot(theta[None])[0] @ basis))
            if seen == basis.shape[1]:
                return
        raise ValueError(
            f"The {len(self.points)} point(s) cannot identify {self.model}: they determine "
            f"{seen} of its {basis.shape[1]} free parameters. Use points that involve every "
            "variable, in more directions (max-linear models) or at more distances (spatial "
            "models), or choose a smaller model."
        )


def _read_weights(weights: str | ArrayLike, q: int) -> tuple[str, Any]:
    """The kind of weights, and their root."""
    if isinstance(weights, str):
        kind = check_choice(weights, "weights, unless a matrix,", ("identity", "updating"))
        return kind, sparse.eye_array(q, format="csr")
    matrix = check_finite(weights, "weights")
    if matrix.shape != (q, q):
        raise ValueError(
            f"weights must have shape ({q}, {q}), a row and a column for each point, got "
            f"{matrix.shape}."
        )
    return "given", check_definite(matrix, "weights")


def make_estimator(
    name: str | None, k: Any, points: ArrayLike | None, strict: bool, *models: Model
) -> Estimator:
    """Gather the options that define L-hat. The default points are the most that a model wants."""
    name = ("corrected" if is_auto(k) else "empirical") if name is None else name
    kind = ESTIMATORS[check_choice(name, "estimator", list(ESTIMATORS))]
    if points is None:
        points = max((np.asarray(model.default_points()) for model in models), key=len)
        points = points[np.count_nonzero(points, axis=1) <= 2] if kind is Integrated else points
    grid = check_points(points, models[0].d, MAX_COVARIANCE_POINTS)
    axis_points(grid)  # refuse now what would be too large for standard errors
    if kind not in (Empirical, Corrected):
        warn_if_idle(f"on the {name} estimator", strict=check_flag(strict, "strict"))
    return kind(grid, check_flag(strict, "strict"))
