"""A study's numbers as text tables and short sentences, which the page and the terminal share."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from statistics import fmean

from contour_index.core.grouping import gathered
from contour_index.core.text import capitalised, counted, fixed, listed
from contour_index.core.warnings import notes_in
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.shape import INDEX
from contour_index.measure.measures.size import INFARCT_OF_LV, MASSES
from contour_index.measure.regions import RightVentricle
from contour_index.measure.result import review_in_words
from contour_index.segment.stain import title_of_stain
from contour_index.study.faces import face_noun, files_of, lines_of_faces
from contour_index.study.hearts import LEFT_VENTRICLE
from contour_index.study.models import FEWEST_HEARTS, Effect
from contour_index.study.observers import PairedValues
from contour_index.study.results import Study
from contour_index.study.statistics import Comparison, Difference, Group

COVARIATE_WORDS = {INDEX: "infarct size", INFARCT_OF_LV: "area at risk"}
_ESTIMATE = ("difference", "95% interval")


@dataclass(frozen=True)
class TextTable:
    """A table of text with `notes` under it. `words` has the indices of the columns that are not numeric."""

    headers: list[str]
    rows: list[list[str]]
    words: tuple[int, ...]
    notes: list[str]


def size_in_words(study: Study) -> str:
    slices = len({(face.entry.heart, face.slice) for face in study.faces if face.entry.file})
    whole = sum(heart.is_excluded for heart in study.hearts)
    partly = sum(len(heart.excluded) for heart in study.hearts if not heart.is_excluded)
    excluded = [
        counted(*each) for each in ((whole, "heart"), (partly, f"single {face_noun(study.faces)}")) if each[0]
    ]
    return (
        f"{counted(len(study.hearts), 'heart')} in {counted(len(study.groups), 'group')}, "
        f"{counted(slices, 'slice')}, {counted(study.counts.images, 'image')}"
    ) + (f"; {' and '.join(excluded)} of these excluded" if excluded else "")


def heading(study: Study, measure: Measure) -> str:
    """Return a measure's title with its unit. That of a mass is the one in the weights' header, if any."""
    unit = study.manifest.weight_unit if measure in MASSES else ""
    return measure.heading(study.whole) + (f" ({unit})" if unit else "")


def primary_in_words(study: Study) -> str:
    """Name the primary endpoint, and say so if no heart has a value of it."""
    how = "by default" if study.options.primary is None else "as chosen"
    named = f"Primary endpoint, {how}: {heading(study, study.primary)}."
    if study.primary in study.every_comparison:
        return named
    others = [measure.column for measure in study.every_comparison]
    remedy = f" To lead with another, give --primary and one of {listed(others, 3)}." if others else ""
    return f"{named} No heart has a value of it.{remedy}"


def means_table(study: Study) -> TextTable:
    """Tabulate each group's mean and SD in the leading measures. The study must have one."""
    columns = [[_group_cells(group, m.places) for group in each.groups] for m, each in study.leading.items()]
    rows = [
        [*cells[0][:2], *(mean if n == cells[0][1] else f"{mean} (n = {n})" for _, n, mean, _ in cells)]
        for cells in zip(*columns, strict=True)
    ]
    headers = ["group", "n", *(heading(study, measure) for measure in study.leading)]
    return TextTable(headers, rows, (0,), list(filter(None, [tissue_in_words(study)])))


def comparison_table(comparison: Comparison, decimals: int, *, is_leading: bool = False) -> TextTable:
    """Tabulate each group's n and mean, and its difference from each group that it is compared with.

    Only a measure that `is_leading` gets its medians and its p values.
    """
    width = 3 if is_leading else 2
    headers = ["group", "n", "mean ± SD", "median (quartiles)"][: width + 1]
    tests = _test_headers(len(comparison.differences))[:width] if comparison.differences else []
    names_versus = len(comparison.groups) > 2 and bool(tests)
    if names_versus:
        tests.insert(0, "versus")
    rows = []
    for group in comparison.groups:
        own = _group_cells(group, decimals)[: len(headers)]
        pairs = [pair for pair in comparison.differences if pair.group == group.name]
        if not pairs:
            rows.append(own + [""] * len(tests))
        for pair in pairs:
            versus = [pair.versus] if names_versus else []
            rows.append([*own, *versus, *difference_cells(pair, decimals)[:width]])
            own = [""] * len(own)
    notes = _notes(pair.note for pair in comparison.differences)
    if left_out := [heart for group in comparison.groups for heart in group.left_out]:
        notes.insert(0, f"Left out, with no value: {listed(left_out)}.")
    return TextTable([*headers, *tests], rows, (0, len(headers)) if names_versus else (0,), notes)


def _group_cells(group: Group, decimals: int) -> list[str]:
    n = f"{group.n} of {group.n + len(group.left_out)}" if group.left_out else str(group.n)
    mean, sd, low, median, high = (fixed(each, decimals) for each in (group.mean, group.sd, *group.quartiles))
    if group.n < 2:
        return [group.name, n, mean, median]
    return [group.name, n, f"{mean} ± {sd}", f"{median} ({low} to {high})"]


def eps_tables(study: Study) -> Iterator[tuple[str, TextTable]]:
    """Yield for each pair of groups the verdict, and a table of the difference in the index at each ε."""
    several_n = len(study.settings.n) > 1
    for k, (pair, verdict) in enumerate(study.verdicts()):
        assert study.common_eps
        steps = [("headline", study.comparisons[INDEX])] + [
            (f"{at.eps:.4g}" + (f", {at.n:,} points" if several_n else ""), at.comparison)
            for at in study.at_eps
        ]
        rows = []
        for label, comparison in steps:
            sizes = {group.name: group.n for group in comparison.groups}
            cells = difference_cells(comparison.differences[k], INDEX.places)[:2]
            rows.append([label, f"{sizes[pair.group]}, {sizes[pair.versus]}", *cells])
        headers = [f"ε ({study.common_eps.unit})", "hearts", *_ESTIMATE]
        yield f"{pair.title}: {verdict}.", TextTable(headers, rows, (0,), [])


def eps_in_words(study: Study) -> list[str]:
    """Return a sentence that explains the common ε, and one for each ε at which images have flags."""
    common, settings = study.common_eps, study.settings
    if common is None or not study.at_eps:
        return []
    where = "the same length in every image"
    if common.unit == "px":
        where = "the same number of pixels in every image, and so one length if all have one magnification"
    sentence = f"ε is the resolution at which the boundary is measured. Here it is {where}"
    if settings.eps_unit == "frame" and not settings.eps_rule:
        frame = "the frame's" if common.is_uniform else "the median frame's"
        shares = ", ".join(f"{eps:g}" for eps in settings.eps)
        sentence += f": {shares} of {frame} longer side, {common.scale:,.5g} {common.unit}"
    measured = sum(bool(f.area) for heart in study.hearts if heart.value(INDEX) for f in heart.faces)
    flags = [
        f"At ε = {at.eps:.4g}{f' and {at.n:,} points' if len(settings.n) > 1 else ''}, the raw estimate is "
        f"{at.flags_in_words()} of {counted(measured, 'image')}."
        for at in study.at_eps
        if at.flags
    ]
    return [f"{sentence}.", *flags]


def adjusted_title(study: Study, measure: Measure) -> str:
    return f"{measure.heading(study.whole)}, adjusted for {COVARIATE_WORDS[measure]}"


def adjusted_table(study: Study, measure: Measure) -> TextTable:
    """Tabulate each pair's plain difference and, under it, the difference adjusted for the covariate."""
    fit, rows = study.adjusted[measure], []
    for plain, pair in zip(study.comparisons[measure].differences, fit.differences, strict=True):
        kind = "adjusted*" if fit.is_extrapolated(pair) else "adjusted"
        rows.append([pair.title, "plain", *difference_cells(plain, measure.places)[:2]])
        rows.append(["", kind, *difference_cells(pair, measure.places)[:2]])
    notes = _notes(pair.note for pair in fit.differences)
    if any(map(fit.is_extrapolated, fit.differences)):
        notes.append(f"* The groups hardly overlap in {COVARIATE_WORDS[measure]}: this is an extrapolation.")
    if not fit.is_parallel:
        notes.append(
            f"The lines are not parallel (p = {fit.p_parallel:.2g}), so this difference is only an average."
        )
    if any(0 < len(own) < FEWEST_HEARTS for own in fit.points.values()):
        notes.append(f"With under {FEWEST_HEARTS} hearts in a group, the adjustment is weak.")
    groups = (group for group in study.comparisons[measure].groups if fit.points.get(group.name))
    if lacking := sum(group.n - len(fit.points[group.name]) for group in groups):
        notes.append(
            f"The adjustment leaves out {counted(lacking, 'heart')} with no {COVARIATE_WORDS[measure]}."
        )
    return TextTable(["groups", "", *_ESTIMATE], rows, (0, 1), notes)


def agreement_tables(study: Study, measures: Collection[Measure] = ()) -> Iterator[tuple[str, TextTable]]:
    """Yield a title and a table of the agreement for hearts and for faces, in `measures` or else in all."""
    if not (observers := study.observers):
        return
    is_reference = bool(study.options.reference)
    who = "with the tracings" if is_reference else "between the observers"
    only = "one value" if is_reference else "one observer's value"
    shown = [each for each in observers.paired if each.measure in measures] or observers.paired
    for level, paired in gathered(shown, lambda each: each.level).items():
        noun, rows = level_in_words(study, level), []
        notes = _notes(each.agreement.note for each in paired)
        for each in paired:
            title = each.heading(observers.whole)
            rows.append([title, *_agreement_cells(each)])
            if any(each.untouched) and each.touched.both:
                rows.append(["  without the untouched", *_agreement_cells(each.touched)])
            if each.one_sided:
                notes.append(f"{title} leaves out {counted(each.one_sided, noun)} with {only} only.")
        untouched = paired[0].untouched
        if not is_reference:
            notes.append(
                f"In {sum(untouched):,} of {counted(len(untouched), noun)}, both observers have the "
                "same untouched proposal" + (", so they agree by construction." if any(untouched) else ".")
            )
        if level == "face":
            if observers.from_one_proposal:
                notes.append("Both observers began from one proposal by the program, which raises agreement.")
            notes.append(
                f"{noun.capitalize()}s of one heart are not independent, so these intervals are too narrow."
            )
            if dice := observers.dice:
                notes.append(
                    f"The infarcts' outlines overlap with a mean Dice of {fmean(dice):.3f}, and a lowest of "
                    f"{min(dice):.3f}, over {counted(len(dice), noun)}."
                )
            if study.training_command and (bias := observers.bias):
                notes.append(
                    f"Your tracings give a {'larger' if bias > 0 else 'smaller'} infarct than the tool. "
                    f"To teach it your outlines, run: {study.training_command}"
                )
        headers = ["measure", "n", "ICC (95% interval)", "bias", "95% limits"]
        yield f"Agreement {who}, by {noun}", TextTable(headers, rows, (0,), notes)


def level_in_words(study: Study, level: str) -> str:
    """Return the noun for a level of the agreement."""
    return face_noun(study.faces) if level == "face" else level


def _agreement_cells(paired: PairedValues) -> list[str]:
    found, signed = paired.agreement, f"+z.{paired.measure.places}f"
    icc = fixed(found.icc, 3)
    if found.icc_low is not None:
        icc += f" ({fixed(found.icc_low, 3)} to {fixed(found.icc_high, 3)})"
    bias = "–" if found.bias is None else f"{found.bias:{signed}}"
    return [str(found.n), icc, bias, _span_in_words(found.limit_low, found.limit_high, signed)]


def exclusion_table(study: Study) -> TextTable:
    """Tabulate each group's animals: those entered, those excluded with each reason, and those analysed."""
    rows, hearts = [], gathered(study.hearts, lambda heart: heart.group)
    for group in study.groups:
        statuses = Counter(heart.status for heart in hearts[group])
        reasons = Counter(heart.reasons for heart in hearts[group] if heart.is_excluded)
        why = "; ".join(f"{reason} ({count})" for reason, count in reasons.items())
        analysed = sum(heart.is_complete for heart in hearts[group])
        counts = len(hearts[group]), statuses["excluded"], statuses["incomplete"], analysed
        rows.append([group, *map(str, counts), why])
    return TextTable(["group", "entered", "excluded", "incomplete", "analysed", "reasons"], rows, (0, 5), [])


def exclusions_in_words(study: Study) -> Iterator[str]:
    """Yield a sentence for each heart and reason of exclusion, whether all or only some rows are out."""
    for heart in study.hearts:
        for reason, faces in gathered(heart.excluded, lambda face: face.entry.exclude).items():
            what = f"Heart {heart.name} ({heart.group}), {lines_of_faces(faces)}"
            if heart.is_excluded:
                yield f"{what}: {reason.rstrip('.')}."
                continue
            files = files_of(faces, 5)
            lost = {face.slice for face in faces if not face.is_copy} - {face.slice for face in heart.faces}
            without = f", without slice {listed(sorted(lost), 5)}" if lost else ""
            yield f"{what} only ({files}): {reason.rstrip('.')}. The rest of the heart counts{without}."


def acceptance_in_words(study: Study) -> str:
    """Say how many outlines were accepted, by whom and whether blind, including incomplete hearts."""
    faces = [face for heart in study.hearts for face in heart.faces]
    lost = len(faces) - len(study.counted_faces)
    rest = f" Incomplete hearts hold {lost:,} of the {len(faces):,}." if lost else ""
    accepted = Counter(review_in_words(face.review) for face in faces if face.review)
    if not accepted:
        return f"Outlines accepted by an observer: 0 of {len(faces):,}.{rest}"
    by_whom = "; ".join(f"{count:,} {words}" for words, count in accepted.most_common())
    return f"Outlines accepted by an observer: {accepted.total():,} of {len(faces):,} ({by_whom}).{rest}"


def tissue_in_words(study: Study) -> str:
    """Say which tissue the percentages refer to. Return an empty string if it is the left ventricle."""
    faces = [face for face in study.counted_faces if face.tissue_area]
    if study.whole == LEFT_VENTRICLE or not faces:
        return ""
    count = sum(face.result.right_ventricle is RightVentricle.COUNTED for face in faces)
    why = f"The right ventricle is counted in {count:,} of {counted(len(faces), 'outline')}"
    remedy = " For the left ventricle alone, give --ventricle left." * (study.settings.ventricle == "both")
    return (
        f"{why if count else 'The ventricles could not be told apart'}, so the percentages are of "
        f"{study.whole}, even in columns named lv.{remedy}"
    )


def stain_in_words(study: Study) -> str:
    """Name the study's stain and dye. Return an empty string for masks and tracings."""
    if study.stain is None:
        return ""
    is_new = study.settings.stain == "auto" and not all(face.is_accepted for face in study.counted_faces)
    how = ", recognised from the pictures" if is_new else ""
    dye = " Evans blue marked the muscle that was not at risk." if study.evans_blue else ""
    return f"The stain was {title_of_stain(study.stain)}{how}.{dye}"


def what_was_done(study: Study) -> list[str]:
    """Return the notes of the study, its hearts and its pictures. One that several share is given once."""
    of_hearts = [(f"heart {heart.name}", each) for heart in study.hearts for each in heart.notes]
    of_pictures = [(f.entry.file, each) for f in study.faces if f.counts for each in f.result.notes]
    sentences = list(notes_in(study.warnings))
    for notes in (of_hearts, of_pictures):
        for message, same in gathered(dict.fromkeys(notes), lambda each: each[1]).items():
            names = [name for name, _ in same]
            is_named = len(names) == 1 and names[0] in message
            sentences.append(message if is_named else f"For {listed(names, 1)}: {message}")
    return sentences


def p_in_words(p: float | None) -> str:
    return f"p = {_p_text(p)}".replace("= <", "< ")


def _span_in_words(low: float | None, high: float | None, spec: str) -> str:
    return "–" if low is None else f"{low:{spec}} to {high:{spec}}"


def _notes(notes: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(f"{capitalised(note)}." for note in notes if note))


def _test_headers(pair_count: int) -> list[str]:
    return [*_ESTIMATE, "p (Holm)" if pair_count > 1 else "p"]


def difference_cells(pair: Difference, decimals: int) -> list[str]:
    # The minus sign is ASCII's, since a console in a legacy code page would show any other as "?".
    signed, p = f"+.{decimals}f", pair.p_holm
    return [
        "–" if pair.difference is None else f"{pair.difference:+z.{decimals}f}",
        _span_in_words(pair.ci95_low, pair.ci95_high, signed),
        _p_text(p),
    ]


def _p_text(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else fixed(p, 3)


def effects_in_words(study: Study, measure: Measure) -> tuple[str, str]:
    """Return the outcome for one measure in a few words, and the tests behind it. Interactions come first."""
    effects = sorted(study.effects[measure], key=lambda each: -each.effect.count(":"))
    if effects[0].note:
        return "No analysis of variance.", f"{capitalised(effects[0].note)}."
    clear = [each for each in effects if each.is_clear]
    if not study.arms.factors:
        outcome = "The groups differ." if clear else "No clear difference among the groups."
    elif clear and clear[0].is_interaction:
        *others, last = clear[0].effect.split(":")
        outcome = f"The effect of {last} depends on {' and '.join(others)}."
    else:
        outcome = (
            f"It depends on {' and on '.join(map(_effect_name, clear))}." if clear else "No clear effect."
        )
    tests = (
        f"{_effect_name(each)}: F({_degrees(each)}) = {fixed(each.f_value, 2)}, {p_in_words(each.p_value)}"
        for each in effects
    )
    return outcome, f"{capitalised('; '.join(tests))}."


def _effect_name(effect: Effect) -> str:
    return effect.effect.replace(":", " × ")


def _degrees(effect: Effect) -> str:
    return "–" if effect.df is None else f"{effect.df}, {round(effect.df_error or 0, 1):g}"
