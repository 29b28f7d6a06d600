"""Recognising a picture's stain: TTC on a fresh slice, a stain of sections, or neither."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.filters import at, filled, grown, labelled
from contour_index.core.warnings import Code, CodedWarning
from contour_index.segment.anatomy import Anatomy, Glance
from contour_index.segment.dyes import STAINS, of_hue
from contour_index.segment.patches import PRESENT
from contour_index.segment.photo import Photo
from contour_index.segment.section import SectionAnatomy
from contour_index.segment.seeds import is_blue
from contour_index.segment.slide import GLASS, hues_of, is_rectangle

# Dead muscle on paper has the colours of a pale section, and living muscle those of trichrome. So a picture
# that fits a section's stain is TTC all the same if the network's logit is high enough: over the first value
# if it lacks an infarct's cream, and over the second if it is a slide that shows a dye of picrosirius.
_RATHER_TTC, _BEYOND_DOUBT = 1.0, 5.8
# Otherwise it is TTC above the first logit, and a section below the second. Between them, it could be all
# infarct or all healthy, and so it gets no stain.
_LIKELY_TTC, _SURELY_SECTION = -1, -4
# Dead muscle absorbs green by more than this fraction of blue, and picric acid by less.
_PICRIC = 0.4
# In degrees: the hues of Sirius red that TTC's red never has, and the hues of an infarct's cream.
_MAGENTA, _CREAM = (110, 167), (195, 260)
# A slide is at least this fraction bare glass around its sections, and that glass has under the second tint.
# In coloured light it may have more, and the section must then show both its dyes.
_BARE, _CLEAR_GLASS = 0.85, 0.04
# At most this fraction of a section's √area lies along the edge of the scan.
_MOST_CUT = 0.4
# A slice lies on something plain, and a limb in a room does not. The logit that TTC needs rises from
# `_LIKELY_TTC` by one for each ΔE of clutter around the tissue, between these two values.
_PLAIN, _CLUTTERED = 7, 16
# The clutter is measured between these distances from the tissue, as fractions of its size. A ruler or a
# label there counts as no more than the third value in ΔE.
_NEAREST, _FARTHEST, _OTHER_THING = 0.04, 0.2, 30


def recognised_stain(glance: Glance, anatomy_for: Callable[[str], Anatomy | SectionAnatomy]) -> str | None:
    """Return the name of the picture's stain, or None if it fits none.

    `anatomy_for` gives the picture's anatomy under each stain's name. A clear case asks only for its own.
    """
    photo = glance.photo

    def in_ttc() -> Anatomy:
        anatomy = anatomy_for("ttc")
        assert isinstance(anatomy, Anatomy)
        return anatomy

    is_plainly_ttc = glance.ttc_logit > 0 and in_ttc().ttc_logit > _BEYOND_DOUBT
    sections = () if is_plainly_ttc else (anatomy_for(name) for name in STAINS)
    if fitting := [each for each in sections if isinstance(each, SectionAnatomy) and each.fits]:
        section = max(fitting, key=lambda each: each.dyes.muscle_fraction)
        is_slide, needed = _is_slide(section), _logit_needed(section, section.roi)
        if is_slide and needed > _LIKELY_TTC and glance.ttc_logit < needed - _BEYOND_DOUBT:
            return section.stain.name
        ttc = in_ttc()
        # A cream infarct is too pale to be part of a trichrome section, so only the network has found it.
        needed = _logit_needed(section, section.roi | (ttc.overview.dead > 0.5))
        # A brass coin has the colour of picrosirius, but it is not what the network found.
        is_same = 2 * np.count_nonzero(ttc.roi & section.roi) >= np.count_nonzero(ttc.roi)
        if ttc.ttc_logit < (needed if is_slide and is_same else min(needed, _RATHER_TTC)):
            is_sure = is_slide and (needed > _LIKELY_TTC or ttc.ttc_logit < _SURELY_SECTION)
            return section.stain.name if is_sure else None
    if (ttc := in_ttc()).ttc_logit < _SURELY_SECTION or is_rectangle(ttc.roi):
        return None
    # A slice from above the ligature is all Evans blue, and has no red by which the network could know it.
    if 2 * np.mean((ttc.overview.remote * is_blue(photo.lab(photo.overview)))[ttc.roi]) > 1:
        return "ttc"
    bar = _LIKELY_TTC + np.clip(_clutter(photo, ttc.roi), _PLAIN, _CLUTTERED) - _PLAIN
    return "ttc" if ttc.ttc_logit > bar else None


def _logit_needed(section: SectionAnatomy, tissue: Bools) -> float:
    """Return the logit from which `tissue` that fits a section's stain is TTC all the same."""
    hues = np.degrees(hues_of(section.slide.tints[tissue])) % 360
    magenta, cream = (np.mean((hues > first) & (hues < last)) for first, last in (_MAGENTA, _CREAM))
    if section.stain.name == "trichrome":
        # TTC is seldom so purple, so mostly magenta muscle counts as much again.
        return _RATHER_TTC * (2 if magenta > 0.5 else 1) if cream < PRESENT else _LIKELY_TTC
    _, green, blue = section.slide.densities[section.roi].T
    has_dye = magenta > PRESENT or cream < PRESENT or np.median(green - _PICRIC * blue) < 0
    return _BEYOND_DOUBT if has_dye else _LIKELY_TTC


def _is_slide(section: SectionAnatomy) -> bool:
    """Return whether whole sections lie on glass, with little else around them."""
    slide, dyes, roi = section.slide, section.dyes, section.roi
    around = ~grown(filled(roi), 3) & ~slide.foreign
    if not around.any():
        return False
    is_glass = (np.abs(slide.tints) < GLASS * abs(dyes.muscle)) & (
        reduce(np.maximum, np.abs(slide.densities).T).T < 0.1
    )
    bare = np.mean(is_glass[around])
    usual = replace(dyes, scar=of_hue(section.stain.collagen))
    has_both_dyes = np.mean(usual.unmixed(slide.tints[roi])[1] > 0.75) > PRESENT
    is_clear = slide.glass_tint < _CLEAR_GLASS or has_both_dyes
    at_the_edge = roi & grown(np.pad(slide.is_black & ~filled(roi), 1, constant_values=True), 2)[1:-1, 1:-1]
    return bool(bare > _BARE and is_clear and at_the_edge.sum() / 2 < _MOST_CUT * np.sqrt(roi.sum()))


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
    size = np.sqrt(solid.sum() / labelled(solid)[1])
    around = at(photo.lab(photo.overview), grown(solid, _FARTHEST * size) & ~grown(solid, _NEAREST * size))[
        ::3
    ]
    if not around.size:
        return 0
    return float(np.minimum(np.linalg.norm(around - np.median(around, axis=0), axis=1), _OTHER_THING).mean())
