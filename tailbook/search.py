"""The global search behind every fit. The model says where to start, and how to go on."""

from functools import partial

import numpy as np

from .criterion import Criterion
from .models import Model, supplier
from .models.checks import feasible_starts
from .numerics import ROUNDING, SLACK, Array, Expansion, in_batches
from .numerics.descent import Minima, descend, differentiate, gauss_newton
from .numerics.space import Space

# The most steps of a descent, and the least relative gain that is worth one more.
_HEAT = 3, 3e-4  # enough to tell which starts lead nowhere
_SHORT = 8, 3e-4  # enough to rank the others
_FULL = 300, SLACK  # for the best of them
_SMOOTH = 200, SLACK / 100  # with a single valley, more digits come cheap
_UPDATING = 100, 10 * SLACK  # its derivatives are only differences

_ROUNDS = 20
_SAME = 0.002  # a relative gap in the objective that counts as none


def minimise(criterion: Criterion, L_hat: Array, known: Array | None = None) -> Minima:
    """theta-hat and f(theta-hat) for each row of L_hat; no worse than that row of `known`."""
    space, extra = criterion.space, [] if known is None else [known]
    if criterion.start is not None:
        extra.append(np.tile(space.make_feasible(criterion.start), (len(L_hat), 1)))
    given = np.stack(extra, axis=1) if extra else np.empty((len(L_hat), 0, len(space.lower)))
    # The tolerances suit weights near one.
    root = (
        criterion.root(space.lower) / criterion.scale**0.5 if criterion.weights == "given" else None
    )

    def fit_batch(rows: slice) -> Minima:
        found = _search(criterion, root, L_hat[rows], given[rows])
        if criterion.weights == "updating":
            return _update(criterion, L_hat[rows], found.thetas, given[rows])
        return found

    if space.fixed.all():
        thetas, sure = np.tile(space.lower, (len(L_hat), 1)), np.ones(len(L_hat), dtype=bool)
        found = Minima(thetas, criterion.f(space.lower, L_hat) / criterion.scale, sure)
    else:
        found = in_batches(fit_batch, len(L_hat), len(criterion.points))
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

    finalists, scores = _race(expand, starts, samples, space)
    improve = partial(_improve, model, expand, space, _noise())
    thetas, objectives = improve(finalists[:, 0], scores[:, 0], samples)
    # Unless two starts found that fit unaided, improve other finalists too, until two agree.
    unsettled = samples[scores[:, :2].max(axis=1) > (1 + _SAME) * objectives + ROUNDING]
    for place in range(2, min(scores.shape[1], 10), 2):
        others, reached = improve(finalists[unsettled, place], scores[unsettled, place], unsettled)
        gain = objectives[unsettled] - reached
        better = unsettled[gain > 0]
        thetas[better], objectives[better] = others[gain > 0], reached[gain > 0]
        unsettled = unsettled[np.abs(gain) > _SAME * reached + ROUNDING]
    return descend(expand, thetas[:, None], samples, space, _FULL)


def _race(expand: Expansion, starts: Array, samples: Array, space: Space) -> tuple[Array, Array]:
    """All (N, S, p) starts take a few steps, and the leading quarter go on. The best end first."""
    kept = max(8, starts.shape[1] // 4)
    for effort in (_HEAT, _SHORT):
        ends = descend(expand, starts, samples, space, effort)
        order = ends.objectives.reshape(len(samples), -1).argsort(axis=1, kind="stable")
        leaders = order[:, :kept] + starts.shape[1] * np.arange(len(samples))[:, None]
        starts = ends.thetas[leaders]
    return starts, ends.objectives[leaders]


def _improve(
    model: Model,
    expand: Expansion,
    space: Space,
    noise: np.random.Generator,
    thetas: Array,
    objectives: Array,
    samples: Array,
) -> tuple[Array, Array]:
    """Race the model's restarts around each fit, for as long as that gains."""
    thetas, objectives, gaining = thetas.copy(), objectives.copy(), np.arange(len(samples))
    for _ in range(_ROUNDS):
        moves = model.restart_batch(thetas[gaining], space, noise) if len(gaining) else None
        if moves is None:
            break
        found, reached = _race(expand, space.make_feasible(moves), samples[gaining], space)
        gain = objectives[gaining] - reached[:, 0]
        better = gaining[gain > 0]
        thetas[better], objectives[better] = found[gain > 0, 0], reached[gain > 0, 0]
        gaining = gaining[gain > _SAME / 2 * reached[:, 0] + ROUNDING]
    return thetas, objectives


def _noise() -> np.random.Generator:
    """A fixed stream, so that a search gives the same answer every time."""
    return np.random.default_rng(0)


def _ranked_starts(criterion: Criterion, root: Array | None, L_hat: Array) -> tuple[Array, Array]:
    """The model's starting values and their order of merit for each row of L_hat."""
    candidates = criterion.space.make_feasible(feasible_starts(criterion.model))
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
