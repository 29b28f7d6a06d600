"""The regions that an observer accepted, as a marks file stores them. docs/formats.md has the format.

The boundary is stored as it was measured, so that no later classifier, blur or cleanup can change it.
The infarct map is stored too, so that it can be measured at another detail. Lengths are in pixels.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.filters import grown
from contour_index.core.settings import KEEP_RULES
from contour_index.core.warnings import CodedWarning
from contour_index.io.decoding import decoding
from contour_index.io.marks.record import Acceptance, packed, unpacked
from contour_index.measure.cleanup import Cleanup, Rules
from contour_index.measure.detail import Region, SoftMask
from contour_index.measure.grid import Grid
from contour_index.measure.likely_range import Doubt
from contour_index.measure.outline import Outline
from contour_index.measure.regions import RightVentricle, right_ventricle_by_shape

# The field is stored within this many cells of the boundary. Beyond that only its sign matters, and a
# constant compresses far better.
_EDGE_BAND = 4
_MOST_CELLS = 4_000_000
_MASKS = ("marked", "barred", "excluded", "stray")


@dataclass(frozen=True)
class AcceptedSlice:
    """An accepted outline, with the index and the likely range that it had when it was accepted."""

    outline: Outline
    index: float | None
    index_low: float | None
    index_high: float | None


@dataclass(frozen=True, eq=False)
class AcceptedRegions:
    """A picture's accepted slices. `excluded` masks what ``--exclude`` and transparency left out."""

    slices: Sequence[AcceptedSlice]
    excluded: Bools | None


def encode_regions(regions: AcceptedRegions) -> str:
    excluded = None if regions.excluded is None else packed(regions.excluded)
    return json.dumps({"slices": [_encoded(each) for each in regions.slices], "excluded": excluded})


def decode_regions(
    acceptance: Acceptance, path: Path, shape: tuple[int, int], spacing: tuple[float, ...]
) -> AcceptedRegions:
    """Read the outlines that an acceptance stores.

    Parameters
    ----------
    path
        The marks file, for the message if it is damaged.
    shape
        The rows and columns of the upright picture.
    spacing
        The height and width of the picture's pixel, in the result's unit.
    """
    with decoding(path, "marks"):
        content = json.loads(acceptance.regions)
        if not content["slices"]:
            raise ValueError("no region")
        excluded = content["excluded"] and unpacked(content["excluded"], shape, "bool")
        left_only = acceptance.choices.ventricle == "left"
        slices = [_decoded(each, shape, spacing, left_only) for each in content["slices"]]
        return AcceptedRegions(slices, excluded)


def _encoded(accepted: AcceptedSlice) -> dict[str, Any]:
    outline, region, soft = accepted.outline, accepted.outline.region, accepted.outline.soft
    if outline.doubt is None and outline.classes is None:
        # The paper's classifier gives a noisy score for every pixel, so its region is stored as the map.
        soft = SoftMask(soft.grid, region.inside.astype(np.float32), soft.cell, soft.size, outline.sd)
    pixel = math.sqrt(math.prod(soft.cell) / math.prod(soft.grid.step_px))
    rules = soft.rules
    return {
        "index": accepted.index,
        "index_low": accepted.index_low,
        "index_high": accepted.index_high,
        "box": [int(edge) for edge in soft.grid.box],
        "shape": soft.grid.shape,
        "infarct": packed(region.inside),
        "field": None if region.field is None else packed(_near_the_edge(region.field, region.inside)),
        "classes": None if outline.classes is None else packed(outline.classes.astype(np.uint8)),
        "other_tissue_cells": outline.other_tissue_cells,
        "viable_cells": outline.viable_cells,
        "excluded_tissue_cells": outline.excluded_tissue_cells,
        "slices": outline.slices,
        "right_ventricle": outline.right_ventricle,
        "free_wall": None if outline.free_wall is None else packed(outline.free_wall),
        "has_anatomy": outline.has_anatomy,
        "sd_px": outline.sd / pixel,
        "likely_area_px": outline.doubt and outline.doubt.likely_area / pixel**2,
        "cleanup": asdict(outline.cleanup),
        "warnings": [asdict(warning) for warning in outline.warnings],
        "before_detail": {
            "share": _packed_share(soft.share),
            "excluded_share": _packed_share(soft.excluded),
            "traced": _packed_share(soft.traced),
            "size_px": soft.size / pixel,
            "blur_px": soft.blur / pixel,
            "clean": rules.tidy,
            "keep": rules.keep,
            "least_cells": float(rules.least_area),
            **{name: packed(mask) for name, mask in rules.masks().items()},
        },
    }


def _decoded(
    content: dict[str, Any], frame: tuple[int, int], spacing: tuple[float, ...], left_only: bool
) -> AcceptedSlice:
    (left, top, right, bottom), (rows, columns) = map(int, content["box"]), map(int, content["shape"])
    fits = 0 <= left < right <= frame[1] and 0 <= top < bottom <= frame[0]
    if not (fits and min(rows, columns) > 0 and rows * columns <= max(math.prod(frame), _MOST_CELLS)):
        raise ValueError("a grid that does not fit the picture")
    grid, pixel = Grid((left, top, right, bottom), (rows, columns)), math.sqrt(math.prod(spacing))
    inside = unpacked(content["infarct"], grid.shape, "bool")
    field = content["field"] and unpacked(content["field"], grid.shape, "float32")
    if field is not None and not (np.isfinite(field).all() and np.array_equal(field > 0, inside)):
        raise ValueError("a field that is not the region's")
    likely_area = _number(content["likely_area_px"])
    outline = Outline(
        soft=_soft_mask(content["before_detail"], grid, spacing),
        sd=float(content["sd_px"]) * pixel,
        region=Region(inside, field),
        cleanup=Cleanup(**content["cleanup"]),
        doubt=None if likely_area is None else Doubt(likely_area=likely_area * pixel**2),
        other_tissue_cells=_number(content["other_tissue_cells"]),
        viable_cells=_number(content["viable_cells"]),
        excluded_tissue_cells=float(content["excluded_tissue_cells"]),
        classes=content["classes"] and unpacked(content["classes"], grid.shape, "uint8"),
        slices=int(content["slices"]),
        free_wall=content.get("free_wall") and unpacked(content["free_wall"], grid.shape, "bool"),
        # Only format 5 has this key.
        border_stops_short="free_wall" not in content,
        has_anatomy=content.get("has_anatomy") and bool(content["has_anatomy"]),
        warnings=tuple(CodedWarning(str(each["code"]), str(each["message"])) for each in content["warnings"]),
    )
    if "right_ventricle" in content:
        right_ventricle = content["right_ventricle"] and RightVentricle(content["right_ventricle"])
    else:
        # Formats 2 and 3 do not store it.
        right_ventricle = right_ventricle_by_shape(outline.regions, left_only=left_only)
    outline = replace(outline, right_ventricle=right_ventricle)
    return AcceptedSlice(outline, *(_number(content[name]) for name in ("index", "index_low", "index_high")))


def _soft_mask(content: dict[str, Any], grid: Grid, spacing: tuple[float, ...]) -> SoftMask:
    def share(name: str) -> Floats | None:
        return content[name] and unpacked(content[name], grid.shape, "int16") / np.float32(255)

    masks: dict[str, Any] = {
        name: unpacked(content[name], grid.shape, "bool") for name in _MASKS if name in content
    }
    keep = KEEP_RULES[KEEP_RULES.index(content["keep"])]
    rules = replace(Rules(bool(content["clean"]), keep, least_area=float(content["least_cells"])), **masks)
    cell = tuple(step * side for step, side in zip(grid.step_px, spacing, strict=True))
    size, blur = (float(content[name]) * math.sqrt(math.prod(spacing)) for name in ("size_px", "blur_px"))
    if (infarct := share("share")) is None:
        raise ValueError("no share")
    return SoftMask(grid, infarct, cell, size, blur, rules, share("excluded_share"), share("traced"))


def _near_the_edge(field: Floats, inside: Bools) -> Floats:
    near = grown(inside, _EDGE_BAND) & grown(~inside, _EDGE_BAND)
    return np.where(near, field, np.where(inside, np.float32(0.5), np.float32(-0.5))).astype(np.float32)


def _packed_share(share: Floats | None) -> str | None:
    return None if share is None else packed(np.rint(255 * share).astype(np.int16))


def _number(value: Any) -> float | None:
    return None if value is None else float(value)
