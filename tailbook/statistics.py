"""The deviance and the Wald statistic, and two ways to find their law under the null.

The book's chapters are "Testing on the boundary" and "Tests that hold their level". A test sets
two criteria side by side: `free` ranges over all of Theta, and `null` over the part where H0
holds. Their minima are `hat` and `tilde`, with a row for each sample.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .cone import project
from .criterion import Criterion
from .estimate import Estimate
from .numerics import COLLINEAR, PRECISION, SLACK, TINY, Array, in_batches
from .numerics.algebra import gaussian_draws, lengths, residualise
from .numerics.descent import Minima
from .practice.options import check_size
from .search import minimise

LIMIT_DRAWS = 99_999


def deviance(null: Criterion, free: Criterion, tilde: Minima, hat: Minima, k: Any) -> Array:
    """T_D = k (f(theta-tilde) - f(theta-hat)): :eq:`eq-tests-deviance`."""
    return k * (tilde.objectives - hat.objectives)


def wald(null: Criterion, free: Criterion, tilde: Minima, hat: Minima, k: Any) -> Array:
    """T_W = k (beta-hat - beta*)' V^-1 (beta-hat - beta*): :eq:`eq-tests-wald`.

    By :eq:`eq-cones-split` the quadratic form is the least squared J-distance from theta-hat to
    the null, over the untested parameters delta. So it is a regression's sum of squared residuals,
    which exists even where J has no inverse.
    """
    along_delta = null.space.directions(tilde.thetas[0])[0]

    def distance(rows: slice) -> Array:
        thetas = hat.thetas[rows]
        M = free.L_dot(thetas)  # R L-dot at theta-hat, so that J = M'M
        if free.weights != "identity":
            M = np.array([free.root(theta) @ L_dot for theta, L_dot in zip(thetas, M, strict=True)])
        gap = M @ (thetas - tilde.thetas[rows])[..., None]
        return (residualise(gap, M @ along_delta) ** 2).sum(axis=(1, 2))

    return k * in_batches(distance, len(hat.thetas), free.cost)


STATISTICS = {"deviance": deviance, "wald": wald}


def fit_and_test(
    null: Criterion, free: Criterion, L_hat: Array, k: Any, names: Sequence[str]
) -> tuple[Array, Minima, Minima]:
    """The named statistics, a row for each, and both fits, for every row of L_hat."""
    tilde = minimise(null, L_hat)
    if null.embed is not None:
        tilde = tilde._replace(thetas=np.array(null.embed(tilde.thetas), dtype=float))
    hat = minimise(free, L_hat, known=tilde.thetas)  # so that the deviance is never negative
    _align_in_place(null, free, tilde, hat)
    T = np.array([STATISTICS[name](null, free, tilde, hat, k) for name in names])
    return free.rounded(np.maximum(T, 0)), tilde, hat


def bootstrap(
    null: Criterion,
    free: Criterion,
    estimate: Estimate,
    theta_tilde: Array,
    names: Sequence[str],
    N: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Draws of the statistics by the parametric bootstrap, and whether each one's fits converged.

    Draw N samples from the null fit, estimate l on each at the same k, and fit both models anew.
    The p-value is (1 + the draws that reach the data's statistic) / (1 + N): :eq:`eq-tests-pvalue`.
    """
    L_hats = estimate.resample(free.model, theta_tilde, N, rng)
    T, tilde, hat = fit_and_test(null, free, L_hats, estimate.k, names)
    return T, tilde.converged & hat.converged


def limit_draws(
    null: Criterion, free: Criterion, theta: Array, Sigma: Array, N: int, rng: np.random.Generator
) -> Array:
    """Draws of T = lambda' V^-1 lambda, the limit of both statistics: :eq:`eq-tests-limit`.

    Here lambda is the projection of Y_beta ~ N(0, C) on the cone of the tested parameters beta, in
    the metric V^-1. We draw V^-1 Y_beta, which is the score of beta less what delta explains of it,
    and has the covariance V^-1 C V^-1. J and Sigma are taken at theta, normally the null fit.
    """
    M, signs, ridge = tested_design(null, free, theta)
    check_size(N, len(signs), "The draws")
    V_inverse, R = M.T @ M + np.diag(ridge), free.root(theta)
    score = gaussian_draws(M.T @ R @ Sigma @ R.T @ M, N, rng)
    lambda_hat = project(score, V_inverse, signs)
    return free.rounded(((lambda_hat @ V_inverse) * lambda_hat).sum(axis=1))


def tested_design(null: Criterion, free: Criterion, theta: Array) -> tuple[Array, Array, Array]:
    """What each parameter of beta does to R L-dot that delta cannot imitate.

    Its M'M is V^-1, by :eq:`eq-cones-split`. Also the signs of the cone, and a tiny ridge that
    keeps M'M positive definite.
    """
    tested, beta_star = null.space.fixed, null.space.lower  # the null fixes beta at beta*
    basis, moved = free.space.directions(theta, avoid=tested)  # column j of M raises moved[j]
    M, beta = free.design(theta, basis), tested[moved]
    ridge = 10 * COLLINEAR * (M[:, beta] ** 2).sum(axis=0) + TINY
    signs = free.space.signs(beta_star)[moved[beta]]
    return residualise(M[:, beta], M[:, ~beta]), signs, ridge


def limit_point(free: Criterion, tilde: Array, hat: Array) -> tuple[Array | None, str]:
    """Where to take the limit law, or None if the bootstrap must serve; and what is amiss."""
    theta, fault = free.model.limit_law_at(tilde, hat)
    if theta is not None and noiseless(free, theta):
        return None, "Sigma is zero at the null fit, as under independence or complete dependence"
    return theta, fault


def noiseless(criterion: Criterion, theta: Array) -> bool:
    """Whether Sigma vanishes, so that the limit law is a single atom."""
    quick_look = criterion.points[-3:]
    return all(
        np.max(criterion.model.covariance(points, theta)) < 10 * SLACK
        for points in (quick_look, criterion.points)
    )


def tested_inflation(
    null: Criterion, free: Criterion, estimate: Estimate, tilde: Array, hat: Array
) -> float:
    """The estimate's inflation along the directions that lead out of the null.

    It can differ widely from the inflation in the directions that the null fit absorbs.
    """
    if not estimate.window:
        return 1.0
    own = tilde if null.embed is None else minimise(null, estimate.values[None]).thetas[0]
    inside, whole = null.design(own), free.design(hat)
    outside = residualise(whole / lengths(whole), inside)
    vectors, sizes, _ = np.linalg.svd(outside, full_matrices=False)
    # Only as many directions as the null gives up; the rest are the bend between the fits.
    count = max(1, min(whole.shape[1] - inside.shape[1], (sizes > PRECISION).sum()))
    return estimate.inflation(free.root(tilde).T @ vectors[:, :count])


def _align_in_place(null: Criterion, free: Criterion, tilde: Minima, hat: Minima) -> None:
    """Make two separate searches agree, in place, and give hat's factors the labels of tilde's."""
    # Among equally good fits, such as a factor cut in two, take the null's.
    same = free.gain(tilde.objectives, hat.objectives) == 0
    hat.thetas[same], hat.objectives[same] = tilde.thetas[same], tilde.objectives[same]
    hat.thetas[:] = free.model.relabel_batch(hat.thetas, free.space, like=tilde.thetas)
    # The free search may find a point of the null that the null's own search missed.
    if null.embed is None:
        missed = (hat.thetas == null.space.lower)[:, null.space.fixed].all(axis=1)
        tilde.thetas[missed], tilde.objectives[missed] = hat.thetas[missed], hat.objectives[missed]
