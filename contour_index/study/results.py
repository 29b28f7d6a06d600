"""A study's result. Every one of its outputs is rendered from it."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

from contour_index.batch.counts import Counts
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.files import listed
from contour_index.study.common_eps import CommonEps
from contour_index.study.design import gathered
from contour_index.study.faces import Face
from contour_index.study.groups import Comparison, Difference, compare
from contour_index.study.heart_checks import suspect_span
from contour_index.study.hearts import Heart, weighted_index
from contour_index.study.manifest import Manifest

_ALPHA = 0.05


@dataclass(frozen=True)
class Measure:
    """A heart's number: its column, its name in words, and the decimals that it is shown with."""

    column: str
    title: str
    decimals: int


INDEX = Measure("contour_index", "Contour index", 2)
MEASURES = (
    Measure("infarct_pct_of_risk", "Infarct, % of the area at risk", 1),
    Measure("risk_pct_of_lv", "Area at risk, % of the left ventricle", 1),
    Measure("infarct_pct_of_lv", "Infarct, % of the left ventricle", 1),
    INDEX,
)


@dataclass(frozen=True)
class AtEps:
    """The groups' indices at one common ε and `n` points. `flags` counts the images that flag it."""

    n: int
    eps: float
    comparison: Comparison
    flags: Counter[str]

    def flags_in_words(self) -> str:
        return ", ".join(f"{flag} in {count:,}" for flag, count in sorted(self.flags.items()))


@dataclass(frozen=True, kw_only=True)
class Study:
    """`comparisons` has the measures that at least one heart has."""

    manifest: Manifest
    settings: Settings
    counts: Counts
    faces: Sequence[Face]
    hearts: Sequence[Heart]
    evans_blue: bool
    comparisons: dict[Measure, Comparison]
    common_eps: CommonEps | None
    at_eps: Sequence[AtEps]
    warnings: tuple[CodedWarning, ...]

    @property
    def incomplete(self) -> list[Heart]:
        return [heart for heart in self.hearts if heart.problems]

    @property
    def group_count(self) -> int:
        return len({heart.group for heart in self.hearts})

    def verdicts(self) -> list[tuple[Difference, str]]:
        """For each pair of groups, whether the difference in the index holds at every ε."""
        if not self.at_eps:
            return []
        every = [self.comparisons[INDEX], *(row.comparison for row in self.at_eps)]
        return [(pair, verdict(every, k)) for k, pair in enumerate(every[0].differences)]


def compare_hearts(hearts: Sequence[Heart], value_of: Callable[[Heart], float | None]) -> Comparison:
    groups = gathered(hearts, lambda heart: heart.group)
    return compare({name: {heart.name: value_of(heart) for heart in own} for name, own in groups.items()})


def compare_measures(hearts: Sequence[Heart]) -> dict[Measure, Comparison]:
    every = {measure: compare_hearts(hearts, attrgetter(measure.column)) for measure in MEASURES}
    return {measure: each for measure, each in every.items() if any(group.n for group in each.groups)}


def compare_at_eps(hearts: Sequence[Heart]) -> list[AtEps]:
    """The comparison of the index again, at each row of the images' sensitivity tables."""
    indexed = [heart for heart in hearts if heart.contour_index is not None]
    tables = [
        face.record.table for heart in indexed for face in heart.faces if face.area and face.record.table
    ]
    return [
        AtEps(
            row["n"],
            row["eps"],
            compare_hearts(hearts, partial(_index_at, k)),
            Counter(table[k]["flag"] for table in tables if table[k]["flag"]),
        )
        for k, row in enumerate(tables[0] if tables else ())
    ]


def verdict(comparisons: Sequence[Comparison], pair: int) -> str:
    """Whether the difference numbered `pair` keeps its direction and significance in all `comparisons`."""
    every = [comparison.differences[pair] for comparison in comparisons]
    names = every[0].group, every[0].versus
    if len({tuple(group.n for group in each.groups if group.name in names) for each in comparisons}) > 1:
        return "cannot be judged, since some hearts have no index at some ε"
    if any(each.difference is None for each in every):
        return "cannot be judged, since a group has no index"
    signs = {(each.difference > 0) - (each.difference < 0) for each in every if each.difference is not None}
    clear = [each.p_holm < _ALPHA for each in every if each.p_holm is not None]
    is_tested = len(clear) == len(every)
    if signs == {0} or (is_tested and not any(clear)):
        return "no clear difference at any ε"
    if len(signs) > 1:
        return "does not hold, since its direction changes with ε"
    direction = "higher" if signs == {1} else "lower"
    if not is_tested:
        return f"{direction} at every ε, but it cannot be tested"
    if all(clear):
        return f"holds, {direction} at every ε with p < {_ALPHA}"
    return f"{direction} at every ε, but not always with p < {_ALPHA}"


def study_warnings(hearts: Sequence[Heart], common: CommonEps | None) -> Iterator[CodedWarning]:
    """What concerns no single heart."""
    complete = [heart for heart in hearts if not heart.problems]
    unscaled = [heart.name for heart in complete if heart.faces[0].record.row["unit"] == "px"]
    if 0 < len(unscaled) < len(complete):
        message = (
            f"The units are mixed: heart {listed(unscaled, 5)} is in pixels and the others in mm. The "
            "hearts' numbers have no unit and stand, but no ε is common to all. Give each image a pixel_size."
        )
        yield Code.mixed_units(message)
    elif common and common.unit == "px" and not common.is_uniform:
        message = (
            "The frames differ in size and have no scale, so all were taken to have one magnification. "
            "If they do not, give each image a pixel_size."
        )
        yield Code.scale_assumed(message)
    if span := suspect_span(face.entry.pixel_size_mm for heart in complete for face in heart.faces):
        message = (
            f"The hearts' pixel sizes run {span}. Their numbers have no unit and stand, but areas and the "
            "common ε are wrong unless all are in one unit."
        )
        yield Code.mixed_units(message)
    by_area = [heart.name for heart in complete if heart.weighted_by == "tissue area"]
    if by_area and any(heart.weighted_by == "weight" for heart in complete):
        message = (
            f"Heart {listed(by_area, 5)} has no weights and was weighted by tissue area, unlike the others. "
            "Give its weights if you have them."
        )
        yield Code.weighting_differs(message)
    faces = [face for heart in hearts for face in heart.faces if not face.problem]
    for same in gathered(faces, lambda face: face.record.row["input_sha256"]).values():
        files = list({face.record.row["file"]: face.entry.file for face in same}.values())
        # Empty masks are alike without being copies.
        if len(files) > 1 and (same[0].area or same[0].tissue_area):
            yield Code.same_picture(f"{listed(files, 5)} are copies of one file. Check the manifest.")


def _index_at(row: int, heart: Heart) -> float | None:
    if heart.contour_index is None:
        return None
    # The raw index falls with the points' density, which differs between frames. The corrected one does not.
    return weighted_index(
        heart.slices, lambda f: f.record.table[row]["ci_corrected"] if f.record.table else None
    )
