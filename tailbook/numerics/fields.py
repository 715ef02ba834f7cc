"""The arithmetic of a Brown-Resnick field: its semivariogram, its function l, and its samples.

A fit reports rho, alpha, angle a, stretch s and nugget. It searches the logarithm of
rho / sqrt(s), alpha, (u, v) = sinh(log s) (cos 2a, sin 2a) and the nugget. In the second set each
model occurs once, and isotropy is the ordinary point u = v = 0. Arrays of either have shape (N, 5).

Points x have shape (..., m) and positive coordinates. With them gamma, the semivariogram between
their m sites, has a last axis for the pairs, in the order of `combinations`.
"""

from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.special import ndtr

from . import ROUNDING, Array
from .normal import normal_cdf


def to_search(reported: Array) -> Array:
    rho, alpha, angle, stretch, nugget = reported.T
    size = (stretch - 1 / stretch) / 2
    u, v = size * np.cos(2 * angle), size * np.sin(2 * angle)
    return np.column_stack([np.log(rho) - np.log(stretch) / 2, alpha, u, v, nugget])


def to_reported(searched: Array) -> Array:
    log_range, alpha, u, v, nugget = searched.T
    log_stretch, angle = np.arcsinh(np.hypot(u, v)), np.arctan2(v, u + 0.0) / 2 % np.pi
    rho = np.exp(log_range + log_stretch / 2)
    return np.column_stack([rho, alpha, angle, np.exp(log_stretch), nugget])


def to_search_derivatives(reported: Array) -> Array:
    """(N, 5, 5): a row for each searched parameter, and a column for each reported one."""
    rho, _, angle, stretch, _ = reported.T
    turn = np.column_stack([np.cos(2 * angle), np.sin(2 * angle)])
    derivatives = np.tile(np.diag([0.0, 1, 0, 0, 1]), (len(reported), 1, 1))
    derivatives[:, 0, 0], derivatives[:, 0, 3] = 1 / rho, -0.5 / stretch
    derivatives[:, 2:4, 2] = (stretch - 1 / stretch)[:, None] * turn[:, ::-1] * [-1, 1]
    derivatives[:, 2:4, 3] = (1 + stretch**-2)[:, None] / 2 * turn
    return derivatives


class Semivariogram:
    """Its `values` at lags of shape (..., 3), none of them zero, with a first axis for the N."""

    def __init__(self, lags: Array, searched: Array) -> None:
        log_range, self._alpha, u, v, nugget = searched.T.reshape(5, -1, *[1] * (lags.ndim - 1))
        east, north, up = np.moveaxis(lags, -1, 0)
        self._flat = east**2 + north**2
        self._waves = north**2 - east**2, 2 * east * north
        self._u, self._v, self._cosh = u, v, np.sqrt(1 + u**2 + v**2)
        self._square = self._flat + up**2
        if u.any() or v.any():
            self._square = self._cosh * self._flat + u * self._waves[0] + v * self._waves[1] + up**2
        self._log_lag = np.log(self._square) / 2 - log_range
        self._power = np.exp(np.clip(self._alpha * self._log_lag, -300, 300))
        self.values = self._power + nugget

    def chain(self, slope: Array, anisotropic: bool) -> Array:
        """From derivatives in the values to those in the parameters, summed over the last axis."""
        derivatives, scaled = np.zeros((5, *slope.shape)), slope * self._power
        derivatives[0], derivatives[1] = -self._alpha * scaled, self._log_lag * scaled
        if anisotropic:
            in_square = self._alpha * scaled / (2 * self._square)
            derivatives[2] = in_square * (self._u / self._cosh * self._flat + self._waves[0])
            derivatives[3] = in_square * (self._v / self._cosh * self._flat + self._waves[1])
        derivatives[4] = slope
        return np.moveaxis(derivatives.sum(axis=-1), 0, -1)


def square(gamma: Array, m: int) -> Array:
    """The semivariogram as symmetric (..., m, m) matrices."""
    matrices, (i, j) = np.zeros((*gamma.shape[:-1], m, m)), np.triu_indices(m, 1)
    matrices[..., i, j] = matrices[..., j, i] = gamma
    return matrices


def _seen_from(j: int, x: Array, gamma: Array) -> tuple[Array, Array]:
    """Limits and covariance of the normal event that site j gives the maximum."""
    others = np.delete(np.arange(x.shape[-1]), j)
    lag = gamma[..., j, others]
    upper = lag + np.log(x[..., j, None]) - np.log(x[..., others])
    return upper, lag[..., None] + lag[..., None, :] - gamma[..., others[:, None], others]


def point_derivatives(x: Array, gamma: Array) -> Array:
    """The derivatives in x, from which l(x) = sum_j x_j l_j(x)."""
    if x.shape[-1] == 2:  # the same formula, without its bookkeeping: fits spend their time here
        spread, log_x = np.sqrt(2 * gamma), np.log(x)
        return ndtr(spread / 2 + (log_x - log_x[..., ::-1]) / spread)
    gamma = square(gamma, x.shape[-1])
    return np.stack([normal_cdf(*_seen_from(j, x, gamma)) for j in range(x.shape[-1])], axis=-1)


def variogram_derivatives(x: Array, gamma: Array) -> Array:
    """The derivatives in gamma: by Price's theorem, -x_i x_j times l_ij(x) for the pair (i, j)."""
    derivatives, gamma = np.zeros_like(gamma), square(gamma, x.shape[-1])
    for pair, (i, j) in enumerate(combinations(range(x.shape[-1]), 2)):
        upper, covariance = _seen_from(j, x, gamma)
        rest = np.delete(np.arange(upper.shape[-1]), i)
        variance, cross = covariance[..., i, i], covariance[..., rest, i]
        slope = cross / variance[..., None]
        density = np.exp(-(upper[..., i] ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        given = normal_cdf(
            upper[..., rest] - slope * upper[..., i, None],
            covariance[..., rest[:, None], rest] - slope[..., None] * cross[..., None, :],
        )
        derivatives[..., pair] = x[..., j] * density * given
    return derivatives


def _gaussian_root(gamma: Array) -> Array:
    """R such that normal @ R has semivariogram gamma. At alpha = 2 it has only two rows."""
    return _root_of(gamma.tobytes(), len(gamma))


@lru_cache(maxsize=1)  # a bootstrap draws from one model many times
def _root_of(buffer: bytes, d: int) -> Array:
    gamma = np.frombuffer(buffer).reshape(d, d)
    variances, vectors = np.linalg.eigh(gamma[0] + gamma[0, :, None] - gamma)
    keep = variances > ROUNDING / 100 * len(gamma) * variances[-1]
    root = (vectors[:, keep] * np.sqrt(variances[keep])).T
    # Rounding error can flip or turn eigenvectors. Turning them to a fixed frame undoes that,
    # so that a seed gives the same sample on every machine.
    turn, triangle = np.linalg.qr(root @ np.random.default_rng(0).standard_normal(root.T.shape))
    return (turn * np.sign(triangle.diagonal())).T @ root


def sample_field(n: int, gamma: Array, rng: np.random.Generator) -> Array:
    """The extremal functions algorithm of Dombry, Engelke and Oesting (2016), for all rows."""
    root = _gaussian_root(gamma)
    log_field = np.full((n, len(gamma)), -np.inf)
    for site in range(len(gamma)):
        rows, arrival = np.arange(n), rng.standard_exponential(n)
        while (matters := -np.log(arrival) > log_field[rows, site]).any():
            rows, arrival = rows[matters], arrival[matters]
            storms = rng.standard_normal((len(rows), len(root))) @ root
            storms -= gamma[site]
            storms -= (storms[:, site] + np.log(arrival))[:, None]
            # A storm that would win at an earlier site has been drawn there already.
            new = (storms[:, :site] < log_field[rows, :site]).all(axis=1)
            log_field[rows[new]] = np.maximum(log_field[rows[new]], storms[new])
            rows, arrival = rows[~new], arrival[~new]
            arrival += rng.standard_exponential(len(rows))
    return np.exp(log_field)


def sample_field_top(n: int, gamma: Array, depth: int, rng: np.random.Generator) -> Array:
    """Rows with the exact `depth` largest values of each site, among n.

    The storms of all rows form one Poisson process. Draw them by decreasing size at a random
    site, keep those that peak there, and send each to a random row, until no further one can
    reach the top of any column.
    """
    d, root = len(gamma), _gaussian_root(gamma)
    sample, arrival = np.zeros(d * n), 0.0
    batch = d * int(depth + 3 * np.sqrt(depth) + depth**2 / n)
    while True:
        batch = min(batch, 4_000_000 // d)
        arrivals = arrival + rng.standard_exponential(batch).cumsum()
        centres = rng.integers(d, size=batch)
        storms = rng.standard_normal((batch, len(root))) @ root
        storms -= gamma[centres]
        peaks = storms.argmax(axis=1) == centres
        storms = storms[peaks]
        storms = np.exp(storms - storms.max(axis=1)[:, None]) * (n * d / arrivals[peaks, None])
        cells = rng.integers(n, size=len(storms))[:, None] + n * np.arange(d)
        np.maximum.at(sample, cells.ravel(), storms.ravel())
        arrival, columns = arrivals[-1], sample.reshape(d, n)
        settled = columns > n * d / arrival
        if settled.sum(axis=1).min() >= depth:
            return columns[:, settled.any(axis=0)].T
        batch = d * (depth // 8 + 4)
