"""Groups the gaps in a slice into cavities. A contracted heart's cavity is many gaps among trabeculae."""

from dataclasses import dataclass

import numpy as np
import scipy

from contour_index.core.arrays import Bools, Floats, Ints
from contour_index.core.filters import filled, grown, labelled, shrunk
from contour_index.measure.wall.sketch import distance_to

# These are fractions of the slice's area, with its gaps. A gap under the first is ignored, and one under the
# second is tiny. A cavity has at least the third, and a gap over the fourth is a cavity of its own.
_LEAST_GAP, _LEADING_GAP, _LEAST_CAVITY, _WHOLE_CAVITY = 0.0004, 0.0025, 0.006, 0.05
# A trabecula and a papillary muscle are at most these fractions as thick as the thick parts of the wall.
_TRABECULA, _PAPILLARY = 0.5, 0.7
# A gap among trabeculae lies, on average, at least this fraction of a trabecula under the surface.
_DEEP = 0.8
# Where gaps are under this fraction of a cavity, the heart is contracted. Its cavity is then nearly the hull
# of its gaps: they are joined over this many times that thickness.
_MOSTLY_EMPTY, _HULL = 0.6, 3
# A part of the cavity may be pinched off over this many cells, if it is under this fraction of the slice.
_PINCHED, _BLIND_END = 6, 0.015
_MOST_CAVITIES = 4
# The wall's outer layer is read this many cells under its surface.
_SKIN = 3


@dataclass(frozen=True, eq=False)
class Gaps:
    """The cavities of a slice, the largest first, each with the trabeculae and papillary muscles in it.

    Attributes
    ----------
    solid
        The slice with all its gaps filled.
    spaces
        All the gaps but the tiniest.
    thickness
        The thickness of the muscle's thick parts, in cells.
    """

    cavities: list[Bools]
    solid: Bools
    spaces: Bools
    thickness: float

    def beside(self, cavity: Bools) -> Bools:
        """Return the other spaces, joined across trabeculae. A collapsed right cavity is a row of slits."""
        others = self.spaces & ~grown(cavity, 1)
        reach = _TRABECULA * self.thickness
        rows, count = labelled(grown(others, reach))
        is_large = np.bincount(rows[others], minlength=count + 1) > _LEAST_CAVITY * np.count_nonzero(
            self.solid
        )
        others &= is_large[rows]
        return others | (shrunk(grown(others, reach / 2), reach / 2) & self.solid & ~cavity)


def find_gaps(ring: Bools, bridges: Bools, infarct: Bools) -> Gaps:
    """Find the cavities in `ring`, which is one slice's muscle with the `bridges` across its tears."""
    solid = filled(ring)
    depth, area = distance_to(~solid), np.count_nonzero(solid)
    gaps, _ = labelled(solid & ~ring)
    sizes = np.bincount(gaps.ravel())
    sizes[0] = 0
    waiting = sizes >= _LEAST_GAP * area
    thickness = 2 * float(np.quantile(distance_to(~solid | bridges | waiting[gaps])[ring & ~bridges], 0.97))
    reach, spaces = _TRABECULA * thickness, waiting[gaps]
    # A gap that lies close under the surface is the right ventricle's, or a cleft.
    is_deep = np.bincount(gaps.ravel(), depth.ravel()) > _DEEP * reach * np.maximum(sizes, 1)
    # An infarct thins the wall over a gap, so there the wall's thickness tells nothing about the gap.
    skin = ring & (depth > _SKIN) & (depth <= _SKIN + 2)
    nearest = scipy.ndimage.distance_transform_edt(~skin, return_distances=False, return_indices=True)
    under_infarct = infarct[tuple(nearest)] & skin.any()
    is_under_infarct = 2 * np.bincount(gaps.ravel(), under_infarct.ravel()) > sizes
    cover = np.where(is_under_infarct, np.inf, _least(depth, gaps))
    may_join = is_deep & (sizes < _WHOLE_CAVITY * area)
    may_join[gaps[grown(bridges, 1)]] = False
    cavities: list[Bools] = []
    while waiting.any() and len(cavities) < _MOST_CAVITIES:
        first = np.argmax(sizes * waiting)
        joining = np.arange(len(sizes)) == first
        # A trabecula is thinner than the wall beyond it, and a septum is thicker. That holds from both sides,
        # since the right ventricle's gap may be the largest.
        thickest = np.minimum(cover, min(_PAPILLARY * thickness, np.inf if is_deep[first] else cover[first]))
        own, distance = np.zeros_like(ring), distance_to(joining[gaps])
        while joining.any():
            own |= joining[gaps]
            waiting &= ~joining
            # A tiny gap leads no farther, or a chain of vessels would cross the septum.
            if (leading := own & (sizes > _LEADING_GAP * area)[gaps]).any():
                distance = distance_to(leading)
            is_near = _least(distance, gaps) < thickest
            touching = np.bincount(gaps[distance < _PINCHED], minlength=len(sizes))
            # The blind end of a fold is shallow too, but it touches the cavity only at its tip.
            is_blind_end = (touching > 0) & (touching < sizes / 4) & (sizes < _BLIND_END * area)
            joining = waiting & ((may_join & is_near) | is_blind_end)
        cavity = _with_trabeculae(own, depth, reach)
        if own.sum() < _MOSTLY_EMPTY * cavity.sum():
            cavity |= _with_trabeculae(own, depth, _HULL * reach)
        waiting[gaps[cavity]] = False
        if np.count_nonzero(own) < _LEAST_CAVITY * area:
            break
        cavities.append(cavity)
    return Gaps(sorted(cavities, key=np.count_nonzero, reverse=True), solid, spaces, thickness)


def _least(values: Floats, gaps: Ints) -> Floats:
    """Return the least of `values` in each gap, by its number."""
    least = np.full(gaps.max() + 1, np.inf)
    np.minimum.at(least, gaps[gaps > 0], values[gaps > 0])
    return least


def _with_trabeculae(gaps: Bools, depth: Floats, reach: float) -> Bools:
    """Close the spaces between `gaps`, except where the wall itself folds in between them."""
    room = round(reach) + 1
    distance, inner = distance_to(np.pad(gaps, room)), (slice(room, -room),) * 2
    pieces, _ = labelled((distance_to(distance > reach) > reach)[inner] & ~gaps)
    folds = np.unique(pieces[depth < distance[inner] + 2])
    return filled(gaps | ((pieces > 0) & ~np.isin(pieces, folds)))
