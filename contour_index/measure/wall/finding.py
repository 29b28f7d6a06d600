"""Finds the left ventricle's wall in a slice's regions, or says why there is none."""

from weakref import WeakKeyDictionary

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.filters import filled, grown, labelled
from contour_index.measure.regions import Regions
from contour_index.measure.wall.cavities import find_gaps
from contour_index.measure.wall.chords import Chords, chords_around
from contour_index.measure.wall.left_cavity import is_hollow, left_wall, middle_of
from contour_index.measure.wall.profile import NoWall, WallProfile
from contour_index.measure.wall.sketch import Sketch, bridged, sampled

_PROFILE_STEPS = 72
# Loose pieces of tissue may add up to this fraction of the slice.
_MOST_LOOSE = 0.15
# A ring lies wide open if more than this fraction of its midline is tear.
_WIDEST_TEAR = 0.17
# A piece under this fraction of the muscle is a bump on the left ventricle, unless it borders another cavity.
_LEAST_FREE_WALL = 0.03

_WALLS: WeakKeyDictionary[Regions, Chords | NoWall] = WeakKeyDictionary()


def wall_of(regions: Regions) -> Chords | NoWall:
    """Return the chords of the left ventricle's wall. They are computed once for all measures."""
    if regions not in _WALLS:
        _WALLS[regions] = _find(regions)
    return _WALLS[regions]


def beyond_the_wall(regions: Regions) -> Bools | None:
    """Return the tissue that is no part of the left ventricle, or None if its wall cannot be found."""
    if isinstance(wall := wall_of(regions), NoWall) or regions.tissue is None:
        return None
    # The sketch is coarse, so only muscle well away from the ventricle counts, with what lies beside it.
    pieces, _ = labelled(grown(wall.sketch.muscle & ~grown(wall.body, 2), 3) & ~wall.body)
    sizes = np.bincount(pieces[wall.sketch.muscle], minlength=pieces.max() + 1)
    is_kept = sizes > _LEAST_FREE_WALL * sizes.sum()
    is_kept[pieces[wall.others]] = True
    # A piece that is mostly infarct is a bulge of the left ventricle's scar.
    is_kept &= 2 * np.bincount(pieces[wall.sketch.infarct], minlength=len(sizes)) < sizes
    beyond = is_kept[pieces] & (pieces > 0)
    found = np.zeros_like(regions.tissue)
    places = wall.sketch.from_regions(np.argwhere(regions.tissue).astype(float))
    found[regions.tissue] = sampled(beyond, places) > 0.5
    return found


def profile_of(chords: Chords) -> WallProfile:
    """Return the infarct's depth in equal steps around the wall, from the septum's middle if there is one."""
    first = septum = middle_of(chords.on_septum)
    if first is None:
        offsets = chords.middles - chords.middles.mean(axis=0)
        first = int(np.argmin(offsets[:, 1] / np.maximum(np.hypot(*offsets.T), 1e-9)))
    depths, in_wall = (
        np.roll(values, -first).reshape(_PROFILE_STEPS, -1).mean(axis=1)
        for values in (chords.depths, chords.in_wall)
    )
    return WallProfile(
        tuple(
            round(float(d / part), 2) if part > 0.5 else None for d, part in zip(depths, in_wall, strict=True)
        ),
        septum is not None,
        float(chords.reached.sum() / chords.in_wall.sum()),
    )


def _find(regions: Regions) -> Chords | NoWall:
    if regions.tissue is None or regions.tissue.ndim != 2:
        return NoWall.NO_TISSUE
    tissue, infarct, right = regions.tissue, regions.infarct, None
    # Excluded muscle still shapes the slice, so the same wall is found with and without the right ventricle.
    muscle = tissue if regions.excluded is None else tissue | regions.excluded
    if regions.free_wall is not None:
        # Where the right ventricle was traced, no shape is needed to tell it. The septum is what it borders.
        left = ~regions.free_wall
        right = filled(muscle) & ~filled(muscle & left)
        muscle, tissue, infarct = muscle & left, tissue & left, infarct & left
    if not tissue.any():
        return NoWall.NO_TISSUE
    sketch = Sketch.of(muscle, infarct, regions.spacing)
    ring = bridged(sketch.muscle)
    pieces, _ = labelled(filled(ring), diagonal=True)
    sizes = np.bincount(pieces[sketch.muscle], minlength=2)
    if sizes.sum() - sizes.max() >= _MOST_LOOSE * sizes.max():
        return NoWall.SEVERAL_PIECES
    gaps = find_gaps(ring & (pieces == np.argmax(sizes)), ring & ~sketch.muscle, sketch.infarct)
    if not gaps.cavities:
        return NoWall.OPEN if is_hollow(gaps.solid) else NoWall.NO_CAVITY

    bridges, _ = labelled(ring & ~sketch.muscle)

    def around(cavity: Bools) -> Chords:
        # A bridge across another cavity's opening is no part of this wall.
        own = np.isin(bridges, bridges[grown(cavity, 2)]) & grown(cavity, gaps.thickness)
        others = gaps.beside(cavity) | ((bridges > 0) & ~own)
        if right is not None:
            others |= sketch.mask_of(right) & ~gaps.solid
        return chords_around(cavity, others, gaps.solid, sketch, tissue, infarct)

    if regions.cavity_point:
        place = sketch.from_regions(np.array(regions.cavity_point))
        chords = around(min(gaps.cavities, key=lambda c: np.hypot(*(np.argwhere(c) - place).T).min()))
    else:
        chosen = left_wall(gaps, sketch, around)
        if isinstance(chosen, NoWall):
            return chosen
        chords = chosen
    return NoWall.OPEN if 1 - chords.in_wall.mean() > _WIDEST_TEAR else chords
