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
# that fits a section's stain is TTC all the same if the network's logit is over this.
_RATHER_TTC = 1
# No fresh muscle is as yellow as this b*. The logit of such a section must be over the second value.
_DYE_YELLOW, _TTC_DESPITE_YELLOW = 55, 4
# A slice lies on something plain, and a limb in a room does not. The clutter around the tissue, in ΔE beyond
# the first value, is multiplied by the second and taken from the logit, up to the third.
_PLAIN, _CLUTTER_COST, _MOST_COST = 6, 0.55, 4.5
# The clutter is measured between these distances from the tissue, as fractions of its size. A ruler or a
# label there counts as no more than the third value in ΔE.
_NEAREST, _FARTHEST, _OTHER_THING = 0.04, 0.2, 30


def recognised_stain(photo: Photo, anatomy_for: Callable[[str], Anatomy | SectionAnatomy]) -> str | None:
    """Return the name of the picture's stain, or None if it fits none.

    `anatomy_for` gives the picture's anatomy under each stain's name.
    """
    ttc, sections = anatomy_for("ttc"), (anatomy_for(name) for name in STAINS)
    assert isinstance(ttc, Anatomy)
    fitting = [each for each in sections if isinstance(each, SectionAnatomy) and each.is_slide]
    if fitting:
        section = max(fitting, key=lambda each: each.muscle_fraction)
        is_dyed = np.median(photo.lab(photo.overview)[section.roi, 2]) > _DYE_YELLOW
        if ttc.ttc_logit < (_TTC_DESPITE_YELLOW if is_dyed else _RATHER_TTC):
            return section.stain.name
    if not ttc.fits:
        return None
    cost = np.clip(_CLUTTER_COST * (_clutter(photo, ttc.roi) - _PLAIN), 0, _MOST_COST)
    return "ttc" if ttc.ttc_logit > cost else None


def title_of_stain(stain: str) -> str:
    return STAINS[stain].title if stain in STAINS else "TTC"


def wrong_stain_warnings(named: str, recognised: str | None) -> tuple[CodedWarning, ...]:
    """Warn if a picture does not look like the stain that the user `named`."""
    if recognised == named:
        return ()
    remedy = "Check it with `ci mark`."
    if recognised:
        remedy = f"It looks like {title_of_stain(recognised)}: leave out --stain."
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
