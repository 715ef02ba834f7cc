"""The package's warnings, named so that each kind can be filtered alone."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

__all__ = ["BoundaryWarning", "DataWarning", "FitWarning", "LimitLawWarning", "TailbookWarning"]


class TailbookWarning(UserWarning):
    """Base class of every warning that the package gives."""


class DataWarning(TailbookWarning):
    """The data are not what the methods assume, or part of them was left out."""


class BoundaryWarning(TailbookWarning):
    """A parameter that is not under test lies on the boundary."""


class LimitLawWarning(TailbookWarning):
    """The assumptions behind the limit law do not hold."""


class FitWarning(TailbookWarning):
    """The search did not converge, or the estimate is not identified."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside the package."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def each_kind_of_warning_once() -> Iterator[None]:
    """Pass on each warning once. Those on the data are alike if they agree up to a colon."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    first: dict[str, warnings.WarningMessage] = {}
    for warning in caught:
        text = str(warning.message)
        kind = text.partition(":")[0] if warning.category is DataWarning else text
        first.setdefault(kind, warning)
    for warning in first.values():
        warn(str(warning.message), warning.category)
