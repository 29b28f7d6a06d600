"""Mistakes in taking or saving a photograph, which no outline can correct."""

from collections.abc import Iterator, Sequence

import numpy as np

from contour_index.core.arrays import Floats
from contour_index.core.warnings import Code, CodedWarning
from contour_index.region.outline import Outline
from contour_index.segment.photo import Photo, chroma
from contour_index.segment.seeds import is_blue

# In a grey picture, no part is this far from the rest in a* and b*. A slice's red is about 40 from grey.
_GREY = 6
# Infarct is lighter than stained muscle by this much L*, and its b* is never as low as the second value.
_PALER, _BLUISH = 20, -5
# Evans blue is dark and dull. Red that was exchanged with blue is above this L* or this chroma.
_LIGHTEST_BLUE, _PUREST_BLUE = 40, 55
# A slice has pale tissue if this fraction of it is pale.
_LEAST_PALE = 0.02


def colour_warnings(photo: Photo, outlines: Sequence[Outline]) -> tuple[CodedWarning, ...]:
    """Warn if the colours of a picture's slices cannot be those of TTC."""
    return tuple(grey_warnings(photo) or _exchange_warnings(_tissue_colours(photo, outlines)))


def grey_warnings(photo: Photo) -> list[CodedWarning]:
    """Warn if the picture has no colour."""
    lab = photo.lab(photo.overview)[::2, ::2]
    if np.quantile(chroma(lab - np.median(lab, axis=(0, 1))), 0.999) > _GREY:
        return []
    return [Code.colours_implausible("The photograph is grey, so it shows no stain. Export it in colour.")]


def _tissue_colours(photo: Photo, outlines: Sequence[Outline]) -> Floats:
    """Return CIELAB colours from the outlined tissue, of shape (samples, 3). Every fourth cell is enough."""
    places = []
    for outline in outlines:
        tissue = outline.regions.tissue
        cells = 4.0 * np.argwhere((outline.regions.infarct if tissue is None else tissue)[::4, ::4])
        places.append(outline.grid.to_pixels(cells)[:, ::-1])
    rows, columns = (np.concatenate(places) / photo.overview.step_px).astype(int).T
    return photo.evenly_lit_overview[rows, columns]


def _exchange_warnings(lab: Floats) -> Iterator[CodedWarning]:
    """Warn if red and blue are exchanged. Muscle then looks dyed, but the cream infarct turns blue too."""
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
