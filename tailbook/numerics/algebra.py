"""Linear systems and quadratic programmes, for stacks of small matrices.

The first axis counts the problems. Stacks are quickest in Fortran order: NumPy's inner loops
then run over the many problems, not along the few entries of a row.
"""

from typing import Any

import numpy as np

from . import COLLINEAR, ROUNDING, TINY, Array
from .space import Space


def times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)


def dot(first: Array, second: Array) -> Array:
    return np.einsum("ni,ni->n", first, second)


def take(stack: Array, index: Array) -> Array:
    """``stack[index]``, in Fortran order."""
    return stack.T.take(index, axis=-1).T


def solve_symmetric(matrices: Array, vectors: Array, used: Array) -> Array:
    """Solve the `used` equations for the `used` unknowns, with the other unknowns at zero.

    No leading minor may vanish. None does if a positive definite block comes first, and
    independent constraints on it after.
    """
    count, size = vectors.shape
    if count < 12 * size:  # LAPACK pays for each problem, and the loops below for each column
        kept = np.where(used[:, :, None], matrices, np.eye(size))
        return np.linalg.solve(kept, (vectors * used)[..., None])[..., 0]
    # L D L' by columns. The right-hand side rides along as one more row.
    lower, pivots = np.empty((size, size + 1, count)), np.empty((size, count))
    lower[:, :size], lower[:, size] = matrices.T, vectors.T
    unused = ~used
    for j, column in enumerate(lower):
        column[j:] -= np.einsum("kin,kn->in", lower[:j, j:], lower[:j, j] * pivots[:j])
        pivots[j] = column[j]
        column[j:] *= used[:, j] / (pivots[j] + unused[:, j])
    solution = lower[:, size]
    for j in reversed(range(size - 1)):
        solution[j] -= np.einsum("in,in->n", lower[j, j + 1 : size], solution[j + 1 :])
    return solution.T


def rank(matrix: Array) -> Any:
    """The rank of matrices (..., q, p), whatever the units of their columns."""
    gram = matrix.swapaxes(-1, -2) @ matrix
    norms = np.sqrt(np.maximum(np.einsum("...ii->...i", gram), TINY**2))
    return (np.linalg.eigvalsh(gram / norms[..., None] / norms[..., None, :]) > COLLINEAR).sum(
        axis=-1
    )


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
    curvature: Array, slope: Array, start: Array, space: Space, rounds: int
) -> tuple[Array, Array]:
    """Minimise s'Cs - 2 slope's over the steps s that keep start + s in the space.

    This is block principal pivoting. Guess which bounds hold, solve the equations that result,
    and correct all wrong guesses. If that does not settle soon, correct one at a time (Murty's
    rule), which cannot cycle. Returns start + s, which lies on its bounds exactly, and whether
    each problem settled.
    """
    count, p = start.shape
    lower, movable, groups = space.lower, ~space.fixed, space.free_groups
    upper = np.where(space.tied, np.inf, space.upper)  # the sums imply these bounds
    size = p + len(groups)
    system, wanted = np.zeros((count, size, size), order="F"), np.zeros((count, size), order="F")
    system[:, :p, :p], system[:, p:, :p], system[:, :p, p:] = curvature, groups, groups.T
    wanted[:, :p] = slope
    noise = ROUNDING / 10 * np.abs(slope).max(axis=1, keepdims=True)
    low, high = start <= lower, (start >= upper) & movable

    result, unsettled = np.empty_like(start), np.arange(count)
    base, right = start, wanted
    for attempt in range(rounds):
        held = low | high
        if attempt:  # the first guess holds only what is on a bound already
            base = np.where(low, lower, np.where(high, upper, start))
            right = wanted - times(system[:, :, :p], base - start)
        used = np.ones(wanted.shape, dtype=bool, order="F")
        used[:, :p] = ~held
        solution = solve_symmetric(system, right, used)
        result[unsettled] = target = np.where(held, base, base + solution[:, :p])

        multiplier = right[:, :p] - times(system[:, :p], solution)
        below, above = target < lower, target > upper
        released = (low & (multiplier > noise) & movable) | (high & (multiplier < -noise))
        wrong = below | above | released
        again = wrong.any(axis=1).nonzero()[0]
        unsettled = unsettled[again]
        if not len(again):
            break
        if attempt >= 6:
            wrong &= wrong.cumsum(axis=1) == 1
        low, high = low ^ (wrong & (low | below)), high ^ (wrong & (high | above))
        system, wanted, noise, start, low, high = (
            take(each, again) for each in (system, wanted, noise, start, low, high)
        )
    settled = np.ones(count, dtype=bool)
    settled[unsettled] = False
    return result, settled
