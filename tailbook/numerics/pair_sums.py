"""The least-squares criterion of a max-linear model, at a cost that ignores the points."""

import numpy as np

from . import TINY, Array
from .algebra import dot, times
from .counting import support


class PairSums:
    """The max-linear expansion for identity weights and points on pairs, from running sums.

    Sort the points of a pair (i, j) by their angle. A factor takes its maximum from variable i
    up to some angle and from j after it, so each sum over the points that Gauss-Newton needs
    is a partial sum, and a step costs the same however many points there are.
    """

    def __init__(self, points: Array, estimates: Array) -> None:
        self.d = points.shape[1]
        paired = np.count_nonzero(points, axis=1) == 2
        on_axes = estimates[:, ~paired] - points[~paired].sum(axis=1)
        points, estimates = points[paired], estimates[:, paired]
        self.constant = dot(estimates, estimates) + dot(on_axes, on_axes)

        columns, coordinates = support(points)
        x, y = coordinates.T
        pairs, pair = np.unique(columns @ [self.d, 1], return_inverse=True)
        self.first, self.second = np.divmod(pairs, self.d)
        # For each variable: where it stands among the firsts and seconds, and the pairs it leads.
        members = np.append(self.first, self.second)
        ends = self.first.searchsorted(range(self.d + 1))
        self.pairs_of = [
            (np.flatnonzero(members == i), slice(*ends[i : i + 2])) for i in range(self.d)
        ]
        self.angles, angle = np.unique((y / (x + y)).round(12), return_inverse=True)
        self.width = len(self.angles) + 1

        def running(terms: Array) -> Array:
            sums = np.zeros((len(pairs), self.width, *terms.shape[:-1]))
            np.add.at(sums, (pair, angle + 1), terms.T)
            return sums.cumsum(axis=1)

        xx, xy, yy, xl, yl = map(running, (x * x, x * y, y * y, x * estimates, y * estimates))
        self.xx, self.xy, self.yy = xx.ravel(), xy.ravel(), (yy[:, -1:] - yy).ravel()
        self.xl, self.yl = (t.transpose(2, 0, 1).ravel() for t in (xl, yl[:, -1:] - yl))

    def __call__(self, thetas: Array, samples: Array) -> tuple[Array, Array, Array]:
        # The batch is the last axis here, so that NumPy's inner loops are long.
        count, p = thetas.shape
        loadings = thetas.T.reshape(self.d, -1, count)
        r = loadings.shape[1]
        first, second = loadings[self.first], loadings[self.second]
        cells = self.angles.searchsorted(first / (first + second + TINY**2), "right")
        cells += self.width * np.arange(len(first))[:, None, None]
        xx, xy, yy = self.xx.take(cells), self.xy.take(cells), self.yy.take(cells)
        cells += samples * len(self.xx)
        xl, yl = self.xl.take(cells), self.yl.take(cells)

        gram, cross = np.zeros((self.d, r, self.d, r, count)), np.zeros((self.d, r, count))
        squares, products = np.concatenate([xx, yy]), np.concatenate([xl, yl])
        for i, (own, leads) in enumerate(self.pairs_of):
            mine, j = squares[own], self.second[leads]
            np.minimum(mine[:, :, None], mine[:, None]).sum(axis=0, out=gram[i, :, i])
            products[own].sum(axis=0, out=cross[i])
            if len(j):
                between = np.maximum(xy[leads, :, None], xy[leads, None])
                between -= xy[leads, None]
                gram[i, :, j], gram[j, :, i] = between, between.swapaxes(1, 2)
        curvature, linear = gram.reshape(p, p, count).T, cross.reshape(p, count).T
        slope = linear - times(curvature, thetas)
        return self.constant[samples] - dot(linear + slope, thetas), slope, curvature
