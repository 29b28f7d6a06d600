"""Masks: telling them from photographs, choosing their region, reading outlines as masks, and saving."""

from contour_index.io.annotations import is_annotation
from contour_index.io.mask_writer import check_mask_name, encode_mask
from contour_index.io.outlines import outline_region, read_outline_mask
from contour_index.io.region_choice import MaskChoice, is_mask, select_region

__all__ = [
    "MaskChoice",
    "check_mask_name",
    "encode_mask",
    "is_annotation",
    "is_mask",
    "outline_region",
    "read_outline_mask",
    "select_region",
]
