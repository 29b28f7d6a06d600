"""A study's report.html."""

import base64
from collections.abc import Mapping, Sequence
from string import ascii_uppercase

from contour_index.core.text import fixed
from contour_index.measures.measure import Measure
from contour_index.measures.size import MASSES
from contour_index.report.html import render_page
from contour_index.report.study import wording
from contour_index.report.study.effects import effects_table, effects_title
from contour_index.report.study.figures import REPORTED
from contour_index.report.study.findings import findings
from contour_index.report.study.gallery import gallery, slice_label, to_check
from contour_index.report.study.methods import study_methods
from contour_index.report.study.plots import MOST_BRACKETS
from contour_index.report.study.reference import worst_slices
from contour_index.report.study.sizes import sizes_table
from contour_index.report.study.wall.section import wall_section
from contour_index.study.faces import Face
from contour_index.study.results import Study

# With more rows than this, the table of comparisons and the figure do not fit on the first page.
_MOST_FIRST_ROWS = 9


def study_page(study: Study, plots: Mapping[str, bytes], typical: Sequence[Face]) -> bytes:
    """Return the page, with the SVG files among `plots` embedded in it."""
    drawn = {name.removesuffix(".svg"): svg for name, svg in plots.items() if name.endswith(".svg")}
    measures = [
        (m, wording.comparison_table(each, m.places, with_median=True))
        for m, each in study.comparisons.items()
    ]
    notes = [*(note for _, table in measures for note in table.notes), wording.tissue_in_words(study)]
    return render_page(
        "study.html",
        study=study,
        letters=ascii_uppercase,
        size=wording.size_in_words(study),
        accepted=wording.acceptance_in_words(study),
        findings=findings(study),
        plots={name: base64.b64encode(svg).decode() for name, svg in drawn.items()},
        measures=measures,
        overview=_overview(study, measures),
        table_notes=list(dict.fromkeys(filter(None, notes))),
        has_brackets=study.pair_count <= MOST_BRACKETS,
        typical=[
            f"({letter}) {face.entry.group}: heart {face.entry.heart}, slice {slice_label(face)}, "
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
        with_warnings=sum(bool(to_check(face)) for face in study.counted_faces),
        effects=effects_table(study),
        effects_title=effects_title(study),
        sizes=sizes_table(study),
        masses=[
            (m, wording.comparison_table(each, m.places))
            for m, each in study.further_comparisons.items()
            if m in MASSES
        ],
        worst=worst_slices(study),
        wall=wall_section(study),
        figures=[name for name in REPORTED if name in drawn],
        gallery=gallery(study),
        methods=study_methods(study),
    )


def _overview(
    study: Study, measures: Sequence[tuple[Measure, wording.TextTable]]
) -> wording.TextTable | None:
    """Return a short table of the groups' means, if the full one is too long for the first page."""
    if sum(len(table.rows) for _, table in measures) <= _MOST_FIRST_ROWS:
        return None
    columns = [[row[:3] for row in table.rows if row[0]] for _, table in measures]
    rows = [
        [*cells[0][:2], *(mean + f" (n = {n})" * (n != cells[0][1]) for _, n, mean in cells)]
        for cells in zip(*columns, strict=True)
    ]
    headers = ["group", "n", *(measure.heading(study.whole) for measure, _ in measures)]
    return wording.TextTable(headers, rows, (0,), list(filter(None, [wording.tissue_in_words(study)])))
