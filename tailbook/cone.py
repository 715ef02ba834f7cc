"""Projection on a cone, and the limit law of the estimator that it gives.

The book's chapters are "Estimating on the boundary" and "Projecting on a cone".
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .criterion import Criterion, make_estimator
from .models import Model
from .models.checks import check_model
from .numerics import Array, Params, Seed, in_batches
from .numerics.algebra import gaussian_draws, minimise_quadratic
from .practice.options import check_count, check_rng, check_size
from .practice.tables import check_definite, check_finite


def project(U: Array, J: Array, signs: Array) -> Array:
    """lambda-hat: the point of the cone nearest to Y = J^-1 U in the metric J, for each row of U.

    It minimises Q(lambda) = (lambda - Y)' J (lambda - Y) of :eq:`eq-boundary-quadratic`. Up to a
    constant that is lambda' J lambda - 2 U' lambda, a quadratic programme with no inverse in it.
    The book's non-negative least squares is the same programme, written with a root of J.
    The cone has lambda_j >= 0 where the sign is +1, and lambda_j <= 0 where it is -1.
    """
    c, unit = len(signs), np.sqrt(J.diagonal())  # a cone is the same in any units
    lower, upper = np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)
    U, J = U / unit, J / np.outer(unit, unit)

    def solve(rows: slice) -> tuple[Array, Array]:
        slope, low, high = np.broadcast_arrays(U[rows], lower, upper)
        curvature = np.broadcast_to(J, (len(slope), c, c))
        return minimise_quadratic(curvature, slope, low, high, rounds=1000 + 100 * c)

    if not len(U):
        return U
    lambda_hat, settled = in_batches(solve, len(U), c**2, 200_000)
    if not settled.all():
        raise np.linalg.LinAlgError("The projection failed: the metric is too near singular.")
    return lambda_hat / unit


def project_onto_cone(y: ArrayLike, metric: ArrayLike, signs: ArrayLike) -> Array:
    """Find the point of a cone nearest to y, in the norm ``sqrt(v @ metric @ v)``.

    This is the minimum of :eq:`eq-boundary-quadratic` over the cone, with y for Y and the metric
    for J.

    Parameters
    ----------
    y : array_like, shape (c,) or (N, c)
        One point, or one to a row.
    metric : array_like, shape (c, c)
        Symmetric and positive definite.
    signs : array_like, shape (c,)
        The cone: +1 where a coordinate must be >= 0, -1 where <= 0, and 0 where it is free.

    Returns
    -------
    ndarray of the shape of y
        Coordinates that land on a face are exactly zero.

    Examples
    --------
    >>> import tailbook as tb
    >>> tb.project_onto_cone([-1, 2], metric=[[1, 0.5], [0.5, 1]], signs=[1, 1])
    array([0. , 1.5])
    """
    points, matrix = check_finite(y, "y"), np.atleast_2d(check_finite(metric, "metric"))
    cone = np.atleast_1d(check_finite(signs, "signs"))
    c = len(cone)
    if cone.ndim != 1 or c == 0 or not np.isin(cone, (-1, 0, 1)).all():
        raise ValueError(f"signs must be a list of +1, -1 and 0, got {cone.tolist()}.")
    if points.ndim not in (1, 2) or points.shape[-1] != c or matrix.shape != (c, c):
        raise ValueError(
            f"With {c} signs, y must have shape ({c},) or (N, {c}) and metric ({c}, {c}); "
            f"got {points.shape} and {matrix.shape}."
        )
    check_definite(matrix, "metric")
    rows = np.atleast_2d(points)
    projected = project(rows @ matrix, matrix, cone)  # U = J Y
    inside = (rows * cone >= 0).all(axis=1, keepdims=True)  # these stay exactly as they are
    return np.where(inside, rows, projected).reshape(points.shape)


def limit_law(
    model: Model,
    params: Params,
    *,
    points: ArrayLike | None = None,
    weights: str | ArrayLike = "identity",
    size: int = 10_000,
    rng: Seed = None,
) -> pd.DataFrame:
    """Draw from the limit law of ``sqrt(k) * (estimate - params)``.

    This is the normal vector ``Y = J^-1 U`` projected, in the metric J, on the cone of directions
    that lead from ``params`` into the parameter space: :eq:`eq-boundary-limit` (Kiriliouk,
    Theorem 3.2 and Corollary 3.3).

    Parameters
    ----------
    model : Model
    params : mapping or array_like
        The true parameters, on the boundary or not.
    points, weights
        As in `fit`.
    size : int
        The number of draws.
    rng : int, Generator or None

    Returns
    -------
    DataFrame
        A row for each draw and a column for each parameter.

    Examples
    --------
    >>> import tailbook as tb
    >>> model = tb.BrownResnick([[0, 0], [1, 0], [0, 1], [1, 1]])
    >>> draws = tb.limit_law(model, {"rho": 1, "alpha": 2}, rng=0)
    >>> round(float((draws["alpha"] == 0).mean()), 1)
    0.5
    """
    estimator = make_estimator("empirical", None, points, False, check_model(model))
    criterion = Criterion(model, estimator, weights)
    theta, size = model.check_params(params), check_count(size, "size")
    check_size(size, len(theta), "The draws")
    basis, moved = criterion.space.directions(theta)
    if not len(moved) or criterion.singular(theta[None])[0]:
        raise ValueError(
            f"The limit law does not exist at these parameters: the points do not identify "
            f"{model} there. An empty factor or two proportional ones cause this; drop one."
        )
    M, R, Sigma = criterion.design(theta), criterion.root(theta), criterion.sigma(theta)
    J = M.T @ M  # L-dot' Omega L-dot
    K = M.T @ R @ Sigma @ R.T @ M  # L-dot' Omega Sigma Omega L-dot
    U = gaussian_draws(K, size, check_rng(rng))
    lambda_hat = project(U, J, criterion.space.signs(theta)[moved])
    return pd.DataFrame(lambda_hat @ basis.T, columns=list(model.names))
