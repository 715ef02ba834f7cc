"""Parameter spaces: a box, in which some groups of parameters sum to one."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from . import SLACK, Array


@dataclass(frozen=True)
class Space:
    """The parameter space Theta: ``lower <= theta <= upper`` and ``groups @ theta == 1``.

    `Model.parameter_space` returns one, and the hooks for the search receive one.

    Parameters
    ----------
    lower, upper : array_like, shape (p,)
        The bounds, which may be infinite. Equal bounds fix a parameter.
    groups : array_like, shape (g, p), optional
        A row of ones and zeros for each group of parameters that sum to one. Groups do not
        overlap, and their parameters lie in [0, 1].

    Examples
    --------
    >>> import tailbook as tb
    >>> tb.Space(lower=[0, 2], upper=[1, 2]).fixed
    array([False,  True])
    """

    lower: Array
    upper: Array
    groups: Array = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        lower, upper, groups = (np.asarray(a, float) for a in (self.lower, self.upper, self.groups))
        groups = groups if groups.size else np.zeros((0, lower.size))
        if not (lower.shape == upper.shape == groups.shape[1:] and (lower <= upper).all()):
            raise ValueError(
                "A Space needs lower <= upper, and in lower, upper and each row of groups one "
                f"number for each parameter; got {self.lower}, {self.upper} and {self.groups}."
            )
        vars(self).update(lower=lower, upper=upper, groups=groups)

    @cached_property
    def fixed(self) -> Array:
        """Which parameters have equal bounds."""
        return self.lower == self.upper

    @cached_property
    def tied(self) -> Array:
        """Which parameters belong to a group."""
        return self.groups.sum(axis=0) > 0

    @cached_property
    def free_groups(self) -> Array:
        """The groups without their fixed parameters, and without those that then have none."""
        members = self.groups * ~self.fixed
        return members[members.any(axis=1)]

    @cached_property
    def same_group(self) -> Array:
        """(p, p): ones for the pairs of free members of one group."""
        return self.free_groups.T @ self.free_groups

    @cached_property
    def summed(self) -> Array:
        """Which parameters are free members of a group."""
        return self.tied & ~self.fixed

    @cached_property
    def totals(self) -> Array:
        """For each free member of a group, what the free members must sum to; 1 for the others."""
        taken = self.groups @ np.where(self.fixed, self.lower, 0) @ self.groups
        return np.where(self.summed, 1 - taken, 1)

    def group_totals(self, values: Array) -> Array:
        """For each free member of a group, the sum over the free members; 0 for the others."""
        return np.matmul(values, self.same_group, out=np.empty_like(values))

    def fix(self, values: Array) -> "Space":
        """Fix the parameters whose value is not NaN, and those that the sums then imply."""
        values = values.copy()
        for group in self.groups.astype(bool):
            rest, left = group & np.isnan(values), 1 - np.nansum(values[group])
            if left < -SLACK or (left > SLACK and not rest.any()):
                raise ValueError(
                    f"The null fixes parameters that must sum to one at a total of {1 - left:g}. "
                    "Change the values, or leave one of them free."
                )
            if rest.sum() == 1 or left < SLACK:
                values[rest] = 0 if left < SLACK else left
        free = np.isnan(values)
        lower, upper = np.where(free, [self.lower, self.upper], values)
        return replace(self, lower=lower, upper=upper)

    def signs(self, theta: Array) -> Array:
        """The way into the space: +1 at a lower bound, -1 at an upper bound, 0 inside."""
        return (theta <= self.lower).astype(int) - (theta >= self.upper)

    def make_feasible(self, theta: Array) -> Array:
        """Clip to the box, and rescale the free parameters of each group to their total."""
        theta = np.minimum(np.maximum(theta, self.lower), self.upper)
        if not len(self.free_groups):
            return theta
        totals = self.group_totals(theta) + ~self.summed
        if not totals.all():  # a group of zeros gets equal shares
            return self.make_feasible(theta + (totals == 0))
        return theta / totals * self.totals

    def directions(self, theta: Array, avoid: Array | None = None) -> tuple[Array, Array]:
        """A basis of the ways to move, as columns, and the parameter that each one raises.

        In each group one parameter makes up for the others: the largest at theta, outside
        ``avoid`` if possible. Near theta the space is then an orthant in this basis.
        """
        basis, moves = np.eye(len(theta)), ~self.fixed
        preference = theta if avoid is None else theta - 2 * avoid
        for group in self.groups.astype(bool) & moves:
            if group.any():
                pivot = np.where(group, preference, -np.inf).argmax()
                basis[pivot, group] = -1
                moves[pivot] = False
        return basis[:, moves], np.flatnonzero(moves)

    def scatter_at_all_scales(self, count: int) -> Array:
        """`scatter`, with every other point drawn in towards the lower bounds.

        Bounds are often generous, and the parameters that fit lie in a corner of the box.
        """
        theta = self.scatter(count)
        corner = np.where(np.isfinite(self.lower) & ~self.tied, self.lower, theta[1::2])
        theta[1::2] = corner + (theta[1::2] - corner) * np.geomspace(1, 0.02, count // 2)[:, None]
        return theta

    @property
    def dimension(self) -> int:
        """The number of independent ways to move."""
        return int((~self.fixed).sum()) - len(self.free_groups)

    def scatter(self, count: int) -> Array:
        """A fixed set of points spread over the space, to start searches from."""
        uniform = np.random.default_rng(0).uniform(size=(count, len(self.lower))).copy(order="F")
        low, high = np.isfinite(self.lower), np.isfinite(self.upper)
        theta = np.log(uniform) ** 2 / 100  # shares of a group
        for j in np.flatnonzero(~self.tied):
            u, lower, upper = uniform[:, j], self.lower[j], self.upper[j]
            if low[j] and high[j]:
                theta[:, j] = lower + u * (upper - lower)
            elif low[j] or high[j]:
                wide = (u / (1 - u)) ** 2
                theta[:, j] = lower + wide if low[j] else upper - wide
            else:
                theta[:, j] = np.tan(np.pi * (u - 0.5))
        return self.make_feasible(theta)
