"""The text for a paper's Methods that describes this run of a study."""

from collections import Counter
from collections.abc import Iterator, Sequence

from contour_index.core.grouping import gathered
from contour_index.core.text import counted, listed
from contour_index.measure.measures.shape import INDEX
from contour_index.measure.measures.size import INFARCT_OF_LV, RISK_OF_LV, SPECK_PCT
from contour_index.measure.measures.volumes import VOLUMES
from contour_index.measure.provenance import Scale
from contour_index.measure.regions import RightVentricle
from contour_index.report.study.wording import stain_in_words
from contour_index.report.wording import measuring_methods, review_methods
from contour_index.study.faces import Face, face_noun
from contour_index.study.hearts import LEFT_VENTRICLE
from contour_index.study.observers import Observers
from contour_index.study.results import Study

COUNTED, LEFT_OUT = RightVentricle.COUNTED, RightVentricle.LEFT_OUT

_WAYS = {1: "one-way", 2: "two-way", 3: "three-way"}
_SCALES = {
    Scale.GIVEN: "a pixel size that was entered",
    Scale.RULER: "a ruler that an observer drew on the picture",
    Scale.SHARED_RULER: "a ruler that an observer drew on another picture",
    Scale.FILE: "the calibration in the picture's file",
    Scale.DPI: "the scanner's resolution",
}


def study_methods(study: Study) -> list[str]:
    """Return paragraphs on the outlines that were counted, the hearts, the groups and the observers."""
    images = measuring_methods(face.result for face in study.counted_faces)
    if stain := stain_in_words(study):
        images[0] = f"{stain} {images[0]}"
    return [*images, *filter(None, map(" ".join, (_hearts(study), _groups(study), _observers(study))))]


def _hearts(study: Study) -> Iterator[str]:
    hearts, faces = study.complete, study.counted_faces
    if trays := {face.result.file for face in faces if (face.result.slice or 0) > 1}:
        yield f"{counted(len(trays), 'photograph')} showed several slices, which were measured one by one."
    if any(face.is_turned for face in faces):
        yield "Where a tray had been turned over, its slices' two faces were paired by their best fit."
    yield from scale_methods(study)
    if shared := {face.result.file for face in faces if face.shares_weight}:
        yield (
            f"In {counted(len(shared), 'photograph')}, the slices had one weight, which was shared by "
            "their areas."
        )
    if any(heart.weighted_by for heart in hearts):
        yield from _tissue(study)
        if paired := sum(len(each) > 1 for heart in hearts for each in heart.slices):
            every = paired == sum(len(heart.slices) for heart in hearts)
            where = "each slice" if every else counted(paired, "slice")
            yield f"Fractions were averaged over the faces of {where}."
        if any(face.weight and face.whole_area != face.tissue_area for face in faces):
            yield (
                "The slices were weighed after trimming, so nothing was taken off their weights."
                if study.options.weighed_trimmed
                else "Tissue that was left out was taken off a slice's weight, in proportion to its area."
            )
        if study.evans_blue:
            yield from _risk(study)
    several = [heart for heart in hearts if len(heart.faces) > 1]
    by_tissue = _ways([heart.weighted_by for heart in hearts], "weight", "tissue volume", "tissue area")
    extents = "infarct mass", "infarct volume", "infarct area"
    by_infarct = _ways([heart.index_weighted_by for heart in several], *extents)
    shown = [m for m in study.every_comparison if study.has_walls or m not in study.wall_comparisons]
    yield from dict.fromkeys(
        measure.pooling.methods(measure.titled(study.whole), by_tissue, by_infarct)
        for measure in shown
        if measure.pooling
        and any(heart.value(measure) is not None for heart in (hearts if measure in VOLUMES else several))
    )
    yield from _thickness(study)
    yield from filter(None, [apex_in_words(study)])
    by_area = [heart for heart in several if heart.weighted_by != "weight" or heart.wall_slices]
    if any(len({face.entry.path for face in heart.faces if face.unit == "px"}) > 1 for heart in by_area):
        yield "Images of one heart that had no scale were taken to have one magnification."


def _thickness(study: Study) -> Iterator[str]:
    if known := sorted({face.entry.thickness_mm for face in study.counted_faces if face.entry.thickness_mm}):
        span = " to ".join(dict.fromkeys(f"{each:g}" for each in (known[0], known[-1])))
        yield (
            f"The sections were {span} mm apart." if study.is_healed else f"The slices were {span} mm thick."
        )


def apex_in_words(study: Study) -> str:
    """Say which end of each heart was taken for its apex. It is empty if there is no profile."""
    if not (series := [each for each in study.series if len(each.labels) > 1 and each.heart.weighted_by]):
        return ""
    ends = gathered(series, lambda each: "the last slice" if each.is_reversed else f"slice {each.labels[0]}")
    usual, *others = sorted(ends, key=lambda end: -len(ends[end]))
    but = "".join(
        f", but {end} in heart {listed([each.heart.name for each in ends[end]], 6)}" for end in others[:3]
    )
    rest = ", and so on" if others[3:] else ""
    is_named = all(each.is_named for each in series)
    why = "by the slices' names" if is_named else "judged by which end has the smaller slices"
    return f"The apex was taken to be {usual}{but}{rest}, {why}."


def _primary(study: Study) -> Iterator[str]:
    title = study.primary.heading(study.whole)
    if study.evans_blue:
        kind = "a study with Evans blue"
    else:
        kind = "healed sections" if study.is_healed else "a study without Evans blue"
    how = (
        "was chosen by the investigator" if study.options.primary else f"is the program's default for {kind}"
    )
    yield f"The primary endpoint, “{title}”, {how}."
    if study.primary not in study.every_comparison:
        yield "No heart had a value of it."
    elif study.pair_count:
        yield "All other comparisons were secondary."


def _risk(study: Study) -> Iterator[str]:
    faces = [face for face in study.counted_faces if face.risk_area is not None]
    if any(not (face.shows_blue or face.result.provenance.is_exact) for face in faces):
        yield "In a heart with Evans blue, a slice with no blue was taken to be wholly at risk."
    if blank := sum(bool(heart.weighted_by) and heart.value(RISK_OF_LV) is None for heart in study.complete):
        yield f"In {counted(blank, 'heart')}, the area at risk was not known, and was left blank."


def _tissue(study: Study) -> Iterator[str]:
    faces = [face for face in study.counted_faces if face.tissue_area]
    states = Counter(face.result.right_ventricle for face in faces)
    noun = face_noun(faces)

    def among(count: int) -> str:
        return "" if count == len(faces) else f" in {count:,} of the {counted(len(faces), noun)}"

    if states[LEFT_OUT]:
        yield (
            f"The free wall of the right ventricle was left out{among(states[LEFT_OUT])}, and the "
            "septum kept."
        )
    if states[COUNTED]:
        yield f"The right ventricle was part of the tissue{among(states[COUNTED])}."
    if study.whole == LEFT_VENTRICLE and not states[LEFT_OUT]:
        yield "No right ventricle was found in any slice."
    if cut := sum(f.whole_area != f.tissue_area and f.result.right_ventricle is not LEFT_OUT for f in faces):
        yield f"Some {'other ' if states[LEFT_OUT] else ''}tissue was excluded in {counted(cut, noun)}."
    of_risk = " and of the area at risk" if study.evans_blue else ""
    yield f"Infarct size is given as a percentage of {study.whole}{of_risk}."


def _ways(used: Sequence[str | None], *ways: str) -> str:
    """Name the weightings in `used`, as in ``weight`` or ``weight (7 hearts) or tissue area (2 hearts)``."""
    found = [way for way in ways if way in used]
    return " or ".join(f"{way} ({counted(used.count(way), 'heart')})" if found[1:] else way for way in found)


def _groups(study: Study) -> Iterator[str]:
    yield from _exclusions(study)
    yield from _primary(study)
    if any(group.sd is not None for each in study.comparisons.values() for group in each.groups):
        yield (
            "The heart is the unit of analysis, and groups are given as mean ± SD and as median "
            "with quartiles."
        )
    if shams := study.arms.shams:
        yield f"Shams ({', '.join(shams)}) are shown, but entered no test."
    yield from _effects(study)
    tests = [
        [pair for pair in each.differences if pair.p_value is not None] for each in study.comparisons.values()
    ]
    if any(tests):
        yield f"{_compared(study)} by Welch's two-sided t test, with 95% confidence intervals."
        for measure, each in (study.leading | study.comparisons).items():
            if untested := [p.title for p in each.differences if p.p_value is None]:
                yield f"{measure.heading(study.whole)} could not be tested for {listed(untested, 6)}."
    models = {
        INDEX: "the contour index was adjusted for infarct size",
        INFARCT_OF_LV: "infarct size was adjusted for the area at risk",
    }
    if fitted := [
        models[measure]
        for measure, fit in study.adjusted.items()
        if any(pair.difference is not None for pair in fit.differences)
    ]:
        yield (
            "In an analysis of covariance with one slope and one variance for the tested groups that had "
            f"an infarct, {' and '.join(fitted)}."
        )
    if any(len(tested) > 1 for tested in tests):
        yield (
            "Within each measure, p values were adjusted over these pairs by Holm's method. The intervals "
            "were not, and nothing was adjusted across measures."
        )
    if study.common_eps and any(not words.startswith("cannot") for _, words in study.verdicts()):
        points = " and ".join(f"{n:,}" for n in study.settings.n)
        radii = ", ".join(dict.fromkeys(f"{at.eps:.3g}" for at in study.at_eps))
        yield (
            "As a check, the indices were compared again with the Monte Carlo estimator of the same paper, "
            f"at {'smoothing radii' if ',' in radii else 'a smoothing radius'} of {radii} "
            f"{study.common_eps.unit.replace('px', 'pixels')}, from "
            f"{counted(study.settings.replications, 'sample')} of {points} random points, corrected for the "
            "gaps between points."
        )


def _compared(study: Study) -> str:
    control = study.arms.control
    if len(study.arms.factors) > 1:
        return f"Groups that differed {f'from {control} ' if control else ''}in one factor were compared"
    if len(study.arms.tested(study.groups)) == 2:
        return f"The two {'other ' if study.arms.shams else ''}groups were compared"
    return f"Each group was compared with {control or 'every other'}"


def _exclusions(study: Study) -> Iterator[str]:
    if study.options.min_risk is not None and study.evans_blue:
        yield (
            f"Hearts whose area at risk was under {study.options.min_risk:g}% of {study.whole} were to "
            "be excluded."
        )
    whole = [heart for heart in study.hearts if heart.is_excluded]
    single = [face for heart in study.hearts if not heart.is_excluded for face in heart.excluded]
    total = counted(len(study.hearts), "heart")
    if whole:
        reasons = "; ".join(f"{heart.name}, {heart.group}: {heart.reasons}" for heart in whole)
        yield f"Of {total}, {counted(len(whole), 'was', 'were')} excluded ({reasons})."
    if study.incomplete:
        yield f"Of {total}, {len(study.incomplete):,} could not be measured in full, and took no part."
    if len(study.complete) == len(study.hearts):
        yield "One heart was analysed." if len(study.hearts) == 1 else f"All {total} were analysed."
    if single:
        reasons = "; ".join(dict.fromkeys(face.entry.exclude for face in single))
        noun = face_noun(single)
        yield (
            f"From hearts that were kept, {counted(len(single), f'{noun} was', f'{noun}s were')} "
            f"excluded ({reasons})."
        )
    if healthy := sum(not heart.has_infarct for heart in study.complete):
        yield (
            f"{counted(healthy, 'heart')} had no infarct, or only specks under {SPECK_PCT:g}% of a slice, "
            "and so no index."
        )


def _observers(study: Study) -> Iterator[str]:
    if not (observers := study.observers) or not observers.faces:
        return
    yield from _reference(study) if study.options.reference else _second_observer(observers)
    if observers.whole == LEFT_VENTRICLE != study.whole:
        yield "For this comparison, the free wall of the right ventricle was left out of both outlines."
    yield (
        "Agreement is given as the intraclass correlation for absolute agreement of single readings, "
        "ICC(A,1), with its 95% interval; as Bland and Altman's limits, the mean difference ± 1.96 SD; and "
        "as Dice's overlap of the infarcts."
    )


def _second_observer(observers: Observers) -> Iterator[str]:
    first, second = zip(*observers.faces, strict=True)
    noun = face_noun(first)
    yield f"Agreement with a second observer was assessed in {counted(len(second), noun)}."
    images = list({face.result.file: face.result.provenance for face in second}.values())
    yield from review_methods(images, "The second observer")
    if own := sum(image.is_marked and not image.is_proposed for image in images):
        yield f"In {counted(own, 'photograph')}, the second observer marked the infarct with no proposal."
    if proposed := observers.from_one_proposal:
        where = "" if proposed == len(second) else f" in {counted(proposed, noun)}"
        yield f"Both observers began from one proposal by the program{where}, which raises their agreement."
    if observers.untouched:
        rest = (
            "so it shows only that both found it right"
            if observers.untouched == len(second)
            else "so agreement is also given without those"
        )
        yield f"In {counted(observers.untouched, noun)} neither changed it, {rest}."
    if unseen := sum(face.result.provenance.is_unseen for face in first):
        yield f"In {counted(unseen, noun)}, the first outline was the program's, and no one had reviewed it."


def _effects(study: Study) -> Iterator[str]:
    """Yield the sentence for Methods, if any effect was tested."""
    if not any(each.p_value is not None for effects in study.effects.values() for each in effects):
        return
    if not (factors := study.arms.factors):
        yield "The groups were compared together by Welch's analysis of variance."
        return
    interactions = ", with all interactions and type III sums of squares" if factors[1:] else ""
    yield (
        f"The effects of {' and '.join(factors)} were tested by {_WAYS[len(factors)]} analysis of "
        f"variance{interactions}."
    )


def _reference(study: Study) -> Iterator[str]:
    """Yield the sentences for Methods on what was compared with the tracings."""
    assert study.observers
    faces, noun = [face for face, _ in study.observers.faces], face_noun(study.faces)
    hearts = counted(len({face.entry.heart for face in faces}), "heart")
    yield (
        f"The program's outlines were compared with the laboratory's own tracings in "
        f"{counted(len(faces), noun)} of {hearts}, with both measured at the same detail."
    )
    unseen = sum(face.result.provenance.is_unseen for face in faces)
    if unseen == len(faces):
        yield "Nobody had corrected or reviewed the program's outlines."
    elif unseen:
        yield f"Of the program's outlines, {unseen:,} were unchecked, and the rest were marked or reviewed."
    else:
        yield "An observer had marked or reviewed all of the program's outlines."
    if taught := {
        face.result.file for face in study.counted_faces if face.result.provenance.taught_the_model
    }:
        yield f"{counted(len(taught), 'picture')} that the model had learnt from did not take part."
    if untraced := study.observers.untraced:
        yield f"{counted(untraced, 'picture')} had no usable tracing."
    elif not taught:
        yield "Every picture had a tracing."


def scale_methods(study: Study) -> Iterator[str]:
    """Yield a sentence on how the scale was set, if any picture has one."""
    pictures = {face.result.file: face for face in study.counted_faces}
    sources = Counter(_source(study, face) for face in pictures.values() if face.unit == "mm")
    if sources:
        every = sources.most_common(1)[0][1] == len(pictures)
        ways = (
            words + ("" if every else f" ({counted(count, 'picture')})")
            for words, count in sources.most_common()
        )
        sides = sorted({side for face in pictures.values() for side in face.result.pixel_size_mm or ()})
        span = " to ".join(dict.fromkeys(f"{side:.3g}" for side in (sides[0], sides[-1])))
        yield f"The scale, of {span} mm a pixel, came from {' or '.join(ways)}."


def _source(study: Study, face: Face) -> str:
    scale = face.result.scale or Scale.GIVEN
    if scale is Scale.GIVEN and not (face.entry.pixel_size_mm or study.settings.pixel_size):
        return "the heart's other pictures"
    return _SCALES[scale]
