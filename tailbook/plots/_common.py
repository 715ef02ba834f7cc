"""What the plots share: axes, plain-text labels, and the choice of two columns."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy import stats

from ..fitting import Fit, fitted_table
from ..numerics import Array
from ..practice.tables import check_data

GREY = "0.45"
DASHES = ("-", "--", ":", "-.")
Pair = Sequence[int | str]


def labelled_axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """Return `ax`, or new axes, with these labels as plain text."""
    if ax is None:
        _, ax = plt.subplots()
    elif not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be one Matplotlib Axes; got {type(ax).__name__}. "
            "From a grid of them, pass one, such as axes[0]."
        )
    ax.set_xlabel(plain(xlabel), parse_math=True, usetex=False)
    ax.set_ylabel(plain(ylabel), parse_math=True, usetex=False)
    return ax


def plain(text: str) -> str:
    """Keep Matplotlib from reading $ as mathematics, or a leading _ as "not in the legend"."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def add_legend(ax: Axes, **options: Any) -> None:
    """Add a legend whose labels stay plain text in any style."""
    for text in ax.legend(**options).get_texts():
        text.set(parse_math=True, usetex=False)


def line_style(index: int) -> dict[str, Any]:
    """Return the index-th colour of the cycle, with a new dash pattern when colours run out."""
    colors = len(plt.rcParams["axes.prop_cycle"].by_key().get("color", "k"))
    return {"color": f"C{index}", "linestyle": DASHES[index // colors % len(DASHES)]}


def fitted_data(data: ArrayLike, fits: Sequence[Fit]) -> tuple[Array, tuple[str, ...]]:
    """Return the values behind `fits`, gaps included, in the order of the first one's columns."""
    table, *_ = [fitted_table(data, fit) for fit in fits]
    return table.to_numpy(), tuple(table)


def select_pair(
    data: ArrayLike, pair: Pair, fits: Sequence[Fit] = ()
) -> tuple[Array, list[str], list[int]]:
    """Return the values, names and positions of two columns of the data behind `fits`.

    Given a fit, rows with a gap in either column are left out, as they were by the fit.
    """
    values, columns = fitted_data(data, fits) if fits else check_data(data)
    positions = [_position(column, columns) for column in pair] if np.iterable(pair) else []
    if isinstance(pair, str) or len(positions) != 2 or positions[0] == positions[1]:
        raise ValueError(f"pair must be two different columns, such as (0, 1); got {pair!r}.")
    both = values[:, positions]
    return both[~np.isnan(both).any(axis=1)], [columns[j] for j in positions], positions


def pair_stdf(fit: Fit, positions: list[int], points: ArrayLike) -> Array:
    """Return the fitted l of two variables alone: zeros stand for all the others."""
    padded = np.zeros((np.shape(points)[0], len(fit.columns)))
    padded[:, positions] = points
    return np.asarray(fit.stdf(padded))


def _position(column: object, columns: tuple[str, ...]) -> int:
    if isinstance(column, str) and columns.count(column) == 1:
        return columns.index(column)
    if isinstance(column, int | np.integer) and 0 <= column < len(columns):
        return int(column)
    raise ValueError(
        f"pair has {column!r}, which is not one column of the data. Use names from "
        f"{list(columns)}, or positions from 0 to {len(columns) - 1}."
    )


def on_pareto_scale(values: Array) -> Array:
    return len(values) / (len(values) + 0.5 - stats.rankdata(values, axis=0))


def k_axes(ax: Axes | None, ylabel: str) -> Axes:
    ax = labelled_axes(ax, "Number of extremes, k", ylabel)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return ax
