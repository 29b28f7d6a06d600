"""The primary endpoint: the one measure that leads a study's results."""

from difflib import get_close_matches

from contour_index.core.errors import SettingsError
from contour_index.core.text import quoted
from contour_index.measure.measures.catalogue import heart_measures
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.size import (
    INFARCT_OF_LV,
    INFARCT_OF_RISK,
    MASSES,
    RISK_MASS,
    RISK_OF_LV,
)
from contour_index.measure.measures.volumes import RISK_VOLUME, VOLUMES
from contour_index.measure.measures.wall import MIDLINE_SHARE
from contour_index.study.design.manifest import Manifest


def default_primary(is_healed: bool, evans_blue: bool) -> Measure:
    """Return the usual endpoint for a stain and a dye. No result has a say, since that would bias its p."""
    if evans_blue:
        return INFARCT_OF_RISK
    return MIDLINE_SHARE if is_healed else INFARCT_OF_LV


def measure_named(name: str) -> Measure:
    """Return the measure of a heart that ``--primary`` names."""
    known = {measure.column: measure for measure in heart_measures()}
    if str(name) in known:
        return known[name]
    close = "".join(f" Did you mean {each}?" for each in get_close_matches(str(name).lower(), known, 1))
    raise SettingsError(
        f"--primary {quoted(name)} is no measure of a heart.{close} The measures are {', '.join(known)}."
    )


def check_primary(name: str | None, manifest: Manifest, evans_blue: bool | None) -> None:
    """Refuse an endpoint that is unknown, or that no heart of this study can have."""
    if name is None:
        return
    measure, rows = measure_named(name), [row for row in manifest.entries if not row.exclude]
    if measure in VOLUMES and not any(row.thickness_mm for row in rows):
        need = "a thickness. Give --thickness, or a thickness column in the manifest"
    elif measure in MASSES and not any(row.weight for row in rows):
        need = "the slices' weights. Give them in the manifest"
    elif measure in (INFARCT_OF_RISK, RISK_OF_LV, RISK_MASS, RISK_VOLUME) and evans_blue is False:
        need = "an area at risk. Leave out --no-evans-blue, or choose another measure"
    else:
        return
    raise SettingsError(f"--primary {name} needs {need}.")
