"""A study as rows of its tables."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields, replace
from itertools import zip_longest
from statistics import fmean

from contour_index.batch.tasks import HASH_COLUMNS
from contour_index.pipeline.rows import HEADLINE_COLUMNS, LAST_COLUMNS, LONG_COLUMNS, Cells
from contour_index.study.faces import Face
from contour_index.study.hearts import INDEX, MEASURES, Heart
from contour_index.study.observers import Observers
from contour_index.study.results import COVARIATES, Study
from contour_index.study.statistics.agreement import Agreement
from contour_index.study.statistics.groups import Comparison

_DESIGN = ("file", "heart", "group", "slice", "face", "position", "weight")
_OF_STUDY = ("exclude", "ventricle_weight", *LAST_COLUMNS, "right_ventricle")
_STATISTICS = (
    *("group", "n", "mean", "sd", "versus", "difference", "ci95_low", "ci95_high", "p_value", "p_holm"),
    *("left_out", "note"),
)
SLICE_COLUMNS = tuple(dict.fromkeys((*_DESIGN, *HEADLINE_COLUMNS, *HASH_COLUMNS, *_OF_STUDY)))
SLICE_LONG_COLUMNS = tuple(dict.fromkeys((*_DESIGN, *LONG_COLUMNS, *HASH_COLUMNS, *_OF_STUDY)))
HEART_COLUMNS = (
    *("heart", "group", "status", *(measure.column for measure in MEASURES)),
    *("slices", "images", "weighted_by", "message", "warnings", "detail", "detail_unit"),
    *("index_low", "index_high", "index_weighted_by", "accepted", "excluded_images", "exclude"),
)
GROUP_COLUMNS = ("measure", *_STATISTICS, "across_eps", "excluded")
EPS_COLUMNS = ("eps", "eps_unit", "points", *_STATISTICS, "image_flags")
ADJUSTED_COLUMNS = (
    *("measure", "covariate", "group", "versus", "difference", "ci95_low", "ci95_high", "p_value"),
    *("p_holm", "n", "n_versus", "slope", "extrapolated", "note"),
)
AGREEMENT_COLUMNS = (
    *("level", "measure", *(field.name for field in fields(Agreement)), "one_sided", "mean", "lowest"),
    *("untouched", *(f"touched_{field.name}" for field in fields(Agreement))),
)
OBSERVER_COLUMNS = (
    "level",
    "measure",
    "heart",
    "slice",
    "face",
    "file",
    "first",
    "second",
    "dice",
    "untouched",
)

# A table's columns and its rows.
Tabulated = tuple[Sequence[str], list[Cells]]


def study_tables(study: Study) -> dict[str, Tabulated]:
    """Every table that the study has, by name."""
    tables: dict[str, Tabulated] = {
        "hearts": (HEART_COLUMNS, list(map(heart_row, study.hearts))),
        "groups": (GROUP_COLUMNS, list(group_rows(study))),
        "adjusted": (ADJUSTED_COLUMNS, list(adjusted_rows(study))),
        "sensitivity": (EPS_COLUMNS, list(eps_rows(study))),
        "slices": (SLICE_COLUMNS, list(map(slice_row, study.faces))),
    }
    if study.observers:
        tables["agreement"] = AGREEMENT_COLUMNS, list(agreement_rows(study.observers))
        tables["observers"] = OBSERVER_COLUMNS, list(observer_rows(study.observers))
    return tables


def by_group(comparison: Comparison) -> Tabulated:
    """A column of values for each group, as Prism takes them."""
    names = [group.name for group in comparison.groups]
    rows = zip_longest(*(group.values.values() for group in comparison.groups))
    return names, [dict(zip(names, row, strict=True)) for row in rows]


def slice_row(face: Face) -> Cells:
    """The batch's row, under the manifest's names and with the study's view of what is at risk."""
    entry, row, risk = face.entry, face.record.row, face.risk_area
    return row | {
        **{name: getattr(entry, name) for name in ("file", "heart", "group", "face", "weight", "exclude")},
        "status": "excluded" if entry.exclude else row["status"],
        "ventricle_weight": None if entry.exclude else face.ventricle_weight,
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
    first = heart.faces[0].record.row if heart.faces else {}
    return {
        "heart": heart.name,
        "group": heart.group,
        "status": heart.status,
        **{measure.column: getattr(heart, measure.column) for measure in MEASURES},
        "slices": len(heart.slices),
        "images": len(heart.faces),
        "weighted_by": heart.weighted_by,
        **{name: first.get(name) for name in ("detail", "detail_unit")},
        **{name: getattr(heart, name) for name in ("index_low", "index_high", "index_weighted_by")},
        "accepted": sum(face.is_accepted for face in heart.faces),
        "excluded_images": len(heart.excluded),
        "exclude": heart.reasons,
        "message": " ".join(sentences),
        "warnings": " ".join(dict.fromkeys([*(warning.code for warning in warnings), *heart.image_codes])),
    }


def group_rows(study: Study) -> Iterator[Cells]:
    verdicts = {(pair.group, pair.versus): words for pair, words in study.verdicts()}
    for measure, comparison in study.comparisons.items():
        for row in comparison_rows(comparison):
            across = verdicts.get((row["group"], row["versus"])) if measure == INDEX else None
            excluded = ", ".join(h.name for h in study.hearts if h.is_excluded and h.group == row["group"])
            yield row | {"measure": measure.column, "across_eps": across, "excluded": excluded}


def adjusted_rows(study: Study) -> Iterator[Cells]:
    for measure, fit in study.adjusted.items():
        shared = {"measure": measure.column, "covariate": COVARIATES[measure].column, "slope": fit.slope}
        for pair in fit.differences:
            sizes = {"n": len(fit.points[pair.group]), "n_versus": len(fit.points[pair.versus])}
            yield shared | asdict(pair) | sizes | {"extrapolated": fit.is_extrapolated(pair)}


def agreement_rows(observers: Observers) -> Iterator[Cells]:
    for each in observers.paired:
        names = {"level": each.level, "measure": each.measure.column}
        touched = {f"touched_{name}": value for name, value in asdict(each.touched.agreement).items()}
        counts = {"one_sided": each.one_sided, "untouched": sum(each.untouched)}
        yield names | asdict(each.agreement) | counts | touched
    if dice := observers.dice:
        yield {"level": "face", "measure": "dice", "n": len(dice), "mean": fmean(dice), "lowest": min(dice)}


def observer_rows(observers: Observers) -> Iterator[Cells]:
    """The values behind the agreement."""
    for each in observers.paired:
        for k, (subject, (first, second)) in enumerate(zip(each.subjects, each.values, strict=True)):
            row = {"level": each.level, "measure": each.measure.column, "first": first, "second": second}
            row["untouched"] = each.untouched[k]
            if isinstance(subject, Heart):
                yield row | {"heart": subject.name}
            else:
                names = {name: getattr(subject.entry, name) for name in ("heart", "face", "file")}
                yield row | names | {"slice": subject.slice, "dice": observers.faces[k][1].record.row["dice"]}


def eps_rows(study: Study) -> Iterator[Cells]:
    unit = study.common_eps and study.common_eps.unit
    for at in study.at_eps:
        shared = {"eps": at.eps, "eps_unit": unit, "points": at.n, "image_flags": at.flags_in_words()}
        yield from (row | shared for row in comparison_rows(at.comparison))


def comparison_rows(comparison: Comparison) -> Iterator[Cells]:
    """A row for the first group, and one for each pair of groups."""
    blank = dict.fromkeys(_STATISTICS)
    for group in comparison.groups:
        own = blank | {"group": group.name, "n": group.n, "mean": group.mean, "sd": group.sd}
        own["left_out"] = ", ".join(group.left_out)
        pairs = [pair for pair in comparison.differences if pair.group == group.name]
        if not pairs:
            yield own
        for pair in pairs:
            yield own | asdict(pair)
