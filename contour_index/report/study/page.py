"""report.html"""

import base64
from collections.abc import Mapping

from contour_index.report.html import Thumbnail, render_page, review_order
from contour_index.report.study import wording
from contour_index.report.study.findings import findings
from contour_index.report.study.methods import study_methods
from contour_index.report.study.tables import slice_row
from contour_index.study.faces import Face
from contour_index.study.results import Study


def study_page(study: Study, plots: Mapping[str, bytes]) -> bytes:
    """The page, which takes in the SVG files among `plots`."""
    thumbnails = sorted(map(_thumbnail, study.faces), key=review_order)
    drawn = {name.removesuffix(".svg"): svg for name, svg in plots.items() if name.endswith(".svg")}
    return render_page(
        "study.html",
        study=study,
        size=wording.size_in_words(study),
        accepted=wording.acceptance_in_words(study.counted_faces),
        findings=findings(study),
        plots={name: base64.b64encode(svg).decode() for name, svg in drawn.items()},
        measures=[(m, wording.comparison_table(each, m.decimals)) for m, each in study.comparisons.items()],
        adjusted=[
            (measure, wording.adjusted_title(measure), wording.adjusted_table(study, measure))
            for measure in (study.adjusted if study.pair_count else ())
        ],
        eps_tables=list(wording.eps_tables(study)),
        eps_notes=wording.eps_in_words(study),
        agreement=list(wording.agreement_tables(study.observers)) if study.observers else [],
        exclusions=list(wording.exclusions_in_words(study)),
        exclusion_table=wording.exclusion_table(study),
        with_warnings=sum(review_order(thumbnail) == 1 for thumbnail in thumbnails),
        thumbnails=thumbnails,
        methods=study_methods(study),
    )


def _thumbnail(face: Face) -> Thumbnail:
    entry, row = face.entry, slice_row(face)
    title = f"{entry.heart}, slice {face.slice}" + (f", face {entry.face}" if entry.face else "")
    place = f", number {row['position']}" if row["position"] else ""
    return Thumbnail(
        title, f"{entry.group}; {entry.file}{place}", row, face.record.warnings, face.record.picture
    )
