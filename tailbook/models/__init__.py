"""What a model is: five members that it must have, and what it then gets for free.

The book's chapters are "Five models" and "Your own model".
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import combinations, product
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..numerics import PRECISION, Array, Expansion, Params, RowMap, Seed, batches, in_batches
from ..numerics.counting import Scales, on_pairs
from ..numerics.descent import differentiate
from ..numerics.space import Space
from ..practice.options import MAX_VALUES, check_count, check_rng, check_size
from ..practice.tables import MAX_COVARIANCE_POINTS, check_finite, check_points, like_points
from ..stdf import limit_covariance

_GRIDS = (
    (0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99, 1.0),
    (0.1, 0.3, 0.5, 0.7, 1.0),
    (0.2, 0.5, 1.0),
    (0.5, 1.0),
)
_MOST_POINTS = 1_500

# Each shortcut, and the members that it would pass by. A subclass that replaces one of those
# members loses the shortcut that it inherited, unless it replaces that too.
_FORMULAS = ("stdf", "stdf_batch", "loadings_batch")
_SLOPES = (*_FORMULAS, "jacobian", "jacobian_batch")
_SHORTCUTS = {
    "jacobian_batch": _FORMULAS,
    "relabel_batch": ("loadings_batch",),
    "redundant_batch": ("loadings_batch",),
    "restart_batch": ("loadings_batch",),
    "sample_top": ("sample",),
    "fast_expansion": _SLOPES,
    "search_coordinates": (*_SLOPES, "fast_expansion", "restart_batch"),
}


def is_builtin(cls: type) -> bool:
    return cls.__module__.startswith(__name__)


class Model(ABC):
    """A family of stable tail dependence functions.

    **Five members are required:** the attributes ``d``, ``names`` and ``bounds``, and the methods
    `stdf` and `sample`. The package calls them with a (q, d) array of points, a vector of
    parameters in the order of ``names``, and a NumPy generator. Derivatives, Sigma, fits and
    tests then work.

    All the other members are advanced, and have defaults. Whatever a subclass replaces, the
    package uses: an inherited shortcut that would pass it by gives way to the default. Methods
    that end in ``_batch`` take ``thetas``, an (N, p) array with a vector of parameters in each row.

    Attributes
    ----------
    d : int
        The number of variables.
    names : sequence of str
        The names of the parameters.
    bounds : sequence of (float, float)
        The smallest and largest value of each parameter. Either may be infinite; `stdf` must
        be defined at those that are finite.
    column_labels : sequence of str or None
        The names of the variables. The columns of a DataFrame are matched to them.
    sums_to_one : sequence of sequences of str
        Groups of parameters, each with bounds (0, 1), that must sum to one.
    open_at_zero : sequence of str
        Parameters whose lower bound, 0, is excluded.
    search_bounds : mapping
        Narrower bounds for the search, by name. A fit that stops on one warns.

    Examples
    --------
    >>> import numpy as np, tailbook as tb
    >>> class CommonShock(tb.Model):
    ...     d, names, bounds = 2, ["w"], [(0, 1)]
    ...     def stdf(self, points, params):
    ...         (w,) = self.check_params(params)
    ...         return w * np.max(points, axis=-1) + (1 - w) * np.sum(points, axis=-1)
    ...     def sample(self, n, params, rng=None):
    ...         (w,) = self.check_params(params)
    ...         shocks = 1 / np.random.default_rng(rng).exponential(size=(n, 3))
    ...         return np.maximum(w * shocks[:, :1], (1 - w) * shocks[:, 1:])
    >>> CommonShock().jacobian([[1, 0.5]], {"w": 0}).round(6)
    array([[-0.5]])
    """

    d: int
    names: Sequence[str]
    bounds: Sequence[tuple[float, float]]

    @abstractmethod
    def stdf(self, points: ArrayLike, params: Params) -> Any:
        """The stable tail dependence function at points of shape (q, d), or at one point."""

    @abstractmethod
    def sample(self, n: int, params: Params, rng: Seed = None) -> Array:
        """An exact (n, d) sample of the max-stable law with unit Frechet margins."""

    # Advanced: every member from here on has a default. First, more about what the model is.

    column_labels: Sequence[str] | None = None
    sums_to_one: Sequence[Sequence[str]] = ()
    open_at_zero: Sequence[str] = ()
    search_bounds: Mapping[str, tuple[float, float]] = MappingProxyType({})

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        model = super().__new__(cls)
        if isinstance(cls.search_bounds, Mapping):  # a copy, so that a change stays with one model
            model.search_bounds = dict(cls.search_bounds)
        return model

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for shortcut, passed_by in _SHORTCUTS.items():
            if not is_builtin(cls) and any(outranks(cls, member, shortcut) for member in passed_by):
                setattr(cls, shortcut, getattr(Model, shortcut))

    def default_points(self) -> Array:
        """The points that a fit uses unless it is given others.

        A square grid on every pair of variables, with zeros elsewhere. Up to d = 5 its values
        are 0.01, 0.1, 0.2, ..., 0.9, 0.99 and 1. It has five values up to d = 11, three up to
        d = 18 and then two; past d = 27 each variable is paired only with the next few.
        """
        d, pairs = self.d, np.array(list(combinations(range(self.d), 2)))
        grid = next((g for g in _GRIDS if len(pairs) * len(g) ** 2 <= _MOST_POINTS), None)
        if grid is None:
            grid, gap = _GRIDS[-1], pairs[:, 1] - pairs[:, 0]
            pairs = pairs[np.minimum(gap, d - gap) <= max(2, _MOST_POINTS // (len(grid) ** 2 * d))]
        return on_pairs(d, pairs, np.array(list(product(grid, repeat=2))))

    def jacobian(self, points: ArrayLike, params: Params) -> Array:
        """The (q, p) derivatives of `stdf` in the parameters, one-sided at a bound.

        Parameters that must sum to one are varied one at a time all the same: the derivative
        for moving weight from one to another is the difference of their columns.
        """
        grid = check_points(points, self.d, labels=self.column_labels)
        return self.jacobian_batch(grid, self.check_params(params)[None])[0]

    def covariance(self, points: ArrayLike, params: Params) -> Array:
        """Sigma: the (q, q) limit of k times the covariance of the empirical or beta estimator."""
        grid = check_points(points, self.d, MAX_COVARIANCE_POINTS, self.column_labels)
        return self._covariance(grid, self.check_params(params), {1: 1})

    def _covariance(self, points: Array, theta: Array, scales: Scales) -> Array:
        at_maxima = partial(self._at_maxima, theta)
        return limit_covariance(points, at_maxima, self.stdf_gradient(points, theta), scales)

    def check_params(self, params: Params) -> Array:
        """Turn a mapping, Series or sequence into a vector in the order of ``names``.

        Raises ValueError for unknown or missing names and for values out of bounds. Every fit is
        put to this check too, but only `parameter_space` can steer the search.
        """
        if isinstance(params, pd.Series) and not pd.api.types.is_integer_dtype(params.index):
            params = params.to_dict()
        if isinstance(params, Mapping):
            check_names(self, params)
            if missing := [name for name in self.names if name not in params]:
                raise ValueError(f"params has no value for {_listed(missing)}. Give every one.")
            params = [params[name] for name in self.names]
        theta = np.atleast_1d(check_finite(params, "params"))
        if theta.shape != (len(self.names),):
            raise ValueError(
                f"{self} takes {len(self.names)} parameter(s) ({_listed(self.names)}), "
                f"got params of shape {theta.shape}."
            )
        check_bounds(self, theta)
        for group in self.sums_to_one:
            total = sum(theta[list(self.names).index(name)] for name in group)
            if abs(total - 1) > 2 * PRECISION:  # a numerical derivative moves it by PRECISION
                raise ValueError(
                    f"{_listed(group)} must sum to one, got {total:.7g}. Divide them by their sum."
                )
        return theta

    def __repr__(self) -> str:
        return f"{type(self).__name__}(d={self.d})"

    def parameter_space(self) -> Space:
        """Where a fit searches, as built from ``bounds``, ``search_bounds`` and ``sums_to_one``."""
        lower, upper = np.array(self.bounds, dtype=float).T
        limits = np.array([self.search_bounds.get(name, (-np.inf, np.inf)) for name in self.names])
        groups = [[name in group for name in self.names] for group in map(set, self.sums_to_one)]
        low, high = np.clip(limits.T, lower, upper)
        space = Space(low, high, np.array(groups))
        alone = any(len(group) == 1 for group in self.sums_to_one)  # and so fixed at one
        return space.fix(np.full(len(lower), np.nan)) if alone else space

    def embed_submodel(self, submodel: "Model") -> Mapping[str, float] | RowMap | None:
        """Say how a simpler model sits inside this one, so that it can be a test's ``null``.

        Return the values that it fixes, by name. If it does more than fix values, return a
        function from its (N, p0) parameters to this model's (N, p); the deviance and the
        bootstrap can then test it. Return None for a model that this one does not hold.
        """
        return None

    # Advanced: closed forms make these faster.

    def stdf_batch(self, points: Array, thetas: Array) -> Array:
        """`stdf` as (N, q). Vectorise this one first: searches spend their time here."""
        values = np.array([self.stdf(points, theta) for theta in thetas], dtype=float)
        if values.shape != (len(thetas), len(points)) or not np.isfinite(values).all():
            raise ValueError(
                f"{type(self).__name__}.stdf must return one finite number for each point, "
                "for all parameters within the bounds. Correct it, or narrow the bounds."
            )
        return values

    def jacobian_batch(self, points: Array, thetas: Array) -> Array:
        """`jacobian` as (N, q, p); by default from differences of `stdf_batch`."""
        return differentiate(partial(self.stdf_batch, points), thetas, self.parameter_space())

    def stdf_gradient(self, points: Array, theta: Array) -> Array:
        """The (q, d) derivatives in the point; they are never used where its coordinate is zero."""
        gradient = np.zeros_like(points)
        for j in range(self.d):
            step = PRECISION * points[:, j, None] * np.eye(self.d)[j]
            up, down = (self.stdf_batch(points + s, theta[None])[0] for s in (step, -step))
            np.divide(up - down, 2 * step[:, j], out=gradient[:, j], where=step[:, j] > 0)
        return gradient

    def _at_maxima(self, theta: Array, points: Array, t: float) -> Array:
        """The matrix of l(max(t x, y)) over all pairs of points, or its symmetric part."""

        def at_pairs(i: Array, j: Array, part: slice) -> Array:
            x, y = points[i[part]], points[j[part]]
            maxima = (np.maximum(a * x, b * y) for a, b in {(t, 1), (1, t)})
            return np.mean([self.stdf_batch(each, theta[None])[0] for each in maxima], axis=0)

        q = len(points)
        values = np.empty((q, q))
        for rows in batches(q, q):
            i, j = np.nonzero(np.arange(q)[rows, None] <= np.arange(q))
            i += rows.start
            _, first, kind = np.unique(self._kinds(points, i, j), True, True)
            distinct = in_batches(partial(at_pairs, i[first], j[first]), len(first), self.d)
            values[i, j] = values[j, i] = distinct[kind]
        return values

    def _kinds(self, points: Array, i: Array, j: Array) -> Array:
        """A number for each pair of points i and j; pairs that l cannot tell apart may share it."""
        return np.arange(len(i))

    def sample_top(self, n: int, theta: Array, depth: int, rng: np.random.Generator) -> Array:
        """Rows whose `depth` upper ranks in each column have the law of an exact sample's."""
        sample = np.asarray(self.sample(n, theta, rng), dtype=float)
        if sample.shape != (n, self.d) or np.isnan(sample).any():
            raise ValueError(
                f"{type(self).__name__}.sample must return an array of shape ({n}, {self.d}) "
                f"with no missing values, got shape {sample.shape}."
            )
        return sample

    # Advanced: how to search.

    @cached_property
    def n_starts(self) -> int:
        """How many starts a search descends from: by default two a parameter, from 4 to 64.

        A subclass may set it as a plain attribute.
        """
        return int(np.clip(2 * self.parameter_space().dimension, 4, 64))

    def starting_values(self) -> Array:
        """(M, p) parameters. A search descends from the ``n_starts`` that fit best."""
        return self.parameter_space().scatter_at_all_scales(max(256, 4 * self.n_starts))

    def restart_batch(self, thetas: Array, space: Space, rng: np.random.Generator) -> Array | None:
        """(N, M, p) new starts near the best fits so far, tried while they gain; or None.

        Of 32 or more new starts, a round of the search tries only every second to every fifth.
        By default all parameters are shaken and, if three or more are free, some are drawn anew.
        """
        if space.dimension < 2:
            return None
        count = min(2 * space.dimension, 64) if space.dimension > 2 else 0
        fresh = rng.permutation(space.scatter_at_all_scales(256))
        anew = rng.uniform(size=(count, thetas.shape[1])) < np.linspace(0.05, 0.4, count)[:, None]
        free = rng.permutation(np.flatnonzero(~space.fixed))
        anew[np.arange(count), np.resize(free, count)] = True  # so that none is left out
        sizes = np.geomspace(0.02, 0.3, max(3, count // 4))[:, None]
        shakes = sizes * (fresh[: len(sizes)] - fresh[-len(sizes) :])
        moves = np.where(anew, fresh[:count], thetas[:, None]), thetas[:, None] + shakes
        return np.concatenate(moves, axis=1)

    def search_coordinates(self, space: Space) -> tuple["Model", Space, RowMap, RowMap] | None:
        """An easier way to search this space: a model, its space, and maps there and back."""
        return None

    def fast_expansion(self, points: Array, estimates: Array) -> Expansion | None:
        """A shortcut to the sum of squares f, its slope and its curvature; or None.

        It takes thetas and, for each, a row number of ``estimates``. With derivatives M and
        residuals D, it returns D'D, M'D and M'M.
        """
        return None

    # Advanced: what the parameters mean.

    def loadings_batch(self, thetas: Array) -> Array | None:
        """The (N, d, r) loadings, if the model has factors."""
        return None

    def relabel_batch(self, thetas: Array, space: Space, like: Array | None = None) -> Array:
        """Among equivalent parameter vectors, the standard one or the one nearest to `like`."""
        return thetas

    def redundant_batch(self, thetas: Array) -> Array:
        """Which parameters a smaller model could do without, though their slopes may hide it."""
        return np.zeros(thetas.shape, dtype=bool)

    def limit_law_at(self, null: Array, free: Array) -> tuple[Array | None, str]:
        """Where to take a test's limit law, given both fits, and why if not at the null fit.

        With None for a place, the bootstrap takes over.
        """
        return null, ""


class BuiltinModel(Model):
    """A model that checks its arguments and hands them to batched closed forms."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for member in ("sample", "stdf", "stdf_batch"):
            if not is_builtin(supplier(cls, member)):
                raise TypeError(
                    f"{cls.__name__} replaces {member} of a built-in model, whose fits would "
                    "go on using their own formulas. Subclass tb.Model instead."
                )

    def _declare(
        self, names: Sequence[str], bounds: Sequence[tuple[float, float]], starts: int
    ) -> None:
        """Set the names; and the bounds and the number of starts, unless a subclass has its own."""
        self.names, self._usual_starts = tuple(names), starts
        if not hasattr(self, "bounds"):
            self.bounds = tuple(bounds)
        if supplier(type(self), "n_starts") is Model:
            self.n_starts = starts

    def _searched_as_usual(self) -> bool:
        """Whether a smaller built-in model may stand in for this one, in a search."""
        return is_builtin(type(self)) and self.n_starts == self._usual_starts

    def starting_values(self) -> Array:
        return self.parameter_space().scatter(max(256, 2 * self.n_starts))

    def restart_batch(self, thetas: Array, space: Space, rng: np.random.Generator) -> Array | None:
        return None

    def stdf(self, points: ArrayLike, params: Params) -> Any:
        grid = check_points(points, self.d, labels=self.column_labels)
        return like_points(self.stdf_batch(grid, self.check_params(params)[None])[0], points)

    def sample(self, n: int, params: Params, rng: Seed = None) -> Array:
        n = check_count(n, "n", maximum=MAX_VALUES)
        check_size(n, self.d, "The sample")
        return self._sample(n, self.check_params(params), check_rng(rng))

    @abstractmethod
    def stdf_batch(self, points: Array, thetas: Array) -> Array: ...

    @abstractmethod
    def _sample(self, n: int, theta: Array, rng: np.random.Generator) -> Array: ...


def supplier(cls: type, member: str) -> type:
    """The class that wrote the member which this class uses."""
    versions = {base: vars(base)[member] for base in cls.__mro__ if member in vars(base)}
    used = next(iter(versions.values()))
    return [base for base, version in versions.items() if version is used][-1]


def outranks(cls: type, member: str, other: str) -> bool:
    """Whether the class has a version of one member that is newer than its version of another."""
    return cls.__mro__.index(supplier(cls, member)) < cls.__mro__.index(supplier(cls, other))


def jacobians(model: Model, points: Array, thetas: Array) -> Array:
    """(N, q, p) derivatives from `jacobian` or `jacobian_batch`, whichever was written last."""
    if not outranks(type(model), "jacobian", "jacobian_batch"):
        return model.jacobian_batch(points, thetas)
    slopes = np.array([model.jacobian(points, theta) for theta in thetas], dtype=float)
    if slopes.shape != (len(thetas), len(points), len(model.names)):
        raise ValueError(
            f"{type(model).__name__}.jacobian must return a row for each point and a column for "
            f"each parameter, got shape {slopes.shape[1:]}."
        )
    return slopes


def scaled_covariance(model: Model, theta: Array, points: Array, scales: Scales) -> Array:
    """A weighted sum of Cov(Delta(t x), Delta(y)), from a model's own `covariance` if any."""
    if supplier(type(model), "covariance") is Model:
        return model._covariance(points, theta, scales)
    q, total = len(points), np.zeros((len(points), len(points)))
    for t, weight in scales.items():
        nodes = points if t == 1 else np.vstack([t * points, points])
        total += weight * model.covariance(nodes, theta)[:q, -q:]
    return (total + total.T) / 2


def check_names(model: Model, given: Iterable[str]) -> None:
    for name in given:
        if name not in model.names:
            raise ValueError(
                f"Unknown parameter {name!r}. The parameters of {model} are {_listed(model.names)}."
            )


def check_bounds(model: Model, theta: Array) -> None:
    """NaN stands for a parameter that is left free, and passes."""
    for name, value, (low, high) in zip(model.names, theta, model.bounds, strict=True):
        if value < low or value > high or (value == 0 and name in model.open_at_zero):
            left, right = "[("[name in model.open_at_zero], "])"[high == np.inf]
            raise ValueError(f"{name} must lie in {left}{low:g}, {high:g}{right}, got {value}.")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= 12 else [*names[:10], "...", names[-1]])
