"""Every call that a release accepted must still be accepted.

interface-COMMIT.txt lists the public names of a release with their arguments and plain defaults.
Each was written by running this file against that commit, and is never to be regenerated.
"""

import ast
import dataclasses
import importlib
import inspect
import pkgutil
from pathlib import Path

import pytest

import tailbook as tb

MODULES = ("", ".course", ".course.studies", ".datasets", ".exceptions", ".plots")
NAMES_IN_RELEASE = {"f64d2fd": 153, "3cc2f97": 338}


def faults(line):
    """How the calls that a recorded line allows would fare today."""
    name, _, arguments = line.partition("(")
    owner, _, member = name.rpartition(".")
    try:
        home = pkgutil.resolve_name(owner)
        if member in getattr(home, "__dataclass_fields__", ()):
            return []
        today = getattr(home, member)
    except (AttributeError, ImportError):
        return [f"{name} is missing"]
    if not arguments:
        return []
    return [f"{name}: {fault}" for fault in differences(eval(f"lambda {arguments[:-1]}: 0"), today)]


def differences(released, today):
    old, new = inspect.signature(released).parameters, inspect.signature(today)
    in_order = [name for name, each in old.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    required = [name for name, each in old.items() if each.default is each.empty]
    try:
        new.bind(**dict.fromkeys(required))
        new.bind(**dict.fromkeys(old))
        bound = new.bind_partial(*in_order).arguments
    except TypeError as error:
        return [str(error)]
    moved = [f"{value} has moved" for name, value in bound.items() if name != value]
    # None leaves the choice to the other arguments; the test of the results covers that.
    return moved + [
        f"the default of {name} has changed"
        for name, each in old.items()
        if each.default not in (each.empty, ...)
        and new.parameters[name].default not in (each.default, None)
    ]


@pytest.mark.parametrize("release", NAMES_IN_RELEASE)
def test_the_released_names_and_arguments_still_work(release):
    lines = Path(__file__).with_name(f"interface-{release}.txt").read_text().splitlines()
    assert len(lines) == NAMES_IN_RELEASE[release]
    assert [fault for line in lines for fault in faults(line)] == []


@pytest.mark.filterwarnings("ignore::tailbook.exceptions.TailbookWarning")
def test_released_calls_keep_their_defaults_and_results():
    """The values are those that f64d2fd gives."""
    losses, model = tb.log_losses(tb.datasets.load_eu_stocks()[["DAX", "CAC"]]), tb.Logistic(2)
    fit = tb.fit(losses, model, 40)
    test = tb.boundary_test(losses, model, {"theta": 0.5}, 40, n_resamples=1, rng=0)
    chosen = tb.select_factors(losses, 40, max_factors=3, level=0.5, n_resamples=1, rng=0)
    study = tb.run_study(model, [0.5], n=500, k=40, replications=1, rng=0, n_jobs=1)
    found = [*fit.params, *fit.stderr, test.statistic, chosen.steps["statistic"][0]]
    assert found == pytest.approx([0.640213, 0.0646549, 29.0082, 281.819], rel=1e-4)
    assert {fit.estimator, chosen.fit.estimator, *study["estimator"]} == {"empirical"}


@pytest.mark.parametrize(
    "line",
    [
        "tailbook.fit_everything",
        "tailbook.Fit.likelihood",
        "tailbook.fit(model, data, k)",
        "tailbook.fit(data, model, k, points=None)",
        "tailbook.fit(data, model, k, *, method='lbfgs')",
        "tailbook.fit(data, model, k, *, weights='updating')",
        "tailbook.fit(data, model=None, k=40)",
    ],
)
def test_each_kind_of_break_is_noticed(line):
    assert faults(line)


def describe(name, thing):
    if not inspect.isfunction(thing) and not (inspect.isclass(thing) and is_built_by_users(thing)):
        return name
    parameters = [
        each.replace(annotation=each.empty, default=plain(each.default))
        for each in inspect.signature(thing).parameters.values()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    return f"{name}{inspect.Signature(parameters)}"


def is_built_by_users(cls):
    return not (dataclasses.is_dataclass(cls) or issubclass(cls, BaseException))


def plain(default):
    """The default, or Ellipsis if it cannot be written down."""
    try:
        ast.literal_eval(repr(default))
    except (SyntaxError, ValueError):
        return default if default is inspect.Parameter.empty else ...
    return default


def record():
    for module in (importlib.import_module(f"tailbook{suffix}") for suffix in MODULES):
        for name, thing in sorted(vars(module).items()):
            defined_here = getattr(thing, "__module__", None) == module.__name__
            if name[0] != "_" and name in getattr(module, "__all__", [name] * defined_here):
                yield describe(path := f"{module.__name__}.{name}", thing)
                if inspect.isclass(thing) and not issubclass(thing, BaseException):
                    members = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
                    for member in sorted(each for each in members if each[0] != "_"):
                        yield describe(f"{path}.{member}", getattr(thing, member, None))


if __name__ == "__main__":
    print(*record(), sep="\n")
