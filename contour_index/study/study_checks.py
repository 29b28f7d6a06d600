"""Warnings and notes that come from comparing a study's hearts and groups."""

import math
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter

import numpy as np
from scipy import stats

from contour_index.core.grouping import gathered
from contour_index.core.text import fixed, listed, quoted
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.measure.measures.measure import PERCENT, Measure
from contour_index.study.design.arms import Arms
from contour_index.study.design.cells import bare
from contour_index.study.design.manifest import lines_of
from contour_index.study.faces import about_hearts, lines_of_faces
from contour_index.study.heart_checks import suspect_span
from contour_index.study.hearts import Heart, whole_in_words
from contour_index.study.levels import series_of, uneven_notes
from contour_index.study.models import effects_of, unequal_spreads
from contour_index.study.results import CommonEps
from contour_index.study.statistics import Comparison

# The highest chance, for each measure, of calling any heart an outlier when the values are normal.
_FALSE_ALARMS = 0.01
# A heart is never an outlier within this many points of the others' mean or, for a measure that is not a
# percentage, within this fraction of that mean.
_TRIFLE_POINTS, _TRIFLE_FRACTION = 10, 0.25


def study_warnings(
    hearts: Sequence[Heart], comparisons: Mapping[Measure, Comparison], common: CommonEps | None
) -> Iterator[CodedWarning]:
    """Yield warnings about the study as a whole, and about hearts that differ from the others."""
    complete = [heart for heart in hearts if heart.is_complete]
    yield from _names_alike(hearts)
    yield from _outliers(complete, comparisons)
    yield from _scale_warnings(complete, common)
    yield from _volume_warnings(complete)
    yield from uneven_notes(series_of([heart for heart in complete if heart.weighted_by]))
    unweighed = {
        heart.name: heart.weighted_by for heart in complete if heart.weighted_by not in ("weight", None)
    }
    if unweighed and any(heart.weighted_by == "weight" for heart in complete):
        message = (
            f"Heart {listed(list(unweighed), 5)} has no weights and was weighted by "
            f"{next(iter(unweighed.values()))}, unlike the others. Give its weights if you have them."
        )
        yield about_hearts(Code.weights_missing(message), unweighed)


def _volume_warnings(hearts: Sequence[Heart]) -> Iterator[CodedWarning]:
    """Say why some hearts have no volumes, or have volumes that lack a slice."""
    if not (measured := [heart for heart in hearts if heart.has_thickness]):
        return
    if without := [heart.name for heart in hearts if not heart.has_thickness]:
        yield about_hearts(note(f"Heart {listed(without, 5)} has no thickness, and so no volumes."), without)
    if unscaled := [heart.name for heart in measured if any(face.unit != "mm" for face in heart.faces)]:
        message = (
            f"Heart {listed(unscaled, 5)} has pictures with no scale, and so no volumes. Give each a "
            "pixel_size."
        )
        yield about_hearts(Code.mixed_units(message), unscaled)
    if short := [each.heart.name for each in series_of(measured) if not all(each.levels)]:
        message = (
            f"Heart {listed(short, 5)} lacks a slice, so its volumes are those of the other slices alone."
        )
        yield about_hearts(note(message), short)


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
    whole = whole_in_words(face for heart in hearts for face in heart.faces)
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
        yield note(
            f"There is no scale for {lines_of(unscaled)}, so the index was not compared at a common ε. "
            "Percentages and the index itself need no scale."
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


def factor_warnings(
    comparisons: Mapping[Measure, Comparison], arms: Arms, whole: str
) -> Iterator[CodedWarning]:
    """Warn where the pooled variance of the analysis of variance does not fit the cells."""
    if len(arms.factors) > 2 and sum(len(levels) > 2 for levels in arms.levels()) > 1:
        yield note(
            "Prism's three-way analysis takes only one factor with more than two levels, so it cannot repeat "
            "this one. It would use only the first four data sets of a grouped sheet."
        )
    for measure, comparison in comparisons.items() if arms.factors else ():
        if not effects_of(comparison, arms)[0].note and (cells := unequal_spreads(comparison, arms)):
            sds = " and ".join(f"{fixed(cell.sd, measure.places)} in {cell.name}" for cell in cells)
            yield Code.spreads_differ(
                f"{measure.heading(whole)}: the SD is {sds}. The analysis of variance pools them, so "
                "its p values may be wrong. Rely on the comparisons of pairs, which do not."
            )


def undeclared_notes(groups: Sequence[str]) -> Iterator[CodedWarning]:
    """Say what became of `groups` that have no infarct at all, but are not shams."""
    for name in groups:
        typed = name if name.isalnum() else f'"{name}"'
        yield note(
            f"No heart of {name} has an infarct, so it is left out of the adjusted comparison. If these are "
            f"shams, keep them out of every test with: --sham {typed}"
        )
