"""What this run of a study did, in words for a paper's methods section."""

from collections.abc import Iterator, Sequence

from contour_index.batch.counts import Counts
from contour_index.core.text import counted
from contour_index.report.methods import measuring_methods
from contour_index.report.study.wording import acceptance_in_words
from contour_index.study.faces import Face
from contour_index.study.hearts import INDEX, INFARCT_OF_LV
from contour_index.study.results import Study


def study_methods(study: Study) -> list[str]:
    """Paragraphs on the outlines that the results rest on, the hearts, the groups and the settings."""
    faces = study.counted_faces
    counts = Counts.of(((face.record.row, face.record.warnings) for face in faces), len(faces), 0)
    images, settings = measuring_methods(study.settings, counts, "face")
    paragraphs = [[images, *_outlines(faces)], _hearts(study), _groups(study), _observers(study), [settings]]
    return list(filter(None, map(" ".join, paragraphs)))


def _outlines(faces: Sequence[Face]) -> Iterator[str]:
    accepted = [face.record.row["source"] for face in faces if face.is_accepted]
    # An accepted outline does not say what its marks corrected.
    least = "at least " if "marks" in accepted else ""
    for outline in ("automatic", "model"):
        if count := sum(f"correcting the {outline}" in face.record.row["source_detail"] for face in faces):
            yield f"In {least}{counted(count, 'face')}, the marks corrected the {outline} outline."
    if faces:
        yield acceptance_in_words(faces)
    if accepted:
        yield "These were measured as accepted, with the classifier and the cleanup that were chosen then."


def _hearts(study: Study) -> Iterator[str]:
    hearts, faces = study.complete, study.counted_faces
    weight = _ways([heart.weighted_by for heart in hearts], "weight", "tissue area")
    if weight:
        risk = "area at risk = Σ w·risk/tissue, " if study.evans_blue else ""
        yield (
            f"Each fraction was averaged over a slice's faces, and each slice was weighted by its {weight}. "
            f"With that as w, infarct = Σ w·infarct/tissue, {risk}and left ventricle = Σ w."
        )
        if cut := [face for face in faces if face.whole_area != face.tissue_area]:
            yield f"Tissue that was excluded in {counted(len(cut), 'face')} did not count as left ventricle."
        if study.options.weighed_trimmed and any(face.weight for face in faces):
            yield "The slices were weighed after trimming, so nothing was taken off their weights."
        elif any(face.weight for face in cut):
            yield "Its weight was taken off the slice's, in proportion to its area."
        yield (
            "The area at risk was the tissue not stained by Evans blue, and a slice with no blue was wholly "
            "at risk."
            if study.evans_blue
            else "Evans blue was not used to find an area at risk, so none is given."
        )
    if weight := _ways([heart.index_weighted_by for heart in hearts], "infarct mass", "infarct area"):
        yield f"A heart's contour index is the mean of its slices' indices, weighted by {weight}."
        yield "Lengths were never pooled over slices."
    if any(face.unit == "px" for heart in hearts if heart.weighted_by != "weight" for face in heart.faces):
        yield "Within a heart weighted by area, images with no scale were taken to have one magnification."


def _ways(used: Sequence[str | None], *ways: str) -> str:
    """``weight``, or ``weight (7 hearts) or tissue area (2 hearts)``."""
    found = [way for way in ways if way in used]
    return " or ".join(f"{way} ({counted(used.count(way), 'heart')})" if found[1:] else way for way in found)


def _groups(study: Study) -> Iterator[str]:
    yield "The animal is the unit of analysis, and groups are given as mean ± SD."
    yield from _exclusions(study)
    tests = [
        [pair for pair in each.differences if pair.p_value is not None] for each in study.comparisons.values()
    ]
    if any(tests):
        versus = f"with {study.options.control} alone" if study.options.control else "with every other"
        yield f"Each group was compared {versus}, by Welch's two-sided t test, with 95% intervals."
    models = {
        INDEX: "the index with the infarct's share of the left ventricle as covariate",
        INFARCT_OF_LV: "the infarct's share of the left ventricle with the area at risk as covariate",
    }
    fitted = [
        m for m, fit in study.adjusted.items() if any(p.difference is not None for p in fit.differences)
    ]
    if fitted:
        yield (
            "Adjusted differences come from an analysis of covariance, by least squares with one slope and "
            f"one variance for all groups: of {', and of '.join(models[measure] for measure in fitted)}."
        )
    if any(len(tested) > 1 for tested in tests):
        yield (
            "Within each measure, p values were adjusted over these pairs by Holm's method. The intervals "
            "were not, and nothing was adjusted across measures."
        )
    if study.pair_count and study.at_eps:
        points = " and ".join(f"{n:,}" for n in study.settings.n)
        yield (
            f"The index was compared again at each common ε, with {points} random points and "
            f"{counted(study.settings.replications, 'replication')}, corrected for gaps between the points."
        )


def _exclusions(study: Study) -> Iterator[str]:
    whole = [heart for heart in study.hearts if heart.is_excluded]
    single = [face for heart in study.hearts if not heart.is_excluded for face in heart.excluded]
    if whole:
        reasons = "; ".join(f"{heart.name}, {heart.group}: {heart.reasons}" for heart in whole)
        count = counted(len(whole), "was", "were")
        yield f"Of {counted(len(study.hearts), 'heart')}, {count} excluded ({reasons})."
    if single:
        reasons = "; ".join(dict.fromkeys(face.entry.exclude for face in single))
        count = counted(len(single), "face was", "faces were")
        yield f"From hearts that were kept, {count} excluded ({reasons})."
    if study.incomplete:
        yield f"Left out of every group: {counted(len(study.incomplete), 'incomplete heart')}."
    elif not whole and not single:
        yield "The manifest excluded no heart or slice."
    if healthy := sum(not any(face.area for face in heart.faces) for heart in study.complete):
        yield f"{counted(healthy, 'heart')} had no infarct, and so no index."


def _observers(study: Study) -> Iterator[str]:
    if not study.observers or not study.observers.faces:
        return
    first, second = zip(*study.observers.faces, strict=True)
    yield f"A second observer outlined {counted(len(second), 'face')}. {acceptance_in_words(second)}"
    if unseen := sum(
        face.record.row["source"] in ("auto", "model") and not face.is_accepted for face in first
    ):
        yield f"In {unseen:,} of them, the first outline was the program's, neither marked nor accepted."
    yield (
        "Agreement is given as the intraclass correlation for absolute agreement of single readings, "
        "ICC(A,1), with its 95% interval; as Bland and Altman's limits, the mean difference ± 1.96 SD; and "
        "as Dice's overlap of the infarcts."
    )
