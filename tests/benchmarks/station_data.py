"""Levels, biases and false alarms on simulated station data.

    python tests/benchmarks/station_data.py [SAMPLES] [WORD ...]

runs the designs whose names contain any of the words, on 1000 samples unless told otherwise.
Levels are those of the bootstrap deviance test at 5%, at warp speed, and "+-" is one standard
error, which allows for the pooled critical value.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

import tailbook as tb
from tailbook.practice.screening import warn_if_unsuitable
from tailbook.practice.tables import read_table

GRID = np.array(list(np.ndindex(4, 4)))
SCATTERED = np.random.default_rng(0).uniform(0, 100, (40, 2))
PLAIN, FULL = tb.BrownResnick(GRID), tb.BrownResnick(GRID, anisotropic=True, nugget=True)
ANISOTROPIC, NUGGET = tb.BrownResnick(GRID, anisotropic=True), tb.BrownResnick(GRID, nugget=True)
SMITH = {"alpha": 2}
DAYS = {"n": 2000, "k": 100}
MAXIMA = {"n": 47, "estimator": "madogram"}


def rounded(model, params, step, n, rng):
    """Gumbel margins in whole steps: about a share `step` of the extremes tie at the threshold."""
    return np.round(np.log(model.sample(n, params, rng)) / step + rng.random(model.d))


def with_gaps(model, params, in_runs, n, rng):
    """15% of each column missing: scattered, or in one run that may wrap round."""
    sample = model.sample(n, params, rng)
    if in_runs:
        sample[(np.arange(n)[:, None] + rng.integers(n, size=model.d)) % n < 0.15 * n] = np.nan
    else:
        sample[rng.random(sample.shape) < 0.15] = np.nan
    return sample


def study(model, params, null, samples, spoil=None, **options):
    sampler = None if spoil is None else partial(spoil[0], model, params, spoil[1])
    table = tb.run_study(
        model, params, null=null, replications=samples, sampler=sampler, nan_policy="omit",
        rng=1, progress=False, **options,
    )  # fmt: skip
    medians = ", ".join(f"{name} {table[name].median():.3g}" for name in model.names)
    report = f"medians {medians} (truth {params}); {(table['status'] != 'ok').sum()} not ok"
    if null is None:
        return report
    rate = (table["pvalue"] <= 0.05).mean()
    return f"rejects {100 * rate:.1f} +- {100 * np.sqrt(2 * 0.05 * 0.95 / samples):.1f}%; {report}"


def coverage(model, params, samples, **options):
    """The spread of the estimates over their standard error, taken on ten of the samples."""
    table = tb.run_study(model, params, replications=samples, rng=1, progress=False, **options)
    n = options.pop("n")
    fits = [tb.fit(model.sample(n, params, rng=i), model, **options) for i in range(10)]
    errors = pd.DataFrame([fit.stderr for fit in fits]).median()
    spread = table[list(model.names)].quantile([0.16, 0.84]).diff().iloc[1] / 2
    return f"spread / standard error {(spread / errors).round(2).to_dict()}"


def alarms(model, params, n, k, samples):
    rng, count = np.random.default_rng(1), 0
    for _ in range(samples):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warn_if_unsuitable(read_table(model.sample(n, params, rng), model), k)
        count += any("look independent" in str(each.message) for each in caught)
    return f"warns on {count} of {samples}"


def logistic(chi, d=2):
    return tb.Logistic(d), [np.log2(2 - chi)]


DESIGNS = {
    "isotropy": partial(study, ANISOTROPIC, [2, 1, 0, 1], {"stretch": 1}, **DAYS),
    "no nugget": partial(study, NUGGET, [2, 1, 0], {"nugget": 0}, **DAYS),
    "isotropy and alpha = 2": partial(
        study, ANISOTROPIC, [2, 2, 0, 1], {"stretch": 1, "alpha": 2}, **DAYS
    ),
    "no nugget and alpha = 2": partial(study, NUGGET, [2, 2, 0], {"nugget": 0, "alpha": 2}, **DAYS),
    "full: all three": partial(study, FULL, [2, 2, 0, 1, 0], tb.Smith(GRID), **DAYS),
    "full: isotropy": partial(study, FULL, [2, 1.2, 0, 1, 0.3], {"stretch": 1}, **DAYS),
    "full: no nugget": partial(study, FULL, [3, 1.2, 0.6, 2, 0], {"nugget": 0}, **DAYS),
    "full: alpha = 2": partial(study, FULL, [3, 2, 0.6, 2, 0.3], SMITH, **DAYS),
    "integrated: Smith": partial(study, PLAIN, [2, 2], SMITH, estimator="integrated", **DAYS),
    "integrated: errors": partial(coverage, PLAIN, [2, 1], estimator="integrated", n=1000, k=50),
    "maxima: range": partial(study, tb.BrownResnick(SCATTERED), [36, 1], None, **MAXIMA),
    "maxima: range, rough": partial(study, tb.BrownResnick(SCATTERED), [36, 0.6], None, **MAXIMA),
    "maxima: range by k = 10": partial(
        study, tb.BrownResnick(SCATTERED), [36, 1], None, n=47, k=10
    ),
    "maxima: errors": partial(coverage, PLAIN, [2, 1], **MAXIMA),
    "maxima: Smith": partial(study, PLAIN, [2, 2], SMITH, **MAXIMA),
    "maxima: isotropy": partial(study, ANISOTROPIC, [2, 1, 0, 1], {"stretch": 1}, **MAXIMA),
    "maxima: no nugget": partial(study, NUGGET, [2, 1, 0], {"nugget": 0}, **MAXIMA),
}
for step in (0.3, 0.7):
    DESIGNS |= {
        f"rounded to {step}: {name}": partial(study, *design, spoil=(rounded, step), **options)
        for name, design, options in [
            ("Smith", (PLAIN, [2, 2], SMITH), DAYS),
            ("no nugget", (NUGGET, [2, 1, 0], {"nugget": 0}), DAYS),
            ("Smith, madogram", (PLAIN, [2, 2], SMITH), MAXIMA),
        ]
    }
for in_runs, pattern in enumerate(("scattered", "in runs")):
    DESIGNS |= {
        f"gaps {pattern}: {name}": partial(study, *design, spoil=(with_gaps, in_runs), **options)
        for name, design, options in [
            ("Smith", (PLAIN, [2, 2], SMITH), DAYS),
            ("bias", (PLAIN, [2, 1], None), DAYS),
            ("Smith, madogram", (PLAIN, [2, 2], SMITH), MAXIMA),
        ]
    }
DESIGNS |= {
    "gaps none: bias": partial(study, PLAIN, [2, 1], None, **DAYS),
    "alarm: 16 sites, n = 33, k = 10": partial(alarms, PLAIN, [1, 1], 33, 10),
    "alarm: chi 0.3, n = 47, k = 10": partial(alarms, *logistic(0.3), 47, 10),
    "alarm: chi 0.3, n = 2000, k = 40": partial(alarms, *logistic(0.3), 2000, 40),
    "alarm: chi 0.3, d = 10, n = 500, k = 25": partial(alarms, *logistic(0.3, 10), 500, 25),
    "alarm wanted: chi 0, n = 1000, k = 20": partial(alarms, *logistic(0), 1000, 20),
    "alarm wanted: chi 0, n = 2000, k = 40": partial(alarms, *logistic(0), 2000, 40),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    samples, *words = sys.argv[1:] or ["1000"]
    for name, design in DESIGNS.items():
        if not words or any(word in name for word in words):
            print(f"{name}: {design(int(samples))}", flush=True)
