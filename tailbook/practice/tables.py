"""Turn the data, points and matrices that users pass into clean arrays, or say what is wrong."""

import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from operator import length_hint
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import infer_dtype
from pandas.tseries.api import guess_datetime_format

from ..exceptions import DataWarning, warn
from ..numerics import PRECISION, Array
from .options import check_choice, check_size

MAX_POINTS = 250_000
MAX_COVARIANCE_POINTS = 5_000

_NUMERIC = {"floating", "integer", "mixed-integer-float", "decimal", "empty"}
_DROP_ROWS = "Drop those rows, for example with .dropna()."
_KEEP_ROWS = "Drop those rows with .dropna(), or keep the rest of them with nan_policy='omit'."
_TRANSPOSED = "it looks transposed. Rows must be observations and columns variables: try data.T."
_TIME = re.compile("(?i)date|time|year|day")
# Dates with two digits for the year, whose form pandas does not guess.
_SHORT = ["%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%d-%m-%y", "%d-%b-%y"]


def as_frame(data: Any) -> Any:
    """Any labelled table as a DataFrame, and a labelled vector as a Series; all else as it came.

    Tables of other libraries are known by their attributes, so that none need be installed.
    """
    if isinstance(data, pd.DataFrame | pd.Series):
        return data
    if hasattr(data, "coords") and hasattr(data, "to_pandas"):
        return _from_xarray(data)
    data = data.collect() if hasattr(data, "collect") else data  # a lazy table
    if hasattr(data, "column_names"):  # Arrow, which may hold a pandas index
        data = data.to_pandas()
    elif hasattr(data, "columns"):
        data = {name: np.asarray(data[name]) for name in data.columns}
    elif fields := getattr(getattr(data, "dtype", None), "names", None):
        data = {name: data[name] for name in fields}
    elif hasattr(data, "name") and hasattr(data, "to_numpy"):
        return pd.Series(data.to_numpy(), name=data.name or None)
    elif not isinstance(data, Mapping):
        return data
    if isinstance(data, Mapping):
        data = {name: as_frame(column) for name, column in data.items()}
        if not any(map(np.ndim, data.values())):
            return pd.Series(data)
    # These tables have no index, so their dates stand in a column.
    frame = pd.DataFrame(data)
    dated = [name for name, cells in frame.items() if _readings(pd.Index(cells).rename(None))]
    return frame.set_index(dated[0]) if len(dated) == 1 else frame


def _from_xarray(data: Any) -> Any:
    if hasattr(data, "data_vars") and len(data.sizes) > 1 and len(data) == 1:
        (data,) = data.values()
    if len(data.sizes) > (1 if hasattr(data, "data_vars") else 2):
        raise ValueError(f"Got the dimensions {list(data.sizes)}. Select one table from them.")
    for name, labels in data.coords.items():  # names or dates beside a dimension that has none
        if labels.ndim == 1 and labels.dtype.kind in "UOM" and labels.dims[0] not in data.coords:
            data = data.swap_dims({labels.dims[0]: name})
    if not data.sizes:
        return np.asarray(data)
    table = data.reset_coords(drop=True).to_pandas()
    if table.ndim == 2 and _readings(table.columns) and not _readings(table.index):
        table = table.T
    for axis, labels in enumerate(table.axes):
        if labels.name not in data.coords:
            table = table.rename_axis([None] * labels.nlevels, axis=axis)
    return table


def _readings(labels: pd.Index) -> list[pd.Index]:
    """The labels as times: none if they are not, and two if day and month can be swapped."""
    if isinstance(labels, pd.MultiIndex):
        levels = [labels.get_level_values(i).rename(None) for i in range(labels.nlevels)]
        by_year = str(labels.names[0]).lower() == "year" and labels.is_unique
        return [labels] if by_year else next(filter(None, map(_readings, levels)), [])
    if labels.dtype.kind in "iuf":
        return [labels] if _TIME.search(str(labels.name)) and labels.is_unique else []
    if labels.dtype.kind == "M":
        return [labels] if labels.notna().any() else []
    if not isinstance(first := next(iter(labels.dropna()[:1]), None), str):
        return [labels] if hasattr(first, "year") or labels.dtype.kind == "m" else []
    if first.isdecimal() and len(first) != 8:  # a code, such as a station's
        return []
    with warnings.catch_warnings(action="ignore"):  # pandas remarks on the order that it finds
        forms = {guess_datetime_format(first, dayfirst) for dayfirst in (True, False)} - {None}
    forms |= {form.replace("%B", "%b") for form in forms}  # May is both long and short
    found = [
        pd.to_datetime(labels, format=form, errors="coerce", utc=True)
        for form in (["ISO8601"] if re.match(r"\d{4}(-|\d{4})", first) else sorted(forms) or _SHORT)
    ]
    fewest = min(times.isna().sum() for times in found)
    return [times for times in found if times.isna().sum() == fewest < len(labels) / 2]


def in_time_order(frame: Any, question: bool = True) -> Any:
    """Dated rows from old to new, and others as they came. `question` warns of a doubtful order."""
    if not isinstance(frame, pd.DataFrame | pd.Series) or not (found := _readings(frame.index)):
        return frame
    if all(times.is_monotonic_increasing and times.is_unique for times in found):
        return frame
    times = next((each for each in found if each.is_monotonic_increasing), found[0])
    fault = None
    if times.to_frame().isna().any(axis=None):
        fault = "some have no date, so the rows are left as they came"
    elif not times.is_monotonic_increasing:
        order = times.argsort(kind="stable")
        if all(each[order].is_monotonic_increasing for each in found):
            frame, times = frame.iloc[order], times[order]
        else:
            fault = "their dates may be day-first or month-first, so they are left as they came"
    if not fault and times.has_duplicates:
        repeats = frame.index[times.duplicated()]
        fault = f"{len(repeats)} repeat an earlier date, first {repeats[0]}, and are sorted with it"
    if fault and question:
        warn(
            f"The allowance for clustering needs rows in time order, but {fault}. Keep one row to "
            "a date, with a DatetimeIndex; or sort the rows yourself and drop the index.",
            DataWarning,
        )
    return frame


def _unmask(values: Any) -> Any:
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values


def check_column(values: Any, name: str, gaps: str | None = _DROP_ROWS) -> Array:
    """One variable as finite floats that are not all equal.

    `gaps` is the advice that goes with refusing a missing value. With None they are kept, as NaN.
    """
    if np.ndim(values) != 1:
        raise ValueError(f"{name} must be a single column, got shape {np.shape(values)}.")
    check_size(len(values), 1, name)
    series = pd.Series(_unmask(values))
    kind = infer_dtype(series, skipna=True)
    if kind not in _NUMERIC:
        raise ValueError(
            f"{name} is not numeric (it holds {kind} values). Drop it, move it to the index, "
            "or convert it with pandas.to_numeric."
        )
    column = series.to_numpy(dtype=float, na_value=np.nan)
    for fault, found, remedy in (
        ("missing", np.isnan(column), gaps),
        ("infinite", np.isinf(column), "Correct or drop those rows; a price of 0 is one cause."),
    ):
        if remedy and found.any():
            raise ValueError(
                f"{name} has {found.sum()} {fault} value(s), the first in row "
                f"{series.index[found.argmax()]}. {remedy}"
            )
    if np.isnan(column).all():
        raise ValueError(f"{name} is empty. Pass one value for each observation.")
    if np.nanmin(column) == np.nanmax(column):
        raise ValueError(f"{name} is constant, so it has no extremes. Drop it.")
    return column


def check_series(values: Any, name: str) -> Array:
    """Return one variable as an array. A table with a single column counts as one."""
    values = as_frame(values)
    if getattr(values, "shape", ())[1:] == (1,):
        values = values.iloc[:, 0] if isinstance(values, pd.DataFrame) else values[:, 0]
    return check_column(values, name)


def series_name(losses: object) -> str | None:
    """Return the name of a Series, or of a DataFrame's only column."""
    if isinstance(losses := as_frame(losses), pd.DataFrame):
        return str(losses.columns[0])
    return str(losses.name) if isinstance(losses, pd.Series) and losses.name is not None else None


def _as_floats(values: Any, name: str, kinds: str) -> Array:
    """An array of floats, from values of these NumPy kinds. Masked ones become NaN."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind not in kinds:
            raise TypeError(f"they have type {array.dtype}")
        return np.asarray(_unmask(array)).astype(float)
    except (TypeError, ValueError) as error:
        fault = f"{name} must hold real numbers only, in rows of equal length: {error}"
        raise ValueError(fault) from None


def as_numbers(values: ArrayLike, name: str) -> Array:
    """Return real numbers of any shape as an array. Infinite ones are allowed."""
    if np.isnan(array := _as_floats(values, name, "iufO")).any():
        raise ValueError(f"{name} must have no missing values. Drop or replace them.")
    return array


def check_finite(values: Any, name: str) -> Array:
    """Return finite numbers of any shape as an array. True and False count as 1 and 0."""
    if not np.isfinite(array := _as_floats(values, name, "biufO")).all():
        raise ValueError(f"{name} has missing or infinite values. Give finite numbers.")
    return array


def check_data(
    data: Any, variables: int | None = None, gaps: str | None = _DROP_ROWS
) -> tuple[Array, tuple[str, ...]]:
    """The observations as an (n, d) float array, and the names of its columns.

    The number of `variables` expected, if known, tells a wide table from a transposed one.
    """
    data = as_frame(data)
    try:
        shape = np.shape(data)
    except ValueError:
        raise ValueError("The rows of data differ in length. Give each the same length.") from None
    if len(shape) != 2 or shape[1] < 2:
        raise ValueError(
            "data must be a table with a row for each observation and at least two columns, "
            f"got {type(data).__name__} of shape {shape}."
        )
    n, d = shape
    if n == 0:
        raise ValueError("data has no rows. Check what was filtered or dropped before.")
    if n == variables != d or (variables is None and n < d and (n < 10 or d > 100 * n)):
        raise ValueError(f"data has {n} rows and {d} columns, so {_TRANSPOSED}")
    check_size(n, d, "data")
    if isinstance(data, pd.DataFrame):
        frame = data
    else:
        frame = pd.DataFrame(_unmask(data), copy=False)
        if isinstance(frame.columns, pd.RangeIndex):
            frame.columns = [f"X{j + 1}" for j in range(d)]
    names = tuple(str(name) for name in frame.columns)
    if all(kind == np.float64 for kind in frame.dtypes):  # the usual case, checked at once
        values = np.array(frame.to_numpy(), order="F")
        if np.isfinite(values).all() and (values.min(axis=0) < values.max(axis=0)).all():
            return values, names
    values = np.empty((n, d), order="F")
    for j, name in enumerate(names):
        values[:, j] = check_column(frame.iloc[:, j], f"Column {name!r}", gaps)
    return values, names


def read_table(
    data: Any, model: Any = None, nan_policy: str = "raise", clustering: Any = None
) -> pd.DataFrame:
    """The checked data, by date and in the order of the model's variables, if any. Gaps are NaN."""
    omit = check_choice(nan_policy, "nan_policy", ("raise", "omit")) == "omit"
    data = in_time_order(as_frame(data), question=np.ndim(clustering) == 0 and bool(clustering))
    d, labels = (None, None) if model is None else (model.d, model.column_labels)
    values, columns = check_data(data, d, None if omit else _KEEP_ROWS)
    rows = data.index if isinstance(data, pd.DataFrame) else None
    if labels is not None and rows is not None and _by_name(data, labels):
        order = match_names(columns, labels, "the data", "the model's sites")
        values, columns = values[:, order], labels
    if d not in (None, len(columns)):
        raise ValueError(
            f"data has {len(columns)} columns but {model} describes {d} variables. "
            "Select the columns, or change the model."
        )
    return pd.DataFrame(values, rows, list(columns), copy=False)


class Hints(tuple[str, ...]):
    """Names of sites that stood in a column, not in the index. The data need not share them."""


def _look_alike(given: Sequence[str], wanted: Sequence[str]) -> bool:
    """Whether the names are the same but for their spelling, and their order is not."""
    spelling = r"\.0$|[\W_]|(?<!\d)0+(?=\d)"
    if all(map(str.isdecimal, wanted)) and any(re.search(r"\d{3}", name) for name in given):
        spelling += r"|\D"  # codes, which R and others give a prefix
    one, other = ([re.sub(spelling, "", name).casefold() for name in x] for x in (given, wanted))
    return one != other and bool(set(one) & set(other))


def _by_name(data: pd.DataFrame, labels: Sequence[str]) -> bool:
    columns = tuple(map(str, data.columns))
    shared = set(columns) & set(labels)
    if not shared and set(map(str, data.index)) == set(labels):
        raise ValueError(f"The rows of data bear the names of the sites, so {_TRANSPOSED}")
    # Numbers may be the codes of stations, or only row numbers left by sorting or filtering.
    numbered = all(label.isdecimal() for label in labels)
    unrelated = not shared and not _look_alike(columns, labels)
    if is_unnamed(data.columns):
        unrelated = numbered and columns != tuple(labels)
    if unrelated and (numbered or isinstance(labels, Hints)):
        warn(
            f"Matched by position: the sites are called {', '.join(labels[:3])}, ... and the "
            f"columns are {', '.join(columns[:3])}, .... Give both the same names or, if their "
            "order is the same, pass the sites as a plain array.",
            DataWarning,
        )
        return False
    return not is_unnamed(data.columns)


def check_definite(matrix: Array, name: str) -> Array:
    """A symmetric, positive definite matrix, as R such that it is R'R."""
    fault = f"{name} must be symmetric and positive definite."
    if np.abs(matrix - matrix.T).max() > PRECISION * np.abs(matrix).max():
        raise ValueError(f"{fault} Average the matrix with its transpose.")
    try:
        return np.linalg.cholesky((matrix + matrix.T) / 2).T
    except np.linalg.LinAlgError:
        raise ValueError(f"{fault} Add a small multiple of the identity matrix.") from None


def check_points(
    points: Any, d: int, most: int = MAX_POINTS, labels: Sequence[str] | None = None
) -> Array:
    """Evaluation points as a (q, d) array; one point becomes one row."""
    points = align_points(points, labels)
    if length_hint(points) > most:
        raise ValueError(
            f"Got {len(points):,} points, past the limit of {most:,}. Use a coarser grid."
        )
    array = np.atleast_2d(check_finite(points, "points"))
    if array.ndim != 2 or array.shape[1] != d or len(array) == 0:
        raise ValueError(
            f"points must have shape (q, {d}), one coordinate for each variable, or be one "
            f"point of length {d}; got shape {np.shape(points)}."
        )
    if (array < 0).any():
        raise ValueError(
            f"points must not be negative, got {array[(array < 0).any(axis=1)][0].tolist()}. "
            "Their coordinates are multiples of the tail probability k/n, not data values."
        )
    return array


def match_names(given: Sequence[str], wanted: Sequence[str], what: str, among: str) -> list[int]:
    """The position in `given` of each name in `wanted`. Both must hold the same names, once."""
    if tuple(given) == tuple(wanted):
        return list(range(len(given)))
    position, known = {name: j for j, name in enumerate(given)}, set(wanted)
    faults = {
        f"only in {what}": [name for name in given if name not in known],
        f"only in {among}": [name for name in wanted if name not in position],
        "repeated": [
            name for side in (given, wanted) for name, count in Counter(side).items() if count > 1
        ],
    }
    found = [
        f"{fault}: {', '.join(map(repr, names[:8]))}{', ...' * (len(names) > 8)}"
        for fault, names in faults.items()
        if names
    ]
    if found:
        raise ValueError(
            f"The names in {what} do not match those in {among} ({'; '.join(found)}). Select or "
            "rename them, or pass a plain array to match by position."
        )
    return [position[name] for name in wanted]


def align_points(points: Any, labels: Sequence[str] | None) -> Any:
    """Points that name the variables, in the order of `labels`; all others as they came."""
    points = as_frame(points)
    if labels is None or not isinstance(points, pd.DataFrame | pd.Series):
        return points
    axis = points.axes[-1]
    names = [str(name) for name in axis]
    if is_unnamed(axis) or not (set(names) & set(labels) or _look_alike(names, labels)):
        return points
    return points.take(match_names(names, labels, "points", "the variables"), axis=points.ndim - 1)


def is_unnamed(axis: pd.Index) -> bool:
    """Whether these labels are only the 0, 1, 2, ... that pandas gives by default."""
    return axis.name is None and axis.equals(pd.RangeIndex(len(axis)))


def like_points(values: Array, points: Any) -> Any:
    """A float if the user gave one point, else the array."""
    return float(values[0]) if np.ndim(as_frame(points)) == 1 else values
