"""The columns of a manifest whose header may name a unit, as in ``Pixel size (µm)``."""

import re

from contour_index.core.errors import InputError
from contour_index.core.text import quoted
from contour_index.io.tables.reading import Table

_WEIGHT = re.compile(r"(slice_)?(weight|mass)s?(_in)?(_(?P<unit>[^_]+))?")
_PIXEL_SIZE = re.compile(r"pixel_?sizes?(_in(?=_))?(_(?P<unit>.+?))??(_(per_)?(px|pixel))?")
_PER_LENGTH = re.compile(r"(px|pixels?)_(per_)?(?P<unit>.+)")
_WEIGHT_UNIT = re.compile(r"|[kmuμ]?g|(kilo|milli|micro)?gram(me)?s?|oz")
_MM = {
    **{"": 1.0, "mm": 1.0, "cm": 10.0, "m": 1000.0, "um": 1e-3, "μm": 1e-3, "nm": 1e-6, "micron": 1e-3},
    **{"in": 25.4, "inch": 25.4, "inche": 25.4},
    **{
        prefix + metre: size
        for prefix, size in (("milli", 1.0), ("centi", 10.0), ("micro", 1e-3), ("nano", 1e-6))
        for metre in ("metre", "meter")
    },
}
# A longer word after "weight" is not a unit, but says what was weighed.
_LONGEST_UNIT = 3


def weight_column(table: Table) -> str | None:
    """Return the weight column's name, if any. Only ratios of weights are used, so any known unit works."""
    units = _units(table, _WEIGHT)
    known = [name for name, unit in units.items() if _WEIGHT_UNIT.fullmatch(unit)]
    unknown = [name for name, unit in units.items() if len(unit) <= _LONGEST_UNIT]
    return only_column(table, known) or _refuse(table, unknown, "g or mg")


def weight_unit(column: str | None) -> str:
    """Return the unit in the weight column's name, or an empty string."""
    return (match["unit"] or "") if column and (match := _WEIGHT.fullmatch(column)) else ""


def pixel_size_column(table: Table) -> tuple[str | None, float, int]:
    """Return the pixel size column's name, and the factor and power that convert it to mm per pixel."""
    readings = {}
    for name, unit in (units := _units(table, _PIXEL_SIZE)).items():
        per_length = _PER_LENGTH.fullmatch(unit)
        if size := _MM.get((per_length["unit"] if per_length else unit).removesuffix("s")):
            readings[name] = size, -1 if per_length else 1
    found = only_column(table, list(readings)) or _refuse(table, list(units), "mm, µm, cm or in")
    return found, *readings.get(found or "", (1.0, 1))


def only_column(table: Table, names: list[str]) -> str | None:
    if len(names) > 1:
        raise InputError(f"{table.path} has both {names[0]} and {names[1]}. Rename or remove one.")
    return names[0] if names else None


def _units(table: Table, header: re.Pattern[str]) -> dict[str, str]:
    return {name: match["unit"] or "" for name in table.columns if (match := header.fullmatch(name))}


def _refuse(table: Table, names: list[str], known: str) -> str | None:
    """Reject a column of numbers with an unknown unit. A column of words is a note, and is ignored."""
    for name in names:
        if any(re.fullmatch(r"[\d.,eE+-]+", cell) for cell in table.text(name)):
            raise InputError(
                f"{table.path}: the column {quoted(name)} has an unknown unit. Give it in {known}."
            )
    return None
