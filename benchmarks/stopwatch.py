"""The CPU time and the peak memory of a whole Python process, with its workers."""

import os
import subprocess
import sys

import numpy as np

CI = ("-m", "contour_index")
# A child starts with its parent's peak memory, so a small process in between does the measuring.
_STOPWATCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
"""
# Idle threads would add to the time of a script, or of a release that does not limit them.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cost(label, *words, runs=3, clone=None):
    """Print and return the median CPU seconds and peak MB. `clone` is the folder of another release."""
    command = [sys.executable, "-c", _STOPWATCH, sys.executable, *map(str, words)]
    options = {"check": True, "capture_output": True, "env": os.environ | _ONE_THREAD}
    if clone:
        options["cwd"], options["env"]["PYTHONPATH"] = clone, str(clone)
    found = [subprocess.run(command, **options).stdout.split() for _ in range(runs)]
    seconds, peak = np.median(np.array(found, float), axis=0)
    peak_mb = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    print(f"  {label:60}{seconds:8.2f} s{peak_mb:8.0f} MB", flush=True)
    return np.array([seconds, peak_mb])
