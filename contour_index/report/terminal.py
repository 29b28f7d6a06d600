"""What ``ci estimate`` prints: one screen by default, less with ``--brief``, and all with ``--verbose``."""

from collections.abc import Callable, Sequence

from rich.text import Text

from contour_index.core.grouping import gathered
from contour_index.core.text import capitalised, counted, figures, fixed
from contour_index.core.warnings import CodedWarning
from contour_index.measure.brief import TO_CHECK, brief_table, index_header
from contour_index.measure.measures import shape, size, wall
from contour_index.measure.regions import RightVentricle
from contour_index.measure.result import Result, cleanup_in_words, detail_of, summed, title_of, why_no_index
from contour_index.report.console import (
    beside_a_ball,
    console,
    plus_minus,
    print_facts,
    print_headline,
    print_sensitivity,
    print_warnings,
    table,
)
from contour_index.report.wording import checked_in_words, facts_of
from contour_index.segment.stain import title_of_stain

Facts = list[tuple[str, str | Text]]

# The first screen has these measures in lines of its own. Under --verbose, every other gets a standard line.
_ON_THE_FIRST_SCREEN = (
    *(shape.INDEX, shape.BOUNDARY_LENGTH, shape.SURFACE_AREA, size.AREA, size.VOLUME),
    *(size.INFARCT_OF_LV, size.INFARCT_OF_RISK, size.RISK_OF_LV),
)
_HIGHER = "A higher index means thinner, more ragged or more scattered."


def print_results(results: Sequence[Result], *, brief: bool, verbose: bool, by_eps: bool) -> None:
    """Print the results of one picture. With `by_eps`, a tray too gets its table over ε."""
    if verbose or (len(results) == 1 and not brief) or results[0].settings.compare:
        for position, result in enumerate(results):
            if position:
                console().print()
            _print_result(result, verbose)
    elif len(results) == 1:
        _print_brief(results[0])
    else:
        _print_tray(results, brief)
        if by_eps and not brief:
            _print_tray_by_eps(results)


def print_remarks(results: Sequence[Result], *, verbose: bool) -> None:
    """Print a picture's notes and warnings to stderr, each once.

    Unless `verbose`, one slice's warning stands for those of the same code in later slices.
    """
    slices_of: dict[CodedWarning, list[str]] = {}
    for result in results:
        for remark in dict.fromkeys(result.remarks):
            slices_of.setdefault(remark, []).append(str(result.slice))
    shared = [remark for remark, numbers in slices_of.items() if len(numbers) == len(results)]
    print_warnings(shared)
    own = [remark for remark in slices_of if remark not in shared]
    for first, *later in gathered(own, lambda each: each if verbose or each.is_note else each.code).values():
        numbers = slices_of[first]
        about = f"{'slice' if len(numbers) == 1 else 'slices'} {', '.join(numbers)}"
        if others := [number for each in later for number in slices_of[each] if number not in numbers]:
            about += f", and likewise {', '.join(dict.fromkeys(others))}"
        print_warnings([first], about)


def _print_result(result: Result, verbose: bool) -> None:
    facts = [*_index(result), *_sizes(result)]
    if verbose:
        facts += facts_of(result, without=_ON_THE_FIRST_SCREEN)
    facts += _origin([result])
    settings = result.settings
    is_asked = settings.clean or settings.keep != "all" or settings.exclude
    if (verbose or is_asked) and (changes := cleanup_in_words(result.cleanup)):
        facts.append(("Cleanup", changes))
    print_headline(title_of(result), facts, result.doubts)
    if result.contour_index is None:
        return
    _print_quietly(_HIGHER if verbose else f"{_HIGHER} More: --verbose")
    if result.sensitivity:
        console().print()
        print_sensitivity(
            result.sensitivity,
            eps_unit=settings.eps_unit,
            unit=result.unit,
            dimensions=result.dimensions,
            replications=settings.replications,
        )
    if verbose:
        _print_checks(result)
    if result.comparisons:
        _print_comparisons(result)


def _index(result: Result) -> Facts:
    if result.contour_index is None:
        return [("Contour index", f"none: {why_no_index(result)}")]
    facts: Facts = [("Contour index", beside_a_ball(f"{result.contour_index:.3f}", result.dimensions))]
    if likely := _likely_range(result):
        facts.append(("Likely range", likely))
    return [*facts, ("Detail", detail_of(result))]


def _likely_range(result: Result) -> str:
    return "" if result.index_low is None else f"{result.index_low:.2f} to {result.index_high:.2f}"


def _sizes(result: Result) -> Facts:
    unit, tissue = result.unit, _tissue_in([result])
    patches = f", in {result.patches:,} patches" if (result.patches or 0) > 1 else ""
    if result.dimensions == 3:
        return [
            ("Surface area", f"{figures(result.surface_area)} {unit}²"),
            ("Volume", f"{figures(result.volume)} {unit}³{patches}"),
        ]
    shares = {"the area at risk": result.infarct_pct_of_risk, tissue: result.infarct_pct_of_tissue}
    if result.stain not in (None, "ttc"):
        # A scar has shrunk, so its area understates it.
        shares["its midline"] = result.values[wall.MIDLINE_SHARE.name]
    facts: Facts = []
    if known := [f"{share:.1f}% of {whole}" for whole, share in shares.items() if share is not None]:
        facts.append(("Infarct size", ", ".join(known)))
    if result.risk_pct_of_tissue is not None:
        facts.append(("Area at risk", f"{result.risk_pct_of_tissue:.1f}% of {tissue}"))
    return [
        *facts,
        ("Boundary length", f"{figures(result.boundary_length)} {unit}"),
        ("Area", f"{figures(result.area)} {unit}²{patches}"),
    ]


def _tissue_in(results: Sequence[Result]) -> str:
    """Return what the percentages are of."""
    without_right = (RightVentricle.LEFT_OUT, RightVentricle.ABSENT)
    is_left = all(each.right_ventricle in without_right and each.has_anatomy is not False for each in results)
    return "the left ventricle" if is_left else "the tissue"


def _origin(results: Sequence[Result]) -> Facts:
    """Return the stain, the source of the outline, and who checked it."""
    facts = {
        "Stain": [capitalised(title_of_stain(each.stain)) for each in results if each.stain],
        "Region from": [each.source_detail for each in results],
        "Checked": [words for each in results if (words := checked_in_words(each))],
    }
    return [(name, "; ".join(dict.fromkeys(words))) for name, words in facts.items() if words]


def _print_brief(result: Result) -> None:
    """Print the row of the table for clinicians, with a line for each cell."""
    (row,) = brief_table([result]).records()
    names = {index_header([result.dimensions]): shape.INDEX.title}
    facts: Facts = [
        (names.get(name, name), f"{cell:,.12g}" if isinstance(cell, float) else cell)
        for name, cell in row.items()
        if cell not in (None, "") and name not in ("File", "Slice")
    ]
    print_headline(title_of(result), facts, ())
    if result.contour_index is not None:
        _print_quietly(_HIGHER)


def _print_tray(results: Sequence[Result], brief: bool) -> None:
    """Print a row for each slice, and one for all together."""
    unit, tissue = results[0].unit, _tissue_in(results)
    columns: dict[str, Callable[[Result], str]] = {
        "Slice": lambda each: str(each.slice or "All"),
        "Contour\nindex": lambda each: fixed(each.contour_index, 2),
        "Likely\nrange": lambda each: _likely_range(each) or "–",
        f"Infarct, % of\n{tissue.removeprefix('the ')}": lambda each: fixed(each.infarct_pct_of_tissue),
        "% of area\nat risk": lambda each: fixed(each.infarct_pct_of_risk),
        f"Area\n({unit}²)": lambda each: figures(each.area),
    }
    if not brief:
        columns[f"Boundary\n({unit})"] = lambda each: figures(each.boundary_length)
    rows = [*results, summed(results)]
    cells = {name: [cell(each) for each in rows] for name, cell in columns.items()}
    filled = {name: column for name, column in cells.items() if set(column) != {"–"}}
    print_headline(f"{results[0].file}: {counted(len(results), 'slice')}, in reading order", [], ())
    console().print(table(list(filled), zip(*filled.values(), strict=True)))
    if brief:
        to_check = [(f"Slice {row['Slice']}", row[TO_CHECK]) for row in brief_table(results).rows]
        print_facts([*_origin(results), *(line for line in to_check if line[1])], ())
    else:
        doubts = [doubt for each in results for doubt in each.doubts]
        print_facts([("Detail", detail_of(results[0])), *_origin(results)], doubts)
    _print_quietly(_HIGHER if brief else f"{_HIGHER} More: --verbose")


def _print_tray_by_eps(results: Sequence[Result]) -> None:
    if not (measured := [each for each in results if each.sensitivity]):
        return
    console().print("\nSensitivity to ε: the index by the paper's raw estimator", style="bold")
    for same_n in gathered(enumerate(measured[0].sensitivity), lambda pair: pair[1].n).values():
        headers = [f"n = {same_n[0][1].n:,}", *(f"ε = {row.eps:.4g}" for _, row in same_n)]
        rows = [
            [
                f"slice {each.slice}",
                *(plus_minus(each.sensitivity[k].ci_mean, each.sensitivity[k].ci_sd) for k, _ in same_n),
            ]
            for each in measured
        ]
        console().print(table(headers, rows))


def _print_checks(result: Result) -> None:
    out = console()
    if result.profile:
        out.print("\nThe index at other details (as fractions of √area)", style="bold")
        rows = [
            [f"{row.detail:g}", fixed(row.contour_index, 3), "yes" if row.resolved else "no"]
            for row in result.profile
        ]
        out.print(table(["detail", "index", "the picture shows it"], rows, words=(2,)))
    if result.thresholds:
        out.print("\nSensitivity to the classifier's threshold (0.5 is the result)", style="bold")
        rows = [
            [f"{row.threshold:g}", fixed(row.contour_index, 3), figures(row.area), f"{row.patches:,}"]
            for row in result.thresholds
        ]
        out.print(table(["threshold", "index", f"area ({result.unit}²)", "patches"], rows))


def _print_comparisons(result: Result) -> None:
    console().print("\nFor comparison only: the paper's exhaustive methods, which are biased", style="bold")
    boundary = f"length ({result.unit})" if result.dimensions == 2 else f"surface ({result.unit}²)"
    rows = [
        [row.method, f"{row.eps:.4g}" if row.eps else "", figures(row.length), figures(row.index)]
        for row in result.comparisons
    ]
    console().print(table(["method", f"ε ({result.settings.eps_unit})", boundary, "index"], rows, words=(0,)))


def _print_quietly(line: str) -> None:
    console().print(line, style="dim")
