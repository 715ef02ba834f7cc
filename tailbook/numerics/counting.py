"""What the estimators of l stand on: upper ranks, points on pairs, and counts over a grid."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from . import Array

#: A weight for each of some scales t <= 1.
Scales: TypeAlias = Mapping[float, float]
#: The weighted sum of Cov(Delta(t x), Delta(y)) at some points; for {1: 1}, the empirical Sigma.
Covariance: TypeAlias = Callable[[Array, Scales], Array]


class UpperRanks(NamedTuple):
    """Ranks from the top, for those of n rows that are extreme in some column.

    Entry (j, i) shares the places ``above + 1`` to ``above + tied`` of column j. This is
    exact for places up to the depth asked for; all others are known to lie deeper. Column i
    of these arrays is row ``rows[i]`` of the sample.
    """

    above: Array
    tied: Array
    rows: Array
    n: int

    @property
    def places(self) -> Array:
        """The places from the top, with the mean place for a tie."""
        return self.above + (self.tied + 1) / 2

    def within(self, depth: int) -> "UpperRanks":
        """Only the rows that hold one of the first `depth` places of some column."""
        kept = (self.above.min(axis=0) < depth).nonzero()[0]
        above, tied = self.above.take(kept, axis=1), self.tied.take(kept, axis=1)
        return UpperRanks(above, tied, self.rows[kept], self.n)


def extreme_rows(values: Array, depth: int) -> Array:
    """Which rows hold, or tie for, one of the first `depth` places of some column."""
    cut = max(len(values) - max(depth, 1), 0)
    extreme = np.zeros(len(values), dtype=bool)
    for column in values.T:
        extreme |= column >= np.partition(column, cut)[cut]
    return extreme


def upper_ranks(values: Array, depth: int, n: int | None = None) -> UpperRanks:
    """The values may be only the upper rows of a sample of size n."""
    extreme = extreme_rows(values, depth)
    top = values.T.compress(extreme, axis=1)
    d, m = top.shape
    order = (top.argsort(axis=1) + m * np.arange(d)[:, None]).ravel()
    ordered = top.take(order)
    # Runs of equal values, in all the sorted columns laid end to end.
    fresh = np.ones(d * m + 1, dtype=bool)
    fresh[1:-1] = ordered[1:] != ordered[:-1]
    fresh[::m] = True
    edges = fresh.nonzero()[0]
    sizes = edges[1:] - edges[:-1]
    above, tied = np.empty((2, d * m), dtype=int)
    above[order], tied[order] = (-edges[1:] % m).repeat(sizes), sizes.repeat(sizes)
    rows = extreme.nonzero()[0]
    return UpperRanks(above.reshape(d, m), tied.reshape(d, m), rows, n or len(values))


def support(points: Array) -> tuple[Array, Array]:
    """The columns j and values x_j of each point's non-zero coordinates, padded with zero ones."""
    d, zero = points.shape[1], points == 0
    width = max(2, d - zero.sum(axis=1).min()) if d > 2 else d
    columns = zero.argsort(kind="stable")[:, :width]
    return columns, points[np.arange(len(points))[:, None], columns]


def on_pairs(d: int, pairs: Array, coordinates: Array) -> Array:
    """Put each row of coordinates on each pair of variables, with zeros elsewhere."""
    points = np.zeros((len(pairs), len(coordinates), d))
    for side in (0, 1):
        points[np.arange(len(pairs)), :, pairs[:, side]] = coordinates[:, side]
    return points.reshape(-1, d)


class Levels:
    """The distinct pairs (j, x_j) among some points. A grid has far fewer of them than points."""

    def __init__(self, points: Array) -> None:
        columns, x = support(points)
        levels, index = np.unique(columns + 1j * x, return_inverse=True)
        self.column, self.x = levels.real.astype(int), levels.imag
        self.of_point: Array = index.reshape(columns.shape)
        self.distinct_x, self._which_x = np.unique(self.x, return_inverse=True)
        # For points on pairs: the levels that come first and second, and a place among their pairs.
        first, second = self.of_point.T[:2]
        self._firsts, self._seconds = slice(first.max() + 1), slice(second.min(), None)
        self._product_of = first * len(levels[self._seconds]) + second - second.min()

    def look_up(self, tables: Array, above: Array, tied: Array) -> Array:
        """(tables, levels, rows): the entry for each value's place, or its mean over a tie.

        Each table has a row for each of `distinct_x` and a column for each place from the first.
        Its last column is zero, and stands for all deeper places.
        """
        depth = tables.shape[2] - 1
        first, x = np.minimum(above, depth), self._which_x[:, None]
        cells = first[self.column] + x * (depth + 1)
        values = tables.reshape(len(tables), -1).take(cells, axis=1).astype(float, copy=False)
        if np.count_nonzero(shared := (tied > 1) & (first < depth)):
            rows = shared.any(axis=0)
            first, tied = first[:, rows][self.column], tied[:, rows][self.column]
            before, last = tables.cumsum(axis=2) - tables, np.minimum(first + tied, depth)
            values[..., rows] = (before[:, x, last] - before[:, x, first]) / tied
        return values

    def sum_of_products(self, factors: Array) -> Array:
        """From (tables, levels, rows) factors: for each point, the sum over rows of its product."""
        if self.of_point.shape[1] == 2 and len(self.x) ** 2 <= 100 * len(self.of_point):
            products = factors[:, self._firsts] @ factors[:, self._seconds].swapaxes(1, 2)
            return products.reshape(len(factors), -1).take(self._product_of, axis=1)
        return factors.take(self.of_point, axis=1).prod(axis=2).sum(axis=2)


class Estimator(ABC):
    """A rule that turns the upper ranks of a sample into an estimate of l at some points.

    A subclass sets `name`, and writes `depth` and `__call__`. The other members are optional.
    """

    name: ClassVar[str]
    takes_k: ClassVar[bool] = True  # if not, it uses every row, and is called with k = n

    def __init__(self, points: Array, strict: bool = False) -> None:
        self.points, self.strict, self.levels = points, strict, Levels(points)
        self.nodes = points  # where a model's l is needed, to say what the estimator aims at

    def at(self, points: Array) -> Self:
        """The same rule at other points."""
        return type(self)(points, self.strict)

    @abstractmethod
    def depth(self, n: int, k: int) -> int:
        """The deepest place from the top that it reads."""

    @abstractmethod
    def __call__(self, ranks: UpperRanks, k: int) -> Array:
        """The estimate at each point."""

    def aim(self, at_nodes: Array) -> Array:
        """From l or its derivatives at the nodes, on axis 1, to what is estimated at the points."""
        return at_nodes

    def sigma(self, covariance: Covariance) -> Array | None:
        """Its own Sigma, given the empirical estimator's at any points; None to simulate it."""
        return None

    def influence(self, ranks: UpperRanks, k: int, directions: Array) -> Array:
        """(rows, c): how far each row moves k times the estimate, along (q, c) directions."""
        raise ValueError(f"The {self.name} estimator cannot allow for clustering. Leave it out.")
