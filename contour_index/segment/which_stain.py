"""Warns when a picture does not look like the stain that was given, and names the likely one."""

import numpy as np

from contour_index.core.warnings import Code, CodedWarning
from contour_index.segment.anatomy.prediction import Anatomy
from contour_index.segment.anatomy.section import SectionAnatomy
from contour_index.segment.anatomy.stains import STAINS
from contour_index.segment.photo.pyramid import Photo

_MARK_IT = "mark the picture with `ci mark`."


def likely_section_stain(photo: Photo) -> str | None:
    """Return the name of the stain whose muscle has this picture's colour, or None if none has."""
    likeness = {name: SectionAnatomy(photo, stain).muscle_fraction for name, stain in STAINS.items()}
    likeliest = list(likeness)[int(np.argmax(list(likeness.values())))]
    return likeliest if SectionAnatomy(photo, STAINS[likeliest]).fits else None


def suggestion(stain: str | None) -> str:
    """Return a sentence that names the likely `stain`, with a space before it, or nothing for None."""
    title = STAINS[stain].title if stain in STAINS else "TTC"
    return f" It looks like {title}: try --stain {stain}." if stain else ""


def stain_warnings(photo: Photo, anatomy: Anatomy | SectionAnatomy) -> tuple[CodedWarning, ...]:
    """Warn if the picture does not fit the stain that `anatomy` was found with."""
    if isinstance(anatomy, Anatomy):
        if anatomy.fits:
            return ()
        likely = suggestion(likely_section_stain(photo))
        remedy = f".{likely} Or {_MARK_IT}" if likely else f", so {_MARK_IT}"
        opening = "This does not look like a TTC-stained slice. The automatic outline may be quite wrong"
        return (Code.not_ttc(opening + remedy),)
    # Red muscle on white paper has the colours of trichrome, so only the network can tell those two apart.
    is_ttc = (not anatomy.fits or anatomy.stain.looks_like_ttc) and Anatomy(photo).surely_fits
    if anatomy.fits and not is_ttc:
        return ()
    likely = suggestion("ttc" if is_ttc else likely_section_stain(photo)) or f" Please {_MARK_IT}"
    message = (
        f"This does not look like a section in {anatomy.stain.title}, so its outline may be quite wrong."
    )
    return (Code.wrong_stain(message + likely),)
