"""Whatever a subclass replaces, the package uses."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailbook as tb
from tailbook.criterion import Criterion
from tailbook.search import minimise
from tailbook.stdf import Empirical
from tailbook.testing import restrict

SITES = [[0, 0], [1, 0], [0, 2], [2, 1]]
QUICK = {"k": 50, "n_resamples": 19, "rng": 0}


class Shocks(tb.Model):
    """A common shock and two of their own: each variable gives the common one a weight."""

    d, names, bounds = 2, ["a", "b"], [(0, 1), (0, 1)]

    def stdf(self, points, params):
        return (points * params).max(axis=1) + points @ (1 - np.asarray(params))

    def sample(self, n, params, rng=None):
        shocks, params = 1 / np.random.default_rng(rng).exponential(size=(n, 3)), np.array(params)
        return np.maximum(params * shocks[:, :1], (1 - params) * shocks[:, 1:])


class Line(tb.Model):
    """The part of `Shocks` where its parameters are `place(t)`."""

    d, names, bounds = 2, ["t"], [(0, 1)]

    def __init__(self, place):
        self.place = place

    def stdf(self, points, params):
        return Shocks().stdf(points, self.place(params[None])[0])

    def sample(self, n, params, rng=None):
        return Shocks().sample(n, self.place(params[None])[0], rng)


@pytest.fixture(scope="module")
def data():
    return Shocks().sample(3000, [0.7, 0.5], rng=0)


def narrowed(cls, bounds, how):
    def before(self, *arguments):
        self.bounds = bounds
        cls.__init__(self, *arguments)

    def after(self, *arguments):
        cls.__init__(self, *arguments)
        self.bounds = bounds

    ways = {
        "class": {"bounds": bounds},
        "before": {"__init__": before},
        "after": {"__init__": after},
    }
    return type("Narrow", (cls,), ways[how])


@pytest.mark.parametrize("how", ["class", "before", "after"])
@pytest.mark.parametrize(
    ("cls", "arguments", "truth", "bounds", "name", "edge"),
    [
        (tb.Logistic, [2], [0.4], [(0.7, 1)], "theta", 0.7),
        (tb.LogisticMixture, [2, 1], [0.4, 1, 1], [(0.7, 1), (0, 1), (0, 1)], "theta", 0.7),
        (tb.Smith, [SITES], [3], [(0, 1.5)], "rho", 1.5),
        (tb.BrownResnick, [SITES], [2, 1], [(4, 9), (0, 2)], "rho", 4),
        (tb.BrownResnick, [SITES], [2, 0.6], [(0, np.inf), (1.5, 2)], "alpha", 1.5),
    ],
)
def test_narrower_bounds_hold(cls, arguments, truth, bounds, name, edge, how):
    data = cls(*arguments).sample(3000, truth, rng=0)
    model = narrowed(cls, bounds, how)(*arguments)
    fit = tb.fit(data, model, k=150)
    assert fit.params[name] == pytest.approx(edge, rel=1e-12)
    assert fit.on_boundary[name]
    with pytest.raises(ValueError, match=f"{name} must lie in"):
        model.sample(10, truth)


@pytest.mark.parametrize("how", ["class", "before", "after"])
@pytest.mark.parametrize(
    ("cls", "arguments", "p"), [(tb.MaxLinear, [2, 2], 4), (tb.MarshallOlkin, [2], 3)]
)
def test_narrower_bounds_on_shares_are_refused(data, cls, arguments, p, how):
    model = narrowed(cls, [(0.2, 1)] * p, how)(*arguments)
    with pytest.raises(ValueError, match="sums to one, so its bounds"):
        tb.fit(data, model, k=50)


@pytest.mark.parametrize(
    ("cls", "arguments"), [(Shocks, []), (tb.Logistic, [2]), (tb.MaxLinear, [2, 2])]
)
def test_own_derivatives_and_sigma_set_the_errors(data, cls, arguments):
    class Noisier(cls):
        def covariance(self, points, params):
            return 9 * super().covariance(points, params)

    class Steeper(cls):
        def jacobian(self, points, params):
            return 2 * super().jacobian(points, params)

    plain, noisier, steeper = (tb.fit(data, c(*arguments), k=50) for c in (cls, Noisier, Steeper))
    assert_allclose(noisier.stderr, 3 * plain.stderr, rtol=1e-9)
    assert_allclose(steeper.params, plain.params, atol=0.01)
    assert_allclose(steeper.stderr, plain.stderr / 2, rtol=0.1)


def test_own_sigma_sets_the_limit_law(data):
    class Noisier(tb.Logistic):
        def covariance(self, points, params):
            return 9 * super().covariance(points, params)

    plain, noisier = (
        tb.boundary_test(data, cls(2), {"theta": 0.6}, calibration="asymptotic", **QUICK)
        for cls in (tb.Logistic, Noisier)
    )
    assert_allclose(noisier.null_distribution, 9 * plain.null_distribution, atol=1e-4)


def test_a_batched_stdf_takes_the_calls_and_changes_no_result(data):
    calls = Counter()

    class Batched(Shocks):
        def stdf(self, points, params):
            calls["single"] += 1
            return super().stdf(points, params)

        def stdf_batch(self, points, thetas):
            calls.update(batches=1, rows=len(thetas))
            return (points * thetas[:, None]).max(axis=2) + (1 - thetas) @ points.T

    plain, batched = (
        tb.boundary_test(data, cls(), {"b": 0.5}, **QUICK) for cls in (Shocks, Batched)
    )
    assert_allclose(batched.null_distribution, plain.null_distribution, atol=1e-3)
    assert calls["single"] < 20  # only to check the two against each other
    assert calls["rows"] > 10 * calls["batches"]


def test_a_batched_stdf_of_the_wrong_shape_is_explained(data):
    class Transposed(Shocks):
        def stdf_batch(self, points, thetas):
            return super().stdf_batch(points, thetas).T

    with pytest.raises(ValueError, match=r"Transposed.stdf_batch must return"):
        tb.fit(data, Transposed(), k=50)


def test_a_batched_stdf_of_another_model_is_explained(data):
    class Mismatched(Shocks):
        def stdf_batch(self, points, thetas):
            return super().stdf_batch(points, thetas / 2)

    with pytest.raises(ValueError, match=r"Mismatched.stdf_batch disagrees"):
        tb.fit(data, Mismatched(), k=50)


def holding(place):
    return type("Holder", (Shocks,), {"embed_submodel": lambda self, submodel: place})()


def test_a_flat_submodel_is_the_null_that_it_fixes(data):
    def place(t):
        return np.column_stack([t, np.full(len(t), 0.5)])

    by_value = tb.boundary_test(data, Shocks(), {"b": 0.5}, **QUICK)
    flat = tb.boundary_test(data, holding({"b": 0.5}), Line(place), **QUICK)
    as_curve = tb.boundary_test(data, holding(place), Line(place), **QUICK)
    assert_allclose(flat.null_distribution, by_value.null_distribution)
    assert flat.statistic == by_value.statistic
    assert as_curve.statistic == pytest.approx(by_value.statistic, abs=1e-3)


def test_a_curved_submodel_is_fitted_along_its_curve(data):
    def place(t):
        return np.column_stack([t, t**2])

    test = tb.boundary_test(data, holding(place), Line(place), **QUICK)
    points, curve = test.fit.points, place(np.linspace(0, 1, 2001))
    misfits = (tb.empirical_stdf(data, points, 50) - Shocks().stdf_batch(points, curve)) ** 2
    expected = 50 * (misfits.sum(axis=1).min() - test.fit.objective)
    assert test.statistic == pytest.approx(expected, abs=0.01)
    assert list(test.null_fit.params.index) == ["t"]
    with pytest.raises(ValueError, match="no flat face"):
        tb.boundary_test(data, holding(place), Line(place), statistic="wald", **QUICK)
    with pytest.raises(ValueError, match="embed_submodel"):
        tb.boundary_test(data, Shocks(), Line(place), **QUICK)


def test_shares_that_sum_to_one_fit_like_the_built_in_model(data):
    class Shares(tb.Model):
        d, names, bounds = 2, ["a", "not a", "b", "not b"], [(0, 1)] * 4
        sums_to_one = [names[:2], names[2:]]

        def stdf(self, points, params):
            return (points[:, :, None] * params.reshape(2, 2)).max(axis=1).sum(axis=1)

        def sample(self, n, params, rng=None):
            return tb.MaxLinear(2, 2).sample(n, params, rng)

    own, ours = (tb.fit(data, model, k=50) for model in (Shares(), tb.MaxLinear(2, 2)))
    assert own.objective == pytest.approx(ours.objective, rel=1e-3)
    assert_allclose(own.params.to_numpy().reshape(2, 2).sum(axis=1), 1)
    assert_allclose(np.sort(own.stderr), np.sort(ours.stderr), rtol=0.05)
    with pytest.raises(ValueError, match="must sum to one"):
        Shares().check_params([0.5, 0.5, 0.5, 0.6])


def squared(cls):
    class Squared(cls):
        def loadings_batch(self, thetas):
            loadings = super().loadings_batch(thetas) ** 2
            return loadings / loadings.sum(axis=2, keepdims=True)

    return Squared


@pytest.mark.parametrize(
    ("cls", "arguments"),
    [(tb.MaxLinear, [2, 2]), (tb.MarshallOlkin, [2]), (tb.LogisticMixture, [2, 2])],
)
def test_own_loadings_describe_the_same_family_and_reach_the_same_fit(eu_stocks, cls, arguments):
    plain, own = (tb.fit(eu_stocks, c(*arguments), 60) for c in (cls, squared(cls)))
    assert own.objective == pytest.approx(own.residuals @ own.residuals)
    assert own.objective == pytest.approx(plain.objective, rel=0.005)
    assert_allclose(np.sort(own.loadings), np.sort(plain.loadings), atol=0.02)
    basis = own.model.parameter_space().directions(theta := own.params.to_numpy())[0]
    change = own.model.stdf([1, 0.7], theta + 1e-7 * basis[:, 0]) - own.stdf([1, 0.7])
    assert own.model.jacobian([1, 0.7], theta) @ basis[:, 0] == pytest.approx(
        change / 1e-7, abs=1e-4
    )


@pytest.mark.filterwarnings("ignore::tailbook.exceptions.TailbookWarning")
@pytest.mark.parametrize("as_mixin", [False, True])
@pytest.mark.parametrize(
    "hook", ["restart_batch", "jacobian_batch", "jacobian", "fast_expansion", "starting_values"]
)
@pytest.mark.parametrize(
    ("cls", "arguments", "null"),
    [
        (tb.MaxLinear, [2, 3], {"b1_3": 0, "b2_3": 0}),
        (tb.LogisticMixture, [2, 2], {"theta": 0}),
        (tb.Smith, [[0, 1]], None),
    ],
)
def test_no_shortcut_passes_by_a_hook(data, cls, arguments, null, hook, as_mixin):
    calls = []

    def counted(self, *given):
        calls.append(given)
        return getattr(cls, hook)(self, *given)

    bases = (type("Mixin", (), {hook: counted}), cls) if as_mixin else (cls,)
    model = type("Own", bases, {} if as_mixin else {hook: counted})(*arguments)
    free = Criterion(model, Empirical(tb.Logistic(2).default_points()[::5]))
    criterion = free if null is None else restrict(free, null, [], [])
    calls.clear()
    minimise(criterion, tb.empirical_stdf(data, free.points, 50)[None])
    assert calls


def test_a_fit_that_the_models_own_check_refuses_is_not_returned(data):
    class Weak(tb.Logistic):
        def check_params(self, params):
            theta = super().check_params(params)
            if 0.5 < theta[0] < 0.9:
                raise ValueError("theta is in the forbidden band.")
            return theta

    with pytest.raises(ValueError, match="Weak.check_params refuses the best fit.*forbidden band"):
        tb.fit(data, Weak(2), 50)


def test_search_bounds_belong_to_one_model(data):
    before = tb.fit(data, tb.Logistic(2), 50).params["theta"]
    own, built_in = Line(None), tb.Logistic(2)
    own.search_bounds["t"], built_in.search_bounds["theta"] = (0.8, 1), (0.9, 1)
    assert Line(None).search_bounds == tb.Model.search_bounds == {}
    assert tb.fit(data, tb.Logistic(2), 50).params["theta"] == before < 0.9
    with pytest.warns(tb.exceptions.FitWarning, match="stopped at its limit"):
        assert tb.fit(data, built_in, 50).params["theta"] == 0.9


def test_a_hook_can_return_a_space_of_its_own(data):
    class Pinned(Shocks):
        def parameter_space(self):
            return tb.Space(lower=[0, 0.5], upper=[1, 0.5])

    null_fit = tb.boundary_test(data, Shocks(), {"b": 0.5}, **QUICK).null_fit
    assert_allclose(tb.fit(data, Pinned(), 50).params, null_fit.params, atol=1e-5)
    with pytest.raises(ValueError, match="lower <= upper"):
        tb.Space([0, 1], [1, 0])
