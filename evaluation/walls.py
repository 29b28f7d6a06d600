"""Synthetic walls whose midline, thickness and infarct depth are known by construction.

A wall is built outwards from its midline, along its normals. No code is shared with the package.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, spatial
from skimage.measure import find_contours

from evaluation.bench import TABLES
from evaluation.scenes import SHAPE, camera, grained, lay

KINDS = ("round", "oval", "folded", "thinned", "torn")
_POINTS = 6000


@dataclass(frozen=True)
class Wall:
    """The masks of a drawn wall, and the true value of each measure by its name."""

    tissue: np.ndarray
    infarct: np.ndarray
    truth: dict

    def photograph(self, number):
        rng = np.random.default_rng([9, number])
        flesh = lay(
            grained(rng, (172, 45, 50), 0.03), grained(rng, (228, 206, 178), 0.018), self.infarct, 1.0
        )
        return camera(rng, lay(np.array(list(TABLES.values())[number % 4], float), flesh, self.tissue))


def drawn_wall(kind, number, scale=1.0, turn=None, right_ventricle=False):
    """Draw a wall. Its infarct is transmural in the middle, and subendocardial at one or both sides."""
    rng = np.random.default_rng([10, KINDS.index(kind), number])
    angle = np.linspace(-np.pi, np.pi, _POINTS, endpoint=False)
    half, full = rng.uniform(0.8, 1.2), rng.uniform(48, 66)
    radius = rng.uniform(135, 155) * (1 + 0.22 * (kind == "oval") * np.cos(2 * angle + rng.uniform(0, 6)))
    thinning = rng.uniform(0.2, 0.4) if kind in ("thinned", "folded") else 1
    if kind == "folded":
        radius = radius * (1 - rng.uniform(0.4, 0.55) * np.exp(-((angle / 0.42) ** 2)))
    ramp = np.clip((np.abs(angle) - 0.55 * half) / 0.9, 0, 1)
    thickness = full * (thinning + (1 - thinning) * (0.5 - 0.5 * np.cos(np.pi * ramp)))
    shallow, core = rng.choice((0.3, 0.38, 0.7)), rng.uniform(0.55, 0.8) * half
    depth = np.select([np.abs(angle) < core, np.abs(angle) < half], [1, shallow], 0.0)
    is_there = np.abs(angle - (0.1, 2.4)[number % 2]) > rng.uniform(0.06, 0.16) * (kind == "torn") - 1e-9
    own_turn = rng.uniform(0, 7)
    line = radius * np.exp(1j * angle)
    along = np.roll(line, -1) - np.roll(line, 1)
    steps, outward = np.abs(along) / 2, -1j * along / np.abs(along)

    rows, columns = np.indices([round(side * scale) for side in SHAPE])
    places = (columns - columns.mean() + 1j * (rows - rows.mean())) / scale
    places *= np.exp(-1j * (own_turn if turn is None else turn))
    # The nearest point is looked for among every tenth, and then moved along the line.
    coarse = 10 * spatial.cKDTree(_xy(line[::10])).query(_xy(places), distance_upper_bound=full)[1] % _POINTS
    shift = ((places - line[coarse]) / along[coarse]).real * 2
    nearest = (coarse + np.clip(np.rint(shift).astype(int), -6, 6)) % _POINTS
    level = 0.5 + ((places - line[nearest]) / outward[nearest]).real / thickness[nearest]
    tissue = (np.abs(places - line[nearest]) < thickness[nearest] / 2) & is_there[nearest]
    infarct = tissue & (level <= depth[nearest]) & (depth[nearest] > 0)
    if right_ventricle:
        beyond = np.abs(places + 0.55 * radius.mean()) - radius.mean() - 0.1 * full
        is_outside = (np.abs(places) > np.interp(np.angle(places), angle, radius)) & (
            np.abs(np.angle(places)) > 1.3
        )
        tissue |= (beyond > 0) & (beyond < 0.4 * full) & is_outside

    weights = steps * is_there * scale
    dead, healthy = (
        np.average(thickness, weights=weights * part) * scale for part in (depth > 0.5, depth == 0)
    )
    # The border runs along the wall where the infarct is shallow, and across it at each step in depth.
    inner_edge = line + outward * thickness * (shallow - 0.5)
    border = (np.abs(np.roll(inner_edge, -1) - inner_edge) * (depth == shallow)).sum()
    border += (np.abs(np.roll(depth, -1) - depth) * thickness).sum()
    truth = {
        "midline_length": weights.sum(),
        "infarct_pct_of_midline": 100 * np.average(depth > 0.5, weights=weights),
        "transmurality_pct": 100 * np.average(depth, weights=weights * (depth > 0)),
        "infarct_wall_thickness": dead,
        "healthy_wall_thickness": healthy,
        "thinning_ratio": dead / healthy,
        "border_length": border * scale,
    }
    return Wall(tissue, infarct, truth)


def _xy(points):
    return np.stack([points.real, points.imag], axis=-1)


def border_at_detail(wall, detail):
    """The border's length once the infarct is blurred to `detail`, by SciPy and scikit-image alone.

    The infarct is first continued beyond the wall, so that only its edge against muscle is left inside it.
    """
    nearest = ndimage.distance_transform_edt(~wall.tissue, return_distances=False, return_indices=True)
    field = ndimage.gaussian_filter(1.0 * wall.infarct[tuple(nearest)], detail * wall.infarct.sum() ** 0.5)
    length = 0
    for line in find_contours(field, 0.5):
        within = ndimage.map_coordinates(1.0 * wall.tissue, ((line[1:] + line[:-1]) / 2).T, order=1) > 0.5
        length += np.hypot(*np.diff(line, axis=0).T)[within].sum()
    return length


def by_spokes(cavity, tissue, infarct):
    """The midline's share and the transmurality from 360 spokes, or None unless each meets the wall once."""
    angles, radii = np.linspace(0, 2 * np.pi, 360, endpoint=False), np.arange(0, max(tissue.shape) / 2, 0.2)
    spokes = np.stack([np.outer(np.sin(angles), radii), np.outer(np.cos(angles), radii)])
    places = spokes + np.reshape(ndimage.center_of_mass(cavity), (2, 1, 1))
    muscle, dead = (ndimage.map_coordinates(1.0 * mask, places, order=1) > 0.5 for mask in (tissue, infarct))
    if (np.count_nonzero(np.diff(muscle, axis=1), axis=1) != 2).any():
        return None
    depths, weights = dead.sum(axis=1) / muscle.sum(axis=1), (muscle * radii).sum(axis=1) / muscle.sum(axis=1)
    reached = weights * (depths > 0.05)
    transmurality = 100 * np.average(depths, weights=reached) if reached.any() else None
    return 100 * np.average(depths > 0.5, weights=weights), transmurality
