"""Opens a lab's tracing on the page, as marks that are the regions themselves."""

from dataclasses import replace

import numpy as np

from contour_index.core.classes import BACKGROUND, EXCLUDE
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code
from contour_index.io.drawings.reading import read_tracing
from contour_index.io.files import file_sha256
from contour_index.io.images.picture import Picture
from contour_index.io.marks.record import Imported
from contour_index.io.marks.stored import Marks
from contour_index.io.tracings.folders import tracing_file


def with_tracing(marks: Marks, picture: Picture, settings: Settings) -> Marks:
    """Return a picture's `marks` with its tracing. Marks that were already made are never replaced."""
    file = tracing_file(picture.path, settings)
    assert file
    digest = file_sha256(file)
    if marks.imported and marks.imported.sha256 == digest:
        return marks
    if marks.acceptance or marks.classes().any():
        message = (
            f"{picture.path.name} has marks of its own, so {file.name} was not opened. To open it, keep the "
            "marks elsewhere with --marks-dir."
        )
        return replace(marks, warnings=(*marks.warnings, Code.tracing_unused(message)))
    tracing, warnings = read_tracing(file, picture, settings)
    traced, excluded = tracing.classes * (tracing.classes != BACKGROUND), np.zeros(picture.shape, bool)
    for cells in (tracing.excluded, tracing.free_wall if settings.ventricle == "left" else None):
        excluded |= False if cells is None else cells & (traced > 0)
    return replace(
        marks,
        labels=excluded * np.uint8(EXCLUDE),
        traced=traced * ~excluded,
        corrects=None,
        warnings=marks.warnings + warnings,
        imported=Imported(digest, tracing.has_tissue, tracing.has_risk),
    )
