"""Compare the default max-linear fit with the best of 400 random starts, on 900 problems."""

import numpy as np

import tailbook as tb
from tailbook.criterion import Criterion
from tailbook.numerics.descent import descend
from tailbook.numerics.pair_sums import PairSums
from tailbook.search import minimise
from tailbook.stdf import Empirical

SAMPLES = 150


def random_estimate(d: int, number: int, rng: np.random.Generator) -> np.ndarray:
    if number % 3 == 0:
        data = tb.Logistic(d).sample(5000, [rng.uniform(0.3, 0.8)], rng)
    else:
        r = rng.integers(2, 5)
        loadings = rng.dirichlet(np.full(r, rng.choice([0.4, 1, 3])), d)
        data = tb.MaxLinear(d, r).sample(5000, loadings, rng)
    estimator = (tb.empirical_stdf, tb.beta_stdf)[number % 2]
    return estimator(data, tb.Logistic(d).default_points(), rng.choice([25, 40, 50, 100, 200]))


def main() -> None:
    rng = np.random.default_rng(0)
    print(f"d  factors  above the best by more than 0.5%, of {SAMPLES}   largest excess     warned")
    for d in (2, 3):
        estimates = np.array([random_estimate(d, number, rng) for number in range(SAMPLES)])
        for r in (2, 3, 4):
            criterion = Criterion(tb.MaxLinear(d, r), Empirical(tb.Logistic(d).default_points()))
            ours = minimise(criterion, estimates)
            starts = rng.dirichlet(np.ones(r), (SAMPLES, 400, d)).reshape(SAMPLES, 400, -1)
            expand = PairSums(criterion.points, estimates)
            ends = descend(expand, starts, np.arange(SAMPLES), criterion.space, (60, 1e-7))
            best = ends.lowest(400).objectives
            excess = (ours.objectives - best) / np.maximum(best, 1e-9)  # zero up to rounding
            counts = (
                f"{(excess > 0.005).sum():41}  {excess.max():15.2%}  {ours.unconfirmed.sum():7}"
            )
            print(f"{d}  {r:7}  {counts}", flush=True)


if __name__ == "__main__":
    main()
