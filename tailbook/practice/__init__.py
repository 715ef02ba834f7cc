"""What stands between the methods and real use: checks, screening, gaps and clustering.

This file has the way that results print, in a terminal and in Jupyter.
"""

from html import escape

import pandas as pd


def _number(value: float) -> str:
    return f"{value:.4g}"


def _with_floors(table: pd.DataFrame) -> pd.DataFrame:
    """A p-value that has underflowed is tiny, not zero."""
    return table.replace({"p-value": 0, "pvalue": 0}, "<1e-300")


class Summary:
    """Print a result as a few lines above a small table."""

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        lines, table = self._summary()
        return "\n".join([*lines, _with_floors(table).to_string(float_format=_number)])

    def _repr_html_(self) -> str:
        lines, table = self._summary()
        header = "<br>".join(escape(line) for line in lines)
        # The classes keep MathJax away from dollar signs in the user's column names.
        return (
            '<div class="tailbook-summary tex2jax_ignore mathjax_ignore">'
            f"<p>{header}</p>{_with_floors(table).to_html(float_format=_number, border=0)}</div>"
        )
