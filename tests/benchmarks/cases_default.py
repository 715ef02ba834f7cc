"""Calls that leave k out, each followed by its baseline: the same call with a given k."""

import warnings
from functools import partial

import numpy as np
from cases import Job

import tailbook as tb
from tailbook.exceptions import BoundaryWarning, FitWarning

for kind in (BoundaryWarning, FitWarning):  # the sectors are not max-linear
    warnings.simplefilter("ignore", kind)


def sectors(seed: int = 0) -> np.ndarray:
    """Student data in six variables: correlation 0.8 within three pairs, and 0.35 between them."""
    rng = np.random.default_rng(seed)
    correlation = 0.35 + 0.45 * np.kron(np.eye(3), np.ones((2, 2))) + 0.2 * np.eye(6)
    normal = rng.multivariate_normal(np.zeros(6), correlation, 8000, method="cholesky")
    return normal / np.sqrt(rng.chisquare(3, (8000, 1)) / 3)


def printed_fit(model: tb.Model, params: list[float], k: int | str = "auto") -> Job:
    data = model.sample(5000, params, rng=0)
    return lambda: str(tb.fit(data, model, k))


def readme_test(k: int | str = "auto") -> Job:
    losses = tb.log_losses(tb.datasets.load_eu_stocks()[["DAX", "CAC"]])
    model, null = tb.MaxLinear(2, 3), tb.MarshallOlkin(2)
    return lambda: str(tb.boundary_test(losses, model, null, k, clustering="auto", rng=0))


def fourth_factor(k: int | str = "auto") -> Job:
    data, model, null = sectors(), tb.MaxLinear(6, 4), tb.MaxLinear(6, 3)
    return lambda: tb.boundary_test(data, model, null, k, n_resamples=99, rng=0)


def updating(k: int | str = "auto") -> Job:
    losses = tb.log_losses(tb.datasets.load_eu_stocks())
    return lambda: str(tb.fit(losses, tb.Logistic(4), k, weights="updating"))


def selection() -> Job:
    data = sectors()
    return lambda: tb.select_factors(data, rng=0)


# name: (the case, its target in seconds, the baseline's k, the baseline's target)
_PAIRS = {
    "logistic, 20 columns": (partial(printed_fit, tb.Logistic(20), [0.5]), 0.7, 100, None),
    "logistic, 100 columns": (partial(printed_fit, tb.Logistic(100), [0.5]), 10, 100, None),
    "Brown-Resnick, 100 sites": (
        partial(printed_fit, tb.BrownResnick(list(np.ndindex(10, 10))), [3, 1.2]), 2, 100, None,
    ),
    "the README's test": (readme_test, 1, 40, None),
    "3 against 4 factors, sectors": (fourth_factor, 4, 100, None),
    "updating, four indices": (updating, 10, 40, 4),
}  # fmt: skip
CASES = {}
for name, (case, target, k, baseline_target) in _PAIRS.items():
    CASES[f"default: {name}"] = case, target
    CASES[f"   k = {k}: {name}"] = partial(case, k), baseline_target
CASES["default: select_factors, sectors"] = selection, 120
