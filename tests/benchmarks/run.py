"""Time each case on one core, in a process of its own. Exits with 1 if a target is missed.

An argument selects the cases whose names contain it.
"""

import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from cases import nelder_mead, stock_losses
from threadpoolctl import threadpool_limits

import tailbook as tb

MEMORY_TARGET, DEFAULT_MEMORY_TARGET = 1000, 500  # MB; the second for the calls that leave k out
CASES = {
    name: case
    for path in sorted(Path(__file__).parent.glob("cases*.py"))
    for name, case in import_module(path.stem).CASES.items()
}


def measure(name: str) -> tuple[float, float]:
    """The median CPU time of up to five calls, and the peak memory of the process."""
    job, times = CASES[name][0](), []
    with threadpool_limits(1):
        while len(times) < 5 and sum(times) < 5:
            start = time.process_time()
            job()
            times.append(time.process_time() - start)
    unit = 1 if sys.platform == "darwin" else 1024
    return statistics.median(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main(wanted: str = "") -> int:
    print(f"The stock data have {len(stock_losses())} rows.")
    print(f"{'':46}{'CPU s':>8}{'target':>8}{'peak MB':>9}")
    missed, os.environ["TQDM_DISABLE"] = False, "1"
    for name, (_, target) in CASES.items():
        if wanted not in name:
            continue
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, memory = pool.submit(measure, name).result()
        most = DEFAULT_MEMORY_TARGET if name.startswith("default") else MEMORY_TARGET
        over = seconds > (target or seconds) or memory > most
        print(
            f"{name:46}{seconds:8.3f}{target or '':>8}{memory:9.0f}{'  MISSED' * over}", flush=True
        )
        missed |= over
    if wanted:
        return int(missed)
    ours = tb.fit(stock_losses(), tb.MaxLinear(2, 3), k=40).objective
    print(f"Three-factor objective: ours {ours:.6f}, the baseline's {nelder_mead()():.6f}")
    sys.stdout.flush()
    race = subprocess.run([sys.executable, Path(__file__).with_name("against_release.py")])
    return int(missed) or race.returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
