"""Each heart's slices in order from apex to base, and the groups' profiles along that order."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from contour_index.core.grouping import gathered
from contour_index.core.text import listed
from contour_index.core.warnings import CodedWarning, note
from contour_index.measure.measures.measure import Measure
from contour_index.study.faces import Face
from contour_index.study.heart_checks import is_weighed
from contour_index.study.hearts import Heart
from contour_index.study.statistics import Group, summarise

# A lab orders all its hearts alike. So one heart goes against the others only if its halves differ by this
# ratio the other way.
_CLEARLY_REVERSED = 1.25
_ENDS = {"apex": -1, "apical": -1, "base": 1, "basal": 1}


@dataclass(frozen=True)
class Series:
    """One heart's slices, from the apex to the base.

    Attributes
    ----------
    labels
        The slice's name at each level. A slice that is excluded or missing keeps its level.
    is_reversed
        Whether the apex is the heart's last slice.
    """

    heart: Heart
    labels: tuple[str, ...]
    is_reversed: bool

    @property
    def is_named(self) -> bool:
        """Whether a slice's name says that it is the apex or the base."""
        return any(map(_end, self.labels))

    @property
    def levels(self) -> list[Sequence[Face]]:
        """The faces that count at each level, which may be none."""
        slices = {faces[0].slice: faces for faces in self.heart.slices}
        return [slices.get(label, ()) for label in self.labels]


def series_of(hearts: Sequence[Heart]) -> list[Series]:
    """Put each complete heart's slices in order. The apex is the end that is named so, or is smaller."""
    orders = [_in_order(heart) for heart in hearts]
    counts = Counter(orders)
    usual = max(counts, key=lambda order: (counts[order], len(order)), default=())
    tapers = [_taper(heart, order) for heart, order in zip(hearts, orders, strict=True)]
    most_are_reversed = sum(taper < 1 for taper in tapers) > sum(taper > 1 for taper in tapers)
    series = []
    for heart, order, taper in zip(hearts, orders, tapers, strict=True):
        is_clear = max(taper, 1 / taper) >= _CLEARLY_REVERSED
        is_reversed = not any(map(_end, order)) and (taper < 1 if is_clear else most_are_reversed)
        if heart.faces[0].entry.slice and order == tuple(label for label in usual if label in order):
            # The numbers tell which of the usual slices it lacks.
            order = usual[: usual.index(order[-1]) + 1]
        series.append(Series(heart, order[::-1] if is_reversed else order, is_reversed))
    return series


def _end(label: str) -> int:
    """Return -1 for a slice that is named as the apex, 1 for the base, and 0 for any other."""
    return sum(_ENDS.get(word, 0) for word in re.findall(r"[^\W\d_]+", label.casefold()))


def _in_order(heart: Heart) -> tuple[str, ...]:
    """Return the slices' names by their numbers or single letters, or else in the manifest's order."""
    labels = list(dict.fromkeys(f.slice for f in heart.every_face if f.slice and not f.is_copy))
    labels += [faces[0].slice for faces in heart.slices if faces[0].slice not in labels]
    if all(re.search("[0-9]", label) for label in labels):
        labels.sort(key=lambda label: [int(run) for run in re.findall("[0-9]{1,9}", label)])
    elif all(len(label) == 1 for label in labels):
        labels.sort(key=str.casefold)
    return tuple(sorted(labels, key=_end))


def _taper(heart: Heart, order: Sequence[str]) -> float:
    """Return the size of the later half of the slices over that of the earlier, or 1 if it is not known."""
    slices = sorted(heart.slices, key=lambda faces: order.index(faces[0].slice))
    # Pictures with no scale may differ in magnification, so weights are the better guide there.
    by_weight = is_weighed(slices) and any(face.unit != "mm" for face in heart.faces)
    sizes = [fmean((f.weight if by_weight else f.whole_area) or 0 for f in faces) for faces in slices]
    half = len(sizes) // 2
    return sum(sizes[-half:]) / sum(sizes[:half]) if half and all(sizes) else 1


def profile_by_level(
    series: Sequence[Series], measure: Measure, groups: Sequence[str]
) -> dict[str, list[Group]]:
    """Return each group's values of `measure` at each level. A group that has none is left out."""
    profile, by_group = {}, gathered(series, lambda each: each.heart.group)
    for group in (name for name in groups if name in by_group):
        levels: list[dict[str, float | None]] = [
            {} for _ in range(max(len(s.labels) for s in by_group[group]))
        ]
        for each in by_group[group]:
            values = each.heart.slice_values(measure)
            for level, label in zip(levels, each.labels, strict=False):
                level[each.heart.name] = values.get(label)
        own = [summarise(group, level) for level in levels]
        if any(level.n for level in own):
            profile[group] = own
    return profile


def uneven_notes(series: Sequence[Series]) -> Iterator[CodedWarning]:
    """Name the hearts whose number of slices is not the commonest."""
    counts = Counter(len(each.labels) for each in series)
    if len(counts) > 1:
        usual = counts.most_common(1)[0][0]
        others = [f"{each.heart.name} has {len(each.labels)}" for each in series if len(each.labels) != usual]
        yield note(
            f"The hearts differ in their number of slices: {listed(others, 8)}, and the rest have {usual}. "
            "The profile counts each heart from its apex and stretches none, so one level may be the base of "
            "one heart and the middle of another."
        )
