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
from scipy import ndimage
from skimage.measure import find_contours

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


def plain_index(mask, detail):
    """The index by SciPy's blur and scikit-image's contours. A detail of 0 gets a pixel of blur."""
    field = ndimage.gaussian_filter(np.pad(mask, 8) * 1.0, detail * mask.sum() ** 0.5 or 1)
    length = sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in find_contours(field, 0.5))
    return length / (field > 0.5).sum() ** 0.5


def true_index(mask, result):
    """The index of `mask` at the detail of `result`. The first release stated none."""
    return plain_index(mask, getattr(result, "detail", 0))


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
    archive = subprocess.run(
        ["git", "archive", RELEASE, "contour_index"], cwd=ROOT, check=True, capture_output=True
    )
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        script = (
            f"import pickle, sys; sys.path[:0] = {[folder, str(ROOT)]!r}; "
            f"from {module} import {function} as run; "
            "sys.stdout.buffer.write(pickle.dumps(list(run(*pickle.load(sys.stdin.buffer)))))"
        )
        done = subprocess.run(
            [sys.executable, "-c", script], input=pickle.dumps(arguments), stdout=subprocess.PIPE, check=True
        )
    return pickle.loads(done.stdout)
