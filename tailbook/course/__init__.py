"""What the book's notebooks share: one figure style, one scale setting, and exercise checks."""

import base64
import os
import sys
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

__all__ = ["COLORS", "check", "check_sealed", "replications", "setup"]

#: Okabe and Ito's colour-blind-safe blue, vermilion, green, orange, purple and sky blue; a grey.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555")


def setup() -> None:
    """Give figures, tables and arrays the look they have in the book.

    This changes the global display settings of Matplotlib, pandas and NumPy. Seaborn draws with
    Matplotlib's settings, so it takes the book's style and `COLORS` too, as long as
    ``sns.set_theme`` is not called. For a numeric ``hue``, give it ``palette="viridis"``.

    Examples
    --------
    >>> from tailbook import course
    >>> course.setup()  # doctest: +SKIP
    """
    import matplotlib.pyplot as plt

    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        # Loading the backend resets some settings, so it has to come before ours.
        plt.get_backend()
        set_matplotlib_formats("retina")
    plt.style.use(Path(__file__).with_name("book.mplstyle"))
    plt.rcParams["axes.prop_cycle"] = plt.cycler(color=COLORS)
    pd.set_option("display.precision", 3, "display.max_columns", 40, "display.max_colwidth", 120)
    # The legacy mode prints 0.5 where NumPy 2 prints np.float64(0.5).
    np.set_printoptions(precision=4, suppress=True, legacy="1.25")


def replications() -> int:
    """Return the number of samples that each simulation study draws.

    It is 100 unless the environment variable ``TAILBOOK_REPLICATIONS`` gives another.
    The paper uses 1000.

    Examples
    --------
    >>> import os
    >>> from unittest import mock
    >>> from tailbook import course
    >>> with mock.patch.dict(os.environ, TAILBOOK_REPLICATIONS="1000"):
    ...     course.replications()
    1000
    """
    text = os.environ.get("TAILBOOK_REPLICATIONS", "").strip() or "100"
    if not text.isdecimal() or int(text) < 1:
        raise ValueError(
            f"TAILBOOK_REPLICATIONS must be a positive whole number, such as 100; got {text!r}."
        )
    return int(text)


class _NotRightError(AssertionError):
    def _render_traceback_(self) -> list[str]:  # what Jupyter shows in place of a traceback
        return [str(self)]


def check(
    answer: Any, expected: Any, *, tolerance: float | Mapping[str, float] = 1e-6, hint: str = ""
) -> None:
    """Tell a student whether the answer to an exercise is right.

    Parameters
    ----------
    answer : object
        The student's answer: a number, array, string, or a list or dict of these.
        A dict lets the message name the part that is wrong.
        ``None`` means that the exercise has not been attempted.
    expected : object
        The right answer.
    tolerance : float or dict
        The largest absolute difference allowed between numbers, or one for each key.
    hint : str
        Shown when the answer is wrong.

    Raises
    ------
    AssertionError
        If the answer is wrong. The message gives the hint, not the right answer.

    Examples
    --------
    >>> from tailbook import course
    >>> course.check(None, 2**0.5)
    not attempted yet
    >>> course.check(1.414, 2**0.5, tolerance=0.001)
    correct
    """
    if _is_blank(answer):
        print("not attempted yet")
    elif _agrees(answer, expected, tolerance):
        print("correct")
    else:
        wrong = repr(answer)
        if isinstance(answer, Mapping) and isinstance(expected, Mapping):
            keys = [key for key in answer if not _agrees_at(key, answer, expected, tolerance)]
            wrong = ", ".join(f"{key} = {answer[key]!r}" for key in keys) or wrong
        raise _NotRightError(f"Not right yet: {wrong}\n{hint}".strip())


def check_sealed(namespace: dict[str, Any], code: str) -> None:
    """Run a check from a student notebook, where it is encoded so as not to show the answer.

    This guards against a glance, not against a student who sets out to decode it. The code is
    run as any cell would be, so use it only in notebooks that you trust.

    Parameters
    ----------
    namespace : dict
        The notebook's variables, ``globals()``. The check works on a copy.
    code : str
        A cell that calls `course.check`, compressed with zlib and encoded in Base64.

    Examples
    --------
    >>> import base64, zlib
    >>> from tailbook import course
    >>> code = base64.b64encode(zlib.compress(b"course.check(median, 2)")).decode()
    >>> course.check_sealed({"course": course, "median": 2.0}, code)
    correct
    """
    try:
        exec(compile(zlib.decompress(base64.b64decode(code)), "<check>", "exec"), dict(namespace))
    except _NotRightError:
        raise
    except Exception as error:
        raise _NotRightError(
            f"The check could not run: {error}\nIt needs the chapter's variables as the cells "
            "above set them. Run those again, and give your own variables other names."
        ) from error


def _is_blank(answer: Any) -> bool:
    if isinstance(answer, Mapping):
        answer = list(answer.values())
    if isinstance(answer, list | tuple):
        return any(_is_blank(part) for part in answer)
    return answer is None


def _agrees_at(key: str, answer: Any, expected: Any, tolerance: Any) -> bool:
    allowed = tolerance.get(key, 0) if isinstance(tolerance, Mapping) else tolerance
    return key in expected and _agrees(answer[key], expected[key], allowed)


def _agrees(answer: Any, expected: Any, tolerance: Any) -> bool:
    if isinstance(expected, Mapping):
        return (
            isinstance(answer, Mapping | pd.Series)
            and set(answer.keys()) == set(expected)
            and all(_agrees_at(key, answer, expected, tolerance) for key in expected)
        )
    if isinstance(answer, pd.DataFrame):
        answer = answer.to_numpy()
    if isinstance(expected, list | tuple):
        return (
            (isinstance(answer, list | tuple) or np.ndim(answer) > 0)
            and len(answer) == len(expected)
            and all(_agrees(*pair, tolerance) for pair in zip(answer, expected, strict=True))
        )
    try:
        given, wanted = np.asarray(answer), np.asarray(expected)
    except ValueError:  # a ragged answer
        return False
    if given.shape != wanted.shape:
        return False
    if given.dtype.kind in "biuf" and wanted.dtype.kind in "biuf":
        return bool(np.allclose(given, wanted, rtol=0, atol=tolerance))
    return given.tolist() == wanted.tolist()
