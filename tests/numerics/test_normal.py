from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import tailbook as tb
from tailbook.numerics.normal import normal_cdf


def polygon_probability(directions, limits):
    """P(directions @ N <= limits) for N standard normal in the plane."""

    def slice_at(x):
        edges = (limits - directions[:, 0] * x) / directions[:, 1]
        low = edges[directions[:, 1] < 0].max(initial=-np.inf)
        high = edges[directions[:, 1] > 0].min(initial=np.inf)
        return np.exp(-x * x / 2) * max(stats.norm._cdf(high) - stats.norm._cdf(low), 0)

    pairs = zip(*np.triu_indices(len(limits), 1), strict=True)
    corners = [np.linalg.lstsq(directions[[i, j]], limits[[i, j]])[0][0] for i, j in pairs]
    steep = limits / directions[:, 0]
    cuts = [x for x in [*corners, *steep] if abs(x) < 9]
    return integrate.quad(slice_at, -9, 9, points=cuts, limit=300)[0] / np.sqrt(2 * np.pi)


@given(st.integers(0, 10**6), st.sampled_from([2, 3, 5]))
def test_rank_two_matrices_give_the_probability_of_a_polygon(seed, m):
    rng = np.random.default_rng(seed)
    directions, limits = rng.normal(size=(m, 2)), rng.normal(0.5, size=m)
    expected = polygon_probability(directions, limits)
    tolerance = 1e-6 if m <= 3 else 1e-4
    assert normal_cdf(limits, directions @ directions.T) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (1, 1, 1), (1, -1, 1), (1, -1, 1, -1)])
def test_rank_one_matrices_give_an_interval(signs):
    signs, limits = np.array(signs), np.array([0.7, 0.4, 0.7, 1.2])[: len(signs)]
    low = stats.norm.cdf(-limits[signs < 0].min(initial=np.inf))
    expected = stats.norm.cdf(limits[signs > 0].min()) - low
    assert normal_cdf(limits, np.outer(signs, signs) * 1.0) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("m", [2, 3, 4, 7])
def test_orthants_with_correlation_one_half(m):
    value = normal_cdf(np.zeros(m), (1 + np.eye(m)) / 2)
    assert value == pytest.approx(1 / (m + 1), abs=1e-9 if m <= 3 else 1e-4)


@pytest.mark.parametrize("shape", [(3, 2), (4, 4), (8, 2)])
def test_the_smith_model_on_a_grid_is_smooth_in_its_range(shape):
    model = tb.Smith(list(np.ndindex(shape)))
    triples = np.eye(model.d)[list(combinations(range(model.d), 3))].sum(axis=1)
    values = [model.stdf(triples, [rho]) for rho in np.linspace(1.2, 1.2 + 1e-9, 30)]
    assert np.abs(np.diff(values, 2, axis=0)).max() < 1e-12
