"""Recognising a picture's stain: TTC on a fresh slice, a stain of sections, or neither."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools
from contour_index.core.warnings import Code, CodedWarning
from contour_index.measure.grid import filled, grown
from contour_index.segment.anatomy import Anatomy
from contour_index.segment.photo import Photo
from contour_index.segment.section import STAINS, SectionAnatomy

# Dead muscle on paper has the colours of a pale section, and living muscle those of trichrome. So a picture
# that fits a section's stain is TTC all the same if the network's logit is high enough: over the first value
# if it has a colour that TTC lacks, and over the second if its muscle is yellower than any flesh.
_RATHER_TTC, _TTC_DESPITE_YELLOW, _DYE_YELLOW = 1, 4, 55
# With no such colour it is TTC above the first logit, and a section below the second. Between them, it could
# be all infarct or all healthy, and so it gets no stain.
_LIKELY_TTC, _SURELY_SECTION = -1, -4
# Dead muscle absorbs green by more than this fraction of blue, and picric acid by less.
_PICRIC = 0.4
# Sirius red absorbs green this many times as much as blue, which TTC's red never does.
_MAGENTA = 1.3
# A colour is present if it has this fraction of the tissue.
_PRESENT = 0.015
# A slice lies on something plain, and a limb in a room does not. The logit that TTC needs rises from
# `_LIKELY_TTC` to the third value, as the clutter around the tissue goes from the first to the second ΔE.
_PLAIN, _CLUTTERED, _TTC_DESPITE_CLUTTER = 6, 13, 4.5
# The clutter is measured between these distances from the tissue, as fractions of its size. A ruler or a
# label there counts as no more than the third value in ΔE.
_NEAREST, _FARTHEST, _OTHER_THING = 0.04, 0.2, 30


def recognised_stain(photo: Photo, anatomy_for: Callable[[str], Anatomy | SectionAnatomy]) -> str | None:
    """Return the name of the picture's stain, or None if it fits none.

    `anatomy_for` gives the picture's anatomy under each stain's name.
    """
    ttc, sections = anatomy_for("ttc"), (anatomy_for(name) for name in STAINS)
    assert isinstance(ttc, Anatomy)
    if fitting := [each for each in sections if isinstance(each, SectionAnatomy) and each.fits]:
        section = max(fitting, key=lambda each: each.muscle_fraction)
        is_unlike_ttc = _is_unlike_ttc(section)
        needed = _RATHER_TTC if is_unlike_ttc else _LIKELY_TTC
        if np.median(photo.lab(photo.overview)[section.roi, 2]) > _DYE_YELLOW:
            needed = _TTC_DESPITE_YELLOW
        if ttc.ttc_logit < needed:
            is_sure = section.is_slide and (is_unlike_ttc or ttc.ttc_logit < _SURELY_SECTION)
            return section.stain.name if is_sure else None
    if ttc.ttc_logit < _LIKELY_TTC:
        return None
    bar = np.interp(_clutter(photo, ttc.roi), (_PLAIN, _CLUTTERED), (_LIKELY_TTC, _TTC_DESPITE_CLUTTER))
    return "ttc" if ttc.ttc_logit > bar else None


def _is_unlike_ttc(section: SectionAnatomy) -> bool:
    """Return whether the tissue has a colour that TTC lacks or, in trichrome, no infarct's cream."""
    red, green, blue = section.densities.T
    if section.stain.name == "trichrome":
        return bool((blue > _MAGENTA * green).mean() < _PRESENT)
    is_magenta = (green > _MAGENTA * blue) & (green > red)
    return bool(is_magenta.mean() > _PRESENT or np.median(green / np.maximum(blue, 1e-3)) < _PICRIC)


def title_of_stain(stain: str) -> str:
    return STAINS[stain].title if stain in STAINS else "TTC"


def wrong_stain_warnings(named: str, recognised: str | None) -> tuple[CodedWarning, ...]:
    """Warn if a picture does not look like the stain that the user `named`."""
    if recognised == named:
        return ()
    remedy = "Check it with `ci mark`."
    if recognised:
        remedy = f"It looks like {title_of_stain(recognised)}: try --stain {recognised}."
    code = Code.not_ttc if named == "ttc" else Code.wrong_stain
    return (
        code(f"This does not look like {title_of_stain(named)}, so its outline may be quite wrong. {remedy}"),
    )


def _clutter(photo: Photo, tissue: Bools) -> float:
    """Return how much the colours around the `tissue` differ from their median, in ΔE."""
    solid = filled(tissue)
    size = np.sqrt(solid.sum() / ndimage.label(solid)[1])
    around = photo.lab(photo.overview)[grown(solid, _FARTHEST * size) & ~grown(solid, _NEAREST * size)]
    if not around.size:
        return 0
    return float(np.minimum(np.linalg.norm(around - np.median(around, axis=0), axis=1), _OTHER_THING).mean())
