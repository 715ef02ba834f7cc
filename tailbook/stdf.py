"""Estimating the stable tail dependence function l by counting, and the noise of the estimate.

The book's chapter is "Estimating by counting". R is a rank among n, so the largest value has R = n.
"""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.special import bdtrc

from .numerics import TINY, Array, batches, in_batches
from .numerics.counting import Covariance, Estimator, Scales, UpperRanks, support, upper_ranks
from .numerics.parallel import progress_bar
from .practice.options import check_flag, check_k, check_size
from .practice.screening import warn_if_heavy_ties
from .practice.tables import MAX_COVARIANCE_POINTS, check_data, check_points, like_points

MAX_SIDE = 7_500


class Counting(Estimator):
    """The number of rows that count at x, over k. A row counts unless every column fails to:

        l-hat(x) = (1 / k) sum_i {1 - prod_j (1 - p_ij)},

    where p_ij is the `chance` that the rank R_ij counts at x_j. Tied values take the mean chance
    of the ranks that they share, which averages over all the ways to break the ties. The formula
    is :eq:`eq-nonparametric-beta`; for the empirical estimator every p_ij is 0 or 1.
    """

    def __init__(self, points: Array, strict: bool = False) -> None:
        super().__init__(points, strict)
        self._tables: dict[tuple[int, ...], Array] = {}

    @abstractmethod
    def chance(self, R: Array, x: Array, n: int, k: int) -> Array:
        """The chance that the rank R counts at the coordinate x."""

    def __call__(self, ranks: UpperRanks, k: int) -> Array:
        return self.counts(ranks, [k])[0] / k

    def counts(self, ranks: UpperRanks, ks: Sequence[int]) -> Array:
        """sum_i {1 - prod_j (1 - p_ij)}, with a row for each k and a column for each point."""
        total = np.zeros((len(ks), len(self.points)))
        for rows in batches(len(ranks.rows), len(ks) * self.levels.of_point.size, 2_000_000):
            p = self._chances(ranks, ks, rows)
            total += p.shape[-1] - self.levels.sum_of_products(1 - p)
        return total

    def depth(self, n: int, k: int) -> int:
        """The deepest place from the top that can count."""
        if (largest := k * self.levels.distinct_x[-1]) > n:
            raise ValueError(
                f"k times the largest coordinate of the points is {largest:g}, more "
                f"than the {n} rows. Lower k or scale the points down."
            )
        return min(n, int(largest + 1))

    def _chances(self, ranks: UpperRanks, ks: Sequence[int], rows: slice = slice(None)) -> Array:
        """p, whose axes are k, the distinct pairs (j, x_j), and the upper rows i."""
        n = ranks.n
        if (key := (n, *ks)) not in self._tables:  # a bootstrap asks for them again and again
            R, x = n - np.arange(self.depth(n, max(ks)) + 1), self.levels.distinct_x[:, None]
            self._tables[key] = np.array([self.chance(R, x, n, k) for k in ks])
            self._tables[key][..., -1] = 0  # for all the deeper ranks
        return self.levels.look_up(self._tables[key], ranks.above[:, rows], ranks.tied[:, rows])

    def sigma(self, covariance: Covariance) -> Array | None:
        return covariance(self.points, {1: 1})

    def influence(self, ranks: UpperRanks, k: int, directions: Array) -> Array:
        """z_i(x) = 1{row i counts} - sum_j l_j(x) 1{it counts in column j}.

        This is :eq:`eq-real-data-influence`. As x grows from 0, a row starts to count through the
        column with its least place / x_j. By Euler's identity the rows that enter through column j
        have the rate x_j l_j. So l_j is their number, over that of all rows that count in column j.
        """
        chances, z = self._chances(ranks, [k])[0], np.zeros((len(ranks.rows), directions.shape[1]))
        onsets = ranks.places[self.levels.column] / np.maximum(self.levels.x, TINY)[:, None]
        for part in batches(len(self.points), len(z), 1_000_000):
            levels = self.levels.of_point[part].T
            p = chances[levels]  # the axes are j (column), q (point) and i (row)
            first = onsets[levels] == onsets[levels].min(axis=0)
            counts = 1 - (1 - p).prod(axis=0)
            entries = np.einsum("jqi,qi->jq", first, counts / first.sum(axis=0))
            slopes = entries / np.maximum(p.sum(axis=2), TINY)
            z += (counts - np.einsum("jq,jqi->qi", slopes, p)).T @ directions[part]
        return z


class Empirical(Counting):
    """A rank counts if R >= n + 1/2 - k x: :eq:`eq-nonparametric-rule`."""

    name = "empirical"

    def chance(self, R: Array, x: Array, n: int, k: int) -> Array:
        kx = np.round(k * x, 9)  # so that 25 * 0.14 is 3.5 exactly
        return R > n + 1 / 2 - kx if self.strict else R >= n + 1 / 2 - kx  # noqa: SIM300


class Beta(Counting):
    """A rank counts with the chance 1 - F_{n,R}(1 - k x / n): :eq:`eq-nonparametric-beta`."""

    name = "beta"

    def chance(self, R: Array, x: Array, n: int, k: int) -> Array:
        return bdtrc(n - R, n, k * x / n)  # the same, as the upper tail of a binomial law

    def depth(self, n: int, k: int) -> int:
        kx = k * self.levels.distinct_x[-1]
        deep = int(kx + 8 * kx**0.5 + 12)  # the rest of the binomial law is lost in rounding
        return min(n, max(deep, super().depth(n, k)))


class Corrected(Estimator):
    """The empirical estimates at k/5, 2k/5, ..., k, extrapolated along a line to k = 0.

    If 5 divides k, the weights are 1/4, 1/2, 3/4, 1 and -3/2: :eq:`eq-real-data-corrected`.
    """

    name = "corrected"

    def __init__(self, points: Array, strict: bool = False) -> None:
        super().__init__(points, strict)
        self.empirical = Empirical(points, strict)

    @staticmethod
    @cache
    def steps(k: int) -> list[tuple[int, float]]:
        """Five values of k, each with its weight in the intercept by generalised least squares."""
        if k < 5:
            raise ValueError(
                "The corrected estimator needs 5 different thresholds, so k must be at least 5, "
                f"got {k}. It is meant for k of 100 or more."
            )
        ks = np.rint(np.arange(1, 6) * k / 5).astype(int)
        design = np.column_stack([np.ones(5), ks / k])
        weighted = np.linalg.solve(k / np.maximum.outer(ks, ks), design)  # a working covariance
        weights = np.linalg.solve(design.T @ weighted, weighted.T)[0]
        return list(zip(ks.tolist(), weights, strict=True))

    def __call__(self, ranks: UpperRanks, k: int) -> Array:
        ks, weights = zip(*self.steps(k), strict=True)
        return np.divide(weights, ks) @ self.empirical.counts(ranks, ks)

    def depth(self, n: int, k: int) -> int:
        return self.empirical.depth(n, self.steps(k)[-1][0])

    def influence(self, ranks: UpperRanks, k: int, directions: Array) -> Array:
        z = np.zeros((len(ranks.rows), directions.shape[1]))
        for step, weight in self.steps(k):
            upper = ranks.within(self.empirical.depth(ranks.n, step))
            moved = self.empirical.influence(upper, step, directions)
            z[ranks.rows.searchsorted(upper.rows)] += weight * k / step * moved
        return z

    def sigma(self, covariance: Covariance) -> Array | None:
        # The step at t k has the noise Delta(t x) / t, and the covariance of Delta is homogeneous.
        # So two steps a <= b covary as Delta(x a / b) and Delta(y) do, times 5 / a.
        if 2 * len(self.points) > MAX_COVARIANCE_POINTS:
            return None
        by_ratio: dict[float, float] = defaultdict(float)
        for (a, first), (b, second) in product(self.steps(5), repeat=2):
            by_ratio[min(a, b) / max(a, b)] += first * second * 5 / min(a, b)
        return covariance(self.points, by_ratio)


class Integrated(Counting):
    """The mean of the empirical estimator over the rectangle from the origin to each point.

    It gives the pairwise M-estimator of Einmahl, Kiriliouk, Krajina and Segers (2016).
    """

    name = "integrated"
    _NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)

    def __init__(self, points: Array, strict: bool = False) -> None:
        super().__init__(points, strict)
        (q, d), columns = points.shape, support(points)[0]
        if columns.shape[1] > 2:
            raise ValueError(
                "The integrated estimator works on pairs, but a point has "
                f"{columns.shape[1]} non-zero coordinates. Give each at most two."
            )
        # l is homogeneous, so its mean is a third of the sum of its means along the two far edges.
        check_size(2 * len(self._NODES) * q, d, "The integration nodes")
        nodes = np.tile(points[:, None, None], (1, 2, len(self._NODES), 1))
        for side in (0, 1):
            nodes[np.arange(q), side, :, columns[:, side]] *= (self._NODES + 1) / 2
        self.nodes = nodes.reshape(-1, d)

    def chance(self, R: Array, x: Array, n: int, k: int) -> Array:
        return np.clip(1 - (n + 1 / 2 - R) / np.maximum(k * x, TINY), 0, 1)

    def aim(self, at_nodes: Array) -> Array:
        by_point = at_nodes.reshape(len(at_nodes), len(self.points), -1, *at_nodes.shape[2:])
        return by_point.swapaxes(2, -1) @ np.tile(self._WEIGHTS / 6, 2)

    def sigma(self, covariance: Covariance) -> Array | None:
        return None  # each entry is a fourfold integral, which a simulation does more cheaply


class Madogram(Estimator):
    """For block maxima with uniform margins U, the largest U_j^(1 / x_j) has mean l / (1 + l).

    At ones on a pair this is the F-madogram of Cooley, Naveau and Poncet (2006). Tied values
    share their mean rank.
    """

    name = "madogram"
    takes_k = False

    def depth(self, n: int, k: int) -> int:
        return n

    def __call__(self, ranks: UpperRanks, k: int) -> Array:
        log_U, levels = np.log1p(-ranks.places / (ranks.n + 1)), self.levels
        size = levels.x[levels.of_point].max(axis=1)

        def mean_of_largest(part: slice) -> Array:
            own = levels.of_point[part]
            x = levels.x[own] / np.maximum(size[part], TINY)[:, None]
            powers = np.exp(log_U[levels.column[own]] / np.maximum(x, TINY)[..., None])
            # Each power has the known mean x / (1 + x). Taking out their error makes margins exact.
            errors = powers.mean(axis=2) - x / (1 + x)
            error = errors.sum(axis=1) / np.maximum((x > 0).sum(axis=1), 1)
            return powers.max(axis=1).mean(axis=1) - error

        means = in_batches(mean_of_largest, len(size), levels.of_point.shape[1] * ranks.n)
        return size * means / (1 - means)


ESTIMATORS = {kind.name: kind for kind in (Empirical, Beta, Corrected, Integrated, Madogram)}


def limit_covariance(
    points: Array, at_maxima: Callable[[Array, float], Array], gradient: Array, scales: Scales
) -> Array:
    """Sigma: the covariance at the points of Delta(x) = W(x) - sum_j l_j(x) W(x_j e_j).

    It is :eq:`eq-nonparametric-limit`, where Cov(W(x), W(y)) = l(x) + l(y) - l(max(x, y)) by
    :eq:`eq-nonparametric-kernel`. That is for the scales {1: 1}; in general it is a weighted sum,
    over t, of the symmetric part of Cov(Delta(t x), Delta(y)). `at_maxima` gives the matrix of
    l(max(t x, y)) over all pairs of its rows, and `gradient` holds the l_j at the points. They do
    not change with t, so the sum can be taken first, over the covariances of W.
    """
    (q, d), (rows, columns) = points.shape, np.nonzero(points)
    j, x_j, which = axis_points(points)
    nodes = np.vstack([points, x_j[:, None] * np.eye(d)[j]])  # the q points, then the x_j e_j
    kernel: Any = 0  # t l(x) + l(y) - l(max(t x, y)), built in place since it is large
    with progress_bar("Sigma", len(scales), shown=len(scales) > 1) as bar:
        for t, weight in scales.items():
            term = at_maxima(nodes, t)
            ell = term.diagonal().copy()
            term *= weight
            kernel = np.subtract(kernel, term, out=term)
            bar.update()
    kernel += sum(t * weight for t, weight in scales.items()) * ell[:, None]
    kernel += sum(scales.values()) * ell

    # With the slopes l_j in S, Delta = W[:q] - S W[q:].
    row_starts = rows.searchsorted(range(q + 1))
    S = csr_array((gradient[rows, columns], which, row_starts), shape=(q, len(j)))
    kernel[:q] -= S @ kernel[q:]
    Sigma = kernel[:q, :q] - (S @ kernel[:q, q:].T).T
    return (Sigma + Sigma.T) / 2


def axis_points(points: Array) -> tuple[Array, Array, Array]:
    """The distinct (j, x_j) among the non-zero coordinates, and which one each coordinate is."""
    rows, columns = np.nonzero(points)
    distinct, which = np.unique(columns + 1j * points[rows, columns], return_inverse=True)
    if len(points) + len(distinct) > MAX_SIDE:
        raise ValueError(
            f"Sigma needs the {len(points):,} points and their {len(distinct):,} distinct "
            f"coordinates, together past the limit of {MAX_SIDE:,}. Use fewer points, or a grid."
        )
    return distinct.real.astype(int), distinct.imag, which


def empirical_stdf(data: Any, points: ArrayLike, k: int, *, strict: bool = False) -> Any:
    """Estimate the stable tail dependence function by counting extreme rows.

    Row i counts at x if ``R[i, j] >= n + 1/2 - k * x[j]`` for some column j, where R holds the
    ranks: :eq:`eq-nonparametric-rule`. The count is divided by k. With ties the result is the mean
    over all ways of breaking them, independently in each column, so it does not depend on the
    order of the rows.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, d)
        One observation to a row. Large values are the extremes.
    points : array_like, shape (q, d) or (d,)
        Where to estimate. Coordinates are not negative.
    k : int
        How many observations of each column are extreme, from 1 to n - 1.
    strict : bool, default False
        Count only ranks strictly above the limit. This matters when ``k * x[j]`` ends in .5.

    Returns
    -------
    ndarray of shape (q,), or a float for one point

    Examples
    --------
    >>> import tailbook as tb
    >>> data = [[1, 1], [2, 5], [3, 2], [4, 3], [5, 4]]
    >>> tb.empirical_stdf(data, [1, 1], k=2)
    1.5
    """
    return _estimate(data, points, k, Empirical, strict)


def beta_stdf(data: Any, points: ArrayLike, k: int) -> Any:
    """Estimate the stable tail dependence function from the empirical beta copula.

    A smooth version of `empirical_stdf`, with the same arguments and treatment of ties. The
    s-th largest value of column j counts with the probability that a binomial variable with
    n trials and mean ``k * x[j]`` reaches s. This is :eq:`eq-nonparametric-beta`. The margins are
    exact.

    Examples
    --------
    >>> import tailbook as tb
    >>> data = [[1, 1], [2, 5], [3, 2], [4, 3], [5, 4]]
    >>> tb.beta_stdf(data, [[1, 1], [0.3, 0]], k=2).round(3)
    array([1.535, 0.3  ])
    """
    return _estimate(data, points, k, Beta)


def corrected_stdf(data: Any, points: ArrayLike, k: int, *, strict: bool = False) -> Any:
    """Estimate the stable tail dependence function with the bias of the threshold removed.

    For most laws the bias of `empirical_stdf` grows in proportion to k. This estimator fits a
    line to the empirical estimates at k/5, 2k/5, ..., k and returns its value at k = 0, which is
    :eq:`eq-real-data-corrected`. Its variance is about four times as large at the same k, so take
    k four or more times larger. The result need not be a valid function l; a model fitted to it
    is.

    Examples
    --------
    >>> import tailbook as tb
    >>> data = tb.Logistic(2).sample(100_000, [1.0], rng=0)  # independent, so l(1, 1) = 2
    >>> round(tb.empirical_stdf(data, [1, 1], k=20_000), 1)
    1.8
    >>> round(tb.corrected_stdf(data, [1, 1], k=20_000), 1)
    2.0
    """
    return _estimate(data, points, k, Corrected, strict)


def _estimate(
    data: Any, points: ArrayLike, k: int, kind: type[Estimator], strict: bool = False
) -> Any:
    values, columns = check_data(data)
    (n, d), strict = values.shape, check_flag(strict, "strict")
    k, grid = check_k(k, n), check_points(points, d, labels=columns)
    depth = kind(grid.max(axis=0)[None]).depth(n, k)
    ranks = upper_ranks(values, depth)
    warn_if_heavy_ties(ranks, k, min(depth, k), columns)
    estimates = in_batches(
        lambda rows: kind(grid[rows], strict)(ranks, k), len(grid), d * (depth + 1), 2_000_000
    )
    return like_points(estimates, points)
