"""The global search behind every fit. The model says where to start, and how to go on."""

import numpy as np

from .criterion import Criterion
from .models import Model, supplier
from .models.checks import feasible_starts
from .numerics import ROUNDING, SLACK, Array, Expansion, in_batches
from .numerics.descent import Effort, Minima, descend, differentiate, gauss_newton
from .numerics.space import Space

_OPENING = Effort(11, 3e-4, survival=0.75)  # enough to rank the starts
_RESTARTS = Effort(11, 3e-4, survival=0.6)  # they begin near a good fit, and show their worth soon
_FULL = Effort(300, SLACK)  # for the best of all
_SMOOTH = Effort(200, SLACK / 100)  # with a single valley, more digits come cheap
_UPDATING = Effort(100, 10 * SLACK)  # its derivatives are only differences

_RIVALS = 12  # the most fits that are improved side by side
_ROUNDS = 40
_PARTS, _SMALLEST_PART = 5, 16  # a round tries one part of a model's restarts
_SAME = 0.002  # a relative gap in the objective that counts as none


def minimise(criterion: Criterion, L_hat: Array, known: Array | None = None) -> Minima:
    """theta-hat and f(theta-hat) for each row of L_hat; no worse than that row of `known`."""
    space, extra = criterion.space, [] if known is None else [known]
    if criterion.start is not None:
        extra.append(np.tile(space.make_feasible(criterion.start), (len(L_hat), 1)))
    given = np.stack(extra, axis=1) if extra else np.empty((len(L_hat), 0, len(space.lower)))
    root = None if criterion.weights == "updating" else criterion.scaled_root(space.lower)

    def fit_batch(rows: slice) -> Minima:
        found = _search(criterion, root, L_hat[rows], given[rows])
        if criterion.weights == "updating":
            return _update(criterion, L_hat[rows], found.thetas, given[rows])
        return found

    if space.fixed.all():
        thetas, sure = np.tile(space.lower, (len(L_hat), 1)), np.ones(len(L_hat), dtype=bool)
        found = Minima(thetas, criterion.f(space.lower, L_hat) / criterion.scale, sure)
    else:
        cost = len(criterion.points) + 2 * criterion.model.n_starts * len(space.lower)
        found = in_batches(fit_batch, len(L_hat), cost)
    return found._replace(
        thetas=criterion.model.relabel_batch(found.thetas, space),
        objectives=np.maximum(found.objectives, 0) * criterion.scale,
    )


def _search(criterion: Criterion, root: Array | None, L_hat: Array, given: Array) -> Minima:
    """The search for fixed weights, from the model's starts and the (N, S, p) given ones."""
    model, space, samples = criterion.model, criterion.space, np.arange(len(L_hat))
    if (easier := model.search_coordinates(space)) is not None:
        other = criterion.within(easier[1])
        other.model, _, forward, back = easier
        moved = forward(given.reshape(-1, given.shape[2])) if given.size else given
        shape = (*given.shape[:2], len(other.space.lower))
        found = _search(other, root, L_hat, moved.reshape(shape))
        return found._replace(thetas=back(found.thetas))

    expand = expansion(criterion, root, L_hat)
    candidates, ranking = _ranked_starts(criterion, root, L_hat)
    starts = np.concatenate([given, candidates[ranking[:, : model.n_starts]]], axis=1)
    if model.n_starts <= 2 and model.restart_batch(starts[:1, 0], space, _noise()) is None:
        return descend(expand, starts, samples, space, _SMOOTH).lowest(starts.shape[1])

    thetas, objectives = _race(expand, starts, samples, space, _OPENING)
    best = _improve(model, expand, space, thetas, objectives)
    return descend(expand, best[:, None], samples, space, _FULL)


def _race(
    expand: Expansion, starts: Array, samples: Array, space: Space, effort: Effort
) -> tuple[Array, Array]:
    """Where the (N, S, p) starts end, and their objectives; the best first."""
    ends = descend(expand, starts, samples, space, effort)
    order = ends.objectives.reshape(len(samples), -1).argsort(kind="stable")
    order += starts.shape[1] * np.arange(len(samples))[:, None]
    return ends.thetas[order], ends.objectives[order]


def _repeats(objectives: Array) -> Array:
    """In rows of rising objectives, the fits that only repeat the one before."""
    repeats = np.zeros(objectives.shape, dtype=bool)
    repeats[:, 1:] = objectives[:, :-1] > (1 - _SAME) * objectives[:, 1:] - ROUNDING
    return repeats


def _improve(
    model: Model, expand: Expansion, space: Space, thetas: Array, objectives: Array
) -> Array:
    """The best that the model's restarts make of some rival fits (N, S, p) to each sample.

    Each round races a part of the restarts around each rival. A rival drops out when a round
    gains it next to nothing, but the leader only when every part has failed in turn.
    """
    samples, noise, parts = np.arange(len(thetas)), _noise(), 1
    repeats, count = _repeats(objectives), min(1 + model.n_starts // 4, _RIVALS)
    rivals = samples[:, None], repeats.argsort(kind="stable")[:, :count]
    thetas, objectives = thetas[rivals], objectives[rivals]
    failures = np.zeros(objectives.shape, dtype=int)
    failures[repeats[:, 1:3].all(axis=1), 1:] = 1  # a fit that three starts found needs no rivals
    for number in range(_ROUNDS):
        order = samples[:, None], objectives.argsort(kind="stable")
        thetas, objectives, failures = thetas[order], objectives[order], failures[order]
        active = (failures == 0) & ~_repeats(objectives)
        active[:, 0] = failures[:, 0] < parts
        moves = model.restart_batch(thetas[active], space, noise) if active.any() else None
        if moves is None or not moves.size:
            break
        parts = np.clip(moves.shape[1] // _SMALLEST_PART, 1, _PARTS)
        starts = space.make_feasible(moves[:, number % parts :: parts])
        ends, reached = _race(expand, starts, active.nonzero()[0], space, _RESTARTS)
        gain = objectives[active] - reached[:, 0]
        thetas[active] = np.where(gain[:, None] > 0, ends[:, 0], thetas[active])
        objectives[active] -= np.maximum(gain, 0)
        failures[active] = (failures[active] + 1) * (gain < _SAME * reached[:, 0] + ROUNDING)
    return thetas[samples, objectives.argmin(axis=1)]


def _noise() -> np.random.Generator:
    """A fixed stream, so that a search gives the same answer every time."""
    return np.random.default_rng(0)


def _ranked_starts(criterion: Criterion, root: Array | None, L_hat: Array) -> tuple[Array, Array]:
    """The model's starting values and their order of merit for each row of L_hat."""
    candidates = feasible_starts(criterion.model, criterion.space)
    if criterion.space.fixed.any():  # fixing parameters can make starts equal
        candidates = candidates[np.sort(np.unique(candidates, axis=0, return_index=True)[1])]
    values = in_batches(lambda rows: criterion.L(candidates[rows]), len(candidates), criterion.cost)
    if root is not None:
        values, L_hat = values @ root.T, L_hat @ root.T
    misfit = (values**2).sum(axis=1) - 2 * L_hat @ values.T
    return candidates, np.argsort(misfit, axis=1, kind="stable")


def expansion(criterion: Criterion, root: Array | None, L_hat: Array) -> Expansion:
    """The objective's value, slope and curvature, by the model's shortcut if it has one."""
    model, points = criterion.model, criterion.points
    plain = root is None and criterion.estimator.nodes is points
    if plain and (shortcut := model.fast_expansion(points, L_hat)) is not None:
        return shortcut
    by_differences = all(supplier(type(model), m) is Model for m in ("jacobian", "jacobian_batch"))

    def linearise(thetas: Array, samples: Array) -> tuple[Array, Array]:
        L = criterion.L(thetas)
        if by_differences:  # with L at hand, one side is enough
            L_dot = differentiate(criterion.L, thetas, criterion.space, L)
        else:
            L_dot = criterion.L_dot(thetas)
        D = L_hat[samples] - L
        return (D, L_dot) if root is None else (D @ root.T, root @ L_dot)

    return gauss_newton(linearise, criterion.cost)


def _update(criterion: Criterion, L_hat: Array, first: Array, given: Array) -> Minima:
    """Continuous updating, from the identity-weight fit and from the two-step fit."""
    space = criterion.space
    second = [
        _search(criterion, criterion.root(theta), row[None], theta[None, None]).thetas[0]
        for theta, row in zip(first, L_hat, strict=True)
    ]

    def linearise(thetas: Array, samples: Array) -> tuple[Array, Array]:
        def residuals(at: Array) -> Array:
            raw = L_hat[samples] - criterion.L(at)
            roots = map(criterion.root, space.make_feasible(at))  # a difference leaves the simplex
            return np.array([root @ row for root, row in zip(roots, raw, strict=True)])

        here = residuals(thetas)
        return here, -differentiate(residuals, thetas, space, here)

    starts = np.concatenate([first[:, None], np.array(second)[:, None], given], axis=1)
    expand = gauss_newton(linearise, first.shape[1] * len(criterion.points))
    return descend(expand, starts, np.arange(len(first)), space, _UPDATING).lowest(starts.shape[1])
