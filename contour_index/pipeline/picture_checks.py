"""Slips in taking or saving a photograph, which no outline can make good."""

from collections.abc import Iterator

import numpy as np

from contour_index.core.classes import BACKGROUND
from contour_index.core.warnings import Code, CodedWarning
from contour_index.region.outline import Outline
from contour_index.segment.colour.stain import is_blue
from contour_index.segment.photo.lab import chroma
from contour_index.segment.photo.pyramid import Photo
from contour_index.segment.segmenter import Segmenter

# No part of a grey picture is this far in a* and b* from the rest. A slice's red is some 40.
_GREY = 6
# Infarct is this much lighter in L* than stained muscle, and never has a b* as low as the second value.
_PALER, _BLUISH = 20, -5
# Evans blue is dark and dull. Exchanged red is above this L* or this chroma.
_LIGHTEST_BLUE, _PUREST_BLUE = 40, 55
# The share of a slice that counts as having pale tissue, and that of its √area which may lie along the frame.
_LEAST_PALE, _MOST_CUT = 0.02, 0.15


def picture_warnings(segmenter: Segmenter, outline: Outline, origin: str) -> tuple[CodedWarning, ...]:
    """Marks and models also serve for other stains, so only the automatic outline expects TTC's colours."""
    warnings = [*_cut_warnings(segmenter.photo, outline)]
    if origin.startswith("auto"):
        warnings += grey_warnings(segmenter.photo) or _exchange_warnings(segmenter)
    return tuple(warnings)


def grey_warnings(photo: Photo) -> list[CodedWarning]:
    lab = photo.lab(photo.overview)[::2, ::2]
    if np.quantile(chroma(lab - np.median(lab, axis=(0, 1))), 0.999) > _GREY:
        return []
    return [Code.colours_implausible("The photograph is grey, so it shows no stain. Export it in colour.")]


def _exchange_warnings(segmenter: Segmenter) -> Iterator[CodedWarning]:
    """Red muscle turns blue, as Evans blue does, but cream infarct turns blue too."""
    lab = segmenter.photo.evenly_lit_overview[segmenter.anatomy.roi & (segmenter.anatomy.overview.wall > 0.5)]
    if not (blue := lab[is_blue(lab)]).size:
        return
    pale = lab[lab[:, 0] > np.quantile(lab[:, 0], 0.1) + _PALER]
    if len(pale) > _LEAST_PALE * len(lab):
        is_exchanged = bool(np.median(pale[:, 2]) < _BLUISH and np.median(lab[:, 2]) < _BLUISH)
    else:
        is_vivid = np.median(blue[:, 0]) > _LIGHTEST_BLUE or np.median(chroma(blue)) > _PUREST_BLUE
        is_exchanged = bool(is_vivid) and len(blue) > (1 - _LEAST_PALE) * len(lab)
    if is_exchanged:
        yield Code.colours_implausible(
            "The slice's colours are unlike any stain's: red and blue seem to be exchanged, as when a "
            "program saves BGR. Export the photograph again."
        )


def _cut_warnings(photo: Photo, outline: Outline) -> Iterator[CodedWarning]:
    if outline.classes is None:
        return
    tissue = (outline.classes > 0) & (outline.classes != BACKGROUND)
    sides = tissue[:, 0], tissue[0], tissue[:, -1], tissue[-1]
    cut = sum(
        side.sum() for side, own, edge in zip(sides, outline.grid.box, photo.box, strict=True) if own == edge
    )
    if cut > _MOST_CUT * np.sqrt(tissue.sum()):
        yield Code.tissue_cut(
            "The tissue is cut by the edge of the picture, so its area and the infarct's share are of a part "
            "of the slice. Use a picture that shows all of it."
        )
