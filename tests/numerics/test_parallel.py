import io
import os
import threading
import warnings

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import tailbook as tb
from tailbook.numerics import parallel

QUIET = {"rng": 0, "progress": False}


@pytest.fixture(params=["loky", "multiprocessing", "threading"])
def backend(request):
    with joblib.parallel_config(backend=request.param):
        yield


def test_results_do_not_depend_on_the_workers(backend, eu_stocks):
    def results(n_jobs):
        options = {"n_jobs": n_jobs, **QUIET}
        model, null = tb.Logistic(2), {"theta": 0.5}
        return (
            tb.boundary_test(eu_stocks, model, null, 40, n_resamples=260, **options),
            tb.replicate(lambda rng: {"draw": rng.normal()}, 20, **options),
            tb.run_study(model, null, n=500, k=25, null=null, replications=60, **options),
        )

    (test, *tables), (shared_test, *shared_tables) = results(1), results(2)
    assert len(set(test.null_distribution)) > 250  # no two tasks share a stream
    assert_array_equal(test.null_distribution, shared_test.null_distribution)
    for table, shared in zip(tables, shared_tables, strict=True):
        assert_frame_equal(table, shared, check_exact=True)


def test_the_choice_of_factors_does_not_depend_on_the_workers():
    data = tb.MaxLinear(2, 2).sample(3000, [[0.8, 0.2], [0.3, 0.7]], rng=0)
    one, two = (
        tb.select_factors(data, 50, level=0.005, n_resamples=199, n_jobs=n_jobs, **QUIET)
        for n_jobs in (1, 2)
    )
    assert_frame_equal(one.steps, two.steps, check_exact=True)


def test_the_callers_warning_filters_hold_in_the_workers(backend):
    def run(action):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter(action)
            tb.replicate(lambda rng: {"ratio": np.ones(1)[0] / 0}, 4, n_jobs=2, **QUIET)
        return [warning.category for warning in caught if "divide" in str(warning.message)]

    assert run("ignore") == []
    assert run("always") == [RuntimeWarning] * 4
    with pytest.raises(RuntimeWarning, match="divide by zero"):
        run("error")


@pytest.mark.parametrize(
    ("configured", "asked", "here"), [(1, -1, True), (2, -1, False), (2, 1, True), (1, 2, False)]
)
def test_joblibs_setting_holds_unless_a_number_is_given(configured, asked, here):
    def whereabouts(rng):
        return {"place": (os.getpid(), threading.get_ident())}

    with joblib.parallel_config(n_jobs=configured):
        places = tb.replicate(whereabouts, 4, n_jobs=asked, **QUIET)["place"]
    assert (set(places) == {whereabouts(None)["place"]}) == here


@pytest.mark.parametrize("progress", [True, False])
def test_a_long_test_shows_a_bar_if_asked(eu_stocks, monkeypatch, capsys, progress):
    monkeypatch.setattr(parallel, "_PATIENCE", 0)
    tb.boundary_test(
        eu_stocks, tb.Logistic(2), {"theta": 0.5}, 40, n_resamples=9, progress=progress
    )
    assert ("0/9" in capsys.readouterr().err) == progress


def test_only_the_outer_of_two_loops_has_a_bar_and_it_is_labelled(eu_stocks, monkeypatch, capsys):
    def experiment(rng):
        test = tb.boundary_test(eu_stocks, tb.Logistic(2), {"theta": 0.5}, 40, n_resamples=9)
        return {"pvalue": test.pvalue}

    monkeypatch.setattr(parallel, "_PATIENCE", 0)
    tb.replicate(experiment, 2, n_jobs=1)
    shown = capsys.readouterr().err
    assert "Replications" in shown
    assert "Testing" not in shown


def test_a_notebooks_bar_stays_off_its_pink_stream(monkeypatch, capsys):
    stream = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})()
    monkeypatch.setattr(parallel, "_PATIENCE", 0)
    monkeypatch.setattr("sys.stderr", stream)
    tb.replicate(lambda rng: {"draw": rng.normal()}, 2, n_jobs=1)
    assert "Replications" in capsys.readouterr().out
    assert not stream.getvalue()
