"""What the plots share: axes, styles and plain-text labels."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

GREY = "0.45"
DASHES = ("-", "--", ":", "-.")
BAND: dict[str, Any] = {"alpha": 0.2, "linewidth": 0}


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


def k_axes(ax: Axes | None, ylabel: str) -> Axes:
    ax = labelled_axes(ax, "Number of extremes, k", ylabel)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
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
