"""How far a careful tracing's index is likely to lie from ours, and where in the picture the doubt is.

The outline is drawn again many times, each time with what could well have been otherwise.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats, window_around
from contour_index.segment.colour.classifier import Classifier
from contour_index.segment.colour.lda import Model
from contour_index.segment.patches import patch_weight
from contour_index.segment.photo.grid import Grid, grown, resized, shrunk
from contour_index.segment.region.cleanup import Rules, clean
from contour_index.segment.region.detail import DECISION, SoftMask

_DRAWS = 20
# The draws need only show the detail, so they run on at most this many cells.
_MOST_CELLS = 25_000
# Other strokes would have missed a subclass this often, and moved each mean by this many SD.
_MISSED_SUBCLASS = 0.15
_MEAN_SD = 0.5
# The SD of where a person would put the edge, on the way from muscle (0) to infarct (1), and the distance
# over which that choice holds, as a share of the region's √area.
_EDGE_SD = 0.12
_EDGE_SPAN = 0.25
# The same for the evidence that a patch needs.
_EVIDENCE_SD = 0.12
_EVIDENCE_SPAN = 1.5
# The log of the index is taken to be out by this much even where no draw moves it: the error of the method.
_LEAST_ERROR = 0.01
# What the draws' error is multiplied by, below and above. `benchmarks/detail_and_range.py` calibrates both.
WIDENING = (1.2, 0.75)
# The error grows as the spread does up to about this, and as its root beyond: large moves partly cancel.
_KNEE = 0.01
# A patch is shown when it flips in this share of the draws, and moves the index by this share.
_OFTEN = 0.15
_WORTH_SHOWING = 0.015
_MOST_SHOWN = 5


@dataclass(frozen=True, eq=False)
class DoubtfulPatch:
    """Cells of `grid` that may belong on the other side. The index would move by the share `change`.

    That is None for a band that may be lining, which is in doubt whatever it does to the index.
    """

    grid: Grid
    cells: Bools
    is_infarct: bool
    change: float | None


@dataclass(frozen=True)
class Doubt:
    """`spread` is the root mean square of the draws' log index about the outline's.

    `likely_area` is the area that one draw in five reaches, which matters where the outline is empty.
    """

    spread: float = 0.0
    likely_area: float = 0.0
    patches: tuple[DoubtfulPatch, ...] = ()

    def range_around(self, index: float, widening: tuple[float, float] = WIDENING) -> tuple[float, float]:
        error = self.spread / math.sqrt(self.spread + _KNEE)
        low, high = (math.hypot(_LEAST_ERROR, factor * error) for factor in widening)
        return index * math.exp(-low), index * math.exp(high)


@dataclass(frozen=True, eq=False)
class Candidates:
    """The share of each cell by colour within the `wall`, before patches were chosen by their `evidence`."""

    share: Floats
    wall: Floats
    evidence: Floats


def find_doubt(soft: SoftMask, sd: float, classifier: Classifier, candidates: Candidates) -> Doubt:
    """Draw the outline again, as other training pixels and another observer might have."""
    lenient = candidates.share * patch_weight(candidates.evidence + 2 * _EVIDENCE_SD)
    possible = (soft.share > 0.2) | (lenient > DECISION)
    if not possible.any():
        return Doubt()
    sketch = _Sketch(soft, min(sd, soft.size), possible)
    base = sketch.field(sketch.reduced(soft.share))
    region = sketch.kept(base)
    index = sketch.index(base, region)
    indices, areas, flips = [], [], np.zeros(base.shape)
    for share in _draws(sketch, soft, classifier, candidates):
        field = sketch.settled(sketch.field(share), base)
        inside = sketch.kept(field)
        indices.append(sketch.index(field, inside))
        areas.append(inside.sum() * math.prod(sketch.cell))
        flips += (inside != region) / _DRAWS
    if not index:
        return Doubt(likely_area=float(np.quantile(areas, 0.8)))
    # A draw with no infarct at all counts as an index half as high.
    moves = np.log(np.maximum(indices, index / 2) / index)
    return Doubt(
        math.sqrt(np.mean(moves**2)),
        float(np.quantile(areas, 0.8)),
        _doubtful_patches(sketch, base, index, flips),
    )


class _Sketch:
    """A coarse grid around the `possible` infarct, on which an index takes a millisecond or two."""

    def __init__(self, soft: SoftMask, sd: float, possible: Bools) -> None:
        sd_cells = soft.blur_cells(sd)
        self._window = window_around(possible, math.ceil(3 * sd_cells.max()) + 4)
        fine = np.array(possible[self._window].shape)
        step = max(math.sqrt(fine.prod() / _MOST_CELLS), 1)
        self.shape = tuple(np.maximum(np.rint(fine / step), 2).astype(int).tolist())
        self.grid = soft.grid.part(self._window, self.shape)
        self.cell = fine / self.shape * soft.cell
        self.sd_cells = np.sqrt(np.maximum((sd_cells / step) ** 2 - 1 / 6, 0.3))
        self.size_cells = max(soft.size / self.cell.mean(), 10)
        masks = {
            name: self.reduced(mask) > (0.1 if name in ("marked", "barred") else 0.5)
            for name, mask in soft.rules.masks().items()
        }
        areas = {name: getattr(soft.rules, name) / step**2 for name in ("least_area", "blurred_area")}
        self.rules: Rules = replace(soft.rules, **areas, **masks)  # type: ignore[arg-type]

    def reduced(self, values: Floats | Bools) -> Floats:
        return resized(values[self._window], self.shape)

    def field(self, share: Floats) -> Floats:
        return ndimage.gaussian_filter(share, self.sd_cells, truncate=3) - DECISION

    def settled(self, field: Floats, base: Floats) -> Floats:
        """`field` without the changes from `base`, or near changes, that a stroke speaks against."""
        gained, lost = (field > -_EDGE_SD) & (base <= 0), (field <= _EDGE_SD) & (base > 0)
        for changed, strokes in ((gained, self.rules.barred), (lost, self.rules.marked)):
            if strokes is not None and (changed & strokes).any():
                pieces, _ = ndimage.label(changed)
                field = np.where(grown(np.isin(pieces, pieces[changed & strokes]), 1), base, field)
        return field

    def kept(self, field: Floats) -> Bools:
        return clean(field > 0, self.rules)[0]

    def index(self, field: Floats, inside: Bools) -> float:
        # Imported here so that a mask starts without it.
        from contourpy import contour_generator

        if not inside.any():
            return 0
        lines = contour_generator(z=np.where(inside, 1, -1) * (np.abs(field) + 1e-6)).lines(0)
        length = sum(
            np.hypot(*(np.diff(np.asarray(line), axis=0) * self.cell[::-1]).T).sum() for line in lines
        )
        return float(length / math.sqrt(inside.sum() * math.prod(self.cell)))


def _draws(
    sketch: _Sketch, soft: SoftMask, classifier: Classifier, candidates: Candidates
) -> Iterator[Floats]:
    """Shares with other training pixels, another reading of the edge and another choice of patches."""
    rng = np.random.default_rng(0)
    lab = np.stack([sketch.reduced(classifier.lab[..., k]) for k in range(3)], axis=-1)
    log_odds = None if classifier.log_odds is None else sketch.reduced(classifier.log_odds)

    def noise(span: float) -> Floats:
        knots = np.ceil(np.array(sketch.shape) / (span * sketch.size_cells)).astype(int) + 1
        return resized(rng.normal(size=knots) + rng.normal(), sketch.shape) / np.float32(1.2)

    share, usual = sketch.reduced(soft.share), Classifier(classifier.model, lab, log_odds).share
    free, wall, evidence = map(sketch.reduced, (candidates.share, candidates.wall, candidates.evidence))
    for _ in range(_DRAWS // 2):
        change = wall * (Classifier(_retrained(classifier.model, rng), lab, log_odds).share - usual)
        edge, lenience = noise(_EDGE_SPAN), noise(_EVIDENCE_SPAN)
        # Each reading is drawn with its opposite, so that so few draws lean neither way.
        for sign in (1, -1):
            weight = patch_weight(evidence + sign * _EVIDENCE_SD * lenience)
            drawn = np.clip(share + (weight - patch_weight(evidence)) * free + weight * change, 0, 1)
            yield drawn + sign * _EDGE_SD * edge * 4 * drawn * (1 - drawn)


def _retrained(model: Model, rng: np.random.Generator) -> Model:
    classes, draws = np.array(model.classes), rng.random(len(model.classes))
    kept = (draws > _MISSED_SUBCLASS) | np.array(
        [draw == draws[classes == c].max() for draw, c in zip(draws, classes, strict=True)]
    )
    means = (
        model.means + _MEAN_SD * rng.normal(size=(len(classes), 3)) @ np.linalg.cholesky(model.covariance).T
    )
    return replace(model, means=tuple(map(tuple, means))).only(kept)


def _doubtful_patches(
    sketch: _Sketch, base: Floats, index: float, flips: Floats
) -> tuple[DoubtfulPatch, ...]:
    patches, region = [], sketch.kept(base)
    for is_infarct in (True, False):
        often = (flips >= _OFTEN) & (region == is_infarct)
        # Every edge wavers a little. Only what is wider than that is a patch.
        pieces, _ = ndimage.label(grown(shrunk(often, 1), 2) & often)
        areas = np.bincount(pieces[pieces > 0], minlength=1)
        for number in np.argsort(-areas, kind="stable")[: min(_MOST_SHOWN, len(areas) - 1)]:
            cells = pieces == number
            flipped = np.where(cells, -0.2 if is_infarct else 0.2, np.where(region, 1, -1) * np.abs(base))
            patches.append(
                DoubtfulPatch(sketch.grid, cells, is_infarct, sketch.index(flipped, flipped > 0) / index - 1)
            )
    patches.sort(key=lambda patch: -abs(patch.change or 0))
    return tuple(patch for patch in patches[:_MOST_SHOWN] if abs(patch.change or 0) >= _WORTH_SHOWING)
