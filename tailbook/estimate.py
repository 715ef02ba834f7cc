"""The estimate of l on one sample, and how it would vary from sample to sample."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from .models import Model, scaled_covariance
from .numerics import Array, batches
from .numerics.counting import Estimator, upper_ranks
from .practice.clustering import inflation
from .practice.gaps import Gaps, tied_levels, with_gaps_and_ties

LARGEST_SHARE = 0.16  # of the rows; beyond it nothing counts as a tail
LOOK = 30  # resamples between two looks at whether a verdict is plain
_RESAMPLING_RISK = 0.05  # stopping then costs under one point of power
_DEEPER = 2.5  # times k, for the second measurement of clustering
_SIGMA_SAMPLES = 500  # a standard error is then good to about 3%


class Estimate:
    """L-hat: what an estimator gives on one sample, at one k.

    Attributes
    ----------
    values : ndarray, shape (q,)
        The estimate at each of the estimator's points.
    n, k : int
        A simulated sample may hold only the upper rows of its n.
    window : int
        The rows over which extremes may cluster; 0 for independent rows.
    choice : KChoice or None
        How k was chosen, unless it was given.
    """

    def __init__(
        self,
        sample: Array,
        estimator: Estimator,
        k: int,
        window: int = 0,
        n: int | None = None,
        columns: tuple[str, ...] = (),
    ) -> None:
        self.sample, self.estimator, self.k, self.window = sample, estimator, k, window
        self.n, self.columns = n or len(sample), columns
        self.choice: Any = None
        missing = np.isnan(sample)
        self.gaps = Gaps(missing, estimator, k, columns) if missing.any() else None
        self._depth = self.gaps.depth if self.gaps else estimator.depth(self.n, k)
        self.values = self.on(sample)

    def on(self, sample: Array) -> Array:
        """The same estimator's values on another sample."""
        if self.gaps:
            return self.gaps.estimate(sample)
        return self.estimator(upper_ranks(sample, self._depth, self.n), self.k)

    def resample(self, model: Model, theta: Array, size: int, rng: np.random.Generator) -> Array:
        """The parametric bootstrap: (size, q) estimates on samples from the model at theta.

        The samples have independent rows, and this sample's n, gaps and ties. Only their upper
        ranks matter, so a model may leave the other rows out.
        """
        (depth, ties), resamples = self._ties, []
        for batch in batches(size, self.n * model.d):  # drawing several in a row is quicker
            drawn = (model.sample_top(self.n, theta, depth, rng) for _ in range(size)[batch])
            samples = [with_gaps_and_ties(each, depth, self.gaps, ties, rng) for each in drawn]
            resamples += [self.on(sample) for sample in samples]
        return np.array(resamples)

    @cached_property
    def _ties(self) -> tuple[int, Array | None]:
        return tied_levels(self.sample, self._depth)

    def sigma(self, model: Model, theta: Array) -> Array:
        """k times the covariance of the estimate: by formula, or else by a seeded simulation."""
        formula = self.estimator.sigma(partial(scaled_covariance, model, theta))
        if formula is not None:
            return formula * self.gaps.sigma_factors() if self.gaps else formula
        draws = self.resample(model, theta, _SIGMA_SAMPLES, np.random.default_rng(0))
        return self.k * np.atleast_2d(np.cov(draws, rowvar=False))

    def influence(self, directions: Array) -> tuple[Array, Array]:
        """The rows that matter, and their influence values along (q, c) directions."""
        if self.gaps:
            return self.gaps.influence(self.sample, directions)
        ranks = upper_ranks(self.sample, self._depth, self.n)
        return ranks.rows, self.estimator.influence(ranks, self.k, directions)

    def inflation(self, directions: Array) -> float:
        """The factor by which clustering raises the variance along (q, c) directions."""
        if not self.window:
            return 1.0
        own, deeper = self.influence(directions), self._deeper.influence(directions)
        return inflation(own, deeper, self.window)

    @cached_property
    def _deeper(self) -> "Estimate":
        largest = self.n * min(LARGEST_SHARE, 1 / self.estimator.points.max())
        k = max(self.k, int(min(_DEEPER * self.k, largest)))
        return Estimate(self.sample, self.estimator, k)

    def describe(self) -> list[str]:
        """Lines for a printed result."""
        parts = [f"{self.estimator.name} estimator"]
        if self.estimator.takes_k:
            parts.insert(0, f"k = {self.k}" + ("" if self.choice is None else " (automatic)"))
        if self.window:
            parts.append(f"clustering within {self.window} rows")
        return [", ".join(parts), *(self.gaps.notes() if self.gaps else [])]


def monte_carlo_pvalue(observed: ArrayLike, draws: Array) -> Array:
    """(1 + the number of draws >= observed) / (1 + N), for N draws: :eq:`eq-tests-pvalue`."""
    N, smaller = len(draws), np.sort(draws).searchsorted(observed, "left")
    return (1 + N - smaller) / (1 + N)


def is_plain(count: ArrayLike, N: int, level: float) -> tuple[Array, Array]:
    """Whether a test plainly rejects, and plainly does not, once `count` of N draws reach its T.

    Under the null the p-value of endless draws is uniform, so given the count it has a beta law.
    A verdict is plain when that law leaves less than 5% on the other side of the level.
    """
    below = betainc(np.add(count, 1), np.subtract(N + 1, count), level)
    return below > 1 - _RESAMPLING_RISK, below < _RESAMPLING_RISK


def sequential_pvalue(count: int, N: int, level: float) -> float:
    """The p-value after N draws, where every `LOOK` draws a plain verdict would have ended them.

    It is the null's chance of a plain rejection before, or else of at most this count now. So it
    is valid at every level, and is (1 + count) / (1 + N) if no earlier look could have rejected.
    """
    counts = np.arange(count + 1)
    chance, rejected = (counts == 0).astype(float), 0.0  # of each count so far; of having stopped
    for n in range(N):
        if n % LOOK == 0:
            stops = is_plain(np.minimum(counts, n), n, level)[0] & (n > 0)
            rejected += chance[stops].sum()
            chance[stops] = 0
        rise = chance * (counts + 1) / (n + 2)  # Laplace's rule of succession
        chance += np.append(0, rise[:-1]) - rise
    return min(1.0, round(rejected + chance.sum(), 12))  # rounding must not tip 1/20 over 0.05
