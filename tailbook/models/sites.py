"""Where the sites are: their names, their positions in space, and their neighbours."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import DataWarning, warn
from ..numerics import SLACK, Array
from ..numerics.counting import on_pairs
from ..practice.tables import Hints, as_frame, check_finite, is_unnamed

MAX_SITES = 2_500
EARTH_RADIUS = 6371.0088  # the mean, in km

_LONGITUDE = {"lon", "long", "lng", "longitude", "longitudes"}
_LATITUDE = {"lat", "latitude", "latitudes"}
_PLANE = {"x", "y", "z", "east", "easting", "north", "northing"}
_NAMES = {"id", "no", "nr", "number", "code", "name", "station", "stn", "site", "index"}


def read_sites(sites: Any, lonlat: bool) -> tuple[Array, tuple[str, ...] | None, Array]:
    """The coordinates as given, the names if any, and the (d, 3) positions in space."""
    # An xarray Dataset keeps the places of its stations among its coordinates.
    sites = as_frame(sites.reset_coords() if hasattr(sites, "data_vars") else sites)
    labels: tuple[str, ...] | None = None
    if isinstance(sites, pd.DataFrame | pd.Series) and not is_unnamed(sites.index):
        labels = tuple(map(str, sites.index))
        if sites.index.has_duplicates:
            if not pd.api.types.is_integer_dtype(sites.index):
                repeated = sites.index[sites.index.duplicated()][0]
                raise ValueError(f"Two sites are named {repeated!r}. Give each its own name.")
            labels = None  # row numbers, left by joining tables
    if isinstance(sites, pd.DataFrame):
        naming = _naming_columns(sites)
        hints = next((Hints(map(str, sites[h])) for h in naming if sites[h].is_unique), None)
        if hints and (labels is None or sites.index.dtype.kind == "i" and not sites.index.name):
            labels = hints  # better than row numbers
        sites = _coordinate_columns(sites, naming, lonlat)
    array = check_finite(sites, "sites")
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or not 2 <= len(array) <= MAX_SITES or not 1 <= array.shape[1] <= 3:
        raise ValueError(
            f"sites must have a row for each of 2 to {MAX_SITES:,} sites, with one to three "
            f"coordinates, got shape {np.shape(sites)}."
        )
    positions = _on_globe(array) if lonlat else np.pad(array, [(0, 0), (0, 3 - array.shape[1])])
    return array, labels, positions


def _headed(table: pd.DataFrame, known: set[str]) -> list[Any]:
    """The headings that hold one of these words, as decimalLatitude holds latitude."""
    spaced = (re.sub("(?<=[a-z])(?=[A-Z])", " ", str(heading)).lower() for heading in table)
    return list(table.columns[[bool(known & {*re.findall("[a-z]+", text)}) for text in spaced]])


def _naming_columns(table: pd.DataFrame) -> list[Any]:
    """The headings of names, and of station numbers, which are no coordinates."""
    texts = [h for h, column in table.items() if pd.api.types.is_string_dtype(column)]
    measured = _headed(table, _LONGITUDE | _LATITUDE | _PLANE)
    found = [h for h in dict.fromkeys(_headed(table, _NAMES) + texts) if h not in measured]
    return found if len(found) < table.shape[1] else []


def _coordinate_columns(table: pd.DataFrame, naming: list[Any], lonlat: bool) -> pd.DataFrame:
    east, north = _headed(table, _LONGITUDE), _headed(table, _LATITUDE)
    in_degrees = len(east) == len(north) == 1 and east != north
    if in_degrees and lonlat:
        return table[east + north]
    # Degrees with no lonlat are let pass only in a table of numbers.
    table = table.drop(columns=[h for h in naming if not in_degrees or table[h].dtype.kind != "O"])
    x, y = _headed(table, {"x", "east", "easting"}), _headed(table, {"y", "north", "northing"})
    if len(x) == len(y) == 1 and x != y:
        table = table[x + y + [heading for heading in table if heading not in x + y]]
    for heading, column in table.items():
        if not pd.api.types.is_numeric_dtype(column.infer_objects()):
            raise ValueError(
                f"Column {heading!r} of sites is not numeric. Keep only the coordinates, with "
                f"the sites' names in the index{', or set lonlat=True' * in_degrees}."
            )
    if in_degrees:
        warn(
            f"The sites look like degrees: {east[0]!r} and {north[0]!r} are taken as plane "
            "coordinates, which stretches east-west distances. Set lonlat=True, or rename columns "
            "that are projected already.",
            DataWarning,
        )
    elif not is_unnamed(table.columns) and len(_headed(table, _PLANE)) < table.shape[1]:
        meaning = "longitude and then latitude" if lonlat else "coordinates in one unit, east first"
        warn(
            f"The headings of sites, {list(table)}, are not all understood, so the columns are "
            f"taken as {meaning}. Keep only those, headed {'lon, lat' if lonlat else 'x, y'}.",
            DataWarning,
        )
    return table


def _on_globe(degrees: Array) -> Array:
    """Kilometres east, north and up from the middle of the sites.

    Distances are then chords. Those along the surface would give no valid model for alpha > 1.
    """
    if degrees.shape[1] != 2:
        raise ValueError(
            f"With lonlat=True, sites must have two columns, longitude and then latitude, or "
            f"headings that name these; got {degrees.shape[1]} column(s)."
        )
    for name, column, limit in zip(("longitude", "latitude"), degrees.T, (360, 90), strict=True):
        if np.abs(column).max() > limit:
            raise ValueError(
                f"A {name} of {column[np.abs(column).argmax()]:g} is impossible. With lonlat=True, "
                "sites must be in degrees, longitude first."
            )
    longitude, latitude = np.radians(degrees[:, 0] % 360), np.radians(degrees[:, 1])
    unit = _frame(longitude, latitude)[2]
    x, y, z = unit.mean(axis=1)
    frame = _frame(np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)))
    return np.round(EARTH_RADIUS * (unit.T @ frame.T - [0, 0, 1]), 9)


def _frame(longitude: Array, latitude: Array) -> Array:
    """The unit vectors east, north and up at a place on the globe."""
    cos, sin = np.cos(longitude), np.sin(longitude)
    level, height = np.cos(latitude), np.sin(latitude)
    return np.array(
        [
            [-sin, cos, 0 * cos],
            [-height * cos, -height * sin, level],
            [level * cos, level * sin, height],
        ]
    )


def neighbour_pairs(distances: Array, with_distant: bool = False) -> Array:
    """Ones on pairs of nearby sites; on a square grid, those at most a diagonal apart.

    The distant pairs join each site to its 3rd, 9th, 27th, ... nearest, and to its farthest.
    """
    d, order = len(distances), np.argsort((distances / distances.max()).round(12), kind="stable")
    second_nearest = distances[np.arange(d), order[:, min(2, d - 1)]]
    radius = np.sqrt(2) * (1 + SLACK) * np.maximum.outer(second_nearest, second_nearest)
    # One distance alone cannot tell range from smoothness.
    while (distances > radius).any():
        near = distances[np.triu(distances <= radius, 1)]
        if near.max() > 1.2 * near.min():
            break
        radius *= np.sqrt(2)
    chosen = distances <= radius
    if with_distant:
        places = np.minimum(3 ** np.arange(1, 9), d - 1)
        np.put_along_axis(chosen, order[:, places], True, axis=1)
    return on_pairs(d, np.argwhere(np.triu(chosen | chosen.T, 1)), np.ones((1, 2)))
