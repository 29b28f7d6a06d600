"""A picture's result through files and the public API, and the table that each benchmark prints."""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.measure import find_contours

import contour_index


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
    """The index of `mask` at the detail of `result`."""
    return plain_index(mask, result.detail)


def read(path, mode="RGB"):
    return np.asarray(Image.open(path).convert(mode))


def dice(first, second):
    return 2 * (first & second).sum() / (first.sum() + second.sum())


def spread(indices):
    """The range over the mean. A missing index counts as 0."""
    values = [index or 0.0 for index in indices]
    return np.ptp(values) / np.mean(values) if any(values) else np.inf


def codes(result):
    return {warning.code for warning in result.warnings}


def run_parts(description, parts, words):
    """Print the rows of the parts named in `words`, or of all, and return 1 if a target is missed.

    A part takes the folder of data, and yields rows of a label, a value, and the least and most it may be.
    """
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(by_name))
    data, missed = Path(os.environ.get("CONTOUR_INDEX_DATA", "")).resolve(), False
    for name in parser.parse_args(words).parts:
        for label, value, least, most in by_name[name](data):
            missed |= not least <= value <= most
            verdict = "" if most == np.inf else "met" if least <= value <= most else "MISSED"
            print(f"{verdict:8}{label:82}{value:8.3f}", flush=True)
    return int(missed)
