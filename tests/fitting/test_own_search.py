"""The search for a model that a reader wrote."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import tailbook as tb
from tailbook.criterion import Criterion
from tailbook.search import minimise
from tailbook.stdf import Empirical

graphs = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "graph_quality.py"))
Graph = graphs["Graph"]


class Needle(tb.Model):
    """A common shock whose weight is 0.2 everywhere but in a dent too narrow to stumble on."""

    d, names, bounds = 2, ["place"], [(0, 1)]

    def weight(self, place):
        return 0.2 + 0.01 * place + 0.6 * np.exp(-(((place - 0.123456) / 1e-5) ** 2))

    def stdf(self, points, params):
        return points.sum(axis=1) - self.weight(params[0]) * points.min(axis=1)

    def sample(self, n, params, rng=None):
        weight = self.weight(params[0])
        return tb.MaxLinear(2, 3).sample(n, [[weight, 1 - weight, 0], [weight, 0, 1 - weight]], rng)


@pytest.mark.parametrize("number", [1, 22, 33, 40, 43, 46])  # four starts alone miss these
def test_the_default_search_rivals_100_random_starts(number):
    _, excess, _ = graphs["compare"](number)
    assert excess < 0.005


def test_a_small_model_gets_a_small_search():
    small, large = Graph(3, [(0, 1), (1, 2)]), Graph(5, [(0, j) for j in range(1, 5)])
    assert (small.n_starts, large.n_starts) == (4, 8)
    rng = np.random.default_rng(0)
    assert small.restart_batch(np.ones((1, 2)), small.parameter_space(), rng).shape == (1, 3, 2)


@pytest.mark.parametrize("bounds", [(0, np.inf), (-np.inf, 3), (-np.inf, np.inf), (-2, 2)])
def test_the_search_copes_with_any_bounds(bounds):
    class Smooth(Graph):
        def loadings(self, thetas):
            return super().loadings(1 + np.arctan(thetas) / 2)

    edges, truth = [(0, 1), (0, 2), (2, 3)], np.array([[0.2, 1.5, 0.7]])
    model = Smooth(4, edges)
    model.bounds = [bounds] * 3
    criterion = Criterion(model, Empirical(model.default_points()[::7]))
    found = minimise(criterion, criterion.L(truth))
    np.testing.assert_allclose(found.thetas, truth, atol=1e-4)


def test_a_start_reaches_a_minimum_that_the_search_cannot_find():
    data, hint = Needle().sample(3000, [0.12345], rng=0), {"place": 0.12345}
    blind = tb.fit(data, Needle(), k=100)
    helped = tb.fit(data, Needle(), k=100, start=hint)
    test = tb.boundary_test(data, Needle(), {"place": 0.5}, 100, start=hint, n_resamples=1, rng=0)
    assert helped.objective < blind.objective / 5
    assert helped.params["place"] == pytest.approx(0.123456, abs=2e-5)
    assert test.fit.objective == pytest.approx(helped.objective)
    assert test.null_fit.params["place"] == 0.5


@pytest.mark.parametrize(
    ("start", "message"), [([2], "must lie in"), ({"x": 0}, "Unknown"), ([0, 0], "takes 1")]
)
def test_a_bad_start_is_explained(eu_stocks, start, message):
    with pytest.raises(ValueError, match=message):
        tb.fit(eu_stocks, Needle(), k=40, start=start)


def test_a_bad_number_of_starts_is_explained(eu_stocks):
    with pytest.raises(ValueError, match="Lazy.n_starts"):
        tb.fit(eu_stocks, type("Lazy", (Needle,), {"n_starts": 0})(), k=40)
