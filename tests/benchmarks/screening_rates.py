"""How often the warnings on codes and on changes of unit fire, on honest and on spoilt data.

Run `python tests/benchmarks/screening_rates.py [series of each kind and length]`.
"""

import sys
import warnings

import numpy as np

from tailbook.practice.screening import warn_if_miscoded

LENGTHS = (30, 300, 3000)


def gusts(rng, n):
    return np.round(rng.gumbel(20, 5, n), 1)


def rain(rng, n):
    return np.round(20 * rng.pareto(4, n) * (rng.random(n) < 0.4), 1)


def losses(rng, n):
    return rng.standard_t(3, n)


def prices(rng, n):
    return 100 * np.exp(np.cumsum(losses(rng, n)) / 100)


def crashes(rng, n):
    """A fall of 50% to 99.5%, and a rebound by up to as much."""
    values, fall = losses(rng, n), rng.uniform(69, 530)
    values[n // 2 : n // 2 + 2] = fall, -rng.uniform(0, min(fall, 300))
    return values


def coded(values, code, count, rng):
    values[rng.choice(len(values), count, replace=False)] = code
    return values


def in_pounds(rng, n):
    values, (start, stop) = prices(rng, n), sorted(rng.choice(range(1, n), 2, replace=False))
    values[start:stop] /= 100
    return values


HONEST = {
    "unit Frechet": lambda rng, n: 1 / rng.exponential(size=n),
    "unit Frechet, whole numbers": lambda rng, n: np.ceil(1 / rng.exponential(size=n)),
    "Student, 3 degrees": losses,
    "Student, 2 degrees, times 0.03": lambda rng, n: 0.03 * rng.standard_t(2, n),
    "Cauchy, one decimal": lambda rng, n: np.round(rng.standard_cauchy(n), 1),
    "Cauchy, times 0.01": lambda rng, n: 0.01 * rng.standard_cauchy(n),
    "gusts, one decimal": gusts,
    "gusts in km/h, capped at 99": lambda rng, n: np.minimum(np.round(3 * gusts(rng, n)), 99),
    "gusts, capped at 99.9": lambda rng, n: np.minimum(2 * gusts(rng, n), 99.9),
    "rain, with zeros": rain,
    "river flows, whole numbers": lambda rng, n: np.round(rng.lognormal(5.5, 1, n)),
    "air pressure, one decimal": lambda rng, n: np.round(rng.normal(1012, 8, n), 1),
    "prices near 100, in cents": lambda rng, n: np.round(prices(rng, n), 2),
    "losses with a crash": crashes,
    "prices with a crash": lambda rng, n: 100 * np.exp(-np.cumsum(crashes(rng, n)) / 100),
}
SPOILT = {
    "gusts, one 999.9": lambda rng, n: coded(gusts(rng, n), 999.9, 1, rng),
    "gusts, ten 99.9": lambda rng, n: coded(gusts(rng, n), 99.9, 10, rng),
    "rain, one -9999": lambda rng, n: coded(rain(rng, n), -9999, 1, rng),
    "rain, ten 999.9": lambda rng, n: coded(rain(rng, n), 999.9, 10, rng),
    "losses, one -99.99": lambda rng, n: coded(losses(rng, n), -99.99, 1, rng),
    "prices, partly in pounds": in_pounds,
    "losses of those": lambda rng, n: -100 * np.diff(np.log(in_pounds(rng, n))),
}


def warnings_given(draw, n, count, rng):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fired = 0
        for _ in range(count):
            warn_if_miscoded(draw(rng, n)[:, None], ["x"])
            fired += bool(caught)
            caught.clear()
    return fired


if __name__ == "__main__":
    count, rng = int(sys.argv[1]) if sys.argv[1:] else 2000, np.random.default_rng(2)
    for title, kinds in (("honest", HONEST), ("spoilt", SPOILT)):
        print(f"{f'Warnings in {count} {title} series of length':42}", *(f"{n:6}" for n in LENGTHS))
        for name, draw in kinds.items():
            print(f"  {name:40}", *(f"{warnings_given(draw, n, count, rng):6}" for n in LENGTHS))
