"""Time some calls beside the same calls in a release. Exits with 1 if a target is missed.

Each version has a process of its own. They take turns, each on one thread, and the
speed-up is the median ratio of CPU times over the turns, so that a busy machine cancels out.
"""

import io
import multiprocessing
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[2]
# release: {case: (turns, calls in a turn, of which the quickest counts, the speed-up to reach)}
RACES = {
    "f64d2fd": {
        "three factors with errors, stock data": (21, 5, 1.5),
        "bootstrap of 3 against 4 factors, 999": (3, 1, 1.5),
    },
    "3cc2f97": {
        "default: the README's test": (9, 1, 1.6),
        "default: 3 against 4 factors, sectors": (3, 1, 1.9),
    },
}


def cpu_time(source: str, name: str, calls: int) -> float:
    sys.path.insert(0, source)
    import cases_default
    from cases import CASES, tb

    assert Path(tb.__file__).is_relative_to(source)
    job = (CASES | cases_default.CASES)[name][0]()
    with threadpool_limits(1):
        return min(timeit.repeat(job, timer=time.process_time, repeat=calls, number=1))


def race(release: str) -> bool:
    """Whether a target is missed."""
    archive = subprocess.run(["git", "archive", release, "tailbook"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"No comparison with {release}: this copy lacks the git history.")
        return False
    missed, os.environ["TQDM_DISABLE"] = False, "1"
    with ExitStack() as stack:
        released = stack.enter_context(tempfile.TemporaryDirectory())
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(released, filter="data")
        spawn = multiprocessing.get_context("spawn")
        workers = {
            source: stack.enter_context(ProcessPoolExecutor(1, spawn))
            for source in (released, str(ROOT))
        }
        print(f"{'CPU s':46}{release:>8}{'today':>8}{'speed-up':>10}{'target':>8}")
        for name, (turns, calls, target) in RACES[release].items():
            times = [
                [
                    pool.submit(cpu_time, source, name, calls).result()
                    for source, pool in workers.items()
                ]
                for _ in range(turns)
            ]
            then, today = map(statistics.median, zip(*times, strict=True))
            gain = statistics.median(old / new for old, new in times)
            verdict = "  MISSED" * (gain < target)
            print(f"{name:46}{then:8.4f}{today:8.4f}{gain:10.2f}{target:8}{verdict}", flush=True)
            missed |= gain < target
    return missed


if __name__ == "__main__":
    sys.exit(any([race(release) for release in RACES]))
