"""report.html"""

from contour_index.report.dot_plot import Series, dot_plot
from contour_index.report.html import Card, render_page, review_order
from contour_index.report.methods import measuring_methods
from contour_index.study.faces import Face
from contour_index.study.results import Study
from contour_index.study.tables import slice_row
from contour_index.study.wording import (
    comparison_table,
    eps_in_words,
    eps_tables,
    size_in_words,
    study_methods,
)


def study_page(study: Study) -> bytes:
    measures = [
        (
            measure,
            dot_plot([Series(group.name, group.values, group.mean, group.sd) for group in comparison.groups]),
            comparison_table(comparison, measure.decimals),
        )
        for measure, comparison in study.comparisons.items()
    ]
    cards = sorted(map(_card, study.faces), key=review_order)
    images, settings = measuring_methods(study.settings, study.tally)
    return render_page(
        "study.html",
        study=study,
        size=size_in_words(study),
        measures=measures,
        eps_tables=list(eps_tables(study)),
        eps_notes=eps_in_words(study),
        doubtful=sum(review_order(card) == 1 for card in cards),
        cards=cards,
        methods=[images, *study_methods(study), settings],
    )


def _card(face: Face) -> Card:
    entry, row = face.entry, slice_row(face)
    title = f"{entry.heart}, slice {face.slice}" + (f", face {entry.face}" if entry.face else "")
    place = f", number {row['position']}" if row["position"] else ""
    return Card(title, f"{entry.group}; {entry.file}{place}", row, face.part.warnings, face.part.picture)
