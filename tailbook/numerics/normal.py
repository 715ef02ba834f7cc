"""Multivariate normal probabilities by fixed rules that allow singular covariances.

SciPy's routine is randomised and adaptive, and takes one matrix at a time. An objective
function needs a smooth answer, and Sigma needs many thousands of them.
"""

from functools import cache
from itertools import combinations

import numpy as np
from scipy.special import ndtr, ndtri

from . import COLLINEAR, PRECISION, TINY, Array, batches


def _rule(count: int, power: int) -> tuple[Array, Array]:
    """Gauss-Legendre in s, where 1 - t = s^power: the nodes' 1 - t, and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    s = (nodes + 1) / 2
    return s**power, power / 2 * s ** (power - 1) * weights


# Nearly singular matrices make the integrand steep at t = 1. Above these determinants the
# shorter rules are good to 1e-7. They are irrational because sites on a grid give fractions such
# as 1/10: there rounding would pick the rule, and its jumps would ruin numerical derivatives.
_DETERMINANTS = (np.pi / 300, np.pi / 30)
_RULES = (_rule(32, 4), _rule(16, 3), _rule(10, 2))
_NO_VARIANCE = 10 * COLLINEAR  # what rounding leaves of a variable that the others determine


def normal_cdf(upper: Array, covariance: Array) -> Array:
    """P(N <= upper) for centred normal N; shapes (..., m) and (..., m, m)."""
    m = upper.shape[-1]
    scale = np.sqrt(np.maximum(np.einsum("...ii->...i", covariance), TINY**2))
    limits = np.clip(upper / scale, -40, 40)
    if m <= 1:
        return ndtr(limits).prod(axis=-1)
    correlation = np.clip(covariance / scale[..., None] / scale[..., None, :], -1, 1)
    limits, correlation = limits.reshape(-1, m), correlation.reshape(-1, m, m)
    if m <= 3:
        result = np.empty(len(limits))
        grades = np.digitize(np.linalg.det(correlation), _DETERMINANTS)
        for grade, rule in enumerate(_RULES):
            members = np.flatnonzero(grades == grade)
            for rows in (members[part] for part in batches(len(members), len(rule[0]), 16_000)):
                result[rows] = _plackett(limits[rows], correlation[rows], *rule)
    else:
        result = np.array(list(map(_sequential, limits, correlation)))
    return np.clip(result, 0, 1).reshape(upper.shape[:-1])


def _plackett(limits: Array, correlation: Array, gap: Array, dt: Array) -> Array:
    """Integrate the derivative in t of the probability with off-diagonal correlations t * r."""
    m = limits.shape[1]
    h, r, t = limits.T[..., None], correlation.transpose(1, 2, 0)[..., None], 1 - gap
    total = ndtr(limits).prod(axis=1)
    for i, j in combinations(range(m), 2):
        rho = t * r[i, j]
        spread = 1 - r[i, j] ** 2 + r[i, j] ** 2 * gap * (1 + t)  # 1 - rho^2, without cancelling
        exponent = (h[i] - rho * h[j]) ** 2 / spread + h[j] ** 2
        integrand = r[i, j] * np.exp(-exponent / 2) / (2 * np.pi * np.sqrt(spread))
        if m == 3:
            third = 3 - i - j
            a, b = t * r[third, i], t * r[third, j]
            mean = b * h[j] + (a - rho * b) * (h[i] - rho * h[j]) / spread
            variance = np.maximum(1 - b * b - (a - rho * b) ** 2 / spread, gap)
            integrand *= ndtr((h[third] - mean) / np.sqrt(variance))
        total += integrand @ dt
    return total


@cache
def _quasi_uniform(dimension: int) -> Array:
    from scipy.stats import qmc  # slow to import, and needed from five sites on only

    return qmc.Sobol(dimension, scramble=False).random_base2(13).T + 2.0**-14


def _sequential(limits: Array, correlation: Array) -> float:
    """Condition on one variable after another (Genz's method), at fixed Sobol points."""
    m = len(limits)
    root, rest = np.zeros((m, 0)), correlation.copy()
    np.fill_diagonal(rest, 1)
    while rest.diagonal().max() > _NO_VARIANCE:
        pivot = rest.diagonal().argmax()
        column = rest[pivot] / np.sqrt(rest[pivot, pivot])
        root, rest = np.column_stack([root, column]), rest - np.outer(column, column)
    # Each inequality bounds the last independent variable that it involves.
    rank = root.shape[1]
    stage = rank - 1 - (np.abs(root[:, ::-1]) > PRECISION / 10).argmax(axis=1)
    uniform = _quasi_uniform(rank)
    draws, probability = np.zeros_like(uniform), np.ones(uniform.shape[1])
    for s in range(rank):
        slopes = root[stage == s, s]
        edges = (limits[stage == s, None] - root[stage == s, :s] @ draws[:s]) / slopes[:, None]
        low = ndtr(edges[slopes < 0].max(axis=0, initial=-np.inf))
        width = np.maximum(ndtr(edges[slopes > 0].min(axis=0, initial=np.inf)) - low, 0)
        probability *= width
        draws[s] = ndtri(np.clip(low + width * uniform[s], TINY, np.nextafter(1, 0)))
    return float(probability.mean())
