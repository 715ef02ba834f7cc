"""The logistic model, and its mixtures: factors whose directions are blurred."""

from functools import partial

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from ..numerics import ROUNDING, TINY, Array, Params, RowMap, batches
from ..numerics.counting import support
from ..numerics.space import Space
from ..practice.options import check_count
from . import BuiltinModel, Model
from .max_linear import MarshallOlkin, MaxLinear, check_room, stand_in

MAX_DIMENSION = 200
_START_THETAS = (0.05, 0.15, 0.3, 0.5, 0.75)


class Logistic(BuiltinModel):
    """The logistic model, ``l(x) = (x_1^(1/theta) + ... + x_d^(1/theta))^theta``.

    This is :eq:`eq-models-logistic`. Its parameter ``theta`` lies in (0, 1]: 1 is independence,
    and dependence becomes complete as it falls to 0. A fit searches down to 0.001.

    Parameters
    ----------
    d : int
        The number of variables, from 2 to 200.

    Examples
    --------
    >>> import tailbook as tb
    >>> tb.Logistic(2).stdf([3, 4], {"theta": 0.5})
    5.0
    """

    names = ("theta",)
    bounds = ((0.0, 1.0),)
    open_at_zero = ("theta",)
    search_bounds = {"theta": (0.001, 1.0)}
    n_starts = 1

    def __init__(self, d: int) -> None:
        self.d = check_count(d, "d", minimum=2, maximum=MAX_DIMENSION)

    def starting_values(self) -> Array:
        return np.linspace(0.05, 1, 20)[:, None]

    def _terms(self, points: Array, thetas: Array) -> tuple[Array, Array]:
        """The function, and each variable's share of the sum; scaled against overflow."""
        largest = points.max(axis=1, keepdims=True)
        ratios = np.divide(points, largest, out=np.ones_like(points), where=largest > 0)
        powers = ratios ** (1 / thetas[:, :, None])
        total = powers.sum(axis=2)
        return largest.T * total**thetas, powers / total[..., None]

    def stdf_batch(self, points: Array, thetas: Array) -> Array:
        return self._terms(support(points)[1], thetas)[0]

    def jacobian_batch(self, points: Array, thetas: Array) -> Array:
        values, shares = self._terms(support(points)[1], thetas)
        return -(values * xlogy(shares, shares).sum(axis=2))[..., None]

    def stdf_gradient(self, points: Array, theta: Array) -> Array:
        return self._terms(points, theta[None])[1][0] ** (1 - theta[0])

    def _at_maxima(self, theta: Array, points: Array, t: float) -> Array:
        largest = max(points.max(), TINY)
        x, y = ((scale * points / largest) ** (1 / theta[0]) for scale in (t, 1))
        if (x[points > 0] < TINY**3).any():  # near complete dependence the powers underflow
            return super()._at_maxima(theta, points, t)
        sums = cdist(x / 2, y / 2, "cityblock")  # since max(x, y) = (|x - y| + x + y) / 2
        sums += x.sum(axis=1, keepdims=True) / 2
        sums += y.sum(axis=1) / 2
        with np.errstate(divide="ignore"):  # twice as quick as the power
            np.log(sums, out=sums)
        sums *= theta[0]
        return np.multiply(largest, np.exp(sums, out=sums), out=sums)

    def _sample(self, n: int, theta: Array, rng: np.random.Generator) -> Array:
        # (S / E_j)^theta, with S positive stable by Kanter's representation.
        index = theta[0]
        angle, exponential = np.pi * (1 - rng.uniform(size=n)), rng.exponential(size=n)
        stable_power = (
            np.sin(index * angle) ** index
            * (np.sin((1 - index) * angle) / exponential) ** (1 - index)
            / np.sin(angle)
        )
        return stable_power[:, None] / rng.exponential(size=(n, self.d)) ** index


class LogisticMixture(BuiltinModel):
    """The stable mixture ``l(x) = sum_t (sum_j (b_jt x_j)^(1/theta))^theta``.

    The loadings are those of `MaxLinear`, and ``theta`` in [0, 1] blurs the direction of each
    factor (Fougeres, Nolan and Rootzen, 2009). It is `MaxLinear` at ``theta = 0`` and `Logistic`
    with one factor, and either may be the ``null`` of a test. Only the bootstrap can calibrate
    those two tests. Wherever parameters are asked for, a pair ``(theta, loadings)`` will do.

    Parameters
    ----------
    d : int
        The number of variables, from 2 to 200.
    factors : int
        The number of factors; ``d * factors`` is at most 300.

    Examples
    --------
    >>> import tailbook as tb
    >>> model, loadings = tb.LogisticMixture(2, factors=2), [[0.75, 0.25], [0.25, 0.75]]
    >>> [round(model.stdf([1, 1], (theta, loadings)), 3) for theta in (0, 0.5, 1)]
    [1.5, 1.581, 2.0]
    """

    def __init__(self, d: int, factors: int) -> None:
        self.d = check_count(d, "d", minimum=2, maximum=MAX_DIMENSION)
        self._sharp = MaxLinear(d, factors)
        self.factors = self._sharp.factors
        self.sums_to_one = self._sharp.sums_to_one
        starts = min(2 + 3 * self.d * (self.factors - 1), 48)
        self._declare(["theta", *self._sharp.names], [(0.0, 1.0), *self._sharp.bounds], starts)

    def __repr__(self) -> str:
        return f"LogisticMixture(d={self.d}, factors={self.factors})"

    def check_params(self, params: Params) -> Array:
        if isinstance(params, tuple | list) and len(params) == 2:
            params = [params[0], *self._sharp.check_params(params[1])]
        return super().check_params(params)

    def loadings_batch(self, thetas: Array) -> Array:
        return self._sharp.loadings_batch(thetas[:, 1:])

    def _terms(self, points: Array, thetas: Array) -> tuple[Array, Array]:
        """Each factor's term (N, r, q), and the log of each coordinate's share in it.

        The shares have a first axis for the coordinates in ``support(points)``. Powers are taken
        of ratios to the largest coordinate, so nothing overflows as theta goes to 0.
        """
        (columns, coordinates), theta = support(points), thetas[:, 0, None, None]
        loadings = np.maximum(self.loadings_batch(thetas), TINY).swapaxes(1, 2)
        x = np.maximum(coordinates.T, TINY)
        scaled = np.array([loadings.take(j, axis=2) * x[i] for i, j in enumerate(columns.T)])
        largest = scaled.max(axis=0)
        logs = np.log(scaled / largest) / np.maximum(theta, ROUNDING)
        # An exponential that underflows is slow, and below exp(-50) it adds nothing to 1.
        log_total = np.log(np.exp(np.maximum(logs, -50)).sum(axis=0))
        return largest * np.exp(theta * log_total), logs - log_total

    def stdf_batch(self, points: Array, thetas: Array) -> Array:
        blocks = batches(len(points), thetas.size, 2_000_000)
        values = np.hstack([self._terms(points[rows], thetas)[0].sum(axis=1) for rows in blocks])
        return values * points.any(axis=1)

    def _slopes(self, points: Array, thetas: Array) -> tuple[Array, Array]:
        """The derivatives in theta (N, q), and of each term in each b_jt x_j (N, d, r, q)."""
        terms, log_shares = self._terms(points, thetas)
        entropy = -(np.exp(np.maximum(log_shares, -50)) * np.maximum(log_shares, -50)).sum(axis=0)
        slopes = np.exp(np.maximum((1 - thetas[:, 0, None, None]) * log_shares, -50))
        # Where a factor adds nothing, raising any of its loadings raises l at once.
        slopes[:, terms < TINY**0.5] = 1
        by_variable = np.zeros((len(thetas), self.d, self.factors, len(points)))
        by_variable[:, support(points)[0].T, :, np.arange(len(points))] = np.moveaxis(slopes, 3, 1)
        return (terms * entropy).sum(axis=1), by_variable

    def jacobian_batch(self, points: Array, thetas: Array) -> Array:
        in_theta, slopes = self._slopes(points, thetas)
        in_loadings = (slopes * points.T[:, None]).reshape(len(thetas), -1, len(points))
        return np.concatenate([in_theta[:, None], in_loadings], axis=1).swapaxes(1, 2)

    def stdf_gradient(self, points: Array, theta: Array) -> Array:
        loadings = self.loadings_batch(theta[None])[0]
        if theta[0] == 0:
            return self._sharp.stdf_gradient(points, loadings.ravel())
        return np.einsum("jtq,jt->qj", self._slopes(points, theta[None])[1][0], loadings)

    def _sample(self, n: int, theta: Array, rng: np.random.Generator) -> Array:
        sample, factor = np.zeros((n, self.d)), Logistic(self.d)
        for column in self.loadings_batch(theta[None])[0].T:
            if column.any():
                np.maximum(sample, column * factor._sample(n, theta[:1], rng), out=sample)
        return sample

    def sample_top(self, n: int, theta: Array, depth: int, rng: np.random.Generator) -> Array:
        if theta[0] == 0:
            return self._sharp.sample_top(n, self.loadings_batch(theta[None]).ravel(), depth, rng)
        return self._sample(n, theta, rng)

    def embed_submodel(self, submodel: Model) -> dict[str, float] | RowMap | None:
        if isinstance(submodel, Logistic | LogisticMixture):
            factors = getattr(submodel, "factors", 1)
            check_room(self, submodel, factors + 1)
            return self._sharp.embed_submodel(MaxLinear(self.d, factors))
        if isinstance(submodel, MaxLinear | MarshallOlkin):
            check_room(self, submodel, getattr(submodel, "factors", len(submodel.names)))
        if isinstance(submodel, MaxLinear) and submodel.factors == self.factors:
            return {"theta": 0}
        place = self._sharp.embed_submodel(submodel)
        if callable(place):
            return partial(_sharpened, place)
        return None if place is None else {"theta": 0, **place}

    def limit_law_at(self, null: Array, free: Array) -> tuple[Array | None, str]:
        if null[0] == 0:
            return None, "at theta = 0 the slope of l in theta vanishes"
        if self.loadings_batch(null[None]).sum(axis=1).min() == 0:
            return None, "the null has an empty factor, whose direction is not identified"
        return null, ""

    def starting_values(self) -> Array:
        loadings = self._sharp.parameter_space().scatter(400)
        return np.column_stack([np.resize(_START_THETAS, len(loadings)), loadings])

    def restart_batch(self, thetas: Array, space: Space, rng: np.random.Generator) -> Array | None:
        if self.factors == 1:
            return None
        moves = self._sharp.restart_batch(thetas[:, 1:], _of_loadings(space), rng)
        # Near theta = 0 the criterion is flat in theta, so a descent cannot leave by itself.
        blur = np.maximum(thetas[:, :1], 0.1) * np.resize([1, 0.5, 1.5], moves.shape[1])
        return np.concatenate([blur[..., None], moves], axis=2)

    def search_coordinates(self, space: Space) -> tuple[Model, Space, RowMap, RowMap] | None:
        """With theta fixed at 0, or with empty factors, a smaller model is fitted."""
        used = space.upper[1:].reshape(self.d, -1).any(axis=0)
        if not self._searched_as_usual():
            return None
        if space.upper[0] == 0:
            return stand_in(self._sharp, space, np.arange(len(self.names)) > 0)
        kept = np.r_[True, np.tile(used, self.d)]
        return None if kept.all() else stand_in(LogisticMixture(self.d, used.sum()), space, kept)

    def redundant_batch(self, thetas: Array) -> Array:
        # At theta = 1 the variables are independent, whatever the loadings.
        loadings = self._sharp.redundant_batch(thetas[:, 1:])
        loadings = loadings | ((thetas[:, :1] == 1) & (self.factors > 1))
        return np.pad(loadings, ((0, 0), (1, 0)))

    def relabel_batch(self, thetas: Array, space: Space, like: Array | None = None) -> Array:
        others = None if like is None else like[:, 1:]
        loadings = self._sharp.relabel_batch(thetas[:, 1:], _of_loadings(space), others)
        return np.hstack([thetas[:, :1], loadings])


def _of_loadings(space: Space) -> Space:
    return Space(space.lower[1:], space.upper[1:], space.groups[:, 1:])


def _sharpened(embed: RowMap, thetas: Array) -> Array:
    return np.pad(embed(thetas), ((0, 0), (1, 0)))
