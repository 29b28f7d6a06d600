"""The regions of a picture as polygons, for ``--save-outlines``."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from contourpy import contour_generator

from contour_index.core.arrays import Bools, Floats
from contour_index.core.classes import BACKGROUND, CLASS_COLOURS, EXCLUDE, VIABLE
from contour_index.core.errors import InputError
from contour_index.io.drawings.roles import LEFT_OUT
from contour_index.io.drawings.writing import Polygon, encode_outlines
from contour_index.io.images.orientation import stored_point
from contour_index.io.images.picture import Picture
from contour_index.pipeline.analysis import Analysis
from contour_index.region.grid import Grid, grown
from contour_index.report.overlay import OUTLINE_COLOUR, TISSUE_COLOUR

_COLOURS = {
    "tissue": TISSUE_COLOUR,
    "cavity": CLASS_COLOURS[BACKGROUND],
    "area at risk": CLASS_COLOURS[VIABLE],
    LEFT_OUT: CLASS_COLOURS[EXCLUDE],
    "infarct": OUTLINE_COLOUR,
}


def outline_contents(analyses: Sequence[Analysis], paths: Sequence[Path]) -> dict[Path, bytes]:
    """Return the content of each of `paths`, given one analysis for each slice of a picture."""
    polygons = [polygon for analysis in analyses for polygon in _polygons(analysis)]
    return {path: encode_outlines(polygons, path) for path in paths}


def _polygons(analysis: Analysis) -> Iterator[Polygon]:
    image, tracing, (grid, fields) = analysis.inputs.image, analysis.inputs.tracing, _fields(analysis)
    for name, field in fields.items():
        padded = np.pad(field, 1, constant_values=-1)
        for points, starts in zip(
            *contour_generator(z=padded, fill_type="OuterOffset").filled(0, 1e9), strict=True
        ):
            places = grid.to_pixels(np.fliplr(np.asarray(points)) - 1) + (tracing.origin_px if tracing else 0)
            if isinstance(image, Picture):
                places = stored_point(places, image.shape, image.orientation)
            yield Polygon(name, _COLOURS[name], np.split(places, np.asarray(starts)[1:-1]))


def _fields(analysis: Analysis) -> tuple[Grid, dict[str, Floats]]:
    """Return a grid, and for each region that is known a field that is positive within it."""
    if analysis.result.dimensions == 3:
        raise InputError(f"{analysis.inputs.path} is a volume, which has no outlines. Use --save-mask.")
    if analysis.outline is None:
        mask = analysis.mask()
        return Grid((0, 0, mask.shape[1], len(mask)), (len(mask), mask.shape[1])), {"infarct": _field(mask)}
    regions = analysis.regions
    infarct = _field(regions.infarct) if regions.boundary_field is None else regions.boundary_field
    masks = {
        "tissue": regions.tissue,
        "cavity": regions.cavity,
        "area at risk": regions.risk,
        LEFT_OUT: regions.excluded,
    }
    fields = {name: _field(mask) for name, mask in masks.items() if mask is not None}
    # The infarct's edge lies between cell centres, and the regions around it must share that edge.
    for name, field in fields.items():
        side = 1 if name in ("tissue", "area at risk") else -1
        fields[name] = side * _sharing(side * field, infarct)
    return analysis.outline.grid, fields | {"infarct": infarct}


def _field(mask: Bools) -> Floats:
    return mask - np.float32(0.5)


def _sharing(field: Floats, infarct: Floats) -> Floats:
    """Return `field` with the infarct's own values on both sides of the edge that the two have in common."""
    return np.where((infarct > 0) | ((field < 0) & grown(infarct > 0, 1)), infarct, field)
