"""Timings of joint risks and of comparisons of models."""

import numpy as np
from cases import Job, stock_losses
from scipy import stats

import tailbook as tb


def joint_crash(model: tb.Model, **options) -> Job:
    losses = stock_losses()
    return lambda: tb.joint_risk(losses, model, dict.fromkeys(losses, 5), rng=0, **options)


def three_of_hundred_stations() -> Job:
    model = tb.BrownResnick(list(np.ndindex(10, 10)))
    data = np.log(model.sample(5000, [3, 1.2], rng=0))
    return lambda: tb.joint_risk(data, model, {"X1": 6, "X2": 6, "X12": 6}, k=100, rng=0)


def student_risk(n: int, d: int, model: tb.Model | None) -> Job:
    shape = 0.35 + 0.45 * np.kron(np.eye(d // 2), np.ones((2, 2))) + 0.2 * np.eye(d)
    data = stats.multivariate_t(shape=shape, df=3, seed=0).rvs(n)
    return lambda: tb.joint_risk(data, model, stats.t.isf(0.005, 3), clustering=10, rng=0)


def three_rivals() -> Job:
    losses, models = stock_losses(), [tb.Logistic(2), tb.MaxLinear(2, 3), tb.LogisticMixture(2, 2)]
    return lambda: tb.compare_models(losses, models, clustering="auto", rng=0)


CASES = {
    "joint risk, three factors, k = 40": (lambda: joint_crash(tb.MaxLinear(2, 3), k=40), 10),
    "joint risk, mixture, automatic k, clustering": (
        lambda: joint_crash(tb.LogisticMixture(2, 2), clustering="auto"),
        10,
    ),
    "joint risk at 3 of 100 sites, with the fit": (three_of_hundred_stations, 30),
    "joint risk, a pair of 5,000 rows, no model": (lambda: student_risk(5000, 2, None), 1),
    "joint risk, the same, logistic": (lambda: student_risk(5000, 2, tb.Logistic(2)), 1),
    "joint risk, six of 8,000 rows, no model": (lambda: student_risk(8000, 6, None), 5),
    "joint risk, the same, three factors": (lambda: student_risk(8000, 6, tb.MaxLinear(6, 3)), 5),
    "comparison of three models, stock data": (three_rivals, None),
}
