"""The Brown-Resnick model and its boundary case, the Smith model."""

from collections.abc import Iterator
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from ..numerics import SLACK, TINY, Array, Params, RowMap, fields
from ..numerics.counting import on_pairs, support
from ..numerics.space import Space
from ..practice.options import check_size, check_switch
from ..practice.tables import as_numbers, check_finite, match_names
from . import BuiltinModel, Model
from .sites import neighbour_pairs, read_sites

# Every parameter, with the value that it has in a model without it.
_PLAIN = {"rho": np.nan, "alpha": 2.0, "angle": 0.0, "stretch": 1.0, "nugget": 0.0}
_RHO, _ALPHA, _ANGLE, _STRETCH, _NUGGET = range(5)
MAX_STRETCH = 100.0
MAX_NUGGET = 100.0
MAX_SITES_IN_POINT = 100
_RANGE_SPAN = 1e6  # how far the search for rho goes beyond the distances between the sites

_pairs = cache(lambda m: np.triu_indices(m, 1))


def _numbered(rows: Array) -> Array:
    """Equal rows get equal numbers."""
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


class _Arithmetic(BuiltinModel):
    """l, its derivatives and its samples, in the five parameters that are searched.

    A subclass that reports other parameters replaces `_searched` and extends the Jacobian.
    """

    n_starts = 2
    anisotropic: bool
    _positions: Array

    def _searched(self, thetas: Array) -> Array:
        return thetas

    def _between(self, sites: Array, thetas: Array) -> fields.Semivariogram:
        """The semivariogram on all pairs from each row of sites."""
        first, second = _pairs(sites.shape[-1])
        lags = self._positions[sites[..., first]] - self._positions[sites[..., second]]
        return fields.Semivariogram(lags, self._searched(thetas))

    def _by_size(self, points: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Points with equally many non-zero coordinates: their rows, sites and coordinates."""
        owners, columns = np.divmod(np.flatnonzero(points != 0), self.d)
        sizes = np.bincount(owners, minlength=len(points))
        if sizes.max() > MAX_SITES_IN_POINT:
            raise ValueError(
                f"A point involves {sizes.max()} sites, past the limit of {MAX_SITES_IN_POINT}. "
                "Use points on pairs or small groups of sites."
            )
        for size in np.unique(sizes[sizes > 0]):
            rows = np.flatnonzero(sizes == size)
            sites = columns[sizes[owners] == size].reshape(len(rows), size)
            yield rows, sites, points[rows[:, None], sites]

    def stdf_batch(self, points: Array, thetas: Array) -> Array:
        values = np.zeros((len(thetas), len(points)))
        for rows, sites, x in self._by_size(points):
            slopes = fields.point_derivatives(x, self._between(sites, thetas).values)
            values[:, rows] = np.einsum("qm,nqm->nq", x, slopes)
        return values

    def jacobian_batch(self, points: Array, thetas: Array) -> Array:
        jacobians = np.zeros((len(thetas), len(points), 5))
        for rows, sites, x in self._by_size(points):
            gamma = self._between(sites, thetas)
            slope = fields.variogram_derivatives(x, gamma.values)
            jacobians[:, rows] = gamma.chain(slope, self.anisotropic)
        return jacobians

    def stdf_gradient(self, points: Array, theta: Array) -> Array:
        gradient = np.zeros_like(points)
        for rows, sites, x in self._by_size(points):
            gamma = self._between(sites, theta[None]).values[0]
            gradient[rows[:, None], sites] = fields.point_derivatives(x, gamma)
        return gradient

    def _variogram(self, theta: Array) -> Array:
        return fields.square(self._between(np.arange(self.d), theta[None]).values[0], self.d)

    def _sample(self, n: int, theta: Array, rng: np.random.Generator) -> Array:
        return fields.sample_field(n, self._variogram(theta), rng)

    def sample_top(self, n: int, theta: Array, depth: int, rng: np.random.Generator) -> Array:
        if depth > n / 2:
            return self._sample(n, theta, rng)
        return fields.sample_field_top(n, self._variogram(theta), depth, rng)


class _Searched(_Arithmetic):
    """What a search descends on."""

    names = ("log_range", "alpha", "u", "v", "nugget")
    bounds = ((-np.inf, np.inf), (0.0, 2.0), (-np.inf, np.inf), (-np.inf, np.inf), (0.0, np.inf))

    def __init__(self, reported: _Arithmetic, starts: Array, anisotropic: bool) -> None:
        self.d, self.n_starts, self._positions = reported.d, reported.n_starts, reported._positions
        self._starts, self.anisotropic = starts, anisotropic

    def starting_values(self) -> Array:
        return self._starts


class _Field(_Arithmetic):
    """What the two models share: sites, options, and the meaning of the parameters."""

    def __init__(
        self,
        sites: ArrayLike,
        *,
        anisotropic: bool = False,
        nugget: bool = False,
        lonlat: bool = False,
    ) -> None:
        self.anisotropic = check_switch(anisotropic, "anisotropic")
        self.nugget, self.lonlat = check_switch(nugget, "nugget"), check_switch(lonlat, "lonlat")
        self.sites, self.column_labels, self._positions = read_sites(sites, lonlat)
        self.d = len(self.sites)
        self._distances = cdist(self._positions, self._positions)
        if len(repeated := np.argwhere(np.triu(self._distances == 0, 1))):
            (i, j), names = repeated[0], self.column_labels or range(1, self.d + 1)
            raise ValueError(
                f"Sites {names[i]!r} and {names[j]!r} are repeated: both lie at "
                f"{self.sites[i].tolist()}. Keep one of them, or correct the coordinates."
            )
        added: dict[str, tuple[float, float]] = {}
        if anisotropic:
            if self.sites.shape[1] != 2:
                raise ValueError(
                    f"anisotropic=True needs two coordinates for a site, got {self.sites.shape[1]}."
                )
            added |= {"angle": (-np.inf, np.inf), "stretch": (0.0, np.inf)}
            self.open_at_zero = (*self.open_at_zero, "stretch")
        if nugget:
            added["nugget"] = (0.0, np.inf)
        self.bounds = (*self.bounds, *added.values())
        self.names = (*self.names, *added)
        self._slots = [list(_PLAIN).index(name) for name in self.names]
        self._nearest = self._distances[self._distances > 0].min()
        self._farthest = self._distances.max()
        self._limits = {
            "rho": (self._nearest / _RANGE_SPAN, self._farthest * _RANGE_SPAN),
            "alpha": (0.01, 2.0),
            "stretch": (1 / MAX_STRETCH, MAX_STRETCH),
            "nugget": (0.0, MAX_NUGGET),
        }
        self.search_bounds = {**self._limits, **self.search_bounds}

    def __repr__(self) -> str:
        options = [name for name in ("anisotropic", "nugget", "lonlat") if getattr(self, name)]
        return f"{type(self).__name__}(d={self.d}{''.join(f', {o}=True' for o in options)})"

    def default_points(self) -> Array:
        """Ones on each pair of nearby sites, and zeros elsewhere.

        A site is paired with all that lie within sqrt(2) times the distance to its second
        nearest, or more if that leaves a single distance. On a square grid these are its eight
        neighbours. To tell a nugget from roughness, or if the pairs are few for an anisotropic
        model, it is also paired with its 3rd, 9th, 27th, ... nearest and its farthest.
        """
        near = neighbour_pairs(self._distances, self.nugget)
        few = self.anisotropic and len(near) < 2 * len(self.names)
        return neighbour_pairs(self._distances, True) if few else near

    def pairs(self, within: float = np.inf) -> pd.DataFrame:
        """The pairs of sites at most this far apart, a row for each.

        The columns are the ``distance``, and the ``direction`` of the line between the two, in
        degrees clockwise from north (the second axis), from 0 to 180.
        """
        pairs = self._pairs_within(within)
        east, north, _ = (self._positions[pairs[:, 1]] - self._positions[pairs[:, 0]]).T
        names = pd.Index(self.column_labels or range(self.d))
        index = pd.MultiIndex.from_arrays([names[j] for j in pairs.T], names=["first", "second"])
        distance, direction = self._distances[tuple(pairs.T)], np.degrees(np.arctan2(east, north))
        return pd.DataFrame({"distance": distance, "direction": direction % 180}, index)

    def pair_points(self, within: float = np.inf) -> pd.DataFrame:
        """A point for each of the `pairs`, with ones at its two sites: there l is 2 - chi."""
        pairs = self._pairs_within(within)
        check_size(len(pairs), self.d, "The points")
        points = on_pairs(self.d, pairs, np.ones((1, 2)))
        return pd.DataFrame(points, self.pairs(within).index, self.column_labels)

    def _pairs_within(self, within: float) -> Array:
        if as_numbers(within, "within").ndim or within * (1 + SLACK) < self._nearest:
            raise ValueError(
                f"within must be one number, at least the shortest distance between two sites "
                f"({self._nearest:g}), got {within!r}."
            )
        return np.argwhere(np.triu(self._distances <= within * (1 + SLACK), 1))

    def chi(self, distance: ArrayLike, params: Params, *, direction: ArrayLike = 0) -> Array:
        """The tail dependence of two distinct places, at a distance and direction as in `pairs`.

        With a nugget it stays below one as the distance shrinks to zero.
        """
        length = check_finite(distance, "distance")
        turn = np.radians(check_finite(direction, "direction"))
        if (length < 0).any():
            raise ValueError(f"distance must not be negative, got {length.min():g}.")
        unit = np.stack([np.sin(turn), np.cos(turn), 0 * turn], axis=-1)
        lags = np.maximum(length, TINY)[..., None] * unit
        gamma = fields.Semivariogram(lags, self._searched(self.check_params(params)[None]))
        return 2 * ndtr(-np.sqrt(gamma.values[0] / 2))

    def _kinds(self, points: Array, i: Array, j: Array) -> Array:
        # The field is stationary, so only the shapes of two points and the lag between them matter.
        sites, x = support(points)
        shapes = _numbered(np.hstack([self._lags[sites[:, :1], sites] * (x > 0), x]))
        lags = self._lags[sites[i, 0], sites[j, 0]]
        return (lags * len(points) + shapes[i]) * len(points) + shapes[j]

    @cached_property
    def _lags(self) -> Array:
        """(d, d): a number for each distinct lag between two sites. A grid has few."""
        lags = (self._positions[:, None] - self._positions) / self._nearest
        return _numbered(lags.reshape(self.d**2, -1).round(12)).reshape(self.d, self.d)

    def _complete(self, thetas: Array) -> Array:
        """All five parameters, from this model's own."""
        complete = np.tile(list(_PLAIN.values()), (len(thetas), 1))
        complete[:, self._slots] = thetas
        return complete

    def _searched(self, thetas: Array) -> Array:
        return fields.to_search(self._complete(thetas))

    def jacobian_batch(self, points: Array, thetas: Array) -> Array:
        chain = fields.to_search_derivatives(self._complete(thetas))[..., self._slots]
        return super().jacobian_batch(points, thetas) @ chain

    def starting_values(self) -> Array:
        grids: dict[str, Any] = {
            "rho": np.geomspace(self._nearest / 10, self._farthest * 30, 24),
            "alpha": [0.4, 0.8, 1.2, 1.6, 2.0],
            "angle": np.pi / 4 * np.arange(4),
            "stretch": [1.5],
            "nugget": [0, 0.5],
        }
        return np.array(list(product(*(grids[name] for name in self.names))))

    def _turns_freely(self, space: Space) -> bool:
        """Whether the space holds every ellipse, whichever way round its axes are named."""
        lower, upper = self._complete(np.array([space.lower, space.upper]))
        ranges = (lower[_RHO], upper[_RHO]), (lower[_STRETCH], upper[_STRETCH])
        unlimited = upper[_ANGLE] - lower[_ANGLE] == np.inf
        return bool(unlimited and ranges == (self._limits["rho"], self._limits["stretch"]))

    def search_coordinates(self, space: Space) -> tuple[Model, Space, RowMap, RowMap] | None:
        box = self._complete(np.array([space.lower, space.upper]))
        turns = self._turns_freely(space)
        if not turns and (box[:, _STRETCH] != 1).any():
            return None
        box[:, _ANGLE], box[:, _STRETCH] = 0, 1
        box = fields.to_search(box)
        if box[0, _RHO] < box[1, _RHO]:
            box[:, _RHO] += [-SLACK, SLACK]  # so that a limit, once reached, survives rounding
        if turns:
            box[:, [_ANGLE, _STRETCH]] = [[-MAX_STRETCH / 2], [MAX_STRETCH / 2]]
        within = Space(box[0], box[1])

        def forward(thetas: Array) -> Array:
            return within.make_feasible(self._searched(thetas))

        def back(searched: Array) -> Array:
            thetas = fields.to_reported(searched)[:, self._slots]
            # The corners of the box lie past the limits; clipping would change the model found.
            return thetas if turns else space.make_feasible(thetas)

        starts = forward(space.make_feasible(self.starting_values()))
        return _Searched(self, starts, turns), within, forward, back

    def relabel_batch(self, thetas: Array, space: Space, like: Array | None = None) -> Array:
        """The standard form has ``stretch >= 1`` and an angle from 0 to pi."""
        if not self.anisotropic or np.isfinite(space.upper[self.names.index("angle")]):
            return thetas
        complete = self._complete(thetas)
        rho, _, angle, stretch, _ = complete.T  # views
        swap, centre = stretch < 1, np.full(len(thetas), np.pi / 2)
        if like is not None:
            _, _, aim, shape, _ = self._complete(like).T
            swap = np.where(shape == 1, swap, np.cos(2 * (angle - aim)) < 0)
            centre = np.where(shape == 1, centre, aim)
        swap &= self._turns_freely(space)
        rho[swap] /= stretch[swap]
        angle[swap] += np.pi / 2
        stretch[swap] = 1 / stretch[swap]
        angle -= np.pi * np.floor((angle - centre) / np.pi + 0.5)
        return complete[:, self._slots]

    def limit_law_at(self, null: Array, free: Array) -> tuple[Array | None, str]:
        if self.anisotropic and null[self.names.index("stretch")] == 1:
            return None, "under isotropy the angle is not identified"
        return null, ""

    def embed_submodel(self, submodel: Model) -> dict[str, float] | None:
        if not isinstance(submodel, _Field):
            return None
        theirs = submodel.sites
        if self.column_labels and submodel.column_labels:
            order = match_names(submodel.column_labels, self.column_labels, "the null", "the model")
            theirs = theirs[order]
        if not np.array_equal(self.sites, theirs) or self.lonlat != submodel.lonlat:
            raise ValueError(
                "The null and the model must have the same sites, in the same order unless both "
                "name them, and the same lonlat."
            )
        if extra := [name for name in submodel.names if name not in self.names]:
            raise ValueError(
                f"The null {submodel} is no submodel of {self}, which lacks {', '.join(extra)}. "
                "The model must have every parameter of the null."
            )
        # Once the stretch is one, the angle has no effect.
        return {name: _PLAIN[name] for name in self.names if name not in (*submodel.names, "angle")}


class BrownResnick(_Field):
    """The Brown-Resnick model, with semivariogram ``(|V h| / rho)^alpha + nugget`` at lag h.

    Its l is :eq:`eq-models-brown-resnick`, and :eq:`eq-models-pair` for a pair of sites.
    ``rho > 0`` is the range, in the units of the sites, and ``alpha`` in (0, 2] the smoothness.
    At ``alpha = 2`` it is the `Smith` model. By default V is the identity, with no nugget.

    Parameters
    ----------
    sites : array_like or DataFrame, shape (d, 2)
        Distinct locations; one or three coordinates work too. If a DataFrame names them in its
        index, the data's columns are matched to them by name, and otherwise by position. Fits
        and unlabelled points follow the order of the sites.
    anisotropic : bool, default False
        Add ``angle`` a and ``stretch`` s, with ``V = [[cos a, -sin a], [s sin a, s cos a]]``.
        The range is rho along the line a radians clockwise from the first axis (east), and
        rho / s across it. Fits report s >= 1 and a from 0 to pi, since (a + pi/2, 1/s, rho/s)
        is the same model. Test isotropy with ``null={"stretch": 1}``.
    nugget : bool, default False
        Add ``nugget >= 0``, the roughness at scales below the distances between the sites.
    lonlat : bool, default False
        The sites are longitudes and latitudes in degrees: in that order, or in the columns whose
        headings say so. Ranges are then in km. Distances are chords through the globe, which
        keep the model valid and are within 0.1% of the arc up to 980 km. Directions are those at
        the middle of the sites.

    Notes
    -----
    A fit searches alpha down to 0.01, the stretch and the nugget up to about 100, and rho from a
    millionth of the shortest distance to a million times the longest; it warns on reaching these.

    Normal probabilities come from fixed rules, so results never vary between calls. They are
    good to about 1e-6 for points with up to four non-zero coordinates, and about 1e-4 beyond.

    Examples
    --------
    >>> import tailbook as tb
    >>> model = tb.BrownResnick([[0, 0], [1, 0], [0, 2]])
    >>> round(model.stdf([1, 1, 0], {"rho": 1, "alpha": 1.5}), 4)
    1.5205
    >>> stations = tb.datasets.load_irish_stations()
    >>> model = tb.BrownResnick(stations, lonlat=True, anisotropic=True, nugget=True)
    >>> model.names
    ('rho', 'alpha', 'angle', 'stretch', 'nugget')
    >>> round(model.pairs().loc[("SHA", "DUB"), "distance"])
    196
    """

    names = ("rho", "alpha")
    bounds = ((0.0, np.inf), (0.0, 2.0))
    open_at_zero = names


class Smith(_Field):
    """The Smith model: `BrownResnick` with ``alpha = 2``, and the same arguments.

    Without the options only ``rho`` is left, and storms are Gaussian bumps with standard
    deviation ``rho / sqrt(2)``.

    Examples
    --------
    >>> import tailbook as tb
    >>> tb.Smith([[0, 0], [1, 0], [0, 2]]).sample(1000, {"rho": 1}, rng=0).shape
    (1000, 3)
    """

    names = ("rho",)
    bounds = ((0.0, np.inf),)
    open_at_zero = names
