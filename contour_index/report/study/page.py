"""report.html"""

from contour_index.report.html import Thumbnail, render_page, review_order
from contour_index.report.methods import measuring_methods
from contour_index.report.study.dot_plot import dot_plot
from contour_index.report.study.tables import slice_row
from contour_index.report.study.wording import (
    comparison_table,
    eps_in_words,
    eps_tables,
    size_in_words,
    study_methods,
)
from contour_index.study.faces import Face
from contour_index.study.results import Study


def study_page(study: Study) -> bytes:
    measures = [
        (measure, dot_plot(comparison.groups), comparison_table(comparison, measure.decimals))
        for measure, comparison in study.comparisons.items()
    ]
    thumbnails = sorted(map(_thumbnail, study.faces), key=review_order)
    images, settings = measuring_methods(study.settings, study.counts)
    return render_page(
        "study.html",
        study=study,
        size=size_in_words(study),
        measures=measures,
        eps_tables=list(eps_tables(study)),
        eps_notes=eps_in_words(study),
        with_warnings=sum(review_order(thumbnail) == 1 for thumbnail in thumbnails),
        thumbnails=thumbnails,
        methods=[images, *study_methods(study), settings],
    )


def _thumbnail(face: Face) -> Thumbnail:
    entry, row = face.entry, slice_row(face)
    title = f"{entry.heart}, slice {face.slice}" + (f", face {entry.face}" if entry.face else "")
    place = f", number {row['position']}" if row["position"] else ""
    return Thumbnail(
        title, f"{entry.group}; {entry.file}{place}", row, face.record.warnings, face.record.picture
    )
