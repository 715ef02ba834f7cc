"""Compare the default max-linear fit with the best of 400 descents from random starts.

Arguments: the samples for each number of variables, and a seed. Exits with 1 past 3% of misses.
"""

import sys

import numpy as np
import pandas as pd

import tailbook as tb
from tailbook.criterion import Criterion
from tailbook.numerics.descent import Effort, descend
from tailbook.numerics.pair_sums import PairSums
from tailbook.search import minimise
from tailbook.stdf import Empirical

VARIABLES, FACTORS = (2, 3, 4, 5, 6, 8, 10), (2, 3, 4, 5)
MISS = 0.005  # the relative excess of the objective that counts as a miss


def random_estimate(d: int, number: int, rng: np.random.Generator) -> np.ndarray:
    """Logistic, max-linear, Student and wind data take turns."""
    if number % 4 == 0:
        data = tb.Logistic(d).sample(5000, [rng.uniform(0.3, 0.8)], rng)
    elif number % 4 == 1:
        r = rng.integers(2, 6)
        loadings = rng.dirichlet(np.full(r, rng.choice([0.4, 1, 3])), d)
        data = tb.MaxLinear(d, r).sample(5000, loadings, rng)
    elif number % 4 == 2:
        normal = rng.normal(size=(5000, d + 2)) @ rng.exponential(size=(d + 2, d)) ** 2
        data = normal / np.sqrt(rng.chisquare(3, (5000, 1)))
    else:
        data = tb.datasets.load_irish_wind().sample(d, axis=1, random_state=rng).to_numpy()
    rules = (tb.empirical_stdf, 50), (tb.beta_stdf, 50), (tb.corrected_stdf, 200)
    estimator, k = rules[number % 3]
    return estimator(data, tb.Logistic(d).default_points(), k * rng.choice([0.5, 1, 2]))


def best_of_random_starts(
    criterion: Criterion, estimates: np.ndarray, rng: np.random.Generator, tries: int = 400
) -> np.ndarray:
    count, model = len(estimates), criterion.model
    starts = rng.dirichlet(np.ones(model.factors), (count, tries, model.d)).reshape(
        count, tries, -1
    )
    expand = PairSums(criterion.points, estimates)
    ends = descend(expand, starts, np.arange(count), criterion.space, Effort(60, 1e-6))
    return ends.lowest(tries).objectives


def main(samples: int = 24, seed: int = 0) -> int:
    rng, rows = np.random.default_rng(seed), []
    for d in VARIABLES:
        estimates = np.array([random_estimate(d, number, rng) for number in range(samples)])
        for r in FACTORS:
            criterion = Criterion(tb.MaxLinear(d, r), Empirical(tb.Logistic(d).default_points()))
            best = best_of_random_starts(criterion, estimates, rng)
            excess = (minimise(criterion, estimates).objectives - best) / np.maximum(best, 1e-9)
            rows += [{"variables": d, "factors": r, "excess": each} for each in excess]
    table = pd.DataFrame(rows).eval("missed = excess > @MISS")
    print(f"Fits more than {MISS:.1%} above the best, of {samples} in each cell:")
    print(table.pivot_table("missed", "variables", "factors", "sum"))
    largest = table["excess"].max()
    print(f"{table['missed'].sum()} of {len(table)}; the largest excess is {largest:.1%}")
    return int(table["missed"].mean() > 0.03)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
