"""The machinery behind the methods. This file has the types, tolerances and batches it shares."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Params: TypeAlias = ArrayLike | Mapping[str, float]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
#: (thetas, sample of each) -> f, slope, curvature, with f(theta + s) near f - 2 slope's + s'Cs
Expansion: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]
#: Takes a row of parameters for each problem, and gives a row for each.
RowMap: TypeAlias = Callable[[Array], Array]

TINY = 1e-100  # stands for zero in a divisor or a logarithm; its square is still a float
ROUNDING = 1e-12  # the relative error that a few thousand operations can leave
COLLINEAR = 1e-11  # an eigenvalue of a correlation matrix that rounding alone can explain
SLACK = 1e-9  # lets a product of decimals, such as 25 * 0.14, reach the value that was meant
PRECISION = 1e-6  # how well a parameter is known, whether a user typed it or a search found it

BUDGET = 500_000  # array elements held at once


def batches(count: int, cost: int = 1, budget: int = BUDGET) -> list[slice]:
    """Slices that cover `count` items of `cost` elements each, as many at a time as fit."""
    size = max(1, budget // max(cost, 1))
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def in_batches(work: Callable[[slice], Any], count: int, cost: int, budget: int = BUDGET) -> Any:
    """Call `work` on each batch, and join the arrays, or tuples of arrays, that it returns."""
    parts = [work(rows) for rows in batches(count, cost, budget)]
    if len(parts) == 1:
        return parts[0]
    if not isinstance(parts[0], tuple):
        return np.concatenate(parts)
    return getattr(parts[0], "_make", tuple)(map(np.concatenate, zip(*parts, strict=True)))
