import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear, minimize

import tailbook as tb
from tailbook.criterion import Criterion
from tailbook.exceptions import TailbookWarning
from tailbook.numerics.algebra import minimise_quadratic
from tailbook.numerics.descent import Effort, descend, differentiate, gauss_newton
from tailbook.numerics.pair_sums import PairSums
from tailbook.search import minimise
from tailbook.stdf import Empirical

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(2, 4), st.integers(1, 4))
def test_running_sums_equal_sums_over_the_points(seed, d, r):
    rng = np.random.default_rng(seed)
    model = tb.MaxLinear(d, r)
    points = np.vstack([rng.permutation(model.default_points())[:100], np.eye(d)])
    estimates = rng.uniform(size=(2, len(points)))
    theta = rng.dirichlet(np.ones(r), d).ravel() if r > 1 else np.ones(d)
    value, slope, curvature = PairSums(points, estimates)(theta[None], np.array([1]))
    residuals = estimates[1] - model.stdf(points, theta)
    assert value[0] == pytest.approx(residuals @ residuals)
    if r > 1:  # one factor puts kinks on the grid, where either subgradient will do
        basis = model.parameter_space().directions(theta)[0]
        design = model.jacobian(points, theta) @ basis
        assert_allclose(slope[0] @ basis, residuals @ design, atol=1e-9)
        assert_allclose(basis.T @ curvature[0] @ basis, design.T @ design, atol=1e-9)


@given(seeds)
def test_descent_on_a_quadratic_agrees_with_slsqp(seed):
    rng = np.random.default_rng(seed)
    space = tb.MaxLinear(2, 3).parameter_space().fix(np.array([np.nan] * 5 + [0.2]))
    design, target, start = rng.normal(size=(9, 6)), 3 * rng.normal(size=9), space.scatter(1)
    expand = gauss_newton(lambda thetas, _: (target - thetas @ design.T, design[None]), 54)
    ours = descend(expand, start[None], np.arange(1), space, Effort(5, 1e-13))
    theirs = minimize(
        lambda x: ((target - design @ x) ** 2).sum(),
        start[0],
        bounds=list(zip(space.lower, space.upper, strict=True)),
        constraints={"type": "eq", "fun": lambda x: space.groups @ x - 1},
        tol=1e-13,
    )
    assert ours.converged.all()
    assert_allclose(ours.thetas[0], theirs.x, atol=1e-5)


@given(seeds, st.sampled_from([3, 9]))
def test_quadratic_programmes_agree_with_bounded_least_squares_in_any_batch(seed, rows):
    rng = np.random.default_rng(seed)
    roots, slopes = rng.normal(size=(200, rows, 6)), 3 * rng.normal(size=(200, 6))
    curvatures = roots.swapaxes(1, 2) @ roots + 1e-6 * np.eye(6)
    lower, upper = -rng.choice([0, 0.5], (200, 6)), rng.choice([0.1, 1], (200, 6))
    problems = curvatures, slopes, lower, upper
    together, settled = minimise_quadratic(*problems, 100)
    apart = minimise_quadratic(*(stack[:20] for stack in problems), 100)[0]
    assert settled.all()
    assert_allclose(together[:20], apart, atol=1e-6)
    root = np.linalg.cholesky(curvatures[0])
    theirs = lsq_linear(
        root.T, np.linalg.solve(root, slopes[0]), (lower[0], upper[0]), "bvls", tol=1e-15
    )
    assert_allclose(together[0], theirs.x, atol=1e-5)


def test_starts_that_run_in_heats_keep_their_order():
    model = tb.MaxLinear(2, 2)
    space, points = model.parameter_space(), model.default_points()
    expand = PairSums(points, model.stdf_batch(points, space.scatter(2)))
    starts, effort = np.tile(space.scatter(5000), (2, 1, 1)), Effort(1, 0)
    many = descend(expand, starts, np.arange(2), space, effort).thetas.reshape(starts.shape)
    few = descend(expand, starts[:, -100:], np.arange(2), space, effort).thetas
    assert_allclose(many[:, -100:].reshape(few.shape), few, atol=1e-4)


def test_a_race_drops_laggards_but_ends_where_the_best_start_does():
    model = tb.MaxLinear(2, 2)
    space, points = model.parameter_space(), model.default_points()
    sums, steps = PairSums(points, model.stdf(points, [[0.8, 0.2], [0.3, 0.7]])[None]), []

    def expand(thetas, samples):
        steps[-1] += len(thetas)
        return sums(thetas, samples)

    for survival in (1, 0.5):
        steps.append(0)
        effort = Effort(50, 1e-9, survival)
        ends = descend(expand, space.scatter(40)[None], np.arange(1), space, effort)
        assert ends.objectives.min() == pytest.approx(0, abs=1e-9)
    assert steps[1] < 0.8 * steps[0]


@pytest.mark.parametrize("residue", [0, 1e-90, 1e-32, 1e-24, 1e-16])
def test_descent_copes_with_loadings_that_the_points_hardly_see(residue):
    rng, space = np.random.default_rng(0), tb.MaxLinear(2, 5).parameter_space()
    design = rng.normal(size=(200, 12, 10))
    design[:, :, [6, 8]] = np.sqrt(residue) * design[:, :, :1]
    truth, starts = rng.dirichlet(np.ones(5), (2, 200, 2)).reshape(2, 200, 10)

    def linearise(thetas, samples):
        return np.einsum("nqp,np->nq", design[samples], truth[samples] - thetas), design[samples]

    found = descend(
        gauss_newton(linearise, 120), starts[:, None], np.arange(200), space, Effort(50, 1e-9)
    )
    assert found.converged.all()
    seen = [0, 1, 2, 3, 4, 5, 7, 9]
    assert_allclose(found.thetas[:, seen], truth[:, seen], atol=1e-6)


@pytest.mark.filterwarnings("ignore::tailbook.exceptions.FitWarning")
@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("r", [2, 3, 4])
@pytest.mark.parametrize("source", ["logistic", "max-linear"])
def test_the_default_fit_rivals_400_random_starts(d, r, source):
    rng, model = np.random.default_rng([d, r]), tb.MaxLinear(d, r)
    if source == "logistic":
        data = tb.Logistic(d).sample(5000, [0.5], rng)
    else:
        data = tb.MaxLinear(d, 3).sample(5000, rng.dirichlet(np.ones(3), d), rng)
    fit = tb.fit(data, model, k=50)
    estimates = tb.empirical_stdf(data, fit.points, k=50)
    starts = rng.dirichlet(np.ones(r), (400, d)).reshape(1, 400, -1)
    expand = PairSums(fit.points, estimates[None])
    best = descend(expand, starts, np.arange(1), model.parameter_space(), Effort(60, 1e-7)).lowest(
        400
    )
    assert fit.objective <= 1.005 * best.objectives[0]

    def objective(weights):
        loadings = np.abs(weights).reshape(d, r, 1) + 1e-300
        terms = loadings / loadings.sum(axis=1, keepdims=True) * fit.points.T[:, None]
        return ((terms.max(axis=0).sum(axis=0) - estimates) ** 2).sum()

    assert objective(fit.params.to_numpy()) == pytest.approx(fit.objective)
    polished = minimize(objective, best.thetas[0], method="Nelder-Mead")
    assert fit.objective <= 1.005 * polished.fun


def test_two_factors_in_five_variables_are_not_left_swapped():
    data = tb.Logistic(5).sample(3000, [0.65], rng=116)
    first = np.array([0.864, 0.157, 0.57, 0, 0.364])
    plain, helped = (
        tb.fit(data, tb.MaxLinear(5, 2), 50, start=start)
        for start in (None, np.c_[first, 1 - first])
    )
    assert plain.objective <= 1.005 * helped.objective


@pytest.mark.parametrize(("d", "r"), [(5, 2), (6, 2), (5, 3)])
def test_the_search_seldom_misses_among_many_variables(d, r):
    quality = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "search_quality.py"))
    rng, model = np.random.default_rng([d, r]), tb.MaxLinear(d, r)
    estimates = np.array([quality["random_estimate"](d, 4 * i, rng) for i in range(20)])
    criterion = Criterion(model, Empirical(model.default_points()))
    best = quality["best_of_random_starts"](criterion, estimates, rng, 200)
    assert (minimise(criterion, estimates).objectives > 1.005 * best).sum() <= 2


@pytest.mark.parametrize(
    ("model", "points"),
    [(tb.MaxLinear(30, 10), None), (tb.Logistic(2), np.random.default_rng(0).random((2500, 2)))],
    ids=["loadings", "points"],
)
def test_a_slow_fit_says_so_before_it_starts(model, points):
    data = tb.Logistic(model.d).sample(1000, [0.5], rng=0)
    with warnings.catch_warnings(action="error"), pytest.raises(TailbookWarning, match="be slow"):
        tb.fit(data, model, 50, points=points)


class Shocks(tb.Model):
    """A reader's model that checks its parameters, which sum to one."""

    d, names, bounds, sums_to_one = 2, ["own", "common"], [(0, 1)] * 2, [["own", "common"]]

    def stdf(self, points, params):
        own, common = self.check_params(params)
        return own * np.sum(points, axis=-1) + common * np.max(points, axis=-1)

    def sample(self, n, params, rng=None):
        own, common = self.check_params(params)
        shocks = 1 / np.random.default_rng(rng).exponential(size=(n, 3))
        return np.maximum(own * shocks[:, :2], common * shocks[:, 2:])


class ShocksWithoutMoves(Shocks):
    def restart_batch(self, thetas, space, rng):
        return np.empty((len(thetas), 0, 2))


@pytest.mark.parametrize("model", [Shocks(), ShocksWithoutMoves()])
def test_a_readers_shares_are_fitted_as_by_linear_regression(model):
    data, points = model.sample(3000, [0.4, 0.6], rng=0), model.default_points()
    overlap = points.min(axis=1)
    common = overlap @ (points.sum(axis=1) - tb.empirical_stdf(data, points, 50))
    assert tb.fit(data, model, 50).params["common"] == pytest.approx(common / (overlap @ overlap))


def test_a_descent_steps_back_from_where_the_model_is_nan():
    def linearise(thetas, _):
        values = np.where(thetas < 3, np.exp(thetas), np.nan)
        return np.e - values, values[..., None]

    starts, space = np.array([[[4.0], [-2.0]]]), tb.Space([-5], [20])
    ends = descend(gauss_newton(linearise, 1), starts, np.arange(1), space, Effort(200, 1e-12))
    assert ends.lowest(2).thetas.item() == pytest.approx(1)


def test_differences_are_right_outside_the_bounds_of_the_search():
    slopes = differentiate(np.square, np.array([[10.0], [-4.0]]), tb.Space([0], [5]))
    assert_allclose(slopes.ravel(), [20, -8], rtol=1e-5)
