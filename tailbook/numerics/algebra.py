"""Linear systems and quadratic programmes, for stacks of small matrices.

The first axis counts the problems. Stacks are quickest in Fortran order: NumPy's inner loops
then run over the many problems, not along the few entries of a row.
"""

from typing import Any

import numpy as np

from . import COLLINEAR, ROUNDING, TINY, Array


def times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)


def dot(first: Array, second: Array) -> Array:
    return np.einsum("ni,ni->n", first, second)


def take(stack: Array, index: Array) -> Array:
    """``stack[index]``, in Fortran order."""
    return stack.T.take(index, axis=-1).T


def solve_definite(matrices: Array, vectors: Array, used: Array) -> Array:
    """Solve the `used` equations for the `used` unknowns, with the other unknowns at zero."""
    count, size = vectors.shape
    if count < 80:  # LAPACK pays for each problem, and the loops below for each column
        kept = np.where(used[:, :, None] & used[:, None], matrices, np.eye(size))
        return np.linalg.solve(kept, (vectors * used)[..., None])[..., 0]
    # Cholesky by columns. The right-hand side rides along as one more row.
    lower, scale = np.empty((size, size + 1, count)), np.empty((size, count))
    for j, column in enumerate(lower):
        column[j:size], column[size] = matrices.T[j, j:], vectors.T[j]
        column[j:] -= np.einsum("kin,kn->in", lower[:j, j:], lower[:j, j])
        scale[j] = used[:, j] / np.sqrt(np.abs(column[j]) + TINY)
        column[j:] *= scale[j]
    solution = lower[:, size]
    for j in reversed(range(size)):
        solution[j] -= np.einsum("in,in->n", lower[j, j + 1 : size], solution[j + 1 :])
        solution[j] *= scale[j]
    return solution.T


def rank(matrix: Array) -> Any:
    """The rank of matrices (..., q, p), whatever the units of their columns."""
    gram = matrix.swapaxes(-1, -2) @ matrix
    norms = np.sqrt(np.maximum(np.einsum("...ii->...i", gram), TINY**2))
    correlation = gram / norms[..., None] / norms[..., None, :]
    return (np.linalg.eigvalsh(correlation) > COLLINEAR).sum(axis=-1)


def lengths(columns: Array) -> Array:
    """The length of each column, fit to divide by."""
    return np.maximum(np.linalg.norm(columns, axis=-2, keepdims=True), TINY)


def residualise(columns: Array, others: Array) -> Array:
    """What is left of the columns after least squares on the others."""
    others = others / lengths(others)
    transposed = others.swapaxes(-1, -2)
    inverse = np.linalg.pinv(transposed @ others, rcond=COLLINEAR, hermitian=True)
    return columns - others @ (inverse @ (transposed @ columns))


def gaussian_draws(covariance: Array, size: int, rng: np.random.Generator) -> Array:
    """Centred normal draws, through the symmetric root: it exists when singular, and is unique."""
    variances, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(np.maximum(variances, 0))) @ vectors.T
    return rng.standard_normal((size, len(root))) @ root


def minimise_quadratic(
    curvature: Array, slope: Array, lower: Array, upper: Array, rounds: int
) -> tuple[Array, Array]:
    """Minimise s'Cs - 2 slope's over lower <= s <= upper, a box that holds the origin.

    This is block principal pivoting. Guess which bounds hold, solve the equations that result,
    and correct all wrong guesses. If that does not settle soon, correct one at a time (Murty's
    rule), which cannot cycle. Returns s, and whether each problem was seen to settle. If so, s
    lies on its bounds exactly; if not, it may lie outside them.
    """
    # The first guess: a bound holds if the origin is on it and the slope points outwards.
    low, high = (lower == 0) & (slope <= 0), (upper == 0) & (slope > 0)
    result, unsettled = np.empty_like(slope), np.arange(len(slope))
    for attempt in range(rounds):
        step = np.where(low, lower, np.where(high, upper, 0))
        remaining = slope - times(curvature, step) if attempt else slope
        step += solve_definite(curvature, remaining, ~(low | high))
        result[unsettled] = step
        if attempt == rounds - 1:
            break

        multiplier = (slope - times(curvature, step)) * (lower < upper)
        noise = ROUNDING / 10 * np.abs(slope).max(axis=1, keepdims=True)
        below, above = step < lower, step > upper
        wrong = below | above | (low & (multiplier > noise)) | (high & (multiplier < -noise))
        again = wrong.any(axis=1).nonzero()[0]
        unsettled = unsettled[again]
        if not len(again):
            break
        if attempt >= 6:
            wrong &= wrong.cumsum(axis=1) == 1
        low, high = low ^ (wrong & (low | below)), high ^ (wrong & (high | above))
        problems = curvature, slope, lower, upper, low, high
        curvature, slope, lower, upper, low, high = (take(each, again) for each in problems)
    return result, np.bincount(unsettled, minlength=len(result)) == 0
