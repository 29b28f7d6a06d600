"""A study as rows of its tables."""

from collections.abc import Iterator
from dataclasses import asdict, replace

from contour_index.batch.tasks import HASH_COLUMNS
from contour_index.pipeline.rows import HEADLINE_COLUMNS, LONG_COLUMNS, Cells
from contour_index.study.faces import Face
from contour_index.study.groups import Comparison
from contour_index.study.hearts import Heart
from contour_index.study.results import INDEX, MEASURES, Study

_DESIGN = ("file", "heart", "group", "slice", "face", "position", "weight")
_STATISTICS = (
    *("group", "n", "mean", "sd", "versus", "difference", "ci95_low", "ci95_high", "p_value", "p_holm"),
    *("left_out", "note"),
)
SLICE_COLUMNS = tuple(dict.fromkeys((*_DESIGN, *HEADLINE_COLUMNS, *HASH_COLUMNS)))
SLICE_LONG_COLUMNS = tuple(dict.fromkeys((*_DESIGN, *LONG_COLUMNS, *HASH_COLUMNS)))
HEART_COLUMNS = (
    *("heart", "group", "status", *(measure.column for measure in MEASURES)),
    *("slices", "images", "weighted_by", "message", "warnings", "detail", "detail_unit"),
)
GROUP_COLUMNS = ("measure", *_STATISTICS, "across_eps")
EPS_COLUMNS = ("eps", "eps_unit", "points", *_STATISTICS, "image_flags")


def slice_row(face: Face) -> Cells:
    """The batch's row, under the manifest's names and with the study's view of what is at risk."""
    entry, row, risk = face.entry, face.record.row, face.risk_area
    return row | {
        **{name: getattr(entry, name) for name in ("file", "heart", "group", "face", "weight")},
        "slice": face.slice,
        "position": row.get("slice") or entry.position,
        "risk_area": risk,
        "infarct_pct_of_risk": 100 * (face.area / risk) if risk else None,
    }


def slice_long_rows(study: Study) -> Iterator[Cells]:
    for face in study.faces:
        yield from replace(face.record, row=slice_row(face)).long_rows()


def heart_row(heart: Heart) -> Cells:
    warnings = (*heart.problems, *heart.warnings)
    sentences = [warning.message for warning in warnings]
    if heart.image_codes:
        sentences.append("Some of its images have warnings: see slices.csv.")
    return {
        "heart": heart.name,
        "group": heart.group,
        "status": heart.status,
        **{measure.column: getattr(heart, measure.column) for measure in MEASURES},
        "slices": len(heart.slices),
        "images": len(heart.faces),
        "weighted_by": heart.weighted_by,
        **{name: heart.faces[0].record.row.get(name) for name in ("detail", "detail_unit")},
        "message": " ".join(sentences),
        "warnings": " ".join(dict.fromkeys([*(warning.code for warning in warnings), *heart.image_codes])),
    }


def group_rows(study: Study) -> Iterator[Cells]:
    verdicts = {(pair.group, pair.versus): words for pair, words in study.verdicts()}
    for measure, comparison in study.comparisons.items():
        for row in comparison_rows(comparison):
            across = verdicts.get((row["group"], row["versus"])) if measure == INDEX else None
            yield row | {"measure": measure.column, "across_eps": across}


def eps_rows(study: Study) -> Iterator[Cells]:
    unit = study.common_eps and study.common_eps.unit
    for at in study.at_eps:
        shared = {"eps": at.eps, "eps_unit": unit, "points": at.n, "image_flags": at.flags_in_words()}
        yield from (row | shared for row in comparison_rows(at.comparison))


def comparison_rows(comparison: Comparison) -> Iterator[Cells]:
    """A row for the first group, and one for each later group against each earlier one."""
    blank = dict.fromkeys(_STATISTICS)
    for group in comparison.groups:
        own = blank | {"group": group.name, "n": group.n, "mean": group.mean, "sd": group.sd}
        own["left_out"] = ", ".join(group.left_out)
        pairs = [pair for pair in comparison.differences if pair.group == group.name]
        if not pairs:
            yield own
        for pair in pairs:
            yield own | asdict(pair)
