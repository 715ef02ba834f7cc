"""Running tasks on joblib's workers, just as they would run here."""

import os
import sys
import traceback
import warnings
from collections.abc import Callable, Generator
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs, wrap_non_picklable_objects
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from ..exceptions import warn
from . import batches

Task = Callable[[range, int], Any]

_PATIENCE = 3  # seconds before a bar appears
_IN_TASK = ContextVar("in_task", default=False)


class _Failure(NamedTuple):
    error: Exception


def numbered_rng(entropy: int, number: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(number,)))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def progress_bar(label: str, total: int, shown: bool = True) -> tqdm:
    """A bar that appears after a few seconds, unless it lies within a task that has its own."""
    # Unless it is switched off here, the environment variable TQDM_DISABLE decides.
    switch: dict[str, Any] = {} if shown and not _IN_TASK.get() else {"disable": True}
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")  # which tints stderr pink
    file = sys.stdout if in_notebook else sys.stderr
    return tqdm(desc=label, total=total, file=file, leave=False, delay=_PATIENCE, **switch)


def _run(
    task: Task, numbers: range, entropy: int, home: int, filters: list[Any]
) -> tuple[Any, list[tuple[str, type[Warning]]]]:
    """The task's result, and the warnings that another process would have kept to itself."""
    context = copy_context()
    context.run(_IN_TASK.set, True)
    with _thread_pools().limit(limits=1):  # sums split over threads round differently
        if os.getpid() == home:
            return context.run(task, numbers, entropy), []
        with warnings.catch_warnings(record=True) as caught:
            warnings.filters[:] = filters  # type: ignore[index]
            try:
                result = context.run(task, numbers, entropy)
            except Exception as error:  # raised here, it can deadlock a multiprocessing pool
                error.add_note(traceback.format_exc())
                result = _Failure(error)
            return result, [(str(w.message), w.category) for w in caught]


def run_tasks(
    task: Task,
    count: int,
    size: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    progress: bool,
    label: str = "Resamples",
    until: Callable[[list[Any]], bool] | None = None,
) -> list[Any]:
    """Call ``task(numbers, entropy)`` on the numbers below `count`, `size` at a time.

    It stops early if `until` is content with the results so far. Tasks draw from `numbered_rng`
    and are read in order, so the results do not depend on the number of workers.
    """
    entropy, configured = int(rng.integers(2**63)), get_active_backend()[1]
    workers = effective_n_jobs(configured or n_jobs if n_jobs in (-1, None) else n_jobs)
    shares = [range(count)[rows] for rows in batches(count, budget=size)]
    portable = wrap_non_picklable_objects(task)  # multiprocessing alone cannot send a lambda
    calls = [
        delayed(_run)(portable, numbers, entropy, os.getpid(), list(warnings.filters))
        for numbers in shares
    ]
    results, stream = [], _stream(calls, workers, may_stop=until is not None)
    with progress_bar(label, count, progress) as bar:
        for (result, caught), numbers in zip(stream, shares, strict=True):
            for message, category in caught:
                warn(message, category)
            if isinstance(result, _Failure):
                stream.throw(result.error)
            results.append(result)
            bar.update(len(numbers))
            if until is not None and until(results):
                break
    return results


def _stream(calls: list[Any], workers: int, may_stop: bool) -> Generator[Any, None, None]:
    """The results in order, as soon as they can be had without starting work in vain."""
    if not may_stop and getattr(get_active_backend()[0], "supports_return_generator", False):
        yield from Parallel(workers, return_as="generator", batch_size=1)(calls)
        return
    with Parallel(workers, batch_size=1) as pool:
        for rows in batches(len(calls), budget=workers if may_stop else 4 * workers):
            yield from pool(calls[rows])
