"""Gauss-Newton descent within a parameter space, from many starts at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import PRECISION, ROUNDING, SLACK, TINY, Array, Expansion, in_batches
from .algebra import dot, minimise_quadratic, take, times
from .space import Space

_NO_GAIN = 1e-14  # the rounding error of an objective whose terms are near one


class Minima(NamedTuple):
    """One row for each problem."""

    thetas: Array
    objectives: Array
    converged: Array

    def lowest(self, tries: int) -> "Minima":
        """The best of each run of `tries` rows."""
        winners = self.objectives.reshape(-1, tries).argmin(axis=1)
        return Minima(*(each[winners + tries * np.arange(len(winners))] for each in self))


def gauss_newton(linearise: Callable[[Array, Array], tuple[Array, Array]], size: int) -> Expansion:
    """The expansion of |r - Ms|^2, where linearise gives r and M, of `size` elements each."""

    def expand(thetas: Array, samples: Array) -> tuple[Array, Array, Array]:
        def expand_batch(rows: slice) -> tuple[Array, Array, Array]:
            residuals, jacobians = linearise(thetas[rows], samples[rows])
            transposed = jacobians.transpose(0, 2, 1)
            return dot(residuals, residuals), times(transposed, residuals), transposed @ jacobians

        return in_batches(expand_batch, len(thetas), size)

    return expand


def descend(
    expand: Expansion, starts: Array, samples: Array, space: Space, effort: tuple[int, float]
) -> Minima:
    """Go downhill from starts of shape (N, S, p): S rows for each of the N samples in turn.

    The effort is the most steps to take, and the least relative gain that is worth one.
    """
    _, tries, p = starts.shape
    flat, owners = starts.reshape(-1, p), np.repeat(samples, tries)
    return in_batches(
        lambda rows: _descend(expand, flat[rows], owners[rows], space, effort),
        len(flat),
        cost=min(p * p + 30, 18_000),
        budget=150_000,  # arrays that fit the processor's cache
    )


def _descend(
    expand: Expansion, starts: Array, samples: Array, space: Space, effort: tuple[int, float]
) -> Minima:
    (steps, tolerance), thetas = effort, np.array(starts, order="F")
    objectives, slope, curvature = expand(thetas, samples)
    here, value, damping = thetas, objectives, np.zeros_like(curvature)
    moving = np.arange(len(thetas))
    pivots = min(1 + steps // 5, 8)  # a rough descent needs only rough steps
    for _ in range(steps):
        damped = _with_ridge(curvature + damping, space)
        there = space.make_feasible(minimise_quadratic(damped, slope, here, space, pivots)[0])
        step = there - here
        promised = dot(step, 2 * slope - times(damped, step))
        enough = tolerance * np.abs(value) + _NO_GAIN
        go = (np.abs(promised) > enough).nonzero()[0]
        moving = moving[go]
        if not len(go):
            break
        there, damping = take(there, go), take(damping, go) / 2
        reached, new_slope, new_curvature = expand(there, samples[moving])

        rise = reached - value[go]
        poor = (~(rise < -np.abs(promised[go]) / 2)).nonzero()[0]
        if len(poor):  # these gained far less than was promised, and try a shorter step next
            was = go[poor]
            damping[poor] = 2 * take(damping, poor) + _kink_curvature(
                take(step, was), take(slope, was), take(curvature, was), take(new_slope, poor),
                rise[poor],
            )  # fmt: skip
            failed = poor[~(rise[poor] < 0)]  # and these stay where they were
            was = go[failed]
            there[failed], reached[failed] = here[was], value[was]
            new_slope[failed], new_curvature[failed] = take(slope, was), take(curvature, was)
        here, value, slope, curvature = there, reached, new_slope, new_curvature
        thetas[moving], objectives[moving] = here, value
    converged = np.ones(len(thetas), dtype=bool)
    converged[moving] = False
    return Minima(thetas, objectives, converged)


def _with_ridge(curvature: Array, space: Space) -> Array:
    """Raise the diagonal a little, so that directions the points cannot see stay where they are.

    Parameters tied by a sum share a scale, so a curvature that is negligible among them counts
    as none: rounding would lose it when the sum is solved for. Others have scales of their own.
    """
    diagonal = np.einsum("nii->ni", curvature)  # a view
    shared = diagonal * space.tied
    negligible = shared <= ROUNDING * shared.max(axis=1, keepdims=True)
    diagonal += SLACK * (diagonal + ((negligible & space.tied) | (diagonal <= 0))) + TINY
    return curvature


def _kink_curvature(
    step: Array, slope: Array, curvature: Array, new_slope: Array, rise: Array
) -> Array:
    """Extra curvature that would have foreseen a poor step.

    It lies across the kink that the step met, as told by the jump in the slope, so the next
    step can still slide along that kink. Without a clear jump it lies along the step.
    """
    bend = times(curvature, step)
    surprise = np.abs(rise + dot(step, 2 * slope - bend))
    jump = slope - bend - new_slope
    across = np.where((dot(jump, step) > surprise / 4)[:, None], jump, slope)
    across /= np.maximum(np.abs(dot(across, step)), TINY)[:, None]
    return 2 * surprise[:, None, None] * across[:, :, None] * across[:, None]


def differentiate(
    function: Callable[[Array], Array], thetas: Array, space: Space, values: Array | None = None
) -> Array:
    """Differences of a batched function, central inside the box and one-sided on its faces.

    Given its `values` at thetas, all are one-sided: half the work, for six digits in place of
    nine. The columns of fixed parameters are zero.
    """
    steps = PRECISION * np.maximum(np.abs(thetas), np.minimum(space.upper - space.lower, 1))
    up, down = np.minimum(thetas + steps, space.upper), np.maximum(thetas - steps, space.lower)
    if values is not None:
        up, down = np.where(thetas + steps <= space.upper, up, down), thetas
    columns = {}
    for j in np.flatnonzero(~space.fixed):
        moved = np.arange(thetas.shape[1]) == j
        base = function(np.where(moved, down, thetas)) if values is None else values
        columns[j] = (function(np.where(moved, up, thetas)) - base) / (up - down)[:, [j]]
    derivatives = np.zeros((*base.shape, thetas.shape[1]))
    derivatives[..., list(columns)] = np.stack(list(columns.values()), axis=-1)
    return derivatives
