"""Diagnostic plots.

Each draws on `ax`, or on a new figure, in the current Matplotlib style, and returns the axes.
Those that show two variables take ``pair``: two column names, or two positions counted from 0.
"""

from ._pairs import chi, chi_by_distance, factors, level_sets, pareto_scatter
from ._steps import estimates_over_k, extremogram, gpd, joint_risk, k_ladder, null_distribution

__all__ = [
    "chi",
    "chi_by_distance",
    "estimates_over_k",
    "extremogram",
    "factors",
    "gpd",
    "k_ladder",
    "joint_risk",
    "level_sets",
    "null_distribution",
    "pareto_scatter",
]
