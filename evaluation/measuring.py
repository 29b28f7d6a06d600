"""Measuring a picture that is held in memory, and comparing the result with the truth."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.measure import find_contours

import contour_index
from contour_index.core.settings import Settings
from contour_index.io.images.picture import image_from_array
from contour_index.io.marks.stored import Marks
from contour_index.io.side_files import SideFiles, side_files_of
from contour_index.sources.measuring import analyse_file
from contour_index.sources.photograph import Photograph


def measure(pixels, marks=None, **options):
    """The result and the mask. The paper's table is made as small as it can be.

    The true regions of the drawings count both ventricles, so this does too unless it is told otherwise.
    """
    options.setdefault("ventricle", "both")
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


def analysed(rgb, marks=None, corrects=None, **options):
    """The analyses of a picture held in memory, without the paper's table."""
    settings = Settings(**options)
    held = None if marks is None else Marks(marks, corrects=corrects)
    picture = image_from_array(rgb, as_mask=False)
    return Photograph(SideFiles(picture.path, Path("marks.png")), picture, held, settings).analyses()


def analysed_file(path, **options):
    """The analyses of a file with its own marks, without the paper's table."""
    settings = Settings(**options)
    return analyse_file(side_files_of(path, settings), settings, table=False)


def save(path, pixels):
    Image.fromarray(pixels * np.uint8(255) if pixels.dtype == bool else pixels).save(path)
    return path


@dataclass(frozen=True)
class Miss:
    """Signed errors: the share in points, and the tissue and the index in percent."""

    share: float
    tissue: float
    index: float
    overlap: float


def miss(case, result, mask):
    has_infarct = case.infarct.any()
    return Miss(
        result.infarct_pct_of_tissue - 100 * case.infarct.sum() / case.tissue.sum(),
        100 * (result.tissue_area / case.tissue.sum() - 1),
        100 * ((result.contour_index or 0) / true_index(case.infarct, result) - 1) if has_infarct else np.nan,
        dice(mask, case.infarct) if has_infarct else np.nan,
    )
