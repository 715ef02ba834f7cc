import os
import signal
import subprocess
import sys

import joblib
import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import tailbook as tb
from tailbook.exceptions import FitWarning

MODEL, TRUTH = tb.MaxLinear(2, 2), [[0.2, 0.8], [0.7, 0.3]]
DESIGN = {
    "n": 1000, "k": [20, 30, 40, 50, 60], "estimator": ["empirical", "beta"], "replications": 90,
    "null": {"b1_1": 0.2}, "rng": 0, "progress": False,
}  # fmt: skip


@pytest.fixture(scope="module")
def serial():
    return tb.run_study(MODEL, TRUTH, n_jobs=1, **DESIGN)


def test_the_table_is_tidy_and_factors_follow_the_truth(serial):
    assert len(serial.drop_duplicates(["replication", "k", "estimator"])) == len(serial) == 900
    assert_allclose(serial[list(MODEL.names)].mean(), np.ravel(TRUTH), atol=0.03)


@pytest.mark.parametrize(
    "twice", [{"k": ["auto", None]}, {"k": 30, "estimator": [None, "empirical"]}]
)
def test_a_default_that_is_asked_for_twice_counts_once(twice):
    study = tb.run_study(MODEL, TRUTH, n=1000, replications=3, rng=0, n_jobs=1, **twice)
    assert study["replication"].tolist() == [0, 1, 2]


def test_the_number_of_workers_changes_nothing(serial):
    assert_frame_equal(tb.run_study(MODEL, TRUTH, n_jobs=2, **DESIGN), serial, check_exact=True)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_takes_it_unchanged(serial):
    from dask.distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        table = tb.run_study(MODEL, TRUTH, **DESIGN)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) >= 3
    assert_frame_equal(table, serial, check_exact=True)


def test_each_row_is_the_public_test_on_one_shared_sample():
    samples = []

    def sampler(n, rng):
        samples.append(MODEL.sample(n, TRUTH, rng))
        return samples[-1]

    design = DESIGN | {"replications": 2, "k": [30, 60], "statistic": ["deviance", "wald"]}
    table = tb.run_study(MODEL, TRUTH, sampler=sampler, n_jobs=1, **design)
    assert len(samples) == 2
    for row in table.itertuples():
        test = tb.boundary_test(
            samples[row.replication], MODEL, DESIGN["null"], row.k, estimator=row.estimator,
            statistic=row.statistic, n_resamples=1, rng=0,
        )  # fmt: skip
        assert row.value == pytest.approx(test.statistic, abs=1e-6)


def test_warp_speed_pools_the_resamples_of_a_cell(serial):
    cell = serial.query("k == 40 and estimator == 'beta'")
    counts = (cell["resampled"].to_numpy() >= cell[["value"]].to_numpy()).sum(axis=1)
    assert_allclose(cell["pvalue"], (1 + counts) / 91)


def test_failures_are_kept_and_reported():
    def sampler(n, rng):
        return MODEL.sample(n, TRUTH, rng) * (np.nan if rng.uniform() < 0.3 else 1)

    with pytest.warns(FitWarning, match="replications failed"):
        table = tb.run_study(
            MODEL, TRUTH, sampler=sampler, n_jobs=1, **DESIGN | {"replications": 20}
        )
    failed = table["status"].str.contains("missing")
    assert len(table) == 200
    assert 0 < failed.sum() < 200
    assert (table["pvalue"].isna() == failed).all()
    with pytest.raises(RuntimeError, match="Every replication failed.*shape"):
        tb.run_study(MODEL, TRUTH, n=99, k=9, sampler=lambda n, rng: np.eye(5)[:, :2], n_jobs=1)


def test_replicate_seeds_each_replication():
    def experiment(rng):
        return [{"draw": rng.uniform()}, {"draw": rng.uniform()}]

    few, many = (tb.replicate(experiment, m, rng=0, n_jobs=j) for m, j in [(5, 1), (120, 2)])
    assert_frame_equal(few, many[:10])
    assert many["draw"].nunique() == 240


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
def test_a_progress_bar_shows_and_ctrl_c_leaves_no_worker():
    code = (
        "import signal, sys, tailbook as tb\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "try: tb.run_study(tb.Logistic(2), [0.5], n=5000, k=50, replications=10**6, n_jobs=2)\n"
        "except KeyboardInterrupt: sys.exit(7)"
    )
    environment = {name: value for name, value in os.environ.items() if name != "TQDM_DISABLE"}
    options = {"stderr": subprocess.PIPE, "env": environment, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", code], **options) as process:
        try:
            shown = b""
            while b"0/1000000" not in shown.replace(b" 0/1000000", b""):
                assert (more := process.stderr.read1()), shown
                shown += more
            workers = psutil.Process(process.pid).children(recursive=True)
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(timeout=120) == 7
        finally:
            process.kill()
    assert len(workers) >= 2
    alive = psutil.wait_procs(workers, timeout=5)[1]
    assert not [worker for worker in alive if worker.status() != psutil.STATUS_ZOMBIE]
