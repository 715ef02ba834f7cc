"""What is timed. Each case prepares its data and returns the call to time.

A file cases_TOPIC.py beside this one adds the entries of its own CASES.
"""

import warnings
from collections.abc import Callable
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import tailbook as tb
from tailbook.exceptions import DataWarning

warnings.simplefilter("ignore", DataWarning)  # the stock data are clustered
warnings.filterwarnings("ignore", "This will be slow")

Job = Callable[[], object]
MODEL_3 = [[0, 0.6, 0.4], [0.8, 0, 0.2]]


def stock_losses() -> pd.DataFrame:
    try:
        return tb.log_losses(tb.datasets.load_dax_cac40())
    except FileNotFoundError:
        return tb.log_losses(tb.datasets.load_eu_stocks()[["DAX", "CAC"]])


def three_factors() -> Job:
    losses = stock_losses()
    return lambda: tb.fit(losses, tb.MaxLinear(2, 3), k=40).stderr


def nelder_mead() -> Job:
    losses, points = stock_losses(), tb.MaxLinear(2, 3).default_points()

    def job() -> float:
        estimates = tb.empirical_stdf(losses, points, k=40)

        def objective(free: np.ndarray) -> float:
            loadings = np.c_[free.reshape(2, 2), 1 - free.reshape(2, 2).sum(axis=1)]
            fitted = (points[:, :, None] * loadings).max(axis=1).sum(axis=1)
            return np.inf if loadings.min() < 0 else ((estimates - fitted) ** 2).sum()

        return minimize(objective, [0.5, 0.3, 0.2, 0.3], method="Nelder-Mead").fun

    return job


def sigma_at_16_sites() -> Job:
    model = tb.BrownResnick(list(np.ndindex(4, 4)))
    return lambda: model.covariance(model.default_points(), [1, 2])


def ten_variables(n: int, k: int, coarse: bool) -> Job:
    model, points = tb.MaxLinear(10, 2), np.zeros((180, 10))
    data = model.sample(n, np.random.default_rng(0).dirichlet([1, 1], 10), rng=0)
    grid = product(combinations(range(10), 2), product([0.5, 1], repeat=2))
    for point, (pair, values) in zip(points, grid, strict=True):
        point[list(pair)] = values
    return lambda: tb.fit(data, model, k, points=points if coarse else None).stderr


def bootstrap(factors: int, null: tb.Model) -> Job:
    losses = stock_losses()
    return lambda: tb.boundary_test(losses, tb.MaxLinear(2, factors), null, k=40, rng=0)


def hundred_sites() -> Job:
    model = tb.BrownResnick(list(np.ndindex(10, 10)))
    data = model.sample(5000, [3, 1.2], rng=0)
    return lambda: tb.fit(data, model, k=100).stderr


def study(n: int = 5000, side: int = 12, replications: int = 100) -> Job:
    axis = np.linspace(0.01, 1, side)
    return lambda: tb.run_study(
        tb.MaxLinear(2, 3), MODEL_3, n=n, k=[25, 50, 75, 100], points=list(product(axis, axis)),
        null=tb.MarshallOlkin(2), replications=replications, rng=0, n_jobs=1, progress=False,
    )  # fmt: skip


def plain_fit(n: int = 5000, side: int = 12) -> Job:
    model, axis = tb.MaxLinear(2, 3), np.linspace(0.01, 1, side)
    data, points = model.sample(n, MODEL_3, rng=0), list(product(axis, axis))
    return lambda: tb.fit(data, model, k=50, points=points).stderr


# name: (the case, its target in seconds)
CASES: dict[str, tuple[Callable[[], Job], float | None]] = {
    "three factors with errors, stock data": (three_factors, 0.1),
    "baseline: Nelder-Mead, one start, no errors": (nelder_mead, None),
    "Brown-Resnick Sigma, d = 16": (sigma_at_16_sites, 0.1),
    "two factors with errors, d = 10, 180 points": (lambda: ten_variables(5000, 100, True), 1),
    "bootstrap of Marshall-Olkin, 999 resamples": (lambda: bootstrap(3, tb.MarshallOlkin(2)), 15),
    "bootstrap of 3 against 4 factors, 999": (lambda: bootstrap(4, tb.MaxLinear(2, 3)), 15),
    "two factors with errors, 1,000,000 x 10": (lambda: ten_variables(10**6, 1000, False), 5),
    "Brown-Resnick with errors, 100 sites": (hundred_sites, 30),
    "fit with errors: n = 5000, q = 144": (plain_fit, None),
    "fit with errors: ten times n": (lambda: plain_fit(n=50_000), None),
    "fit with errors: ten times q": (lambda: plain_fit(side=38), None),
    "study: n = 5000, q = 144, 100 replications": (study, None),
    "study: ten times n": (lambda: study(n=50_000), None),
    "study: ten times q": (lambda: study(side=38), None),
    "study: ten times the replications": (lambda: study(replications=1000), None),
}
