"""Units of length, and print resolutions as each format states them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

MM_PER_INCH = 25.4
_UNITS_MM = {
    **dict.fromkeys(("å", "angstrom"), 1e-7),
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1e-6),
    **dict.fromkeys(("μm", "um", "micron", "micrometer", "micrometre"), 1e-3),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1.0),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 10.0),
    **dict.fromkeys(("m", "meter", "metre"), 1000.0),
    **dict.fromkeys(("in", "inch", "inche"), MM_PER_INCH),
}
_SCREEN_DPI = (72, 96)
_CUSTOMARY_DPI = (
    *_SCREEN_DPI,
    75,
    100,
    120,
    144,
    150,
    180,
    200,
    240,
    300,
    350,
    360,
    400,
    600,
    720,
    1200,
    2400,
)
RESOLUTION_TAGS = _X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296
# TIFF and EXIF use the same codes for units, and both default to inches.
_INCH = 2
_DPI_PER_UNIT = {_INCH: 1.0, 3: 2.54}


def unit_name(unit: object) -> str:
    # ImageJ writes µ as the six characters \u00B5.
    text = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda match: chr(int(match[1], 16)), str(unit))
    return text.strip().casefold().removesuffix("s")


def unit_mm(unit: object) -> float | None:
    """Return the length of a unit in mm, however it is spelt, or None if the unit is unknown."""
    return _UNITS_MM.get(unit_name(unit))


def tagged_dpi(tags: Mapping[int, Any]) -> tuple[float, ...] | None:
    """Return the DPI along x and y from TIFF or EXIF tags, or None if they give none."""
    unit = tags.get(_RESOLUTION_UNIT)
    factor = _DPI_PER_UNIT.get(_INCH if unit is None else unit)
    counts = [per_unit(tags.get(tag)) for tag in (_X_RESOLUTION, _Y_RESOLUTION)]
    return tuple(factor * count for count in counts if count) if factor and all(counts) else None


def per_unit(tag: Any) -> float | None:
    """Return the pixels per unit from a resolution tag, which holds a number or a ratio."""
    try:
        count = tag[0] / tag[1] if isinstance(tag, tuple) else float(tag)
    except (TypeError, ValueError, IndexError, ZeroDivisionError):
        return None
    return count if count > 0 else None


def is_screen_dpi(dpi: Sequence[float]) -> bool:
    """Return whether a resolution is the default that programs write when they know none.

    Parameters
    ----------
    dpi
        Pixels per inch along each axis.

    Returns
    -------
    bool
        True if every value rounds to 72 or 96.
    """
    return all(round(value) in _SCREEN_DPI for value in dpi)


def is_print_size(step_mm: float, unit: str, *, is_converted: bool) -> bool:
    """Return whether a calibration is only a DPI that a program copied from the file that it opened.

    ImageJ keeps that file's inches or centimetres. Other programs convert the DPI to any unit, which
    `is_converted` says. A calibration against a ruler hardly ever gives a whole number of pixels per inch.
    """
    dpi = MM_PER_INCH / step_mm
    if unit_mm(unit) == MM_PER_INCH:
        return abs(dpi - round(dpi)) < 0.02
    if unit_mm(unit) == 10:
        # Some files round to whole pixels per centimetre.
        roundings = (round(usual / 2.54, digits) for usual in _CUSTOMARY_DPI for digits in (0, 1, 2))
        return any(abs(dpi / 2.54 - count) < 0.006 for count in roundings)
    return is_converted and any(abs(dpi / usual - 1) < 2e-4 for usual in _CUSTOMARY_DPI)
