"""Gauss-Newton descent within a parameter space, from many starts at once."""

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

import numpy as np

from . import BUDGET, PRECISION, SLACK, TINY, Array, Expansion, in_batches
from .algebra import dot, minimise_quadratic, take, times
from .space import Space

_NO_GAIN = 1e-14  # the rounding error of an objective whose terms are near one
_PENALTY = 1e4  # times the curvature, on a step that breaks a sum
_LAST_RUNNERS = 3  # a race drops no start once so few are left


class Effort(NamedTuple):
    """How hard a descent tries."""

    steps: int
    tolerance: float  # the least relative gain that is worth another step
    survival: float = 1  # in a race, the share of a sample's starts that go on after each step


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
            f = np.fmin(dot(residuals, residuals), 1 / TINY)  # where l is NaN, any other fit wins
            return f, times(transposed, residuals), transposed @ jacobians

        return in_batches(expand_batch, len(thetas), size)

    return expand


def descend(
    expand: Expansion, starts: Array, samples: Array, space: Space, effort: Effort
) -> Minima:
    """Go downhill from starts of shape (N, S, p): S rows for each of the N samples in turn."""
    count, tries, p = starts.shape
    cost, budget = p * p + 300, 6 * BUDGET  # more than usual, since a race soon thins them out

    def run(rows: slice) -> Minima:
        # Too many starts for one race run in heats. Each batch is then a single sample.
        return in_batches(
            lambda heat: _descend(expand, starts[rows, heat], samples[rows], space, effort),
            tries,
            cost,
            budget,
        )

    return in_batches(run, count, tries * cost, budget)


def _descend(
    expand: Expansion, starts: Array, samples: Array, space: Space, effort: Effort
) -> Minima:
    _, tries, p = starts.shape
    thetas, samples = starts.reshape(-1, p).copy(order="F"), np.repeat(samples, tries)
    objectives, slope, curvature = expand(thetas, samples)
    here, value, damping = thetas, objectives, np.zeros((len(thetas), 1, 1))
    moving = np.arange(len(thetas))
    for number in range(effort.steps):
        pivots = 8 if effort.survival == 1 else 1 + number // 3  # a race needs only rough steps
        there = _newton_step(here, slope, curvature + damping, space, pivots)
        bend = times(curvature, there - here)
        promised = dot(there - here, 2 * slope - bend)

        hopes = objectives.copy()
        hopes[moving] -= np.maximum(promised, 0)
        runners = min(max(ceil(tries * effort.survival**number), _LAST_RUNNERS), tries)
        cutoff = np.partition(hopes.reshape(-1, tries), runners - 1)[:, runners - 1]
        behind = hopes[moving] > cutoff[moving // tries]
        gaining = np.abs(promised) > effort.tolerance * np.abs(value) + _NO_GAIN
        go = (gaining & ~behind).nonzero()[0]
        if not len(moving := moving[go]):
            break
        state = here, there, value, slope, bend, promised, damping
        here, there, value, slope, bend, promised, damping = (take(x, go) for x in state)

        reached, new_slope, new_curvature = expand(there, samples[moving])
        gain = value - reached
        poor = ~(gain > np.abs(promised) / 2)  # these try a shorter step next
        surprise = np.minimum(np.abs(promised - gain), 100 * np.abs(promised)) * poor
        kink = _kink(there - here, slope, slope - bend - new_slope, surprise)
        damping *= np.where(poor, 1, 1 / 2)[:, None, None]
        earlier, damping = damping, np.einsum("ni,nj->nij", kink, kink)
        damping += earlier
        failed = (~(gain > 0)).nonzero()[0]  # and these stay where they were
        there[failed], reached[failed] = here[failed], value[failed]
        new_slope[failed], new_curvature[failed] = slope[failed], take(curvature, go[failed])
        here, value, slope, curvature = there, reached, new_slope, new_curvature
        thetas[moving], objectives[moving] = here, value
    return Minima(thetas, objectives, np.bincount(moving, minlength=len(thetas)) == 0)


def _newton_step(here: Array, slope: Array, curvature: Array, space: Space, pivots: int) -> Array:
    """Where the quadratic expansion is lowest within the space. It overwrites the curvature."""
    # A ridge keeps what the points cannot see where it is. Parameters tied by a sum share a scale.
    diagonal, summed = np.einsum("nii->ni", curvature), space.summed  # the diagonal is a view
    scale = np.where(summed, (diagonal * summed).max(axis=1, keepdims=True), diagonal)
    scale[scale <= 0] = 1
    diagonal += SLACK * scale + TINY
    # An augmented Lagrangian keeps the sums. At a minimum, a group's mean slope is its multiplier.
    slope = slope - space.group_totals(slope * here) / space.totals
    i, j = space.same_group.nonzero()
    curvature[:, i, j] += _PENALTY * scale[:, i]
    lower, upper = space.lower - here, np.where(summed, np.inf, space.upper) - here
    step = minimise_quadratic(curvature, slope, lower, upper, pivots)[0]
    there = np.where(step == lower, space.lower, np.where(step == upper, space.upper, here + step))
    return space.make_feasible(there)


def _kink(step: Array, slope: Array, jump: Array, surprise: Array) -> Array:
    """A vector whose outer square, as extra curvature, would have foreseen a step's surprise.

    It lies across the kink that the step met, as told by the jump in the slope, so the next
    step can still slide along that kink. Without a clear jump it lies along the slope.
    """
    across = np.where((dot(jump, step) > surprise / 4)[:, None], jump, slope)
    return across * (np.sqrt(2 * surprise) / np.maximum(np.abs(dot(across, step)), TINY))[:, None]


def differentiate(
    function: Callable[[Array], Array], thetas: Array, space: Space, values: Array | None = None
) -> Array:
    """Differences of a batched function, central inside the box and one-sided on its faces.

    Given its `values` at thetas, all are one-sided: half the work, for six digits in place of
    nine. The columns of fixed parameters are zero.
    """
    steps = PRECISION * np.maximum(np.abs(thetas), np.minimum(space.upper - space.lower, 1))
    # A parameter may lie outside the box, which can be narrower than the model's bounds.
    up = np.clip(space.upper, thetas, thetas + steps)
    down = np.clip(space.lower, thetas - steps, thetas)
    if values is not None:
        up, down = np.where(thetas + steps <= space.upper, up, down), thetas
    if space.fixed.all():
        return np.zeros((*function(thetas).shape, thetas.shape[1]))
    columns = {}
    for j in np.flatnonzero(~space.fixed):
        moved = np.arange(thetas.shape[1]) == j
        base = function(np.where(moved, down, thetas)) if values is None else values
        columns[j] = (function(np.where(moved, up, thetas)) - base) / (up - down)[:, [j]]
    derivatives = np.zeros((*base.shape, thetas.shape[1]))
    derivatives[..., list(columns)] = np.stack(list(columns.values()), axis=-1)
    return derivatives
