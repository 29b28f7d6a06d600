"""A study's report.html: a short body on the primary endpoint, and an appendix with all the rest."""

import base64
from collections.abc import Mapping
from math import fsum
from string import ascii_uppercase

from contour_index.core.text import figures
from contour_index.measure.measures import size
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.shape import BOUNDARY_LENGTH, INDEX
from contour_index.measure.measures.volumes import VOLUMES
from contour_index.report.html import render_page
from contour_index.report.study import wording
from contour_index.report.study.figures import MOST_BRACKETS, plotted_profile
from contour_index.report.study.findings import INDEX_MEANING, findings, next_study
from contour_index.report.study.gallery import Gallery
from contour_index.report.study.methods import apex_in_words, scale_methods, study_methods
from contour_index.report.study.typical import typical_hearts
from contour_index.report.study.wall import map_key, wall_maps, walls_in_words
from contour_index.report.study.wording import TextTable
from contour_index.study.hearts import Heart
from contour_index.study.levels import uneven_notes
from contour_index.study.results import Study

# With more rows than this, the table of comparisons and the figure do not fit on the first page.
_MOST_FIRST_ROWS = 6

_SUMMED = (size.AREA, size.RISK_AREA, size.TISSUE_AREA, BOUNDARY_LENGTH)


def study_page(study: Study, plots: Mapping[str, bytes]) -> bytes:
    """Return the page. It embeds those of the SVG files among `plots` that it shows."""
    drawn = {name.removesuffix(".svg"): svg for name, svg in plots.items() if name.endswith(".svg")}
    leading = [
        (m, wording.comparison_table(each, m.places, is_leading=True)) for m, each in study.leading.items()
    ]
    others = [
        (m, wording.comparison_table(each, m.places))
        for m, each in study.every_comparison.items()
        if m not in study.leading
    ]
    is_long = sum(len(table.rows) for _, table in leading) > _MOST_FIRST_ROWS
    of_wall = walls_in_words(study) if study.has_walls else ""
    return render_page(
        "study.html",
        study=study,
        heading=lambda measure: wording.heading(study, measure),
        letters=ascii_uppercase,
        size=wording.size_in_words(study),
        accepted=wording.acceptance_in_words(study),
        stain=wording.stain_in_words(study),
        primary=wording.primary_in_words(study),
        findings=findings(study),
        index_meaning=INDEX_MEANING if INDEX in study.leading else "",
        leading=leading,
        leading_notes=_notes(
            leading, wording.tissue_in_words(study), of_wall * (study.primary in study.wall_comparisons)
        ),
        overview=wording.means_table(study) if is_long else None,
        plots={name: base64.b64encode(svg).decode() for name, svg in drawn.items()},
        has_brackets=study.pair_count <= MOST_BRACKETS,
        done=wording.what_was_done(study),
        next_study=next_study(study),
        typical=typical_hearts(study),
        profile=plotted_profile(study),
        profile_notes=[apex_in_words(study), *(each.message for each in uneven_notes(study.series))],
        of_hearts=list(dict.fromkeys([*(m for m in study.leading if m is not INDEX), *study.comparisons])),
        exclusions=list(wording.exclusions_in_words(study)),
        exclusion_table=wording.exclusion_table(study),
        methods=study_methods(study),
        others=others,
        other_notes=_notes(others, of_wall),
        maps=wall_maps(study),
        map_key=map_key(),
        adjusted=[
            (measure, wording.adjusted_title(study, measure), wording.adjusted_table(study, measure))
            for measure in (study.adjusted if study.pair_count else ())
        ],
        eps_tables=list(wording.eps_tables(study)),
        eps_notes=wording.eps_in_words(study),
        agreement=list(wording.agreement_tables(study)),
        sizes=_sizes_table(study),
        gallery=Gallery(study),
    )


def _notes(tables: list[tuple[Measure, TextTable]], *more: str) -> list[str]:
    return list(dict.fromkeys(filter(None, [*(note for _, table in tables for note in table.notes), *more])))


def _sizes_table(study: Study) -> TextTable | None:
    """Tabulate each complete heart's masses, volumes and summed sizes, if there are weights or a scale."""
    hearts = study.complete
    columns = {wording.heading(study, m): [h.value(m) for h in hearts] for m in (*size.MASSES, *VOLUMES)}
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
    if not study.manifest.weight_unit and size.LV_MASS in study.further_comparisons:
        notes.append("Masses are in the unit of the weights.")
    if scale := list(scale_methods(study)):
        notes += ["Areas and lengths are summed over the slices, with each slice's faces averaged.", *scale]
    return TextTable(["heart", "group", *columns], rows, (0, 1), notes)


def _summed(heart: Heart, measure: Measure) -> float | None:
    parts = [(face.value(measure), len(faces)) for faces in heart.slices for face in faces]
    if any(value is None for value, _ in parts):
        return None
    return fsum((value or 0) / count for value, count in parts)
