"""Checks on options and sizes. An error names the argument, what is allowed, and what came."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..exceptions import TailbookWarning, warn
from ..numerics import SLACK, Seed

MAX_VALUES = 200_000_000
MAX_DRAWS = 10_000_000


def check_size(rows: int, columns: int, what: str) -> None:
    if rows * columns > MAX_VALUES:
        raise ValueError(
            f"{what} would hold {rows:,} x {columns:,} values, past the limit of "
            f"{MAX_VALUES:,}. Use fewer rows or columns."
        )


def _is_number(value: Any) -> bool:
    real = isinstance(value, Real) and not isinstance(value, bool)
    return real and abs(value) < math.inf  # math.isfinite fails on a huge integer


def check_count(value: Any, name: str, minimum: int = 1, maximum: int = MAX_DRAWS) -> int:
    if not (_is_number(value) and value == int(value) and minimum <= value <= maximum):
        raise ValueError(
            f"{name} must be a whole number from {minimum} to {maximum:,}, got {value!r}."
        )
    return int(value)


def check_k(k: Any, n: int) -> int:
    if _is_number(k) and 0 < k < 1:
        raise ValueError(
            f"k must be a whole number of extremes, not a fraction, got {k}. For that share "
            f"of {n} rows, use k={max(1, round(k * n))}."
        )
    return check_count(k, f"k, the number of extremes among {n} rows,", maximum=n - 1)


def check_ks(ks: Any, n: int) -> list[int]:
    """Return one value of k, or several, as a list."""
    several = np.iterable(ks) and not isinstance(ks, str | bytes)
    checked = [check_k(k, n) for k in (ks if several else [ks])]
    if not checked:
        raise ValueError("The sequence of k is empty. Give at least one value.")
    return checked


def check_probability(value: Any, name: str) -> float:
    if not (_is_number(value) and 0 < value < 1):
        raise ValueError(f"{name} must be a number strictly between 0 and 1, got {value!r}.")
    return float(value)


def check_choice(value: Any, name: str, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, got {value!r}.")
    return value


def check_switch(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def check_flag(value: Any, name: str) -> bool:
    """A switch for which 0, 1 and None will do as well."""
    plain = value is None or (isinstance(value, Real) and value in (0, 1))
    return bool(value) if plain else check_switch(value, name)


def warn_if_idle(reason: str, **given: bool) -> None:
    """Say which of these options were given, though they can have no effect."""
    if names := [name for name, was_given in given.items() if was_given]:
        warn(f"{' and '.join(names)} can have no effect {reason}. Leave it out.", TailbookWarning)


def check_workers(n_jobs: Any, progress: Any) -> tuple[int | None, bool]:
    if n_jobs is not None and not (_is_number(n_jobs) and n_jobs and n_jobs % 1 == 0):
        raise ValueError(f"n_jobs must be a number of workers, -1 for all or None, got {n_jobs!r}.")
    return n_jobs and int(n_jobs), check_flag(progress, "progress")


def check_rng(rng: Seed) -> np.random.Generator:
    """A generator that can spawn others, and that leaves a SeedSequence as it was."""
    if isinstance(rng, np.random.SeedSequence):
        rng = np.random.SeedSequence(rng.entropy, spawn_key=rng.spawn_key, pool_size=rng.pool_size)
    elif isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**31, size=4))
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a non-negative whole number, a NumPy Generator or None, got {rng!r}."
        ) from None


def check_level(level: Any, n_resamples: Any) -> float:
    """The level of a test, which so many resamples must be able to reach."""
    level = check_probability(level, "level")
    if level * (check_count(n_resamples, "n_resamples") + 1) < 1 - SLACK:
        raise ValueError(
            f"With n_resamples={n_resamples} no p-value can be as small as level={level}. Use more "
            f"resamples: raise n_resamples to at least {math.ceil(1 / level) - 1}."
        )
    return level
