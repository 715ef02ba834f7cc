"""A plugin, since tests/conftest.py does not reach the examples in the package's docstrings."""

import sys

import pytest


@pytest.fixture(autouse=True)
def close_figures(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
