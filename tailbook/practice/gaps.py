"""Flaws of a record that its resamples must share: missing values, and ties from rounding."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics import Array
from ..numerics.counting import Estimator, UpperRanks, extreme_rows, upper_ranks

MIN_ROWS = 10
MIN_EXTREMES = 5


class _Part(NamedTuple):
    """The points that involve one set of columns, with the n and k of its complete rows."""

    columns: Array
    positions: Array
    estimator: Estimator
    n: int
    k: int

    def ranks(self, values: Array) -> UpperRanks:
        own = values[:, self.columns]
        complete = np.flatnonzero(~np.isnan(own).any(axis=1))
        ranks = upper_ranks(own[complete], self.estimator.depth(self.n, self.k), self.n)
        return UpperRanks(ranks.above, ranks.tied, complete[ranks.rows], self.n)


class Gaps:
    """Estimates each point on the rows that are complete on its own variables.

    Each keeps the share k / n of extremes.
    """

    def __init__(self, missing: Array, estimator: Estimator, k: int, names: Sequence[str]) -> None:
        self.missing, self.estimator, self.n, self.k = missing, estimator, len(missing), k
        supports, self._part_of = np.unique(estimator.points > 0, axis=0, return_inverse=True)
        self._complete = np.array([~missing[:, columns].any(axis=1) for columns in supports])
        self._parts = [
            self._part(np.flatnonzero(columns), i, names)
            for i, columns in enumerate(supports)
            if columns.any()
        ]
        self.depth = max(
            _depth_before_gaps(part.estimator.depth(part.n, part.k), part.n, self.n)
            for part in self._parts
        )

    def _part(self, columns: Array, number: int, names: Sequence[str]) -> _Part:
        n, positions = int(self._complete[number].sum()), np.flatnonzero(self._part_of == number)
        k = round(self.k * n / self.n)
        if not enough_overlap(n, self.n, self.k):
            who = " and ".join(repr(names[j]) if names else f"number {j + 1}" for j in columns)
            share, enough, larger = "", "", ""
            if self.estimator.takes_k:
                share, enough = f", or {k} extremes at k={self.k}", f" and {MIN_EXTREMES} extremes"
                larger = " raise k," * (n >= MIN_ROWS)
            raise ValueError(
                f"Too little overlap: columns {who} are observed together in {n} of {self.n} "
                f"rows{share}. A point needs {MIN_ROWS} rows{enough}. Drop one of these columns,"
                f"{larger} or pass points that do not join them."
            )
        points = self.estimator.points[np.ix_(positions, columns)]
        if len(columns) == 1:  # estimators expect two columns or more
            columns, points = np.repeat(columns, 2), points * [1, 0]
        return _Part(columns, positions, self.estimator.at(points), n, k)

    def estimate(self, values: Array) -> Array:
        estimates = np.zeros(len(self.estimator.points))
        for part in self._parts:
            estimates[part.positions] = part.estimator(part.ranks(values), part.k)
        return estimates

    def influence(self, values: Array, directions: Array) -> tuple[Array, Array]:
        """As `Estimate.influence`; a row does not move a point for which it is incomplete."""
        ranks = [part.ranks(values) for part in self._parts]
        rows = np.unique(np.concatenate([each.rows for each in ranks]))
        z = np.zeros((len(rows), directions.shape[1]))
        for part, own in zip(self._parts, ranks, strict=True):
            moved = part.estimator.influence(own, part.k, directions[part.positions])
            z[rows.searchsorted(own.rows)] += moved * self.k / part.k
        return rows, z

    def sigma_factors(self) -> Array:
        """The factor by which gaps raise each entry of Sigma.

        An estimate is close to a mean over its rows, and two means covary through those in common.
        """
        patterns, counts = np.unique(self._complete, axis=1, return_counts=True)
        common = (patterns * counts.astype(float)) @ patterns.T
        factors = self.n * common / np.outer(common.diagonal(), common.diagonal())
        return factors[np.ix_(self._part_of, self._part_of)]

    def notes(self) -> list[str]:
        rows = [part.n for part in self._parts]
        return [
            f"{self.missing.sum():,} of {self.missing.size:,} values are missing "
            f"({self.missing.mean():.1%}); points use {min(rows)} to {max(rows)} of the "
            f"{self.n} rows.",
            "Gaps are assumed to be unrelated to the values, missing or not.",
        ]


def enough_overlap(rows: int, n: int, k: int) -> bool:
    """Whether a point can be estimated from this many of the n rows."""
    return rows == n or (rows >= MIN_ROWS and round(k * rows / n) >= MIN_EXTREMES)


def _depth_before_gaps(depth: int, kept: int, n: int) -> int:
    """How many of the largest of n values are all but sure to hold `depth` of the `kept` ones."""
    share = kept / n
    spread = np.sqrt(depth * (1 - share))
    return min(n, int(np.ceil((depth + 6 * spread + 6 * (1 - share)) / share)))


def tied_levels(values: Array, depth: int) -> tuple[int, Array | None]:
    """How deep a resample must be exact and, if any tie there, the columns' largest values."""
    if not np.isnan(values).any():
        values = values[extreme_rows(values, depth)]
    levels = -np.sort(-values, axis=0)
    if not (levels[1 : depth + 1] == levels[:-1][:depth]).any():
        return depth, None
    # A tie that begins within the depth must be drawn to its end.
    counts = (~np.isnan(levels)).sum(axis=0)
    ends = (levels >= levels[np.minimum(depth, counts) - 1, range(len(counts))]).sum(axis=0)
    sizes = zip(ends, counts, strict=True)
    depth = max(depth, *(_depth_before_gaps(end, kept, len(levels)) for end, kept in sizes))
    return depth, levels[:depth].copy()


def with_gaps_and_ties(
    sample: Array, depth: int, gaps: Gaps | None, levels: Array | None, rng: np.random.Generator
) -> Array:
    """The upper rows of a simulated sample, with a record's gaps and its `tied_levels`.

    Ties are copied by rank, which errs towards large p-values on a short record of coarsely
    rounded maxima.
    """
    if gaps or levels is not None:
        sample = sample[extreme_rows(sample, depth)]
    if gaps:
        sample[gaps.missing[rng.choice(gaps.n, len(sample), replace=False)]] = np.nan
    if levels is None:
        return sample
    order = np.argsort(-sample, axis=0)[: len(levels)]
    rounded = np.full(sample.shape, -np.inf)
    np.put_along_axis(rounded, order, levels[: len(order)], axis=0)
    return np.where(np.isnan(sample), np.nan, rounded)
