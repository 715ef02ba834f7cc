"""What must not matter does not: the order of columns and of dated rows, and a seed's past."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal

import tailbook as tb

pytestmark = pytest.mark.filterwarnings("ignore::tailbook.exceptions.TailbookWarning")
a_few = settings(derandomize=True, deadline=None, max_examples=2)
MODEL, NULL = tb.Logistic(2), {"theta": 0.5}
DATA = pd.DataFrame(
    MODEL.sample(600, [0.5], rng=0), pd.date_range("2000", periods=600), columns=["a", "b"]
)
FEW = {"n_resamples": 19}
SEEDED = {
    "sample": lambda rng: MODEL.sample(5, [0.5], rng),
    "chi": lambda rng: tb.chi(DATA, 50, rng=rng, **FEW).to_numpy(),
    "test": lambda rng: repr(tb.boundary_test(DATA, MODEL, NULL, 50, rng=rng, **FEW)),
    "goodness": lambda rng: repr(tb.fit(DATA, MODEL, 50).goodness_of_fit(rng=rng, **FEW)),
    "factors": lambda rng: repr(tb.select_factors(DATA, 50, max_factors=2, rng=rng, **FEW)),
    "rivals": lambda rng: tb.compare_models(
        DATA, {"one": MODEL, "other": tb.MarshallOlkin(2)}, 50, rng=rng, **FEW
    ).to_csv(),
    "risk": lambda rng: repr(tb.joint_risk(DATA, MODEL, 100, 50, rng=rng)),
    "study": lambda rng: tb.run_study(
        MODEL, [0.5], n=300, k=30, replications=2, n_jobs=1, rng=rng
    ).to_csv(),
}
DATED = {
    "k": lambda data: tb.choose_k(data, MODEL, clustering="auto"),
    "fit": lambda data: tb.fit(data, MODEL, 50, clustering="auto"),
    "test": lambda data: tb.boundary_test(data, MODEL, NULL, 50, clustering=6, rng=0, **FEW),
    "risk": lambda data: tb.joint_risk(data, MODEL, 100, 50, clustering=6, rng=0),
    "margin": lambda data: tb.fit_gpd(data["a"]).quantile_interval(0.001, window=6),
    "extremogram": lambda data: tb.plots.extremogram(data).lines[0].get_ydata(),
}


@pytest.mark.parametrize("call", SEEDED.values(), ids=SEEDED)
@a_few
@given(st.integers(0, 2**32 - 1))
def test_one_seed_gives_one_result(call, seed):
    sequence, expected = np.random.SeedSequence(seed), call(seed)
    for same in ([seed], sequence, sequence, np.random.PCG64(seed), np.random.default_rng(seed)):
        assert_equal(call(same), expected)
    assert sequence.n_children_spawned == 0
    assert_equal(call(np.random.RandomState(seed)), call(np.random.RandomState(seed)))


@pytest.mark.parametrize("call", DATED.values(), ids=DATED)
@a_few
@given(st.integers(0, 10**6))
def test_the_order_of_dated_rows(call, seed):
    data = DATA.rolling(3, min_periods=1).max()
    assert repr(call(data.sample(frac=1, random_state=seed))) == repr(call(data))


@pytest.mark.parametrize("d", [3, 8, 30])
@pytest.mark.parametrize("spatial", [False, True])
@a_few
@given(st.integers(0, 10**6))
def test_the_order_of_columns(d, spatial, seed):
    rng = np.random.default_rng(seed)
    data = rng.pareto(1, (1500, 3)) @ rng.random((3, d)) + rng.normal(size=(1500, d))
    sites, order = rng.random((d, 2)), rng.permutation(d)
    one, other = (
        tb.choose_k(data[:, each], tb.Smith(sites[each]) if spatial else tb.Logistic(d))
        for each in (np.arange(d), order)
    )
    assert one.k == other.k
    assert_allclose(one.steps["statistic"], other.steps["statistic"])
