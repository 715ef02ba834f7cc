"""A study measures the very test that a user runs, with any estimator."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailbook as tb
from tailbook.numerics.counting import Estimator
from tailbook.stdf import ESTIMATORS, Empirical

QUIET = {"rng": 0, "n_jobs": 1, "progress": False}
POINTS = [[1, 1], [1, 0.5], [0.5, 1], [1, 0.2], [0.2, 1], [1, 0.75], [0.75, 1]]


@pytest.mark.parametrize("calibration", ["asymptotic", "bootstrap"])
@pytest.mark.parametrize(
    ("model", "truth", "null"),
    [
        (tb.Logistic(2), [1], {"theta": 1}),  # Sigma is zero
        (tb.Logistic(2), [0.5], {"theta": 0.5}),
        (tb.MaxLinear(2, 2), [0.9, 0.1, 0.8, 0.2], tb.MaxLinear(2, 1)),  # an empty factor
    ],
)
def test_a_study_gives_the_p_value_of_the_test(model, truth, null, calibration):
    samples = [model.sample(1000, truth, rng=seed) for seed in range(3)]
    options = {"k": 40, "null": null, "calibration": calibration, "points": POINTS, **QUIET}
    options["n_resamples"], supply = 299, iter(samples)
    study = tb.run_study(
        model, truth, n=1000, sampler=lambda n, rng: next(supply), replications=3, **options
    )
    with warnings.catch_warnings(action="ignore"):
        tests = [tb.boundary_test(sample, model, **options) for sample in samples]
    assert_allclose(study["value"], [test.statistic for test in tests], atol=1e-6)
    pvalues = np.array([test.pvalue for test in tests])
    errors = np.sqrt(2 * (pvalues * (1 - pvalues) + 0.01) / 299)
    assert (np.abs(study["pvalue"] - pvalues) < 4 * errors).all()


def test_a_study_of_independence_keeps_its_level():
    study = tb.run_study(
        tb.Logistic(2), [1], n=1000, k=40, null={"theta": 1}, calibration="asymptotic",
        n_resamples=19, replications=100, points=POINTS, **QUIET,
    )  # fmt: skip
    assert (study["pvalue"] <= 0.05).mean() < 0.15


@pytest.mark.parametrize("calibration", ["bootstrap", "asymptotic"])
def test_stopping_early_changes_no_verdict(calibration):
    # The level is near the typical p-value, so that other draws would give other verdicts.
    full, stopped = (
        tb.run_study(
            tb.Logistic(2), [0.5], n=500, k=[20, 30], null={"theta": 0.5}, replications=20,
            calibration=calibration, n_resamples=59, stop_at=level, points=POINTS, **QUIET,
        )
        for level in (None, 0.3)
    )  # fmt: skip
    assert_array_equal(stopped["pvalue"] <= 0.3, full["pvalue"] <= 0.3)
    assert 0 < (full["pvalue"] <= 0.3).sum() < len(full)
    finished = stopped["resamples"] == 59
    assert_array_equal(stopped["pvalue"][finished], full["pvalue"][finished])
    assert calibration == "asymptotic" or 0 < finished.mean() < 0.8


class Plain(Estimator):
    """The empirical estimator without its formula for Sigma."""

    name = "plain"

    def depth(self, n, k):
        return Empirical(self.points).depth(n, k)

    def __call__(self, ranks, k):
        return Empirical(self.points)(ranks, k)


def test_a_new_estimator_needs_one_line_and_gets_sigma_by_simulation(monkeypatch):
    monkeypatch.setitem(ESTIMATORS, "plain", Plain)
    model, options = tb.Logistic(2), {"k": 100, "points": POINTS}
    data = model.sample(4000, [0.5], rng=0)
    new, again, old = (
        tb.fit(data, model, estimator=name, **options) for name in ("plain", "plain", "empirical")
    )
    assert new.params["theta"] == old.params["theta"]
    assert new.stderr["theta"] == again.stderr["theta"] != old.stderr["theta"]
    assert new.stderr["theta"] == pytest.approx(old.stderr["theta"], rel=0.15)

    options |= {"null": {"theta": 0.5}, "replications": 5, **QUIET}
    study = tb.run_study(model, [0.5], n=1000, estimator=["plain", "empirical"], **options)
    assert_allclose(*study.pivot(index="estimator", columns="replication", values="value").values)
