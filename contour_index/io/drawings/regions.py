"""Conversion of drawn outlines to the region to measure, or to the area to exclude."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from contour_index.core.classes import EXCLUDE, INFARCT
from contour_index.core.errors import InputError
from contour_index.core.text import counted, quoted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.drawings.files import read_annotation, stored_annotation
from contour_index.io.drawings.names import (
    ClassMap,
    anatomy_class,
    classified,
    name_stem,
    unknown_names,
)
from contour_index.io.drawings.placing import Placed, place_image, place_shapes
from contour_index.io.drawings.shapes import Annotation, Shape, paint
from contour_index.io.drawings.stacking import stacking_order
from contour_index.io.images.picture import Picture
from contour_index.io.images.reading import read_picture
from contour_index.io.limits import check_grid
from contour_index.io.masks.levels import find_levels
from contour_index.io.masks.region_choice import MaskChoice, is_mask, select_region

_MARGIN_SHARE = 0.1
_LEAST_MARGIN_PX = 10
# Only this many of the largest areas are searched for others within them.
_MOST_HOLDERS = 12


def outline_region(
    path: Path, picture: Picture | None = None, class_map: ClassMap = (), page: int | None = None
) -> MaskChoice:
    """Return the region that an annotation file outlines.

    The region is the infarct areas, minus the areas of other classes drawn within them. If no area has a
    class and all have the same name, the region is all of them.

    Parameters
    ----------
    picture
        The picture that was drawn on, which gives the frame. Without it, the frame is the size that the file
        states, or else the region's bounds with a margin.
    class_map
        The (name, class) pairs of ``--class-map``.
    page
        The number of the picture in a COCO or CVAT file, from 1. It is used only without `picture`.

    Returns
    -------
    MaskChoice
        The region, as (H, W) booleans of the frame's size.
    """
    annotation = read_annotation(path, picture, page)
    if annotation is None:
        raise InputError(
            f"{path} is not an ImageJ ROI, LabelMe, GeoJSON, COCO or CVAT file. Give one of them."
        )
    areas = drawn_areas(annotation, class_map)
    if any(value == INFARCT for _, value in areas):
        # When an area is named infarct, names such as "LV" or "cavity" can safely be given their likely
        # class.
        areas = [(shape, value or _anatomy(shape)) for shape, value in areas]
    unknown = [shape for shape, value in areas if value is None]
    known = [(shape, value) for shape, value in areas if value is not None]
    named = [shape for shape in unknown if not shape.is_unnamed]
    if named and (known or len({"" if shape.is_unnamed else name_stem(shape.name) for shape in unknown}) > 1):
        raise unknown_names(path, named, known)
    infarcts = [shape for shape, value in known if value == INFARCT]
    warnings = list(annotation.warnings)
    if infarcts and unknown:
        message = (
            f"{path.name} has areas with no class ({len(unknown)}), which were left out. See --class-map."
        )
        warnings.append(Code.shapes_skipped(message))
    elif unknown:
        known += [(shape, INFARCT) for shape in unknown]
        if other := next(filter(_anatomy, unknown), None):
            message = f"{path.name} outlines no infarct. Its area {quoted(other.name)} was measured instead."
            warnings.append(Code.label_absent(message))
    elif not infarcts:
        rest = ", only other classes" if known else f" in {quoted(annotation.picture_name)}"
        warnings.append(Code.label_absent(f"{path.name} outlines no infarct{rest}."))
    labels, placing_warnings = _draw(annotation, stacking_order(path, known), picture)
    warnings += nested_warnings(path, infarcts or unknown)
    what = counted(len(infarcts or unknown), "outlined area" if unknown and not infarcts else "infarct area")
    warnings += placing_warnings
    return MaskChoice(labels == INFARCT, f"region: {what}; background: the rest", tuple(warnings))


def read_outline_mask(path: Path, picture: Picture, class_map: ClassMap = ()) -> MaskChoice:
    """Read the area that ``--exclude`` leaves out.

    Parameters
    ----------
    path
        A mask of the picture's size, or an annotation file. If the file has areas of the class exclude, only
        those are used. Otherwise all its areas are.
    picture
        The picture to exclude the area from.
    class_map
        The (name, class) pairs of ``--class-map``.

    Returns
    -------
    MaskChoice
        The excluded area, as (H, W) booleans of the picture's size.
    """
    annotation = read_annotation(path, picture)
    if annotation is None:
        image = picture if path == picture.path else read_picture(path)
        annotation = stored_annotation(image) if image.rois and not is_mask(image) else None
        if annotation is None:
            return _exclusion_image(path, image, picture)
    areas = drawn_areas(annotation, class_map)
    chosen = [(shape, value) for shape, value in areas if value == EXCLUDE] or areas
    if not chosen:
        raise InputError(f"{path} outlines nothing in {picture.path.name}. Draw what to leave out.")
    labels, warnings = place_shapes(annotation, [(shape, EXCLUDE) for shape, _ in chosen], picture)
    if any(value == INFARCT for _, value in chosen):
        message = f"{path.name} has areas named infarct, which were excluded too. Check that you meant this."
        warnings += (Code.exclusion_unclear(message),)
    description = f"region: {counted(len(chosen), 'outlined area')}; background: the rest"
    return MaskChoice(labels == EXCLUDE, description, annotation.warnings + warnings)


def _anatomy(shape: Shape) -> int | None:
    return anatomy_class(shape.name)


def _exclusion_image(path: Path, mask: Picture, picture: Picture) -> MaskChoice:
    levels = find_levels(mask, declared=True)
    if levels is None or len(levels.counts) > 2:
        raise InputError(f"{path} is not a mask of two values. Paint what to leave out in white on black.")
    choice = select_region(mask)
    is_saved = mask.saved_region_count is not None
    labels, placing_warnings = place_image(path, choice.inside.view(np.uint8), picture, is_upright=is_saved)
    warnings = [warning for warning in choice.warnings if warning.code != "background_unclear"]
    takes_lower = choice.inside.any() and levels.values.flat[choice.inside.argmax()] == min(levels.counts)
    if takes_lower or len(warnings) < len(choice.warnings):
        message = (
            f"In {path.name} the value that fills less of the border was excluded ({choice.description}). "
            "Check the outline with --figure."
        )
        warnings.append(Code.exclusion_unclear(message))
    return MaskChoice(labels.view(bool), choice.description, (*warnings, *placing_warnings))


def drawn_areas(annotation: Annotation, class_map: ClassMap) -> list[tuple[Shape, int | None]]:
    """Return the closed areas that are not ignored, each with its class or None."""
    shapes = classified(annotation, class_map)
    if not shapes and annotation.picture_name and annotation.frame:
        return []
    if all(shape.kind != "area" for shape in annotation.shapes):
        raise InputError(f"{annotation.path} has only lines and points. Draw a closed outline.")
    if not (areas := [(shape, value) for shape, value in shapes if shape.kind == "area"]):
        raise InputError(f"--class-map ignores every area in {annotation.path}. Map at least one to a class.")
    return areas


def _draw(annotation: Annotation, shapes: Sequence[tuple[Shape, int]], picture: Picture | None) -> Placed:
    if picture is not None and shapes:
        return place_shapes(annotation, shapes, picture)
    if annotation.frame is not None:
        return paint(annotation.path, shapes, annotation.frame), ()
    region = [shape for shape, value in shapes if value == INFARCT] or [shape for shape, _ in shapes]
    return paint(annotation.path, shapes, *frame_around(annotation.path, region)), ()


def frame_around(path: Path, shapes: Sequence[Shape]) -> tuple[tuple[int, int], tuple[int, int]]:
    """Return the (rows, columns) of a frame with a margin around the shapes, and its corner's (x, y)."""
    bounds = np.array([shape.bounds for shape in shapes])
    least, greatest = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    margin_px = max(_LEAST_MARGIN_PX, _MARGIN_SHARE * (greatest - least).max())
    if (greatest <= 0).any():
        raise InputError(f"{path} lies at negative coordinates, outside any picture. Export it in pixels.")
    # A picture starts at 0, so anything at negative coordinates was outside it.
    left, top = np.floor(least - margin_px).clip(0).astype(int).tolist()
    right, bottom = np.ceil(greatest + margin_px).astype(int).tolist()
    check_grid(path, (bottom - top, right - left))
    return (bottom - top, right - left), (left, top)


def nested_warnings(path: Path, areas: Sequence[Shape]) -> tuple[CodedWarning, ...]:
    """Warn if one of `areas`, which are merged, lies within another. It may have been meant as a hole."""
    by_size = sorted(areas, key=lambda shape: -shape.enclosed_px)
    if not any(_holds_any(path, shape, by_size[k:]) for k, shape in enumerate(by_size[:_MOST_HOLDERS], 1)):
        return ()
    message = (
        f"Some areas in {path.name} lie within others, and all were merged. "
        "If one is the whole slice or a hole, name each by its class."
    )
    return (Code.shapes_merged(message),)


def _holds_any(path: Path, outer: Shape, others: Sequence[Shape]) -> bool:
    """Return whether any of `others` lies within `outer`, as an infarct does within a slice's outline."""
    near = [
        s
        for s in others
        if (s.bounds[:2] < outer.bounds[2:]).all() and (s.bounds[2:] > outer.bounds[:2]).all()
    ]
    if not near or (outer.bounds[2:] <= 0).any():
        return False
    frame, origin = frame_around(path, [outer])
    covered = paint(path, [(outer, 1)], frame, origin)
    for shape in near:
        columns, rows = (np.concatenate(shape.paths) - origin).astype(int).T
        within = (rows >= 0) & (rows < frame[0]) & (columns >= 0) & (columns < frame[1])
        if covered[rows[within], columns[within]].sum() > len(rows) / 2:
            return True
    return False
