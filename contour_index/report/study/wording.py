"""A study's comparisons and methods in words, the same on the page and in the terminal."""

from collections.abc import Iterator
from dataclasses import dataclass

from contour_index.core.text import counted, fixed
from contour_index.io.files import listed
from contour_index.study.groups import Comparison, Difference
from contour_index.study.results import INDEX, Study


@dataclass(frozen=True)
class TextTable:
    """A table of text with `notes` under it. The columns numbered in `words` are not numbers."""

    headers: list[str]
    rows: list[list[str]]
    words: tuple[int, ...]
    notes: list[str]


def size_in_words(study: Study) -> str:
    slices = sum(len(heart.slices) for heart in study.hearts)
    return (
        f"{counted(len(study.hearts), 'heart')} in {counted(study.group_count, 'group')}, "
        f"{counted(slices, 'slice')}, {counted(study.counts.images, 'image')}"
    )


def comparison_table(comparison: Comparison, decimals: int) -> TextTable:
    """Each group's n and mean, and its difference from each earlier group."""
    count = len(comparison.groups)
    versus = ["versus"] if count > 2 else []
    tests = [*versus, *_test_headers(count)] if count > 1 else []
    rows = []
    for group in comparison.groups:
        spread = "" if group.sd is None else f" ± {fixed(group.sd, decimals)}"
        own = [group.name, str(group.n), fixed(group.mean, decimals) + spread]
        pairs = [pair for pair in comparison.differences if pair.group == group.name]
        rows += [
            [*(["", "", ""] if k else own), *([pair.versus] if versus else []), *_test_cells(pair, decimals)]
            for k, pair in enumerate(pairs)
        ] or [own + [""] * len(tests)]
    notes = list(dict.fromkeys(f"{pair.note.capitalize()}." for pair in comparison.differences if pair.note))
    if left_out := [heart for group in comparison.groups for heart in group.left_out]:
        notes.insert(0, f"Left out, with no value: {listed(left_out)}.")
    return TextTable(["group", "n", "mean ± SD", *tests], rows, (0, 3) if versus else (0,), notes)


def eps_tables(study: Study) -> Iterator[tuple[str, TextTable]]:
    """For each pair of groups, the verdict and the difference in the index at each ε."""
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
            cells = _test_cells(comparison.differences[k], INDEX.decimals)
            rows.append([label, f"{sizes[pair.group]}, {sizes[pair.versus]}", *cells])
        headers = [f"ε ({study.common_eps.unit})", "hearts", *_test_headers(study.group_count)]
        yield f"{pair.group} against {pair.versus}: {verdict}.", TextTable(headers, rows, (0,), [])


def eps_in_words(study: Study) -> list[str]:
    """What the common ε is, and where the images flag it."""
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
    measured = sum(bool(f.area) for heart in study.hearts if heart.contour_index for f in heart.faces)
    flags = [
        f"At ε = {at.eps:.4g}{f' and {at.n:,} points' if len(settings.n) > 1 else ''}, the raw estimate is "
        f"{at.flags_in_words()} of {counted(measured, 'image')}."
        for at in study.at_eps
        if at.flags
    ]
    return [f"{sentence}.", *flags]


def study_methods(study: Study) -> list[str]:
    """The paragraphs on hearts and on groups."""
    ways = {heart.weighted_by for heart in study.hearts}
    weight = " or, in hearts with no weights, ".join(
        words for way, words in (("weight", "its weight"), ("tissue area", "its tissue area")) if way in ways
    )
    hearts = []
    if weight:
        hearts.append(
            f"Each fraction was averaged over a slice's faces, and each slice was weighted by {weight} (w): "
            "infarct = Σ w·infarct/tissue, "
            + ("area at risk = Σ w·risk/tissue, " if study.evans_blue else "")
            + "and left ventricle = Σ w, which is all the tissue that was not excluded."
        )
        hearts.append(
            "The area at risk was the tissue not stained by Evans blue, and a slice with no blue was wholly "
            "at risk."
            if study.evans_blue
            else "Evans blue was not used to find an area at risk, so none is given."
        )
    hearts.append(
        "A heart's contour index is the mean of its slices' indices, weighted by their infarct areas. "
        "Lengths were never pooled over slices."
    )
    if any(face.record.row.get("unit") == "px" for face in study.faces):
        hearts.append("Images with no scale were taken to have one magnification within each heart.")
    groups = ["The animal is the unit of analysis, and groups are given as mean ± SD."]
    if study.group_count > 1:
        groups.append("Differences have 95% intervals and two-sided p values from Welch's t test.")
    if study.group_count > 2:
        groups.append(
            "Within each measure, p values were adjusted over all pairs of groups by Holm's method. "
            "The intervals were not adjusted."
        )
    if study.group_count > 1 and study.at_eps:
        points = " and ".join(f"{n:,}" for n in study.settings.n)
        groups.append(
            f"The index was compared again at each common ε, with {points} random points and "
            f"{counted(study.settings.replications, 'replication')}, corrected for gaps between the points."
        )
    if study.incomplete:
        groups.append(f"Left out of every group: {counted(len(study.incomplete), 'incomplete heart')}.")
    return [" ".join(hearts), " ".join(groups)]


def _test_headers(group_count: int) -> list[str]:
    return ["difference", "95% interval", "p (Holm)" if group_count > 2 else "p"]


def _test_cells(pair: Difference, decimals: int) -> list[str]:
    # The minus sign is ASCII's, since a console in a legacy code page would show any other as "?".
    signed, p = f"+.{decimals}f", pair.p_holm
    return [
        "–" if pair.difference is None else f"{pair.difference:{signed}}",
        "–" if pair.ci95_low is None else f"{pair.ci95_low:{signed}} to {pair.ci95_high:{signed}}",
        "<0.001" if p is not None and p < 0.001 else fixed(p, 3),
    ]
