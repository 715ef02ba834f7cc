"""Running tasks on joblib's workers, just as they would run here."""

import os
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs, wrap_non_picklable_objects
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from ..exceptions import warn
from . import batches

Task = Callable[[range, int], Any]

_PATIENCE = 3  # seconds before a bar appears


def numbered_rng(entropy: int, number: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(number,)))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _run(
    task: Task, numbers: range, entropy: int, home: int, filters: list[Any]
) -> tuple[Any, list[tuple[str, type[Warning]]]]:
    """The task's result, and the warnings that another process would have kept to itself."""
    with _thread_pools().limit(limits=1):  # sums split over threads round differently
        if os.getpid() == home:
            return task(numbers, entropy), []
        with warnings.catch_warnings(record=True) as caught:
            warnings.filters[:] = filters  # type: ignore[index]
            return task(numbers, entropy), [(str(w.message), w.category) for w in caught]


def run_tasks(
    task: Task, count: int, size: int, rng: np.random.Generator, n_jobs: int | None, progress: bool
) -> list[Any]:
    """Call ``task(numbers, entropy)`` on the numbers below `count`, `size` at a time.

    Tasks draw from `numbered_rng`, so the results do not depend on the number of workers.
    """
    entropy, configured = int(rng.integers(2**63)), get_active_backend()[1]
    workers = effective_n_jobs(configured or n_jobs if n_jobs in (-1, None) else n_jobs)
    shares = [range(count)[rows] for rows in batches(count, budget=size)]
    portable = wrap_non_picklable_objects(task)  # multiprocessing alone cannot send a lambda
    calls = [
        delayed(_run)(portable, numbers, entropy, os.getpid(), list(warnings.filters))
        for numbers in shares
    ]
    results = []
    # Unless it is switched off here, the environment variable TQDM_DISABLE decides.
    switch: dict[str, Any] = {} if progress else {"disable": True}
    with tqdm(total=count, unit="sample", leave=False, delay=_PATIENCE, **switch) as bar:
        for (result, caught), numbers in zip(_stream(calls, workers), shares, strict=True):
            for message, category in caught:
                warn(message, category)
            results.append(result)
            bar.update(len(numbers))
    return results


def _stream(calls: list[Any], workers: int) -> Iterator[Any]:
    """The results in order, as soon as the backend can give them."""
    if getattr(get_active_backend()[0], "supports_return_generator", False):
        yield from Parallel(workers, return_as="generator", batch_size=1)(calls)
        return
    with Parallel(workers, batch_size=1) as pool:
        for rows in batches(len(calls), budget=4 * workers):
            yield from pool(calls[rows])
