"""What shapes mean by where they lie: which is a hole, which is a cavity, and which lies over which."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import EXCLUDE
from contour_index.core.errors import InputError
from contour_index.core.filters import filled, labelled
from contour_index.core.grouping import gathered
from contour_index.core.text import counted, quoted
from contour_index.core.warnings import Code, note
from contour_index.io.drawings.placing import Canvas, Warnings, canvas_around
from contour_index.io.drawings.roles import unknown_names
from contour_index.io.drawings.shapes import Annotation, Shape, check_cost, covered, ring_area_px
from contour_index.io.region_names import (
    CLASS_OF,
    DETECTION,
    Role,
    likely_role,
    name_key,
    role_named,
    slice_named,
)

# A line is a ring if the gap between its ends is under this fraction of its length.
_WIDEST_GAP = 0.1
# A shape is inside another if this fraction of it is. If it is also that large, it is the same drawn again.
_NEARLY_ALL = 0.9
# An unnamed ring in the middle of the tissue is its cavity, if it and the infarct overlap less than this.
_MOST_OVERLAP = 0.25
# With more unnamed areas than this, a file is not searched for those that are harmless.
_MOST_UNNAMED = 50
# A shape with more patches than this is noise, and is not split into its patches.
_MOST_PATCHES = 200
# If a ring of one of these roles lies between two rings of one name, the inner is an island, and no hole.
_EMPTY, _MUSCLE = (Role.CAVITY, Role.BACKGROUND), (Role.TISSUE, Role.VIABLE, Role.INFARCT)
_BETWEEN: dict[Role | None, tuple[Role, ...]] = {
    **dict.fromkeys((Role.TISSUE, Role.RV), _EMPTY),
    **dict.fromkeys((Role.VIABLE, Role.REMOTE), (*_EMPTY, Role.INFARCT)),
    **dict.fromkeys(_EMPTY, _MUSCLE),
    Role.INFARCT: (Role.VIABLE, Role.REMOTE, Role.BACKGROUND),
}


def having(shapes: Sequence[Shape], *roles: Role | None) -> list[Shape]:
    return [shape for shape in shapes if shape.role in roles]


def closed_areas(annotation: Annotation, shapes: Sequence[Shape]) -> tuple[list[Shape], list[Shape]]:
    """Return the areas among `shapes`, with each line that ends where it began, and then all the rest."""
    closed = list(map(_closed, shapes))
    areas = [shape for shape in closed if shape.kind == "area"]
    if closed and not areas:
        raise InputError(f"{annotation.path} has only lines and points. Draw a closed outline.")
    if not areas and not (annotation.picture_name and annotation.frame):
        raise InputError(f"--class-map ignores every area in {annotation.path}. Map at least one to a class.")
    return areas, [shape for shape in closed if shape.kind != "area"]


def _closed(shape: Shape) -> Shape:
    line = shape.paths[0]
    is_ring = shape.kind == "line" and math.dist(line[0], line[-1]) < _WIDEST_GAP * shape.length_px
    return (
        replace(shape, kind="area", paths=[line - shape.shift_px])
        if is_ring and not shape.paths[1:]
        else shape
    )


def traced_areas(annotation: Annotation, shapes: Sequence[Shape]) -> tuple[list[Shape], Warnings]:
    """Return the areas of a tracing, each with a role. A shape that could be read in two ways is refused."""
    path, (areas, strokes) = annotation.path, closed_areas(annotation, shapes)
    if not areas:
        return [], ()
    # Cells that QuPath detected are no part of a tracing, unless they may be what it says of the infarct.
    detections = [area for area in having(areas, None) if area.name == DETECTION]
    drawn = [area for area in areas if area.role or area.name != DETECTION] or areas
    sheet = canvas_around(path, drawn)
    known, unknown = [area for area in drawn if area.role], having(drawn, None)
    if not known:
        known, unknown = _lone_infarct(sheet, unknown), []
    if not having(known, Role.INFARCT) and (unknown or detections):
        raise unknown_names(path, unknown + detections)
    if named := [area for area in unknown if not area.is_title or likely_role(area.name)]:
        raise unknown_names(path, named)
    _check_slices(sheet, known)
    known, warnings = with_holes(annotation, known)
    cavities, beside = _unnamed_areas(sheet, unknown, known)
    _check_strokes(sheet, strokes, known)
    _check_edges(sheet, known + cavities)
    if skipped := len(beside) + len(strokes) + len(areas) - len(drawn):
        message = (
            f"{counted(skipped, 'shape')} in {path.name} did not count: lines, points, detections or areas "
            "with no name. See --class-map."
        )
        warnings += (note(message),)
    return known + cavities, warnings


def _lone_infarct(sheet: Canvas, areas: list[Shape]) -> list[Shape]:
    """Take areas for the infarct if all have one name or none, and nothing hints that they are not."""
    guesses = {likely_role(area.name) for area in areas}
    is_one_name = len({_name(area) for area in areas}) == 1
    # Nested areas whose names say nothing are more likely a slice, its cavity and its infarct.
    is_nested = None in guesses and any(not _is_copy(*pair) for *pair, _ in _nested(sheet, areas))
    if not is_one_name or is_nested or guesses - {None, Role.INFARCT}:
        raise unknown_names(sheet.path, areas)
    return [replace(area, role=Role.INFARCT) for area in areas]


def _unnamed_areas(
    sheet: Canvas, unnamed: list[Shape], known: list[Shape]
) -> tuple[list[Shape], list[Shape]]:
    """Return the unnamed areas that are cavities, and those that cannot change a number. Refuse any other."""
    if not unnamed:
        return [], []
    if len(unnamed) > _MOST_UNNAMED:
        raise unknown_names(sheet.path, unnamed)
    edges = having(known, Role.TISSUE)
    infarct, tissue = sheet.mask(having(known, Role.INFARCT)), sheet.mask(edges)
    muscle = tissue & ~sheet.mask(having(known, Role.CAVITY, Role.BACKGROUND))
    middles = sheet.mask(
        [Shape("", "dots", [edge.bounds.reshape(2, 2).mean(axis=0)[None]]) for edge in edges]
    )
    cavities, beside = [], []
    for area in unnamed:
        own = sheet.mask([area])
        is_central = (own & middles & muscle).any() and share_in(own, muscle) > _NEARLY_ALL
        if is_central and share_in(infarct, own) < _MOST_OVERLAP and share_in(own, infarct) < _MOST_OVERLAP:
            cavities.append(replace(area, role=Role.CAVITY))
            muscle &= ~own
        elif share_in(infarct, own) > _NEARLY_ALL or (edges and share_in(own, tissue) < 1 - _NEARLY_ALL):
            beside.append(area)
        else:
            raise unknown_names(sheet.path, unnamed)
    return cavities, beside


def _check_slices(sheet: Canvas, areas: list[Shape]) -> None:
    """Refuse ``slice1 LV`` on top of ``slice2 LV``. Side by side they are a tray, but not so."""
    for inner, outer, _ in _nested(sheet, [area for area in areas if slice_named(area.name)]):
        if slice_named(inner.name) != slice_named(outer.name):
            raise InputError(
                f"In {sheet.path}, {quoted(inner.name)} lies on {quoted(outer.name)}, so they were drawn on "
                "different pictures. Save each picture's shapes in a file of their own."
            )


def _check_edges(sheet: Canvas, areas: list[Shape]) -> None:
    """Refuse an ``LV`` inside a ``myocardium`` that holds no cavity and no infarct. It may be the blood."""
    edges = having(areas, Role.TISSUE)
    if len(set(map(_name, edges))) < 2:
        return
    held = sheet.mask(having(areas, Role.CAVITY, Role.BACKGROUND, Role.INFARCT))
    for inner, outer, _ in _nested(sheet, list(map(_solid, edges))):
        is_rival = _name(inner) != _name(outer) and not _is_copy(inner, outer)
        if is_rival and sheet.under(inner, held).sum() <= sheet.under(outer, held).sum() / 2:
            raise InputError(
                f"In {sheet.path}, {quoted(inner.name)} lies inside {quoted(outer.name)}, and both names "
                "mean an outer edge. Map the first to cavity if it is the cavity, and otherwise to ignore, "
                "with --class-map NAME=CLASS."
            )


def _solid(area: Shape) -> Shape:
    """Return an area with its holes filled."""
    if area.bitmap is None:
        return replace(area, paths=[max(area.paths, key=ring_area_px)])
    return replace(area, bitmap=filled(area.bitmap))


def _check_strokes(sheet: Canvas, strokes: list[Shape], areas: list[Shape]) -> None:
    """Refuse lines and points that are named as a region, unless they only lie on that region's area."""
    # Calibration marks are points and lines with no name, whatever `--class-map unnamed=...` says.
    named = [stroke for stroke in strokes if not stroke.is_title or likely_role(stroke.name)]
    for role, own in gathered(named, lambda stroke: stroke.role or likely_role(stroke.name)).items():
        if (
            role not in (None, Role.IGNORE)
            and share_in(sheet.mask(own), sheet.mask(having(areas, role))) < 1 / 4
        ):
            raise InputError(
                f"In {sheet.path}, {quoted(own[0].name)} is an open line or a point, so it has no area. "
                "Draw it as a closed outline, or delete it."
            )


def share_in(part: Bools, whole: Bools) -> float:
    """Return the fraction of `part` that lies in `whole`, or 0 if it is empty."""
    size = int(np.count_nonzero(part))
    return int(np.count_nonzero(part & whole)) / size if size else 0.0


def with_holes(annotation: Annotation, shapes: Sequence[Shape]) -> tuple[list[Shape], Warnings]:
    """Make each ring inside a ring of the same name a hole in it. In an outer edge, that is the cavity."""
    path, areas = annotation.path, [shape for shape in shapes if shape.kind == "area"]
    if len(areas) < 2:
        return list(shapes), ()
    sheet, is_merged = canvas_around(path, areas), False
    # For each ring that is a hole, the ring that it is cut from.
    holders: dict[Shape, Shape] = {}
    for role, own in gathered(areas, lambda area: area.role).items():
        is_edge = role in (Role.TISSUE, Role.RV)
        between = having(areas, *_BETWEEN.get(role, ()))
        for inner, outer, share in _nested(sheet, own + between if own[1:] else []):
            if inner.role is not role or outer.role is not role or outer in holders:
                continue
            is_inside = share > _NEARLY_ALL and not _is_copy(inner, outer)
            if (
                is_inside
                and _name(inner) == _name(outer)
                and not (annotation.is_coco and role is Role.INFARCT)
            ):
                holders[inner] = outer
            elif role is Role.INFARCT or (is_edge and _name(inner) == _name(outer)):
                is_merged = True
    cavities = [replace(ring, role=Role.CAVITY) for ring in having(list(holders), Role.TISSUE, Role.RV)]
    holes = gathered([ring for ring in holders if ring.role not in (Role.TISSUE, Role.RV)], holders.get)
    kept = [replace(shape, holes=tuple(holes.get(shape, ()))) for shape in shapes if shape not in holders]
    message = (
        f"Some areas in {path.name} lie over others of their kind, and were merged with them. If one is a "
        "hole, name it viable or cavity."
    )
    return kept + cavities, (Code.tracing_contradicts(message),) if is_merged else ()


def _name(shape: Shape) -> str:
    """Return what the shapes of one name share. All titles that mean nothing count as one name."""
    return "" if shape.is_title and not role_named(shape.name) else name_key(shape.name)


def _is_copy(inner: Shape, outer: Shape) -> bool:
    return inner.enclosed_px > _NEARLY_ALL * outer.enclosed_px


def _nested(sheet: Canvas, areas: Sequence[Shape]) -> Iterator[tuple[Shape, Shape, float]]:
    """Yield each area that lies mostly on a larger one, with the smallest such and the fraction on it."""
    if len(areas) < 2:
        return
    by_size = sorted(areas, key=lambda area: -area.enclosed_px)
    zoomed = [area.zoomed(sheet.zoom) for area in by_size]
    check_cost(sheet.path, zoomed, sheet.frame)
    uppermost = np.zeros(sheet.frame, np.int32)
    for number, area in enumerate(zoomed, 1):
        window, inside = covered(area, sheet.frame, sheet.origin)
        beneath = np.bincount(uppermost[window][inside], minlength=1)
        if (holder := int(beneath.argmax())) and (share := 1 - beneath[0] / beneath.sum()) > 1 / 2:
            yield by_size[number - 1], by_size[holder - 1], share
        uppermost[window][inside] = number


def stacked(canvas: Canvas, shapes: Sequence[Shape]) -> Bytes:
    """Paint the class of each shape: small patches over large ones, and exclusions over all.

    The tissue and the area at risk hold the infarct, so they lie under it whatever their size.
    """
    patches = [shape.zoomed(canvas.zoom) for shape in shapes]
    if len({shape.role for shape in shapes}) > 1:
        check_cost(canvas.path, patches, canvas.frame)
        patches = [patch for shape in patches for patch in _patches(shape, canvas)]
    infarct_px = max((patch.enclosed_px for patch in having(patches, Role.INFARCT)), default=0)

    def order(pair: tuple[Shape, int]) -> tuple[bool, float, float]:
        patch, value = pair
        is_whole = patch.kind == "area" and patch.role in (Role.TISSUE, Role.RISK)
        return value == EXCLUDE, -max(patch.enclosed_px, is_whole * (infarct_px + 1)), -patch.enclosed_px

    pairs = [(patch, CLASS_OF[patch.role]) for patch in patches if patch.role]
    return replace(canvas, zoom=1).painted(sorted(pairs, key=order))


def _patches(shape: Shape, canvas: Canvas) -> list[Shape]:
    """Split an area into its separate patches, so that each is stacked by its own size."""
    if shape.kind != "area" or (shape.bitmap is None and len(shape.paths) == 1):
        return [shape]
    (rows, columns), inside = covered(shape, canvas.frame, canvas.origin)
    pieces, count = labelled(inside, diagonal=True)
    if not 1 < count <= _MOST_PATCHES:
        return [shape]
    left, top = canvas.origin[0] + columns.start, canvas.origin[1] + rows.start
    return [
        replace(
            Shape.of_bitmap(shape.name, pieces[y, x] == number, left + x.start, top + y.start),
            role=shape.role,
        )
        for number, (y, x) in enumerate(scipy.ndimage.find_objects(pieces), 1)
    ]
