"""Compare the default fit of a reader's model with the best of 100 random starts.

The models are max-linear on random graphs, as in the chapter "Your own model". Run it as
``python tests/benchmarks/graph_quality.py FIRST LAST`` for the graphs with those numbers. The
search's constants were set on graphs 0 to 59.
"""

import sys
import time
from itertools import combinations

import numpy as np
from joblib import Parallel, delayed

import tailbook as tb
from tailbook.criterion import Criterion
from tailbook.numerics.descent import Effort, descend
from tailbook.search import expansion, minimise
from tailbook.stdf import Empirical


class Graph(tb.Model):
    """An edge's parameter is its surplus over other paths or, less wisely, its plain weight."""

    def __init__(self, d, edges, surplus=True, upper=5):
        self.d, self.edges, self.surplus = d, sorted(edges, key=lambda e: (e[1], -e[0])), surplus
        self.names = [f"e{i}_{j}" for i, j in self.edges]
        self.bounds = [(0, upper)] * len(edges)

    def loadings(self, thetas):
        gain = np.repeat(np.eye(self.d)[..., None], len(thetas), axis=2)
        for (i, j), value in zip(self.edges, thetas.T, strict=True):
            gain[j] = np.maximum(gain[j], (self.surplus * gain[j, i] + value) * gain[i])
        return gain / gain.sum(axis=1, keepdims=True)

    def stdf_batch(self, points, thetas):
        loadings, rows = self.loadings(thetas), np.arange(len(points))
        columns = np.argsort(-points, axis=1)[:, : np.count_nonzero(points, axis=1).max()]
        terms = 0
        for j in columns.T:
            terms = np.maximum(terms, loadings[j] * points[rows, j, None, None])
        return terms.sum(axis=1).T

    def stdf(self, points, params):
        return self.stdf_batch(np.asarray(points), np.asarray(params)[None])[0]

    def sample(self, n, params, rng=None):
        shocks = 1 / np.random.default_rng(rng).exponential(size=(n, 1, self.d))
        return (self.loadings(np.asarray(params)[None])[..., 0] * shocks).max(axis=2)


def random_edges(d, extra, rng):
    tree = [(int(rng.integers(max(0, j - 3), j)), j) for j in range(1, d)]
    others = [pair for pair in combinations(range(d), 2) if pair not in tree]
    return tree + [others[m] for m in rng.permutation(len(others))[:extra]]


def problem(number):
    """A model, points and estimates. Two times in three, the data come from another model."""
    rng = np.random.default_rng(number)
    d = rng.choice([4, 5, 6, 8, 10])
    edges = random_edges(d, rng.integers(1, 7), rng)
    model = Graph(d, edges, surplus=number % 4 > 0, upper=rng.choice([2, 5, 5]))
    if number % 3 == 2:
        data = tb.MaxLinear(d, 4).sample(5000, rng.dirichlet(np.ones(4), d), rng)
    else:
        source = Graph(d, random_edges(d, 2, rng) if number % 3 else edges[: d + 1])
        data = source.sample(5000, rng.uniform(0.3, 1.5, len(source.edges)), rng)
    points = model.default_points()
    if d < 10 or number % 5:  # five directions on each pair
        directions = [(1, 0.2), (1, 0.5), (1, 1), (0.5, 1), (0.2, 1)]
        points = np.vstack([directions @ np.eye(d)[[i, j]] for i, j in combinations(range(d), 2)])
    return model, points, tb.empirical_stdf(data, points, rng.choice([50, 100, 200]))[None]


def best_of_100(model, points, estimates):
    space = model.parameter_space()
    starts = np.random.default_rng(1).uniform(space.lower, space.upper, (1, 100, len(space.lower)))
    expand = expansion(Criterion(model, Empirical(points)), None, estimates)
    return descend(expand, starts, np.arange(1), space, Effort(60, 1e-6)).objectives.min()


def compare(number):
    model, points, estimates = problem(number)
    start = time.process_time()
    try:
        criterion = Criterion(model, Empirical(points))
    except ValueError:  # with plain weights, other paths can hide an edge altogether
        return -1, 0, 0
    ours = minimise(criterion, estimates)
    middle = time.process_time()
    excess = ours.objectives[0] / best_of_100(model, points, estimates) - 1
    cost = (middle - start) / (time.process_time() - middle)
    return model.surplus, excess, cost


def main(first=1000, last=1099):
    results = np.array(Parallel(-1)(map(delayed(compare), range(first, last + 1))))
    print(f"{(results[:, 0] < 0).sum()} models were refused as not identified.")
    print("parameters  graphs  over 0.5% above  below  largest excess  relative cost")
    for surplus, name in enumerate(["weights", "surpluses"]):
        _, excess, cost = results[results[:, 0] == surplus].T
        print(
            f"{name:10}{len(excess):8}{(excess > 0.005).sum():17}{(excess < -0.005).sum():7}"
            f"{excess.max():16.2%}{np.median(cost):15.2f}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
