"""Choosing k: stay well below the first threshold at which the estimate drifts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .estimate import LARGEST_SHARE, Estimate
from .exceptions import DataWarning, warn
from .models import Model
from .models.checks import check_model
from .numerics import Array, Seed
from .numerics.counting import Estimator, on_pairs, support, upper_ranks
from .practice import Summary
from .practice.clustering import check_window, choose_window
from .practice.options import check_k, check_rng, warn_if_idle
from .practice.tables import read_table
from .stdf import Corrected, Empirical

MIN_ROWS = 500
LEVEL = 0.01
_LARGEST_K = 12_800
_GRAIN = 25  # every count is then a whole number, so that rounding cannot pass for drift
_RATIOS = np.array([0.2, 0.6, 1.0])
_MOST_PAIRS = 10


@dataclass(frozen=True, repr=False, eq=False)
class KChoice(Summary):
    """The outcome of `choose_k`.

    Attributes
    ----------
    k : int
        The choice, for the corrected estimator.
    steps : DataFrame
        A row for each ``k`` of the ladder: whether it is ``steady``, with the ``pvalue`` and the
        ``statistic`` (1 on average if nothing drifts), and the ``empirical`` and ``corrected``
        estimates of l(1, 1), averaged over the pairs.
    steady : bool
        False if even the lowest step drifts.
    """

    k: int
    steps: pd.DataFrame
    steady: bool

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        verdict = "" if self.steady else ", though no step is steady"
        return [f"k = {self.k} for the corrected estimator{verdict}"], self.steps.set_index("k")


def choose_k(
    data: Any,
    model: Model,
    *,
    clustering: int | str | None = None,
    nan_policy: str = "raise",
    rng: Seed = None,
) -> KChoice:
    """Choose k for the corrected estimator; this is what ``k="auto"`` does.

    The ladder doubles k up to about ``2 * n ** (2 / 3)``, but not past 16% of the rows or
    12,800. A step is steady if the empirical and the corrected estimator differ there by no
    more than they would on max-stable data, at the 1% level. The choice lies two steps below the
    first that is not, or at the lowest step; if all are steady it is the last but one. The rule
    is backed by simulation, not by a proof.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, d)
        At least 500 rows.
    model : Model
        It says which pairs of variables to look at. Nothing is fitted, so models that use the
        same pairs get the same k.
    clustering, nan_policy
        As in `fit`.
    rng : int, Generator or None
        Has no effect: the rule draws nothing, so the same data always give the same k.

    Returns
    -------
    KChoice

    Warns
    -----
    DataWarning
        If not even the lowest step is steady.

    Examples
    --------
    >>> import tailbook as tb
    >>> data = tb.Logistic(2).sample(5000, [0.5], rng=0)
    >>> tb.choose_k(data, tb.Logistic(2)).steps["k"].tolist()
    [75, 150, 300, 600]
    """
    check_rng(rng)
    table = read_table(data, check_model(model), nan_policy, clustering)
    sample = table.to_numpy()
    choice = climb(sample, model, choose_window(sample, clustering), len(sample), tuple(table))
    warn_if_unsteady(choice)
    return choice


def ladder(n: int) -> list[int]:
    """The values of k to try among n rows."""
    if n < MIN_ROWS:
        raise ValueError(
            f"Choosing k takes at least {MIN_ROWS} rows, got {n}. Give k yourself, such as "
            f"k={max(1, n // 10)}, and try others; for block maxima use estimator='madogram'."
        )
    # At k = n^(2/3) a bias of k / n is as large as the noise, however hard it is to detect.
    balanced = _GRAIN * round(n ** (2 / 3) / _GRAIN)
    halves = min(2 * balanced, LARGEST_SHARE * n, _LARGEST_K) / 2 ** np.arange(8)
    halves = halves[(halves > 75) | (np.arange(8) < 4)]
    return [_GRAIN * int(step) for step in np.unique(np.maximum(np.rint(halves / _GRAIN), 1))]


def climb(
    sample: Array, model: Model, window: int, n: int, columns: tuple[str, ...] = ()
) -> KChoice:
    """Test each step of the ladder for drift, and choose two steps below the first that has it."""
    pairs = _some_pairs(sample, model, n)
    sides = np.vstack([pairs, pairs[:, ::-1]])
    gap = _Gap(on_pairs(model.d, sides, np.column_stack([np.ones(len(_RATIOS)), _RATIOS])))
    gaps = [Estimate(sample, gap, k, window, n, columns) for k in ladder(n)]
    # Clustering is measured at the top step: the few clusters of a low one hide their own noise.
    inflation = gaps[-1].inflation(np.diag(1 / _noise(gaps[-1])[1])) if window else 1.0
    steps = pd.DataFrame(_test_drift(each, inflation) for each in gaps)
    first_drift = int(np.append(~steps["steady"], True).argmax())
    return KChoice(gaps[max(first_drift - 2, 0)].k, steps, first_drift > 0)


def _some_pairs(sample: Array, model: Model, n: int) -> Array:
    """A few of the pairs that the model uses, picked in a way that ignores the order of columns."""
    pairs = np.unique(np.sort(support(np.asarray(model.default_points()))[0][:, :2]), axis=0)
    if len(pairs) <= _MOST_PAIRS:
        return pairs
    # A checksum of the upper ranks puts the columns in an order that belongs to the data.
    depth = ladder(n)[0]
    ranks = upper_ranks(np.where(np.isnan(sample), -np.inf, sample), depth, n)
    heights = np.maximum(depth - ranks.above, 0)
    order = (heights @ (heights.sum(axis=0) ** 2 % 1009)).argsort()
    if type(model).default_points is not Model.default_points:  # those treat all columns alike
        pairs = np.unique(np.sort(order.argsort()[pairs]), axis=0)
    return order[pairs[:: 1 + (len(pairs) - 1) // _MOST_PAIRS]]


class _Gap(Corrected):
    """The empirical estimate minus the corrected one: k times the slope of the bias."""

    @staticmethod
    def steps(k: int) -> list[tuple[int, float]]:  # type: ignore[override]
        return [(step, (step == k) - weight) for step, weight in Corrected.steps(k)]


def _noise(gap: Estimate) -> tuple[Array, Array]:
    """The covariance of the gap for independent rows, and a scale for each of its points."""
    z = gap.influence(np.eye(len(gap.values)) / gap.k)[1]
    variances = (z**2).sum(axis=0)
    # The floors keep points with next to no noise from ruling the sum.
    return z.T @ z, np.sqrt(variances + variances.mean() / 10 + gap.k**-2.0)


def _test_drift(gap: Estimate, inflation: float) -> dict[str, Any]:
    """Test whether the two estimators differ by more than they do on max-stable data."""
    k, n, (covariance, scale) = gap.k, gap.n, _noise(gap)
    empirical = Estimate(gap.sample, Empirical(gap.estimator.points), k, n=n).values
    corrected = empirical - gap.values
    drift = gap.values - k / n * _max_stable_drift(corrected)
    noise = (inflation * covariance + np.eye(len(scale)) / k**2) / np.outer(scale, scale)
    statistic = ((drift / scale) ** 2).sum()
    pvalue = _quadratic_form_tail(statistic, noise)
    return {
        "k": k,
        "steady": pvalue > LEVEL,
        "pvalue": pvalue,
        "statistic": statistic / np.trace(noise),
        "empirical": empirical.reshape(-1, len(_RATIOS))[:, -1].mean(),
        "corrected": corrected.reshape(-1, len(_RATIOS))[:, -1].mean(),
    }


def _max_stable_drift(estimates: Array) -> Array:
    """The slope in k / n on max-stable data, (sum of x_j^2 l_j - l^2) / 2, at points (1, t)."""
    values = estimates.reshape(-1, len(_RATIOS))
    from_axis = np.pad(values, ((0, 0), (1, 0)), constant_values=1)
    slopes = np.clip(np.gradient(from_axis, [0, *_RATIOS], axis=1)[:, 1:], 0, 1)
    return (values - _RATIOS * (1 - _RATIOS) * slopes - values**2).ravel() / 2


def _quadratic_form_tail(value: float, covariance: Array) -> float:
    """P(|N|^2 > value) for centred normal N, from the chi-square with the same three moments."""
    square = covariance @ covariance
    first, second, third = np.trace(covariance), np.trace(square), (square * covariance).sum()
    df = second**3 / third**2
    return float(chdtrc(df, max(df + (value - first) * second / third, 0)))


def warn_if_unsteady(choice: KChoice) -> None:
    if not choice.steady:
        warn(
            f"No k is steady: the estimate drifts even at k={choice.k}, so these data are far "
            "from their limit, and a test may reject a true null. Check with tb.eta that the "
            "variables are extreme together, pass clustering='auto' if the rows are a time "
            "series, and compare the results for several k.",
            DataWarning,
        )


def is_auto(k: Any) -> bool:
    return k is None or (isinstance(k, str) and k == "auto")


def estimate_at(
    sample: Array,
    model: Model,
    estimator: Estimator,
    k: Any,
    clustering: Any,
    n: int,
    columns: tuple[str, ...] = (),
) -> Estimate:
    """The estimate at the k that was given, or else at the chosen one. Studies use it too."""
    window, choice = choose_window(sample, clustering) if estimator.takes_k else 0, None
    if is_auto(k) and estimator.takes_k:
        choice = climb(sample, model, window, n, columns)
        k = _equivalent_k(choice.k, estimator)
    estimate = Estimate(sample, estimator, _checked_k(k, n, estimator), window, n, columns)
    estimate.choice = choice
    return estimate


def check_clustering(clustering: Any, n: int, estimator: Estimator) -> None:
    asked = check_window(clustering, n) != 0
    warn_if_idle(f"on the {estimator.name} estimator", clustering=asked and not estimator.takes_k)


def depth_needed(estimator: Estimator, k: Any, n: int) -> int:
    """How many upper ranks of each column `estimate_at` may read."""
    if not (is_auto(k) and estimator.takes_k):
        return estimator.depth(n, _checked_k(k, n, estimator))
    *_, largest_choice, top = ladder(n)
    return max(top + 1, estimator.depth(n, _equivalent_k(largest_choice, estimator)))


def _equivalent_k(chosen: int, estimator: Estimator) -> int:
    """Without the correction, a quarter of the k gives the same variance."""
    return chosen if isinstance(estimator, Corrected) else chosen // 4


def _checked_k(k: Any, n: int, estimator: Estimator) -> int:
    if not estimator.takes_k and not is_auto(k):
        raise ValueError(
            f"The {estimator.name} estimator uses every row. Leave k out, got k={k!r}."
        )
    k = n if is_auto(k) else check_k(k, n)
    if k * estimator.points.max() < 1:
        raise ValueError(
            f"At k={k} the points are too small to count a single row. Scale them up so "
            "that their largest coordinate is near 1."
        )
    return int(k)
