"""Models in which each variable is the largest of some weighted shocks."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial, reduce
from itertools import combinations, permutations
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..numerics import PRECISION, ROUNDING, Array, Expansion, Params, RowMap, batches, in_batches
from ..numerics.counting import support
from ..numerics.pair_sums import PairSums
from ..numerics.space import Space
from ..practice.options import check_count
from ..practice.tables import check_finite
from . import BuiltinModel, Model

MAX_LOADINGS = 300
MAX_SHOCKED = 10  # variables of a Marshall-Olkin model
_MOST_MOVES = 48  # of one kind, in a round of restarts


def _products(points: Array, loadings: Array) -> Iterator[tuple[Array, Array]]:
    """For loadings (N, d, r): each point's next variable j, and b_jt x_j as (N, q, r)."""
    for j, x in zip(*map(np.transpose, support(points)), strict=True):
        yield j[:, None], loadings.take(j, axis=1) * x[:, None]


def _terms(points: Array, loadings: Array) -> tuple[Array, Array]:
    """max_j b_jt x_j, and the first j that attains it; each (N, q, r)."""
    (winner, terms), *others = _products(points, loadings)
    for j, rival in others:
        winner = np.where(rival > terms * (1 + ROUNDING), j, winner)  # rounding decides no tie
        terms = np.maximum(terms, rival)
    return terms, winner


class FactorModel(BuiltinModel):
    """A model in which each variable is the largest of some weighted independent shocks."""

    @abstractmethod
    def loadings_batch(self, thetas: Array) -> Array:
        """The (N, d, r) loadings for N parameter vectors."""

    def stdf_batch(self, points: Array, thetas: Array) -> Array:
        loadings = self.loadings_batch(thetas)

        def sum_of_maxima(rows: slice) -> Array:
            products = (b_x for _, b_x in _products(points[rows], loadings))
            return np.einsum("nqt->qn", reduce(np.maximum, products))

        return in_batches(sum_of_maxima, len(points), loadings[:, 0].size, 50_000).T

    def stdf_gradient(self, points: Array, theta: Array) -> Array:
        loadings = self.loadings_batch(theta[None])
        winner = _terms(points, loadings)[1][0]
        return np.column_stack([(winner == j) @ row for j, row in enumerate(loadings[0])])

    def _at_maxima(self, theta: Array, points: Array, t: float) -> Array:
        total = np.zeros((len(points), len(points)))
        for term in _terms(points, self.loadings_batch(theta[None]))[0][0].T.copy():
            total += np.maximum.outer(t * term, term)
        return total

    def _sample(self, n: int, theta: Array, rng: np.random.Generator) -> Array:
        sample = np.zeros((self.d, n))
        for column in self.loadings_batch(theta[None])[0].T:
            np.maximum(sample, column[:, None] / rng.standard_exponential(n), out=sample)
        return sample.T

    def sample_top(self, n: int, theta: Array, depth: int, rng: np.random.Generator) -> Array:
        # The largest values of a variable come from the largest shocks of its factors. Renyi's
        # representation gives the smallest of n exponentials without drawing the others.
        loadings = self.loadings_batch(theta[None])[0]
        loadings = loadings.compress(loadings.any(axis=0), axis=1)
        spacings = rng.standard_exponential((loadings.shape[1], depth)) / (n - np.arange(depth))
        shocks = 1 / spacings.cumsum(axis=1)
        # Rows are numbered as they are first hit, so only those that are hit are held.
        hit = np.empty(shocks.shape, dtype=int)  # the row of each shock
        hit[0], used = np.arange(depth), depth
        for rows in hit[1:]:
            rows[:] = rng.choice(n, depth, replace=False)
            new = (rows >= used).nonzero()[0]
            rows[new], used = np.arange(used, used + len(new)), used + len(new)
        sample = np.zeros((self.d, used))
        for variable, weights in zip(sample, loadings, strict=True):
            np.maximum.at(variable, hit.ravel(), (weights[:, None] * shocks).ravel())
        return sample.T


class MaxLinear(FactorModel):
    """The max-linear model, ``l(x) = sum_t max_j b_jt x_j``: :eq:`eq-models-max-linear`.

    The parameters are the loadings ``b1_1, b1_2, ...``, row by row: ``bj_t`` is the weight of
    factor t in variable j. They are not negative and each row sums to one. Wherever parameters
    are asked for, a (d, factors) array will do. Fits list the factors by decreasing sum.

    Parameters
    ----------
    d : int
        The number of variables, at least 2.
    factors : int
        The number of factors; ``d * factors`` is at most 300.

    Examples
    --------
    >>> import tailbook as tb
    >>> tb.MaxLinear(2, factors=2).stdf([1, 1], [[0.75, 0.25], [0.25, 0.75]])
    1.5
    """

    def __init__(self, d: int, factors: int) -> None:
        self.d = check_count(d, "d", minimum=2, maximum=MAX_LOADINGS)
        self.factors = check_count(
            factors, f"With d={self.d}, factors", maximum=MAX_LOADINGS // self.d
        )
        rows = [[f"b{j + 1}_{t + 1}" for t in range(self.factors)] for j in range(self.d)]
        names = [name for row in rows for name in row]
        self.sums_to_one = rows
        # Distant minima multiply once there are three variables and three factors.
        rugged = min(self.d, self.factors) > 2
        starts = 96 if rugged else min(5 * self.d * (self.factors - 1), 48)
        self._declare(names, [(0.0, 1.0)] * len(names), starts)

    def __repr__(self) -> str:
        return f"MaxLinear(d={self.d}, factors={self.factors})"

    def check_params(self, params: Params) -> Array:
        shape = (self.d, self.factors)
        if np.ndim(np.asarray(params, dtype=object)) == 2:
            params = check_finite(params, "params")
            if params.shape != shape:
                raise ValueError(
                    f"The loadings must have shape {shape}, a row for each variable and a "
                    f"column for each factor, got {params.shape}."
                )
            params = params.ravel()
            sums = params.reshape(shape).sum(axis=1)
            worst = np.abs(sums - 1).argmax()
            if abs(sums[worst] - 1) > PRECISION and params.min() >= 0:
                raise ValueError(
                    f"Each row of loadings must sum to one, but row {worst + 1} sums to "
                    f"{sums[worst]:.7g}. Divide each row by its sum."
                )
        return super().check_params(params)

    def embed_submodel(self, submodel: Model) -> dict[str, float] | RowMap | None:
        if not isinstance(submodel, MaxLinear | MarshallOlkin):
            return None
        used = submodel.loadings_batch(np.ones((1, len(submodel.names))))[0, :, ::-1] > 0
        check_room(self, submodel, used.shape[1] + bool(used.all()))
        spare = (0, self.factors - used.shape[1])
        if used.all() or self.d == 2:
            free = np.pad(used, ((0, 0), spare)).ravel()
            return {name: 0 for name, kept in zip(self.names, free, strict=True) if not kept}
        # From three variables on, Marshall-Olkin also ties the non-zero loadings together.
        return partial(_padded, submodel, spare)

    def starting_values(self) -> Array:
        """Hardly more than a search uses: those that fit best at first sight are too alike."""
        return self.parameter_space().scatter(max(self.n_starts, 24))

    def restart_batch(self, thetas: Array, space: Space, rng: np.random.Generator) -> Array:
        loadings = thetas.reshape(len(thetas), self.d, -1)
        return _rearrangements(loadings, bool(space.fixed.any()), rng)

    def search_coordinates(self, space: Space) -> tuple[Model, Space, RowMap, RowMap] | None:
        """A fit with empty factors is a fit of the smaller model."""
        kept = np.tile(space.upper.reshape(self.d, -1).any(axis=0), self.d)
        if kept.all() or not self._searched_as_usual():
            return None
        return stand_in(MaxLinear(self.d, kept.sum() // self.d), space, kept)

    def fast_expansion(self, points: Array, estimates: Array) -> Expansion | None:
        return PairSums(points, estimates) if np.count_nonzero(points, axis=1).max() == 2 else None

    def loadings_batch(self, thetas: Array) -> Array:
        return thetas.reshape(len(thetas), self.d, self.factors)

    def jacobian_batch(self, points: Array, thetas: Array) -> Array:
        terms, winner = _terms(points, self.loadings_batch(thetas))
        # Where a factor adds nothing, raising any of its loadings raises l at once.
        silent = terms == 0
        columns = [((winner == j) | silent) * points[:, j, None] for j in range(self.d)]
        return np.concatenate(columns, axis=2)

    def limit_law_at(self, null: Array, free: Array) -> tuple[Array, str]:
        if self.loadings_batch(null[None]).sum(axis=1).min() > 0:
            return null, ""
        return free, "the null has an empty factor, whose direction is not identified"

    def redundant_batch(self, thetas: Array) -> Array:
        # Factors that are empty or proportional to another, as far as the search can tell.
        loadings = self.loadings_batch(thetas)
        sums = loadings.sum(axis=1, keepdims=True)
        shares, empty = loadings / np.maximum(sums, PRECISION), sums < PRECISION
        needless = empty.copy()
        for t in batches(self.factors, loadings.size):
            gaps = np.abs(shares[..., t, None] - shares[..., None, :]).sum(axis=1, keepdims=True)
            sizes = np.minimum(sums[..., t, None], sums[..., None, :])
            needless[..., t] |= ((gaps * sizes < PRECISION) & ~empty[..., None, :]).sum(axis=3) > 1
        return np.broadcast_to(needless, loadings.shape).reshape(thetas.shape)

    def relabel_batch(self, thetas: Array, space: Space, like: Array | None = None) -> Array:
        loadings = self.loadings_batch(thetas)
        if like is None:
            order = self._by_decreasing_sum(loadings, space)
        else:
            overlaps = self.loadings_batch(like).transpose(0, 2, 1) @ loadings
            order = np.array([linear_sum_assignment(-overlap)[1] for overlap in overlaps])
        return np.take_along_axis(loadings, order[:, None], axis=2).reshape(thetas.shape)

    def _by_decreasing_sum(self, loadings: Array, space: Space) -> Array:
        """Sort the factors; one with fixed loadings swaps only with one fixed alike."""
        pattern = np.vstack([space.lower, space.upper]).reshape(-1, self.factors)
        kinds = (pattern[:, :, None] == pattern[:, None]).all(axis=0).argmax(axis=0)
        order = np.empty((len(loadings), self.factors), dtype=int)
        for kind in set(kinds):
            slots = np.flatnonzero(kinds == kind)
            sums = loadings[:, :, slots].sum(axis=1)
            order[:, slots] = slots[np.argsort(-sums, axis=1, kind="stable")]
        return order


def check_room(model: Any, submodel: Model, needed: int) -> None:
    if model.factors < needed:
        raise ValueError(
            f"{submodel} is not a proper submodel of {model}. Give the model at least "
            f"{needed} factors."
        )


def _padded(submodel: FactorModel, spare: tuple[int, int], thetas: Array) -> Array:
    loadings = np.pad(submodel.loadings_batch(thetas)[..., ::-1], ((0, 0), (0, 0), spare))
    return loadings.reshape(len(thetas), -1)


class MarshallOlkin(FactorModel):
    """The Marshall-Olkin model, with one kind of shock for each subset of the variables.

    The parameters ``p1, p2, ..., p1_2, ...`` sum to one: each is the probability that a shock
    hits exactly the variables in its name. With ``P_j`` the probability that it hits variable j,
    ``l(x) = sum_J p_J max_{j in J} x_j / P_j``, which is :eq:`eq-models-marshall-olkin`. This is a
    max-linear model with 2^d - 1 factors, whose loadings a fit gives as ``fit.loadings``.

    Parameters
    ----------
    d : int
        The number of variables, from 2 to 10.

    Examples
    --------
    >>> import tailbook as tb
    >>> tb.MarshallOlkin(2).stdf([1, 1], {"p1": 0.2, "p2": 0.2, "p1_2": 0.6})
    1.25
    """

    def __init__(self, d: int) -> None:
        self.d = check_count(
            d, "Marshall-Olkin has 2^d - 1 parameters, so d", minimum=2, maximum=MAX_SHOCKED
        )
        variables = range(self.d)
        subsets = [J for size in variables for J in combinations(variables, size + 1)]
        self._hits = np.array([[j in J for J in subsets] for j in variables], dtype=float)
        names = ["p" + "_".join(str(j + 1) for j in J) for J in subsets]
        self._declare(names, [(0.0, 1.0)] * len(names), max(1, min(16, 256 // len(names))))
        self.sums_to_one = (names,)

    def default_points(self) -> Array:
        """The grid on pairs, and ones on each larger subset: pairs alone miss the wider shocks."""
        return np.vstack([super().default_points(), self._hits.T[self._hits.sum(axis=0) > 2]])

    def check_params(self, params: Params) -> Array:
        theta = super().check_params(params)
        if not (reach := self._hits @ theta).all():
            raise ValueError(
                f"No shock hits variable {reach.argmin() + 1}. Give one a positive probability."
            )
        return theta

    def loadings_batch(self, thetas: Array) -> Array:
        weights = self._hits * thetas[:, None]
        # A search can step where no shock hits a variable; it is then independent of the rest.
        weights += (weights.sum(axis=2, keepdims=True) == 0) * np.eye(*self._hits.shape)
        return weights / weights.sum(axis=2, keepdims=True)

    def jacobian_batch(self, points: Array, thetas: Array) -> Array:
        reach = np.maximum(thetas @ self._hits.T, ROUNDING)
        direct, winner = _terms(points, self._hits / reach[..., None])
        terms = direct * thetas[:, None]
        shares = np.stack([((winner == j) * terms).sum(axis=2) for j in range(self.d)], axis=2)
        return direct - (shares / reach[:, None]) @ self._hits


def stand_in(smaller: Model, space: Space, kept: Array) -> tuple[Model, Space, RowMap, RowMap]:
    """Search coordinates for a space in which all but the kept parameters are fixed at zero."""
    within = Space(space.lower[kept], space.upper[kept], space.groups[:, kept])
    pick = np.eye(len(kept))[kept]
    return smaller, within, lambda thetas: thetas @ pick.T, lambda thetas: thetas @ pick


def _rearrangements(loadings: Array, labelled: bool, noise: np.random.Generator) -> Array:
    """Starts that free one factor to split another, swap factors or variables, or shake all."""
    count, d, r = loadings.shape
    loadings = loadings[:, None]

    pairs = noise.permutation([*permutations(range(r), 2)] * max(1, r - 2))[:_MOST_MOVES]
    freed, split = np.eye(r)[pairs.T][:, :, None]
    share = noise.uniform(0.1, 0.9, (len(pairs), d, 1))
    taken = ((loadings * split).sum(axis=3, keepdims=True) + 0.01) * share
    moves = [loadings * (1 - freed - split * share) + freed * taken]

    factors = [*combinations(range(r), 2)]
    if labelled:  # only a null hypothesis tells the factors apart
        for a, b in noise.permutation(factors)[:_MOST_MOVES]:
            moved = loadings + 0.001
            moved[..., [a, b]] = moved[..., [b, a]]
            moves.append(moved)

    if d > 3:  # among many variables, one can be stuck in the wrong place while the rest are right
        swaps = [(j, a, b) for j in range(d) for a, b in factors]
        for j, a, b in noise.permutation(swaps)[:_MOST_MOVES]:
            moved = loadings.copy()
            moved[..., j, [a, b]] = moved[..., j, [b, a]]
            moves.append(moved)
        for i, j in noise.permutation([*combinations(range(d), 2)])[:_MOST_MOVES]:
            moved = loadings.copy()
            moved[..., [i, j], :] = moved[..., [j, i], :]
            moves.append(moved)

    sizes = 0.05 * 10 ** np.linspace(0, 1, min(r * (r + 1), 24))[:, None, None]
    shaken = loadings * np.exp(sizes * noise.standard_normal((len(sizes), d, r)))
    moves.append(shaken + sizes / 5 * noise.uniform(size=(len(sizes), d, r)) ** 3)

    # Along the flat valleys between similar factors.
    moves.append(loadings * np.exp(0.3 * noise.standard_normal((min(3 * r * (r - 2), 24), 1, r))))
    starts = np.concatenate(moves, axis=1).reshape(count, -1, d * r)
    return starts / starts.max(axis=2, keepdims=True)
