"""Warnings that come from comparing a study's hearts, and from tests that may not suit its data."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from operator import attrgetter

import numpy as np
from scipy import stats

from contour_index.core.grouping import gathered
from contour_index.core.text import counted, fixed, listed, quoted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.measure.measures.measure import PERCENT, Measure
from contour_index.study.design.arms import Arms
from contour_index.study.design.cells import bare
from contour_index.study.design.manifest import lines_of
from contour_index.study.faces import Face, lines_of_faces
from contour_index.study.heart_checks import suspect_span
from contour_index.study.hearts import Heart, whole_in_words
from contour_index.study.models import Adjusted, effects_of, unequal_spreads
from contour_index.study.results import COVARIATES, CommonEps, about_hearts
from contour_index.study.statistics import Comparison

# The highest chance, for each measure, of calling any heart an outlier when the values are normal.
_FALSE_ALARMS = 0.01
# A heart is never an outlier within this many points of the others' mean or, for a measure that is not a
# percentage, within this fraction of that mean.
_TRIFLE_POINTS, _TRIFLE_FRACTION = 10, 0.25
# With fewer hearts in a group, one cannot tell whether they follow a straight line with the common slope.
FEWEST_HEARTS = 5

# What phones and file managers add to the name of a copy: IMG_E0410, 0410-edited, 0410 - Copy and 0410~2.
_ADDED = re.compile(r"(?<=^img_)e(?=\d)|[-_ ]+(edit(ed)?|copy|bearbeitet|kopie)( ?\(?\d\)?)?$|~\d$")
# Two outlines are those of one picture if their infarct's share differs by under the first value, in points,
# and each measure of their shape by under the second fraction.
_SAME_SHARE, _SAME_SHAPE = 0.15, 0.003
_SHAPES = ("contour_index", "border_index", "thinning_ratio")


def study_warnings(
    hearts: Sequence[Heart], comparisons: Mapping[Measure, Comparison], common: CommonEps | None
) -> Iterator[CodedWarning]:
    """Yield warnings about the study as a whole, and about hearts that differ from the others."""
    complete = [heart for heart in hearts if heart.is_complete]
    yield from _names_alike(hearts)
    yield from _outliers(complete, comparisons)
    yield from _scale_warnings(complete, common)
    by_area = [heart.name for heart in complete if heart.weighted_by == "tissue area"]
    if by_area and any(heart.weighted_by == "weight" for heart in complete):
        message = (
            f"Heart {listed(by_area, 5)} has no weights and was weighted by tissue area, unlike the others. "
            "Give its weights if you have them."
        )
        yield about_hearts(Code.weighting_differs(message), by_area)


def adjustment_warnings(adjusted: Mapping[Measure, Adjusted], whole: str) -> Iterator[CodedWarning]:
    """Warn where an adjusted difference is less reliable than its p value suggests."""
    small: dict[str, int] = {}
    for measure, fit in adjusted.items():
        if apart := list(filter(fit.is_extrapolated, fit.differences)):
            spans = [
                " and ".join(
                    f"{name} ({' to '.join(map(fixed, fit.span(name)))})"
                    for name in (pair.group, pair.versus)
                )
                for pair in apart
            ]
            more = f"; and {len(spans) - 3:,} more pairs" if len(spans) > 3 else ""
            yield Code.sizes_apart(
                f"The groups hardly overlap in {COVARIATES[measure].heading(whole).lower()}: "
                f"{'; '.join(spans[:3])}{more}. The difference adjusted for it is an extrapolation, so "
                "report the plain one too."
            )
        if fit.differences:
            small |= {name: len(own) for name, own in fit.points.items() if 0 < len(own) < FEWEST_HEARTS}
    if small:
        sizes = listed([f"{name} has {counted(n, 'heart')}" for name, n in small.items()], 5)
        yield Code.few_hearts(
            f"The hearts are too few to adjust a comparison well: {sizes}, and it takes {FEWEST_HEARTS} in "
            "each group. Rely on the intervals: a p over 0.05 does not show that groups are equal."
        )


def _names_alike(hearts: Sequence[Heart]) -> Iterator[CodedWarning]:
    for kind, name_of in (("Hearts", attrgetter("name")), ("Groups", attrgetter("group"))):
        named = gathered(hearts, name_of)
        for alike in gathered(named, bare).values():
            if len(alike) > 1:
                names = [
                    f"{quoted(name)} ({lines_of_faces(f for h in named[name] for f in h.every_face)})"
                    for name in alike
                ]
                message = (
                    f"{kind} {' and '.join(names[:5])} differ only by punctuation or a leading zero, and "
                    "were kept apart. If they are one, spell them alike."
                )
                yield about_hearts(Code.names_alike(message), (h.name for name in alike for h in named[name]))


def _outliers(hearts: Sequence[Heart], comparisons: Mapping[Measure, Comparison]) -> Iterator[CodedWarning]:
    whole = whole_in_words(hearts)
    found = [far for measure, each in comparisons.items() for far in _far(measure, each, whole)]
    facts = gathered(found, lambda each: each[0])
    for heart in hearts:
        if heart.name in facts:
            unseen = "" if all(face.is_accepted for face in heart.faces) else " and outlines"
            message = (
                f"Heart {heart.name} ({lines_of_faces(heart.faces)}) is far from the rest "
                f"of {heart.group}. {' '.join(fact for _, fact in facts[heart.name])} It still counts. Check "
                f"its rows{unseen}, and exclude it only for a reason in the protocol."
            )
            yield about_hearts(Code.heart_outlier(message), [heart.name])


def _far(measure: Measure, comparison: Comparison, whole: str) -> Iterator[tuple[str, str]]:
    """Yield each group's most extreme heart, if it is outside the range that the others predict.

    The test is the studentised residual with Bonferroni's correction. The SD is the larger of the group's own
    and the pooled SD, since a small group's values may be close by chance. A group that varies far less, such
    as a sham group, is left out of the pooled SD.
    """
    total = sum(group.n for group in comparison.groups)
    for group in comparison.groups:
        if group.n < 3:
            continue
        name = max(group.values, key=lambda heart: abs(group.values[heart] - (group.mean or 0)))
        rest = np.array([value for heart, value in group.values.items() if heart != name])
        own = float(rest.std(ddof=1))
        others = [(each.n - 1, each.sd) for each in comparison.groups if each.sd and each is not group]
        spreads = [(len(rest) - 1, own), *((count, sd) for count, sd in others if sd > own / 2)]
        freedom = sum(count for count, _ in spreads)
        sd = max(own, math.sqrt(sum(count * sd**2 for count, sd in spreads) / freedom))
        reach = stats.t.isf(_FALSE_ALARMS / (2 * total), freedom) * sd * math.sqrt(1 + 1 / len(rest))
        trifle = _TRIFLE_POINTS if measure.unit == PERCENT else _TRIFLE_FRACTION * abs(rest.mean())
        if abs(group.values[name] - rest.mean()) > max(reach, trifle):
            value, low, high = (fixed(v, measure.places) for v in (group.values[name], min(rest), max(rest)))
            yield name, f"{measure.heading(whole)}: {value}, against {low} to {high}."


def _scale_warnings(hearts: Sequence[Heart], common: CommonEps | None) -> Iterator[CodedWarning]:
    faces = [face for heart in hearts for face in heart.faces]
    unscaled = [face.entry for face in faces if face.unit == "px"]
    # Compare the sizes of whole pictures, since the frames of a tray's slices differ even within one picture.
    pictures = {face.measured.picture_px or face.entry.path for face in faces}
    if 0 < len(unscaled) < len(faces):
        yield Code.mixed_units(
            f"The units are mixed: there is no scale for {lines_of(unscaled)}, and the other images are in "
            "mm. The hearts' numbers have no unit and are still valid, but no ε is common to all. Give each "
            "image a pixel_size."
        )
    elif common and common.unit == "px" and not common.is_uniform and len(pictures) > 1:
        yield Code.scale_assumed(
            "The pictures differ in size and have no scale, so all were taken to have one magnification. "
            "If they do not, give each image a pixel_size."
        )
    if span := suspect_span(face.entry.pixel_size_mm for face in faces):
        yield Code.mixed_units(
            f"The hearts' pixel sizes run {span}. Their numbers have no unit and are still valid, but areas "
            "and the common ε are wrong unless all are in one unit."
        )


def stray_blue_warnings(face: Face | None) -> Iterator[CodedWarning]:
    """Warn that the blue in one `face` was not taken for Evans blue."""
    if face:
        message = (
            f"Only {face.entry.file} shows a patch of blue, so the study was taken to have no Evans blue. "
            "If the hearts were dyed, give --evans-blue."
        )
        yield about_hearts(Code.stray_blue(message), [face.entry.heart])


def copy_warnings(hearts: Sequence[Heart]) -> Iterator[CodedWarning]:
    """Warn of files with the same content, and of one heart's pictures that seem to be one photograph."""
    faces, told = [face for heart in hearts for face in heart.faces if not face.problem], set()
    for same in gathered(faces, lambda face: face.result.digests.input_sha256).values():
        files = list({face.result.file: face.entry.file for face in same}.values())
        # Empty masks can be identical without being copies.
        if len(files) > 1 and (same[0].area or same[0].tissue_area):
            told |= set(combinations(files, 2))
            warning = Code.same_picture(f"{listed(files, 5)} are copies of one file. Check the manifest.")
            yield about_hearts(warning, (face.entry.heart for face in same))
    for heart, own in gathered(faces, lambda face: face.entry.heart).items():
        for one, other in combinations(own, 2):
            if (pair := (one.entry.file, other.entry.file)) not in told and _is_copy(one, other):
                told.add(pair)
                message = (
                    f"{pair[0]} and {pair[1]} seem to be one photograph, saved twice, and both count. If so, "
                    "exclude one of them in the manifest."
                )
                yield about_hearts(Code.same_picture(message), [heart])


def _is_copy(one: Face, other: Face) -> bool:
    if one.entry.path == other.entry.path or one.slice == other.slice:
        return False
    names = {
        (face.entry.path.parent, _ADDED.sub("", face.entry.path.stem.casefold())) for face in (one, other)
    }
    if len(names) == 1:
        return True
    pairs = [(one.result.values[name], other.result.values[name]) for name in _SHAPES]
    is_alike = all(a and b and abs(a / b - 1) < _SAME_SHAPE for a, b in pairs)
    return is_alike and 100 * abs(one.fraction(one.area) - other.fraction(other.area)) < _SAME_SHARE


def factor_warnings(
    comparisons: Mapping[Measure, Comparison], arms: Arms, whole: str
) -> Iterator[CodedWarning]:
    """Warn where the analysis of variance could not be made, or its pooled variance does not fit."""
    notes: dict[str, None] = {}
    for measure, comparison in comparisons.items() if arms.factors else ():
        if note := effects_of(comparison, arms)[0].note:
            notes[note] = None
        elif cells := unequal_spreads(comparison, arms):
            sds = " and ".join(f"{fixed(cell.sd, measure.places)} in {cell.name}" for cell in cells)
            yield Code.spreads_differ(
                f"{measure.heading(whole)}: the SD is {sds}. The analysis of variance pools them, so "
                "its p values may be wrong. Rely on the comparisons of pairs, which do not."
            )
    for note in notes:
        yield Code.cell_too_small(f"There is no analysis of variance for some measures: {note}.")


def slope_warnings(adjusted: Mapping[Measure, Adjusted], whole: str) -> Iterator[CodedWarning]:
    """Warn where the groups' lines are not parallel, so that no single adjusted difference holds."""
    for measure, fit in adjusted.items():
        if not fit.is_parallel:
            yield Code.slopes_differ(
                f"{measure.heading(whole)}: its slope on {COVARIATES[measure].heading(whole).lower()} "
                f"differs between the groups (p = {fit.p_parallel:.2g}). So the adjusted difference is "
                "only an average."
            )


def undeclared_warnings(groups: Sequence[str]) -> Iterator[CodedWarning]:
    """Warn of `groups` that have no infarct at all, but were not declared as shams."""
    for name in groups:
        typed = name if name.isalnum() else f'"{name}"'
        yield Code.sham_undeclared(
            f"No heart of {name} has an infarct, so it is left out of the adjusted comparison. If these are "
            f"shams, keep them out of every test with: --sham {typed}"
        )
