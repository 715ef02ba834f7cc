import numpy as np
import pytest

import tailbook as tb


def normal_pair(correlation, n, rng):
    return rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], n)


@pytest.mark.parametrize("correlation", [-0.2, 0, 0.3, 0.6])
def test_a_normal_pair_has_its_known_value(correlation):
    result = tb.eta(normal_pair(correlation, 200_000, np.random.default_rng(0)), k=1000)
    # A logarithmic factor biases Hill's estimate here, by up to 0.05.
    assert abs(result.estimate - (1 + correlation) / 2) < 0.05 + 2 * result.stderr
    assert result.pvalue < 0.001


def test_the_error_and_the_level_hold_for_a_pair_that_is_extreme_together():
    rng = np.random.default_rng(0)
    results = [tb.eta(tb.Logistic(2).sample(4000, [0.5], rng)) for _ in range(200)]
    spread = np.std([each.estimate for each in results])
    assert np.mean([each.stderr for each in results]) == pytest.approx(spread, rel=0.2)
    assert np.mean([each.pvalue <= 0.05 for each in results]) < 0.08


def test_only_the_ranks_matter(eu_stocks):
    assert tb.eta(np.exp(eu_stocks[::-1])).estimate == pytest.approx(tb.eta(eu_stocks).estimate)


@pytest.mark.parametrize(
    ("shape", "k", "message"),
    [((500, 3), 50, "Select two"), ((30, 2), 10, "at least 40 rows"), ((200, 2), 100, "10 to 50")],
)
def test_bad_input(shape, k, message):
    with pytest.raises(ValueError, match=message):
        tb.eta(np.random.default_rng(0).normal(size=shape), k)
