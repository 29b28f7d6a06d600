"""The regions of a picture as polygons, for ``--save-outlines``."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from contourpy import contour_generator

from contour_index.core.arrays import Bools, Floats
from contour_index.core.classes import BACKGROUND, CLASS_COLOURS, EXCLUDE, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.filters import grown
from contour_index.io.drawings.shapes import ring_area_px
from contour_index.io.drawings.writing import Polygon, encode_outlines
from contour_index.io.images.orientation import stored_point
from contour_index.io.images.picture import Picture
from contour_index.io.region_names import Role
from contour_index.measure.grid import Grid
from contour_index.report.overlay import OUTLINE_COLOUR, TISSUE_COLOUR
from contour_index.sources.source import Analysis
from contour_index.sources.tracing import Traced

_COLOURS = {
    "tissue": TISSUE_COLOUR,
    "cavity": CLASS_COLOURS[BACKGROUND],
    "area at risk": CLASS_COLOURS[VIABLE],
    Role.LEFT_OUT: CLASS_COLOURS[EXCLUDE],
    "infarct": OUTLINE_COLOUR,
}
# A piece or a hole under this fraction of the tissue is a speck. So that the numbers read back the same, the
# specks that are left out add up to at most the second fraction of the tissue, or of the area at risk.
_SPECK, _ALL_SPECKS = 2e-4, 2e-3


def outline_contents(analyses: Sequence[Analysis], paths: Sequence[Path]) -> dict[Path, bytes]:
    """Return the content of each of `paths`, given one analysis for each slice of a picture."""
    polygons = [polygon for analysis in analyses for polygon in _polygons(analysis)]
    return {path: encode_outlines(polygons, path) for path in paths}


def _polygons(analysis: Analysis) -> Iterator[Polygon]:
    image, (grid, fields) = analysis.source.image, _fields(analysis)
    tracing = analysis.source.tracing if isinstance(analysis.source, Traced) else None
    tissue, risk = (int(np.count_nonzero(fields.get(name, 0) > 0)) for name in ("tissue", "area at risk"))
    for name, field in fields.items():
        pieces = _pieces(field)
        # Each patch and hole of the infarct adds to its index, however small it is.
        if name != "infarct":
            pieces = _without_specks(pieces, risk if name == "area at risk" else tissue)
        for rings in pieces:
            places = [grid.to_pixels(ring) for ring in rings]
            if tracing:
                places = [ring * tracing.step_px + tracing.origin_px for ring in places]
            if isinstance(image, Picture):
                places = [
                    stored_point(ring, image.shape, image.orientation) * image.step_px for ring in places
                ]
            yield Polygon(name, _COLOURS[name], places)


def _pieces(field: Floats) -> list[list[Floats]]:
    """Return each piece of a positive field as rings of (row, column): its outer edge, and then its holes."""
    contours = contour_generator(z=np.pad(field, 1, constant_values=-1), fill_type="OuterOffset")
    return [
        np.split(np.fliplr(np.asarray(points)) - 1, np.asarray(starts)[1:-1])
        for points, starts in zip(*contours.filled(0, 1e9), strict=True)
    ]


def _without_specks(pieces: list[list[Floats]], whole_cells: int) -> list[list[Floats]]:
    """Leave out the smallest pieces and holes, which would only crowd the list of outlines."""
    areas = np.sort([ring_area_px(ring) for rings in pieces for ring in rings])
    is_speck = (areas < _SPECK * whole_cells) & (np.cumsum(areas) < _ALL_SPECKS * whole_cells)
    least = areas[~is_speck].min(initial=np.inf)
    kept = (rings for rings in pieces if ring_area_px(rings[0]) >= least)
    return [[ring for ring in rings if ring_area_px(ring) >= least] for rings in kept]


def _fields(analysis: Analysis) -> tuple[Grid, dict[str, Floats]]:
    """Return a grid, and for each region that is known a field that is positive within it."""
    if analysis.result.dimensions == 3:
        raise InputError(f"{analysis.source.path} is a volume, which has no outlines. Use --save-mask.")
    if analysis.outline is None:
        mask = analysis.mask()
        return Grid((0, 0, mask.shape[1], len(mask)), (len(mask), mask.shape[1])), {"infarct": _field(mask)}
    regions = analysis.regions
    infarct = _field(regions.infarct) if regions.boundary_field is None else regions.boundary_field
    masks = {
        "tissue": regions.tissue,
        "cavity": regions.cavity,
        "area at risk": regions.risk,
        Role.LEFT_OUT: regions.excluded,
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
