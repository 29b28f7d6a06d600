"""A study's tables. The manual describes their columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from itertools import chain, product, zip_longest
from statistics import fmean

from contour_index.core.grouping import gathered
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code
from contour_index.io.tables.reading import column_name
from contour_index.measure import brief
from contour_index.measure.measures.catalogue import heart_measures
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.shape import INDEX
from contour_index.measure.measures.size import INFARCT_OF_LV, INFARCT_OF_RISK, RISK_OF_LV
from contour_index.measure.measures.volumes import INFARCT_VOLUME
from contour_index.measure.result import (
    DIGEST_COLUMNS,
    HEADLINE_COLUMNS,
    LONG_COLUMNS,
    Cells,
    Failure,
    ResultTable,
    cells_of,
    long_rows,
    slice_columns,
)
from contour_index.study.design.arms import Arms
from contour_index.study.design.manifest import Entry
from contour_index.study.faces import Face
from contour_index.study.hearts import Heart
from contour_index.study.models import Effect
from contour_index.study.observers import Observers
from contour_index.study.results import COVARIATES, Study
from contour_index.study.sample_size import CHANGES_PCT, POWERS
from contour_index.study.statistics import Agreement, Comparison

TABLE_NAMES = (
    "slices",
    "hearts",
    "groups",
    "sensitivity",
    "adjusted",
    "agreement",
    "observers",
    "summary",
    "effects",
    "profile",
    "sample_size",
)

# Scripts count columns, so the ones in these lists keep their places. A new measure follows them by itself.
_DESIGN = ("file", "heart", "group", "slice", "face", "position", "weight")
_AFTER_HEADLINE = (*DIGEST_COLUMNS, "exclude", "ventricle_weight", "answered", "right_ventricle")
_HEART_COLUMNS = (
    *("heart", "group", "status", "infarct_pct_of_risk", "risk_pct_of_lv", "infarct_pct_of_lv"),
    *("contour_index", "slices", "images", "weighted_by", "message", "warnings", "detail", "detail_unit"),
    *("index_low", "index_high", "index_weighted_by", "accepted", "excluded_images", "exclude", "doubtful"),
    "wall_slices",
)
_STATISTICS = (
    *("group", "n", "mean", "sd", "versus", "difference", "ci95_low", "ci95_high", "p_value", "p_holm"),
    *("left_out", "note"),
)
_QUARTILES = ("q1", "median", "q3")
_GROUP_COLUMNS = ("measure", *_STATISTICS, "across_eps", "excluded", "median", "q1", "q3")
_EFFECT_COLUMNS = ("measure", *(field.name for field in fields(Effect)))
_EPS_COLUMNS = ("eps", "eps_unit", "points", *_STATISTICS, "image_flags")
_ADJUSTED_COLUMNS = (
    *("measure", "covariate", "group", "versus", "difference", "ci95_low", "ci95_high", "p_value"),
    *("p_holm", "n", "n_versus", "slope", "extrapolated", "note", "p_parallel"),
)
_AGREEMENT_COLUMNS = (
    *("level", "measure", *(field.name for field in fields(Agreement)), "one_sided", "mean", "lowest"),
    *("untouched", *(f"touched_{field.name}" for field in fields(Agreement))),
)
_PROFILE_COLUMNS = ("measure", "group", "level", "n", "mean", "sd")
_SAMPLE_SIZE_COLUMNS = ("measure", "change_pct", "power", "difference", "sd", "hearts_per_group")
_OBSERVER_COLUMNS = (
    *("level", "measure", "heart", "slice", "face", "file"),
    *("first", "second", "dice", "untouched"),
)


def study_tables(study: Study) -> dict[str, ResultTable]:
    """Return every table that the study has, by its name in `TABLE_NAMES`."""
    heart_columns = (*dict.fromkeys((*_HEART_COLUMNS, *(each.column for each in heart_measures()))), "notes")
    tables = {
        "hearts": _with_further(
            heart_columns, [(_heart_row(h, study), h.further) for h in study.hearts], study, is_of_hearts=True
        ),
        "groups": ResultTable(_GROUP_COLUMNS, list(_group_rows(study))),
        "adjusted": ResultTable(_ADJUSTED_COLUMNS, list(_adjusted_rows(study))),
        "sensitivity": ResultTable(_EPS_COLUMNS, list(_eps_rows(study))),
        "slices": _with_further(
            slice_columns(*_DESIGN, *HEADLINE_COLUMNS, *_AFTER_HEADLINE),
            [(_slice_row(f), f.entry.further) for f in study.faces],
            study,
        ),
    }
    if study.observers:
        tables["agreement"] = ResultTable(_AGREEMENT_COLUMNS, list(_agreement_rows(study.observers)))
        tables["observers"] = ResultTable(_OBSERVER_COLUMNS, list(_observer_rows(study.observers)))
    tables["summary"] = _summary_table(study)
    if effects := [{"measure": m.column} | asdict(each) for m, own in study.effects.items() for each in own]:
        tables["effects"] = ResultTable(_EFFECT_COLUMNS, effects)
    tables["profile"] = ResultTable(_PROFILE_COLUMNS, list(_profile_rows(study)))
    tables["sample_size"] = ResultTable(_SAMPLE_SIZE_COLUMNS, list(_sample_size_rows(study)))
    return tables


def _with_further(
    columns: Sequence[str],
    rows: Sequence[tuple[Cells, Mapping[str, str]]],
    study: Study,
    *,
    is_of_hearts: bool = False,
) -> ResultTable:
    """Return a table that ends with the manifest's further columns. One whose name is taken gets a prefix."""
    has_cells = study.arms.factors and "cell" in rows[0][0]
    ours = [*columns, "cell"] if has_cells else list(columns)
    taken, names = {*map(column_name, ours)}, {}
    for name in study.manifest.columns:
        if is_of_hearts and not any(name in further for _, further in rows):
            continue
        names[name] = name
        others = taken | (set(study.manifest.columns) - {name})
        while names[name] in others:
            names[name] = f"manifest_{names[name]}"
    cells = [row | {own: further.get(name) or None for name, own in names.items()} for row, further in rows]
    return ResultTable([*ours, *names.values()], cells)


def long_study_table(study: Study) -> ResultTable:
    """Return the table of ``--long``, with a row for each face, n and ε."""
    unit = study.common_eps.unit if study.common_eps else None
    rows: list[Cells] = []
    for face in study.faces:
        rows += long_rows(face.outcome, _slice_row(face), unit if face.unit == unit else None)
    return ResultTable(slice_columns(*_DESIGN, *LONG_COLUMNS, *_AFTER_HEADLINE), rows)


def by_group(comparison: Comparison) -> ResultTable:
    """Return one measure with a column of values for each group, which is how Prism takes them."""
    names = [group.name for group in comparison.groups]
    rows = zip_longest(*(group.values.values() for group in comparison.groups))
    return ResultTable(names, [dict(zip(names, row, strict=True)) for row in rows])


def by_factors(comparison: Comparison, arms: Arms) -> ResultTable:
    """Return one measure in Prism's grouped layout.

    Each level of one factor has a row, and each combination of the others a block with a column for each
    heart. Prism's three-way analysis reads only four blocks, so of three factors the one with the most levels
    goes in the rows. Otherwise it is the first.
    """
    cells = {arms.cells[g.name]: list(g.values.values()) for g in comparison.groups if g.name in arms.cells}
    others = arms.levels()
    down = others.index(max(others, key=len)) if len(others) > 2 else 0
    first = others.pop(down)
    width = max(1, *map(len, cells.values()))
    blocks = {rest: [f"{' / '.join(rest)} {k + 1}" for k in range(width)] for rest in product(*others)}
    rows: list[Cells] = []
    for level in first:
        rows.append({arms.factors[down]: level})
        for rest, names in blocks.items():
            rows[-1].update(zip(names, cells.get((*rest[:down], level, *rest[down:]), ()), strict=False))
    return ResultTable([arms.factors[down], *chain(*blocks.values())], rows)


def _slice_row(face: Face) -> Cells:
    entry, result = face.entry, None if face.problem else face.result
    return cells_of(face.outcome) | {
        **{name: getattr(entry, name) for name in ("file", "heart", "face", "weight", "exclude")},
        **({"status": "excluded"} if entry.exclude else {"ventricle_weight": face.ventricle_weight}),
        **_group_cells(entry),
        "slice": face.slice,
        "position": (result and result.slice) or entry.position,
        "right_ventricle": result and result.right_ventricle and result.right_ventricle.value,
    }


def _group_cells(entry: Entry) -> Cells:
    return {"group": entry.listed_group or entry.group, "cell": entry.group}


def _heart_row(heart: Heart, study: Study) -> Cells:
    warnings = (*heart.problems, *heart.warnings)
    sentences = [warning.message for warning in warnings]
    if heart.image_codes:
        sentences.append("Some of its images have warnings: see slices.csv.")
    first = heart.faces[0].result if heart.faces and not heart.faces[0].problem else None
    return {
        "heart": heart.name,
        **_group_cells(heart.every_face[0].entry),
        "status": heart.status,
        **{measure.column: heart.value(measure) for measure in heart_measures()},
        "slices": len(heart.slices),
        "images": len(heart.faces),
        "wall_slices": heart.wall_slices if heart.is_complete else None,
        **({"detail": first.detail, "detail_unit": first.detail_unit} if first else {}),
        "weighted_by": heart.weighted_by,
        "index_low": heart.index_low,
        "index_high": heart.index_high,
        "index_weighted_by": heart.index_weighted_by,
        "accepted": sum(face.is_accepted for face in heart.faces),
        "excluded_images": len(heart.excluded),
        "exclude": heart.reasons,
        "message": " ".join(sentences),
        "warnings": " ".join(dict.fromkeys([*(warning.code for warning in warnings), *heart.image_codes])),
        "doubtful": bool(study.doubts_about(heart)) if heart.is_complete else None,
        "notes": " ".join(study.notes_about(heart)),
    }


def _group_rows(study: Study) -> Iterator[Cells]:
    verdicts = {(pair.group, pair.versus): words for pair, words in study.verdicts()}
    for measure, comparison in study.every_comparison.items():
        for row in _comparison_rows(comparison):
            across = verdicts.get((row["group"], row["versus"])) if measure == INDEX else None
            excluded = ", ".join(h.name for h in study.hearts if h.is_excluded and h.group == row["group"])
            yield row | {"measure": measure.column, "across_eps": across, "excluded": excluded}


def _adjusted_rows(study: Study) -> Iterator[Cells]:
    for measure, fit in study.adjusted.items():
        shared = {"measure": measure.column, "covariate": COVARIATES[measure].column, "slope": fit.slope}
        shared["p_parallel"] = fit.p_parallel
        for pair in fit.differences:
            sizes = {"n": len(fit.points[pair.group]), "n_versus": len(fit.points[pair.versus])}
            yield shared | asdict(pair) | sizes | {"extrapolated": fit.is_extrapolated(pair)}


def _profile_rows(study: Study) -> Iterator[Cells]:
    for measure, profile in study.profiles.items():
        for group, levels in profile.items():
            for level, each in enumerate(levels, 1):
                cells = measure.column, group, level, each.n, each.mean, each.sd
                yield dict(zip(_PROFILE_COLUMNS, cells, strict=True))


def _sample_size_rows(study: Study) -> Iterator[Cells]:
    for (measure, pilot), change, power in product(study.pilots.items(), CHANGES_PCT, POWERS):
        cells = measure.column, change, power, pilot.difference(change), pilot.sd, pilot.hearts(change, power)
        yield dict(zip(_SAMPLE_SIZE_COLUMNS, cells, strict=True))


def _agreement_rows(observers: Observers) -> Iterator[Cells]:
    for each in observers.paired:
        names = {"level": each.level, "measure": each.measure.column}
        touched = {f"touched_{name}": value for name, value in asdict(each.touched.agreement).items()}
        counts = {"one_sided": each.one_sided, "untouched": sum(each.untouched)}
        yield names | asdict(each.agreement) | counts | touched
    if dice := observers.dice:
        yield {"level": "face", "measure": "dice", "n": len(dice), "mean": fmean(dice), "lowest": min(dice)}


def _observer_rows(observers: Observers) -> Iterator[Cells]:
    """Yield the values behind the agreement."""
    second_slices = observers.second
    for each in observers.paired:
        for k, (subject, (first, second)) in enumerate(zip(each.subjects, each.values, strict=True)):
            row = {"level": each.level, "measure": each.measure.column, "first": first, "second": second}
            row["untouched"] = each.untouched[k]
            if isinstance(subject, Heart):
                yield row | {"heart": subject.name}
            else:
                names = {name: getattr(subject.entry, name) for name in ("heart", "face", "file")}
                yield row | names | {"slice": subject.slice, "dice": second_slices[k].dice}


def _eps_rows(study: Study) -> Iterator[Cells]:
    unit = study.common_eps and study.common_eps.unit
    for at in study.at_eps:
        shared = {"eps": at.eps, "eps_unit": unit, "points": at.n, "image_flags": at.flags_in_words()}
        yield from (row | shared for row in _comparison_rows(at.comparison))


def _comparison_rows(comparison: Comparison) -> Iterator[Cells]:
    """Yield a row for the first group, and one for each pair of groups."""
    blank = dict.fromkeys(_STATISTICS)
    for group in comparison.groups:
        own = blank | {"group": group.name, "n": group.n, "mean": group.mean, "sd": group.sd}
        own |= dict(zip(_QUARTILES, group.quartiles, strict=True))
        own["left_out"] = ", ".join(group.left_out)
        pairs = [pair for pair in comparison.differences if pair.group == group.name]
        if not pairs:
            yield own
        for pair in pairs:
            yield own | asdict(pair)


def _summary_table(study: Study) -> ResultTable:
    """Return a row for each animal that a clinician can read with no manual. Empty columns are left out."""
    rows = [(_summary_row(heart, study), heart.further) for heart in study.hearts]
    always = ("Animal", "Group", brief.index_header(), brief.TO_CHECK)
    columns = brief.filled_columns(list(rows[0][0]), [row for row, _ in rows], always)
    return _with_further(columns, rows, study, is_of_hearts=True)


def _summary_row(heart: Heart, study: Study) -> Cells:
    def cell(measure: Measure) -> Cells:
        header = brief.index_header() if measure is INDEX else brief.header(measure, study.whole)
        return {header: brief.rounded(heart.value(measure), measure)}

    accepted, total = sum(face.is_accepted for face in heart.faces), len(heart.faces)
    checked = "all" if accepted == total else f"{accepted} of {total}" if accepted else "none"
    return {
        "Animal": heart.name,
        "Group": heart.group,
        **cell(study.primary),
        **cell(INDEX),
        brief.INDEX_LOW: brief.rounded(heart.index_low, INDEX),
        brief.INDEX_HIGH: brief.rounded(heart.index_high, INDEX),
        **cell(INFARCT_OF_RISK),
        **cell(INFARCT_OF_LV),
        **cell(RISK_OF_LV),
        **cell(INFARCT_VOLUME),
        "Slices measured": len(heart.slices) if heart.is_complete else None,
        "Outlines checked by an observer": checked if heart.is_complete else None,
        brief.TO_CHECK: brief.to_check(_phrases(heart, study)),
        "What was done": brief.to_check(_done(heart, study)) or None,
    }


def _phrases(heart: Heart, study: Study) -> Iterator[str]:
    if heart.is_excluded:
        yield f"Excluded: {heart.reasons}"
        return
    if heart.problems:
        yield "No result, so it is left out of its group"
        for face in heart.faces:
            has_failed = face.problem and face.problem.code == Code.image_failed.name
            if has_failed and isinstance(face.record, Failure):
                yield f"Picture {face.entry.file}: {brief.why_failed(face.record)}"
        yield from (each.in_brief for each in heart.problems if each.code != Code.image_failed.name)
        return
    if not heart.has_infarct and heart.group not in study.arms.shams:
        yield Code.no_infarct.brief
    of_images = [(warning, face.slice) for face in heart.faces for warning in face.result.doubts]
    own = {warning for warning, _ in of_images}
    yield from (warning.in_brief for warning in study.doubts_about(heart) if warning not in own)
    by_phrase = gathered(of_images, lambda pair: pair[0].in_brief)
    places = {phrase: _which(heart, [label for _, label in pairs]) for phrase, pairs in by_phrase.items()}
    for place, phrases in gathered(places, places.__getitem__).items():
        yield f"{place}: {'; '.join(phrases)}"


def _done(heart: Heart, study: Study) -> Iterator[str]:
    """Yield the first sentence of each note, and what was left out of a heart that counts."""
    yield from (each.partition(". ")[0] for each in study.notes_about(heart))
    if not (heart.is_excluded or all(face.is_copy for face in heart.excluded)):
        count = counted(len(heart.excluded), "picture or slice was", "pictures or slices were")
        yield f"{count} left out: {heart.reasons}"


def _which(heart: Heart, labels: list[str]) -> str:
    slices = list(dict.fromkeys(labels))
    if len(slices) == 1:
        return f"Slice {slices[0]}"
    return "All slices" if len(slices) == len(heart.slices) else f"Slices {listed(slices, 6)}"
