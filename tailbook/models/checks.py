"""Checks on a model, above all one that a reader wrote, and on a null hypothesis within it."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..exceptions import FitWarning, warn
from ..numerics import PRECISION, TINY, Array, RowMap
from ..numerics.space import Space
from ..practice.options import check_count
from ..practice.tables import check_finite
from . import BuiltinModel, Model, check_bounds, check_names, is_builtin, supplier

Null: TypeAlias = Mapping[str, float] | Model

_LEEWAY = 10 * PRECISION  # a reader's l may come from a numerical integral


def check_model(model: Any) -> Model:
    """Refuse anything but a complete model with a plausible `stdf`."""
    if not isinstance(model, Model):
        raise TypeError(f"model must be a model such as tb.Logistic(2), got {model!r}.")
    name = type(model).__name__
    for attribute in ("d", "names", "bounds"):
        if not hasattr(model, attribute):
            raise TypeError(f"{name} has no attribute {attribute!r}. Set d, names and bounds.")
    bounds = np.array(model.bounds, dtype=float)
    if bounds.shape != (len(set(model.names)), 2) or not (bounds[:, 0] < bounds[:, 1]).all():
        raise ValueError(
            f"{name} needs distinct names, and in bounds one (low, high) with low < high for each."
        )
    for name_in_group in (one for group in model.sums_to_one for one in group):
        check_names(model, [name_in_group])
        if tuple(bounds[list(model.names).index(name_in_group)]) != (0, 1):
            raise ValueError(
                f"{name_in_group} of {name} is one of a group that sums to one, so its bounds must "
                "be (0, 1). To narrow them, write a tb.Model with other parameters."
            )
    if not isinstance(space := model.parameter_space(), Space):
        raise TypeError(f"{name}.parameter_space must return a tb.Space.")
    if is_builtin(type(model)):
        return model
    check_count(model.n_starts, f"{name}.n_starts")
    ones = np.ones(model.d)
    probes = np.vstack([ones, ones / 2, np.eye(model.d)])
    whole, half, *margins = _checked_batch(model, probes, feasible_starts(model, space)[:3])[0]
    if not np.allclose(margins, 1):
        raise ValueError(
            f"{name}.stdf must equal 1 at every unit vector, got {np.round(margins, 4).tolist()}. "
            "Rescale the variables to unit Frechet margins."
        )
    if not (np.isclose(whole, 2 * half) and 1 - _LEEWAY <= whole <= model.d + _LEEWAY):
        raise ValueError(
            f"{name}.stdf is not a stable tail dependence function: at a vector of ones it must "
            f"lie between 1 and d, and be twice its value at halves; got {whole:g} and {half:g}."
        )
    return model


def _checked_batch(model: Model, points: Array, thetas: Array) -> Array:
    """Fits use `stdf_batch` alone, so compare one that the reader wrote with `stdf`."""
    name, plain = type(model).__name__, Model.stdf_batch(model, points, thetas)
    values = model.stdf_batch(points, thetas)
    if not isinstance(values, np.ndarray) or values.shape != plain.shape:
        raise ValueError(
            f"{name}.stdf_batch must return an array with a row for each vector of parameters and "
            f"a column for each point, {plain.shape} here; got shape {np.shape(values)}."
        )
    if not np.allclose(values, plain, rtol=10 * _LEEWAY):
        raise ValueError(
            f"{name}.stdf_batch disagrees with {name}.stdf, by up to "
            f"{np.abs(values - plain).max():.2g}. Make one of them call the other."
        )
    return values


def feasible_starts(model: Model, space: Space) -> Array:
    starts = np.asarray(model.starting_values(), dtype=float)
    if starts.ndim != 2 or starts.shape[1] != len(model.names) or not len(starts):
        raise ValueError(
            f"{type(model).__name__}.starting_values must return a row of {len(model.names)} "
            f"parameter(s) for each start, got shape {starts.shape}."
        )
    return space.make_feasible(starts)


def check_sampler(model: Model) -> None:
    """The bootstrap is only as good as `sample`, so compare it with `stdf` once."""
    if isinstance(model, BuiltinModel):
        return
    name, n, rng = type(model).__name__, 4000, np.random.default_rng(0)
    theta = feasible_starts(model, model.parameter_space())[0]
    first, second = (model.sample_top(n, theta, n, rng) for _ in range(2))
    if np.array_equal(first, second):
        raise ValueError(f"{name}.sample returns the same sample each time. Draw from its rng.")
    # One over the largest coordinate of a max-stable vector is exponential, with rate l(1).
    expected = model.stdf_batch(np.ones((1, model.d)), theta[None])[0, 0]
    found = 1 / np.mean(1 / np.maximum(first.max(axis=1), TINY))
    if abs(found / expected - 1) > 5 / np.sqrt(n):
        warn(
            f"{name}.sample disagrees with {name}.stdf: at parameters {theta.round(3).tolist()} "
            f"it gives l(1, ..., 1) = {found:.3f}, not {expected:.3f}. It must draw from the "
            "max-stable law with unit Frechet margins, or a bootstrap is wrong.",
            FitWarning,
        )


def check_estimate(model: Model, theta: Array) -> None:
    """A search knows only the parameter space, so put its result to a reader's own check."""
    if is_builtin(supplier(type(model), "check_params")):
        return
    try:
        model.check_params(theta)
    except ValueError as error:
        raise ValueError(
            f"{type(model).__name__}.check_params refuses the best fit, {theta.round(4).tolist()}: "
            f"{error} A search keeps only to bounds, search_bounds, sums_to_one and "
            "parameter_space. State the limit there, or choose parameters that need no other."
        ) from error


def place_null(model: Model, null: Null) -> Space | RowMap:
    """The part of the model's space where the null holds.

    A curved submodel does more than fix parameters. For it, the result is the map from its own
    parameters to the model's.
    """
    if isinstance(null, Model):
        if null.d != model.d:
            raise ValueError(f"The null {null} and the model {model} must have the same d.")
        if (place := model.embed_submodel(null)) is None:
            raise ValueError(
                f"{null} is not a known submodel of {model}. Give the null as parameter values, "
                f"such as {{{model.names[-1]!r}: {model.bounds[-1][1]:g}}}, or give the model a "
                "method embed_submodel."
            )
        return _fixing(model, dict(place)) if isinstance(place, Mapping) else place
    if not isinstance(null, Mapping | pd.Series) or not len(null):
        raise ValueError(
            "null must give values, such as {'alpha': 2}, or be a submodel, such as "
            f"tb.MarshallOlkin(2); got {null!r}."
        )
    return _fixing(model, dict(null))


def _fixing(model: Model, values: dict[str, Any]) -> Space:
    check_names(model, values)
    numbers = check_finite(list(values.values()), "null")
    if numbers.ndim != 1:
        raise ValueError("null must give one number for each name.")
    fixed = np.full(len(model.names), np.nan)
    fixed[[list(model.names).index(name) for name in values]] = numbers
    check_bounds(model, fixed)
    space = model.parameter_space().fix(fixed)
    if (space.fixed == model.parameter_space().fixed).all():
        raise ValueError(f"The null leaves all of {model}. Choose a larger model.")
    model.check_params(space.scatter(1)[0])  # the null may leave no valid model
    return space
