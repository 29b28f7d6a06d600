"""A study's report.html, with the parts that only the page has: the sizes, and the gallery of slices."""

import base64
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import fsum
from string import ascii_uppercase

from contour_index.core.grouping import gathered
from contour_index.core.text import figures, fixed
from contour_index.core.warnings import CodedWarning, warnings_in
from contour_index.measure.measures import size
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.shape import BOUNDARY_LENGTH
from contour_index.measure.measures.size import MASSES
from contour_index.measure.provenance import Origin
from contour_index.measure.result import review_in_words
from contour_index.report.html import render_page
from contour_index.report.study import wording
from contour_index.report.study.figures import MOST_BRACKETS, REPORTED
from contour_index.report.study.findings import findings
from contour_index.report.study.methods import scale_methods, study_methods
from contour_index.report.study.wall import wall_section
from contour_index.report.study.wording import TextTable, effects_table, effects_title
from contour_index.study.faces import Face
from contour_index.study.hearts import Heart
from contour_index.study.results import Study

# With more rows than this, the table of comparisons and the figure do not fit on the first page.
_MOST_FIRST_ROWS = 9

_SUMMED = (size.AREA, size.RISK_AREA, size.TISSUE_AREA, BOUNDARY_LENGTH)

_ORIGINS = {
    Origin.AUTO: "automatic",
    Origin.MODEL: "by a model",
    Origin.STROKES: "from strokes",
    Origin.TRACED: "traced",
    Origin.MASK: "from a mask",
    Origin.OUTLINES: "from a tracing",
}
_CORRECTED = {Origin.AUTO: "corrected", Origin.MODEL: "by a model, corrected"}

_MOST_SHOWN = 4


def study_page(study: Study, plots: Mapping[str, bytes], typical: Sequence[Face]) -> bytes:
    """Return the page, with the SVG files among `plots` embedded in it."""
    drawn = {name.removesuffix(".svg"): svg for name, svg in plots.items() if name.endswith(".svg")}
    measures = [
        (m, wording.comparison_table(each, m.places, with_median=True))
        for m, each in study.comparisons.items()
    ]
    notes = [*(note for _, table in measures for note in table.notes), wording.tissue_in_words(study)]
    gallery_notes, gallery = _gallery(study)
    return render_page(
        "study.html",
        study=study,
        letters=ascii_uppercase,
        size=wording.size_in_words(study),
        accepted=wording.acceptance_in_words(study),
        stain=wording.stain_in_words(study),
        doubts=warnings_in(study.warnings),
        done=wording.what_was_done(study),
        findings=findings(study),
        plots={name: base64.b64encode(svg).decode() for name, svg in drawn.items()},
        measures=measures,
        overview=_overview(study, measures),
        table_notes=list(dict.fromkeys(filter(None, notes))),
        has_brackets=study.pair_count <= MOST_BRACKETS,
        typical=[
            f"({letter}) {face.entry.group}: heart {face.entry.heart}, slice {face.label}, "
            f"{fixed(100 * face.fraction(face.area))}% infarct."
            for letter, face in zip(ascii_uppercase, typical, strict=False)
        ],
        is_unscaled=any(face.unit == "px" for face in typical),
        adjusted=[
            (measure, wording.adjusted_title(study, measure), wording.adjusted_table(study, measure))
            for measure in (study.adjusted if study.pair_count else ())
        ],
        eps_tables=list(wording.eps_tables(study)),
        eps_notes=wording.eps_in_words(study),
        agreement=list(wording.agreement_tables(study)),
        exclusions=list(wording.exclusions_in_words(study)),
        exclusion_table=wording.exclusion_table(study),
        with_warnings=sum(bool(_to_check(face)) for face in study.counted_faces),
        effects=effects_table(study),
        effects_title=effects_title(study),
        sizes=_sizes_table(study),
        masses=[
            (m, wording.comparison_table(each, m.places))
            for m, each in study.further_comparisons.items()
            if m in MASSES
        ],
        worst=_worst_slices(study),
        wall=wall_section(study),
        figures=[name for name in REPORTED if name in drawn],
        gallery=gallery,
        gallery_notes=gallery_notes,
        methods=study_methods(study),
    )


def _overview(study: Study, measures: Sequence[tuple[Measure, TextTable]]) -> TextTable | None:
    """Return a short table of the groups' means, if the full one is too long for the first page."""
    if sum(len(table.rows) for _, table in measures) <= _MOST_FIRST_ROWS:
        return None
    columns = [[row[:3] for row in table.rows if row[0]] for _, table in measures]
    rows = [
        [*cells[0][:2], *(mean if n == cells[0][1] else f"{mean} (n = {n})" for _, n, mean in cells)]
        for cells in zip(*columns, strict=True)
    ]
    headers = ["group", "n", *(measure.heading(study.whole) for measure, _ in measures)]
    return TextTable(headers, rows, (0,), list(filter(None, [wording.tissue_in_words(study)])))


def _sizes_table(study: Study) -> TextTable | None:
    """Tabulate each heart's masses and summed sizes, if there are weights or a scale."""
    hearts, unit = study.complete, study.manifest.weight_unit
    columns = {
        m.heading(study.whole) + (f" ({unit})" if unit else ""): [h.value(m) for h in hearts]
        for m in size.MASSES
    }
    columns |= {measure.heading(): [_summed(heart, measure) for heart in hearts] for measure in _SUMMED}
    columns = {
        title: values for title, values in columns.items() if any(value is not None for value in values)
    }
    if not columns:
        return None
    rows = [
        [heart.name, heart.group, *(figures(own[k], 3) for own in columns.values())]
        for k, heart in enumerate(hearts)
    ]
    notes = []
    if not unit and size.LV_MASS in study.further_comparisons:
        notes.append("Masses are in the unit of the weights.")
    if scale := list(scale_methods(study)):
        notes += ["Areas and lengths are summed over the slices, with each slice's faces averaged.", *scale]
    return TextTable(["heart", "group", *columns], rows, (0, 1), notes)


def _summed(heart: Heart, measure: Measure) -> float | None:
    parts = [(face.value(measure), len(faces)) for faces in heart.slices for face in faces]
    if any(value is None for value, _ in parts):
        return None
    return fsum((value or 0) / count for value, count in parts)


@dataclass(frozen=True)
class Card:
    """One face in the gallery. `kind` is ``plain``, ``doubt``, ``failed`` or ``excluded``."""

    label: str
    file: str
    picture: str | None
    kind: str
    numbers: str
    remarks: list[str]


def _to_check(face: Face) -> list[CodedWarning]:
    """Return a face's warnings except ``unmarked``. An excluded or failed face has none."""
    return [] if face.entry.exclude or face.problem else face.result.doubts


def _gallery(study: Study) -> tuple[list[str], list[tuple[Heart, list[Card], list[str]]]]:
    """Return what most slices have in common, and each heart with its cards and the notes under them."""
    measured = [face for face in study.faces if not face.problem]
    usual = [Counter(column).most_common(1)[0][0] for column in zip(*map(_facts, measured), strict=True)]
    warned = gathered((warning for face in measured for warning in _to_check(face)), lambda each: each.code)
    # A warning that occurs more than twice is given in full once, and only by name under each slice.
    repeated = {code: each[0] for code, each in warned.items() if len(each) > 2}
    common = [f"Unless it says otherwise, an outline is {' and '.join(usual)}."] if usual else []
    common += [
        f"“{_code_in_words(code).capitalize()}” means, for example: {each.message}"
        for code, each in repeated.items()
    ]
    rows = []
    for heart in study.hearts:
        if not (faces := [face for face in heart.every_face if face.entry.file]):
            continue
        notes = [f"{f.label}: {w.message}" for f in faces for w in _to_check(f) if w.code not in repeated]
        notes += dict.fromkeys(face.problem.message for face in faces if face.problem)
        rows.append((heart, [_card(face, usual) for face in faces], notes))
    return common, rows


def _card(face: Face, usual: list[str]) -> Card:
    entry = face.entry
    remarks = [f"Excluded: {entry.exclude}"] if entry.exclude else []
    if face.problem:
        return Card(
            face.label, entry.file, None, "excluded" if entry.exclude else "failed", "not measured", remarks
        )
    kind = "doubt" if _to_check(face) else "excluded" if entry.exclude else "plain"
    percent = [f"{fixed(face.result.infarct_pct_of_tissue)}%"] if face.tissue_area else []
    numbers = ", ".join([*percent, fixed(face.result.contour_index, 2)]) if face.area else "no infarct"
    if face.area and face.unit == "mm":
        remarks.append(f"{figures(face.area, 3)} mm², {figures(face.result.boundary_length, 3)} mm")
    remarks += [fact for fact in _facts(face) if fact not in usual]
    remarks += dict.fromkeys(_code_in_words(warning.code) for warning in _to_check(face))
    return Card(face.label, entry.file, face.measured.thumbnail, kind, numbers, remarks)


def _facts(face: Face) -> tuple[str, str]:
    provenance = face.result.provenance
    origin = (_CORRECTED if provenance.corrected else _ORIGINS)[provenance.origin]
    return origin, f"accepted {review_in_words(face.review)}" if face.review else "not accepted"


def _code_in_words(code: str) -> str:
    return code.replace("_", " ")


def _worst_slices(study: Study) -> list[tuple[str, str, str]]:
    """Return a label, the numbers and a JPEG in Base64 for the slices whose outlines overlap least."""
    if not (study.observers and study.options.reference):
        return []
    pairs = zip(study.observers.faces, study.observers.second, strict=True)
    shown = [
        (each.dice, each.thumbnail, *faces)
        for faces, each in pairs
        if each.dice is not None and each.thumbnail
    ]
    worst = []
    for dice, picture, own, traced in sorted(shown, key=lambda each: each[0])[:_MOST_SHOWN]:
        words = f"Dice {dice:.3f}."
        if traced.result.infarct_pct_of_tissue is not None and own.result.infarct_pct_of_tissue is not None:
            shares = [fixed(face.result.infarct_pct_of_tissue) for face in (own, traced)]
            words += f" {shares[0]}% infarct by the tool, and {shares[1]}% as traced."
        worst.append((f"{own.entry.heart}, slice {own.label}", words, picture))
    return worst
