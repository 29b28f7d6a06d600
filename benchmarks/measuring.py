"""A picture's result through files and the public API, so that an earlier release can be measured too."""

import pickle
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image

import contour_index

ROOT = Path(__file__).parent.parent
RELEASE = "8379fac"


def measure(pixels, marks=None, **options):
    """The result and the mask. The paper's table is made as small as it can be."""
    with tempfile.TemporaryDirectory() as folder:
        path, mask = Path(folder, "slice.bmp"), Path(folder, "mask.png")
        Image.fromarray(pixels).save(path)
        if marks is not None:
            options["marks"] = Path(folder, "strokes.png")
            Image.fromarray(marks).save(options["marks"], compress_level=1)
        result = contour_index.estimate(path, save_mask=mask, eps=0.01, n=10, replications=1, **options)
        return result, np.asarray(Image.open(mask)) > 0


def read(path, mode="RGB"):
    return np.asarray(Image.open(path).convert(mode))


def dice(first, second):
    return 2 * (first & second).sum() / (first.sum() + second.sum())


def spread(indices):
    """The range over the mean. A missing index counts as 0."""
    values = [index or 0.0 for index in indices]
    return np.ptp(values) / np.mean(values) if any(values) else np.inf


def in_release(module, function, *arguments):
    """What a function of these benchmarks returns when it measures with `RELEASE`, taken from git."""
    archive = subprocess.run(["git", "archive", RELEASE, "contour_index"], cwd=ROOT, check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        script = (
            f"import pickle, sys; sys.path[:0] = {[folder, str(ROOT)]!r}; from {module} import {function} as run; "
            "sys.stdout.buffer.write(pickle.dumps(list(run(*pickle.load(sys.stdin.buffer)))))"
        )
        done = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(arguments), stdout=subprocess.PIPE, check=True)
    return pickle.loads(done.stdout)
