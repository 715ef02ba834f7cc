"""Two numbers for the joint extremes of a pair: chi, how often, and eta, whether at all."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtr

from .blocks import block_covariance
from .estimate import Estimate
from .numerics import ROUNDING, Array, Seed, in_batches
from .numerics.counting import extreme_rows, on_pairs, upper_ranks
from .practice import Summary
from .practice.clustering import choose_window, design_effect, warn_if_clustered
from .practice.options import check_count, check_ks, check_probability, check_rng
from .practice.screening import warn_if_heavy_ties, warn_if_suspect
from .practice.tables import check_data, read_table
from .stdf import Empirical

MAX_PAIRED = 100  # columns
MAX_RESAMPLES = 100_000
MAX_RESAMPLED_VALUES = 50_000_000


def chi(
    data: ArrayLike,
    k: int | Iterable[int],
    *,
    confidence: float = 0.95,
    n_resamples: int = 999,
    rng: Seed = None,
) -> pd.DataFrame:
    """Estimate chi, the probability that one variable is extreme given that the other is.

    The estimate is the share of the k largest values of one column that fall in the same
    rows as the k largest of the other. It equals ``2 - empirical_stdf(data, [1, 1], k)``,
    as in :eq:`eq-joint-extremes-chi`, with ties treated in the same way.

    Parameters
    ----------
    data : array_like, shape (n, 2)
        One row to an observation.
    k : int or sequence of int
        The number of extremes in each column.
    confidence : float
        The confidence level of each interval, taken alone.
    n_resamples : int
        The number of bootstrap resamples of the rows, at most 100,000.
    rng : int, numpy.random.Generator or None
        Seed or generator. For a given seed the order of the rows does not matter, but
        the largest k asked for does: it decides which rows are resampled.

    Returns
    -------
    pandas.DataFrame
        Indexed by k, with the estimate ``chi`` and its percentile interval ``lower``, ``upper``.

    Warns
    -----
    DataWarning
        If the data look like prices, or ties are heavy at the smallest or the largest k.

    Notes
    -----
    The interval is for the conditional probability at the level k / n: it does not allow for
    the distance from there to the limit, which is k / n itself for independent variables.
    It assumes independent rows. Percentile intervals collapse when almost none or almost all of
    the k extremes are joint, so ``upper`` is never below the exact binomial limit for 0 out of
    k, nor ``lower`` above that for k out of k.

    Examples
    --------
    >>> import numpy as np, tailbook as tb
    >>> factors = 1 / np.random.default_rng(0).exponential(size=(5000, 3))
    >>> data = np.maximum(factors[:, :2], factors[:, 2:])  # one shared factor: chi = 1/2
    >>> table = tb.chi(data, [50, 100], rng=0)
    >>> list(table.columns)
    ['chi', 'lower', 'upper']
    >>> bool(table.loc[100, "lower"] < 0.5 < table.loc[100, "upper"])
    True
    """
    values, columns = _check_pair(data, "chi")
    n = len(values)
    ks = check_ks(k, n)
    confidence = check_probability(confidence, "confidence")
    n_resamples = check_count(n_resamples, "n_resamples", maximum=MAX_RESAMPLES)
    generator = check_rng(rng)
    if n_resamples * len(ks) > MAX_RESAMPLED_VALUES:
        raise ValueError(
            f"{n_resamples} resamples at {len(ks)} values of k are more than the limit of "
            f"{MAX_RESAMPLED_VALUES:,} estimates. Use fewer of either."
        )

    warn_if_suspect(values, columns)
    ranks = upper_ranks(values, max(ks))
    for end in {min(ks), max(ks)}:
        warn_if_heavy_ties(ranks, end, end, columns)

    rows, counts = _upper_rows(values, max(ks))
    # A resample is a count for each upper row; the last cell stands for all the other rows.
    cells = np.append(counts, n - counts.sum()) / n

    def resample(batch: slice) -> Array:
        weights = generator.multinomial(n, cells, batch.stop - batch.start)
        return _weighted_chi(rows, counts, weights[:, :-1], ks)

    resampled = in_batches(resample, n_resamples, len(cells))
    tail = (1 - confidence) / 2
    lower, upper = np.quantile(resampled, [tail, 1 - tail], axis=0)
    # Resampling cannot show what the sample lacks. These are the exact binomial limits
    # for k joint extremes out of k, and for none.
    all_joint = tail ** (1 / np.array(ks))
    lower, upper = np.minimum(lower, all_joint), np.maximum(upper, 1 - all_joint)
    estimate = _weighted_chi(rows, counts, counts[None], ks)[0]
    return pd.DataFrame({"chi": estimate, "lower": lower, "upper": upper}, pd.Index(ks, name="k"))


def _upper_rows(values: Array, k: int) -> tuple[Array, Array]:
    """Return the distinct rows that can be extreme in a resample, sorted, with their counts."""
    # A resample holds fewer than k of this many rows with a probability below 1e-20.
    depth = int(k + 10 * np.sqrt(k) + 100)
    return np.unique(values[extreme_rows(values, depth)], axis=0, return_counts=True)


def _weighted_chi(rows: Array, counts: Array, weights: Array, ks: list[int]) -> Array:
    """Return chi for each sample and k, where sample s holds row i ``weights[s, i]`` times."""
    ranks, above, tied = upper_ranks(rows, len(rows)), [], []
    for start, size in zip(ranks.above, ranks.tied, strict=True):
        running = np.pad(weights[:, start.argsort()].cumsum(axis=1), [(0, 0), (1, 0)])
        above.append(running[:, start])
        tied.append(np.maximum(running[:, start + size] - running[:, start], 1))
    untied = (ranks.tied == 1).all(axis=0) & (counts == 1)

    joint_from = np.maximum(*above).min(axis=0)
    result = np.empty((len(weights), len(ks)))
    for position, k in enumerate(ks):
        live = joint_from < k
        first, second = (np.clip((k - above[j][:, live]) / tied[j][:, live], 0, 1) for j in (0, 1))
        # Ties in the data are broken independently in each column. Ties made by resampling are
        # copies of one observation, and are broken the same way in both.
        both = np.where(untied[live], np.minimum(first, second), first * second)
        result[:, position] = (weights[:, live] * both).sum(axis=1) / k
    return result


@dataclass(frozen=True, repr=False, eq=False)
class Eta(Summary):
    """The outcome of `eta`.

    Attributes
    ----------
    estimate : float
    stderr : float
    pvalue : float
        Of the hypothesis that eta is 1. A small one speaks against every model in this package.
    k : int
    columns : tuple of str
    """

    estimate: float
    stderr: float
    pvalue: float
    k: int
    columns: tuple[str, ...]

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        lines = [
            f"Coefficient eta of {' and '.join(self.columns)} at k = {self.k}",
            "H0: the pair is extreme together (eta = 1)",
            "H1: joint extremes die out (eta < 1)",
        ]
        row = {"estimate": self.estimate, "std. error": self.stderr, "p-value": self.pvalue}
        return lines, pd.DataFrame(row, index=[""])


def eta(data: Any, k: int = 100) -> Eta:
    """Estimate how fast joint extremes die out, and test that they do not.

    If each variable passes its level with probability p, both do with a probability of order
    ``p ** (1 / eta)`` (Ledford and Tawn, 1996), which is :eq:`eq-joint-extremes-eta`. Eta is 1 for
    a pair that is extreme together, 1/2 for an independent pair, and ``(1 + correlation) / 2`` for
    a normal one. The estimate is Hill's, on the smaller of the two variables after ranking; it may
    exceed 1.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, 2)
        Independent rows. Large values are the extremes.
    k : int, default 100
        How many joint extremes to use, from 10 to a quarter of the rows.

    Returns
    -------
    Eta

    Notes
    -----
    The standard error is that of Draisma, Drees, Ferreira and de Haan (2004). The test takes
    Hill's error at eta = 1, which is ``1 / sqrt(k)`` and somewhat larger. That leaves room for
    the estimate's bias, but not enough when the dependence is weak or k is large: try several k.

    Examples
    --------
    >>> import numpy as np, tailbook as tb
    >>> normal = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.2], [0.2, 1]], 20_000)
    >>> result = tb.eta(normal, k=400)
    >>> round(result.estimate, 1), result.pvalue < 0.001
    (0.6, True)
    """
    values, columns = _check_pair(data, "eta")
    n = len(values)
    if n < 40:
        raise ValueError(f"eta needs at least 40 rows, got {n}.")
    k = check_count(k, f"k, the number of joint extremes among {n} rows,", 10, n // 4)
    warn_if_suspect(values, columns)
    ranks = upper_ranks(values, n)
    warn_if_heavy_ties(ranks, k, k, columns)
    places = ranks.places
    T = 1 / places.max(axis=0)
    t, estimate = hill(T, k)
    # Ranking removes part of the noise: the more so, the more extremes are joint.
    joint, first = min(k * t, 1), np.mean((places[0] > places[1])[np.argsort(-T)[:k]])
    variance = (1 - joint) * (1 - 2 * joint * first * (1 - first)) / k
    pvalue = float(ndtr((estimate - 1) * np.sqrt(k)))
    return Eta(estimate, estimate * float(np.sqrt(variance)), pvalue, k, columns)


def hill(T: Array, m: int) -> tuple[float, float]:
    """The (m + 1)-th largest value t, and Hill's estimate: the mean of log(T / t) above it."""
    top = np.partition(T, -m - 1)[-m - 1 :]
    return float(top[0]), float(np.log(top[1:] / top[0]).mean())


def tail_pairs(
    data: Any,
    k: int = 100,
    *,
    confidence: float = 0.95,
    clustering: int | str | None = None,
    nan_policy: str = "raise",
    rng: Seed = 0,
) -> pd.DataFrame:
    """Estimate chi and eta for every pair of columns.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, d)
        Up to 100 columns. Large values are the extremes.
    k : int, default 100
        The number of extremes, from 10 to a quarter of the rows. A pair with gaps keeps the same
        share of its complete rows.
    confidence : float
    clustering, nan_policy
        As in `fit`.
    rng : int, Generator or None
        For the block bootstrap. It is fixed by default, so the same data give the same table.

    Returns
    -------
    DataFrame
        Indexed by the ``first`` and ``second`` column of each pair. It has ``chi``, with a range
        from ``lower`` to ``upper``, and ``eta`` with the ``pvalue`` of the test that it is 1.

    Notes
    -----
    The estimates are those of `chi` and `eta`. The interval is the binomial one, for as many trials
    as give the block bootstrap's variance. The test's variance, 1 / k, is multiplied by the design
    effect of Hill's estimator. Among many pairs, some p-values are small by chance.

    Examples
    --------
    >>> import tailbook as tb
    >>> losses = tb.log_losses(tb.datasets.load_eu_stocks())
    >>> tb.tail_pairs(losses, k=100, clustering="auto")["chi"].idxmax()
    ('DAX', 'CAC')
    """
    table = read_table(data, None, nan_policy, clustering)
    tail = (1 - check_probability(confidence, "confidence")) / 2
    values, (n, d), seed = table.to_numpy(), table.shape, int(check_rng(rng).integers(2**63))
    check_count(d, "The number of columns", 2, MAX_PAIRED)
    if n < 40:
        raise ValueError(f"tail_pairs needs at least 40 rows, got {n}.")
    k = check_count(k, f"k, the number of extremes among {n} rows,", 10, n // 4)
    warn_if_suspect(values, tuple(table))
    warn_if_heavy_ties(upper_ranks(np.nan_to_num(values, nan=-np.inf), k), k, k, tuple(table))
    if clustering is None:
        warn_if_clustered(values)
    window, pairs = choose_window(values, clustering), np.column_stack(np.triu_indices(d, 1))
    rule = Empirical(on_pairs(d, pairs, np.ones((1, 2))))
    estimate = Estimate(values, rule, k, window, columns=tuple(table))
    chis = np.clip(2 - estimate.values, 0, 1)
    variances = block_covariance(estimate, np.eye(len(pairs)), seed).diagonal()
    by_pair = [_eta_in_time(values[:, pair], k / n, window) for pair in pairs]
    etas, pvalues, trials = np.transpose(by_pair)
    # Resampling shows no noise where all the extremes are joint, or none. Then each is a trial.
    noisy = chis * (1 - chis) * variances > ROUNDING
    trials[noisy] = (chis * (1 - chis))[noisy] / variances[noisy]
    joint, single = chis * trials + 0.5, (1 - chis) * trials + 0.5
    lower, upper = betaincinv(joint, single, [[tail], [1 - tail]])
    columns = {"chi": chis, "lower": np.minimum(lower, chis), "upper": np.maximum(upper, chis)}
    index = pd.MultiIndex.from_arrays(table.columns.to_numpy()[pairs.T], names=["first", "second"])
    return pd.DataFrame(columns | {"eta": etas, "pvalue": pvalues}, index)


def _eta_in_time(pair: Array, share: float, window: int) -> tuple[float, float, int]:
    """Eta, its p-value and its k, on the complete rows of a pair."""
    rows = np.flatnonzero(~np.isnan(pair).any(axis=1))
    T = 1 / upper_ranks(pair[rows], len(rows)).places.max(axis=0)
    k = round(share * len(rows))
    t, estimate = hill(T, k)
    above = t < T
    z = np.log(T[above] / t) - estimate  # the influence values of Hill's estimator
    return estimate, ndtr((estimate - 1) * np.sqrt(k / design_effect(rows[above], z, window))), k


def _check_pair(data: Any, name: str) -> tuple[Array, tuple[str, ...]]:
    values, columns = check_data(data)
    if len(columns) != 2:
        raise ValueError(
            f"{name} describes a pair of variables, but data has {len(columns)} columns. "
            "Select two of them."
        )
    return values, columns
