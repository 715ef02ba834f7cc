"""The madogram and the integrated estimator."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import tailbook as tb
from tailbook.estimate import Estimate
from tailbook.stdf import Integrated, Madogram

# The ranks of 600 rows that this package simulated on a 3 by 3 grid.
RANKS = pd.read_csv(Path(__file__).with_name("field-ranks.csv"))
GRID = list(np.ndindex(3, 3))
# From R's tailDepFun 1.0.1 at k = 60, on the 20 pairs of neighbours, with identity weights:
# the integrated estimator, and the least-squares fits and M-estimates of Brown-Resnick.
INTEGRALS = [
    0.78904398, 0.77079745, 0.82123264, 0.75294097, 0.75384606, 0.72903125, 0.78197106,
    0.7478044, 0.74621065, 0.76761574, 0.75364005, 0.80342593, 0.76614583, 0.76328241,
    0.72804282, 0.79122801, 0.75157523, 0.73289931, 0.76849074, 0.76045139,
]  # fmt: skip
FITS = [
    ("empirical", {"alpha": 0.93464141, "rho": 1.89583431}),
    (
        "empirical",
        {"alpha": 1.11451078, "rho": 2.61889929, "angle": 0.57216149, "stretch": 1.95071178},
    ),
    ("integrated", {"alpha": 0.91007222, "rho": 2.01380377}),
    (
        "integrated",
        {"alpha": 1.03134163, "rho": 3.06196753, "angle": 0.49385844, "stretch": 2.17416148},
    ),
]


@pytest.mark.parametrize(("estimator", "expected"), FITS)
def test_fits_agree_with_taildepfun(estimator, expected):
    model = tb.BrownResnick(GRID, anisotropic="angle" in expected)
    fit = tb.fit(RANKS, model, 60, estimator=estimator)
    assert fit.params.to_dict() == pytest.approx(expected, rel=1e-3)


def test_integrals_agree_with_taildepfun():
    estimator = Integrated(tb.Smith(GRID).default_points())
    assert_allclose(Estimate(RANKS.to_numpy(float), estimator, 60).values, INTEGRALS, atol=1e-7)


@pytest.mark.parametrize(
    ("model", "params", "error"),
    [(tb.Smith([0, 1]), [2.0], 1e-6), (tb.MaxLinear(2, 2), [0.8, 0.2, 0.3, 0.7], 3e-4)],
)
def test_the_quadrature_is_the_double_integral(model, params, error):
    point, u = np.array([[0.6, 1.0]]), np.linspace(0, 1, 401)
    values = model.stdf(np.stack(np.meshgrid(u, u), -1).reshape(-1, 2) * point, params)
    expected = integrate.simpson(integrate.simpson(values.reshape(401, 401), x=u), x=u)
    estimator = Integrated(point)
    found = estimator.aim(model.stdf(estimator.nodes, params)[None])
    assert found.item() == pytest.approx(expected, abs=error)


def test_the_integrated_estimator_refuses_triples():
    with pytest.raises(ValueError, match="works on pairs"):
        tb.fit(RANKS, tb.Smith(GRID), 60, estimator="integrated", points=np.ones(9))


@given(seed=st.integers(0, 10**6), n=st.integers(3, 40))
def test_on_a_pair_the_madogram_is_the_classical_one(seed, n):
    data = np.random.default_rng(seed).integers(15, size=(n, 2)).astype(float)
    first, second = stats.rankdata(data, axis=0).T / (n + 1)
    nu = np.abs(first - second).mean() / 2
    points = np.array([[1, 1], [3, 3], [0, 0.3], [0, 0]])
    pair = (1 + 2 * nu) / (1 - 2 * nu)
    assert_allclose(Estimate(data, Madogram(points), n).values, [pair, 3 * pair, 0.3, 0])


def test_the_madogram_finds_l_at_any_point():
    model, points = tb.Logistic(3), np.array([[1, 1, 1], [0.2, 1, 0], [2, 0.5, 1]])
    record = Estimate(model.sample(40_000, [0.6], rng=0), Madogram(points), 40_000)
    assert_allclose(record.values, model.stdf(points, [0.6]), rtol=0.015)


@pytest.mark.parametrize(
    "options", [{"estimator": "madogram"}, {"estimator": "integrated", "k": 40}]
)
def test_standard_errors_are_the_spread_of_the_estimates(options):
    model, n = tb.Logistic(3), 400
    study = tb.run_study(
        model, [0.5], n=n, replications=300, rng=0, n_jobs=1, progress=False,
        points=1 - np.eye(3), **options,
    )  # fmt: skip
    fit = tb.fit(model.sample(n, [0.5], rng=0), model, points=1 - np.eye(3), **options)
    assert fit.stderr["theta"] == pytest.approx(study["theta"].std(), rel=0.25)
