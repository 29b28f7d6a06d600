"""Synthetic TTC-stained heart slices whose true outline is known.

Every part of a slice is the positive side of a smooth function. The true length and area come from that
function's zero line (marching squares and the shoelace formula), so they owe nothing to the estimator.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.draw import line
from skimage.measure import find_contours

BACKGROUNDS = {
    "black": (22, 22, 26),
    "green": (48, 128, 78),
    "blue": (62, 124, 196),
    "white": (243, 243, 241),
    "grey": (150, 150, 154),
}


@dataclass(frozen=True)
class Slice:
    """A picture, a few simulated strokes on it, and the truth. Lengths and areas are in pixels."""

    rgb: np.ndarray
    marks: np.ndarray
    infarct: np.ndarray
    at_risk: np.ndarray
    tissue: np.ndarray
    length: float
    area: float
    risk_area: float
    tissue_area: float

    @property
    def index(self) -> float | None:
        return self.length / self.area**0.5 if self.area else None


def draw_slice(
    kind: str = "compact",
    background: str = "black",
    seed: int = 0,
    *,
    shape: tuple[int, int] = (600, 800),
    evans_blue: bool = False,
    extent: float = 1.0,
    camera: int = 0,
) -> Slice:
    """Draw one slice.

    `kind` is compact, patchy or none, and `extent` scales the infarct's arc. `camera` changes the light,
    the glare, the noise and the strokes, and leaves the slice as it is.
    """
    anatomy, studio = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1, camera])
    radius = 0.40 * min(shape)
    tissue, lining, risk, infarct = _anatomy(anatomy, shape, radius, kind, extent)
    if not evans_blue:
        risk = np.full(shape, radius)

    def paint(colour, mottle):
        tint = np.asarray(colour) * anatomy.uniform(0.95, 1.04) + anatomy.normal(0, 3, 3)
        grain = 0.6 * _noise(anatomy, shape, radius / 150) + _noise(anatomy, shape, radius / 20)
        return tint + grain[..., None] * np.asarray(mottle)

    muscle = _blend(paint((58, 52, 108), (4, 4, 6)), paint((168, 44, 46), (8, 5, 4)), risk, radius / 60)
    flesh = _blend(muscle, paint((222, 200, 172), (4, 6, 6)), infarct, radius / 200)
    shadow = ndimage.gaussian_filter(np.roll(tissue > 0, int(radius / 40), (0, 1)) * 1.0, radius / 30)
    table = (
        np.asarray(BACKGROUNDS[background]) * (1 - 0.2 * shadow + 0.008 * _noise(studio, shape, 2))[..., None]
    )
    table = _blend(table, (244, 242, 240) + 3 * _noise(anatomy, shape, radius / 40)[..., None], lining, 0.6)
    rgb = _photograph(studio, _blend(table, flesh, tissue, 0.4), tissue, radius)

    region = np.minimum(infarct, tissue)
    parts = {1: region, 2: np.minimum(np.minimum(tissue, risk), -infarct), 3: np.minimum(-tissue, -lining)}
    if evans_blue:
        parts[4] = np.minimum(tissue, -risk)
    length, area = _length_and_area(region)
    risk_area, tissue_area = (_length_and_area(part)[1] for part in (np.minimum(tissue, risk), tissue))
    masks = region > 0, np.minimum(tissue, risk) > 0, tissue > 0
    return Slice(rgb, _strokes(studio, parts, radius), *masks, length, area, risk_area, tissue_area)


def _anatomy(rng, shape, radius, kind, extent):
    """Rough signed distances, in pixels, to the wall, the white lining, the risk zone and the infarct."""
    y, x = np.indices(shape) - (np.array(shape) / 2 + rng.normal(0, 0.03 * radius, 2))[:, None, None]
    distance, angle = np.hypot(x, y), np.arctan2(y, x)

    def wavy(size, orders):
        return sum(size / k * rng.normal() * np.cos(k * angle + rng.uniform(0, 7)) for k in orders)

    def arc(middle, half):
        return (half - np.abs(np.angle(np.exp(1j * (angle - middle))))) * 0.7 * radius

    outer = radius * (1 + wavy(0.05, range(2, 6))) - distance
    cavity = radius * (0.42 + wavy(0.07, range(2, 9))) - distance
    tissue = np.minimum(outer, -cavity)
    middle, half = rng.uniform(0, 2 * np.pi), rng.uniform(0.8, 1.15) * extent
    lining = np.minimum(np.minimum(cavity + 2, 0.14 * radius - cavity), arc(middle + rng.uniform(1, 5), 1.3))
    risk = arc(middle, half + 0.35) + 0.03 * radius * _noise(rng, shape, radius / 8)
    ragged = radius * (0.05 * _noise(rng, shape, radius / 9) + 0.012 * _noise(rng, shape, radius / 28))
    if kind == "compact":
        infarct = np.minimum(arc(middle, half), outer - rng.choice([-0.3, 0.17]) * radius) + ragged
    elif kind == "patchy":
        infarct = np.full(shape, -radius)
        for _ in range(12):
            size = radius * rng.uniform(0.04, 0.13)
            room = np.flatnonzero(
                np.minimum(np.minimum(arc(middle, half), tissue), -infarct - 0.07 * radius) > size
            )
            if room.size:
                row, column = np.unravel_index(rng.choice(room), shape)
                turned = (x - x[row, column] + 1j * (y - y[row, column])) * np.exp(1j * rng.uniform(0, 7))
                infarct = np.maximum(infarct, size - np.hypot(turned.real / 1.25, turned.imag * 1.1))
        infarct = infarct + 0.3 * ragged
    else:
        infarct = np.full(shape, -radius)
    return tissue, lining, risk, _without_crumbs(np.minimum(infarct, risk), tissue, radius)


def _without_crumbs(infarct, tissue, radius):
    """Drop islands and holes a few pixels across, which no photograph could tell from noise."""
    for sign in (1, -1):
        pieces, _ = ndimage.label(np.minimum(sign * infarct, tissue) > 0)
        crumbs = (np.bincount(pieces.ravel()) < (0.045 * radius) ** 2)[pieces] & (pieces > 0)
        infarct = np.where(ndimage.binary_dilation(crumbs, iterations=2), -sign * 3.0, infarct)
    return infarct


def _noise(rng, shape, sigma):
    step = max(1, int(sigma / 2))
    coarse = ndimage.gaussian_filter(rng.normal(size=[-(-n // step) + 1 for n in shape]), sigma / step)
    field = ndimage.zoom(coarse, step, order=3)[: shape[0], : shape[1]] if step > 1 else coarse[:-1, :-1]
    return field / field.std()


def _blend(outside, inside, distance, softness):
    share = 0.5 + 0.5 * np.tanh(distance / (2 * softness))[..., None]
    return outside * (1 - share) + inside * share


def _photograph(rng, scene, tissue, radius):
    """Uneven light, glare on the wet tissue, lens blur and sensor noise."""
    rows, columns = np.indices(tissue.shape)
    y, x = rows / tissue.shape[0] - 0.5, columns / tissue.shape[1] - 0.5
    turn = rng.uniform(0, 2 * np.pi)
    light = rng.uniform(0.95, 1.02) + 0.2 * (x * np.cos(turn) + y * np.sin(turn)) - 0.25 * (x**2 + y**2)
    scene = scene * light[..., None] * rng.uniform(0.985, 1.015, 3)
    for spot in rng.choice(np.flatnonzero(tissue > 0.04 * radius), 9):
        offset = (columns - columns.flat[spot] + 1j * (rows - rows.flat[spot])) * np.exp(1j * turn)
        width = radius * rng.uniform(0.006, 0.016)
        shine = 1.5 * np.exp(-((offset.real / rng.uniform(1, 2.5)) ** 2 + offset.imag**2) / (2 * width**2))
        scene += (255 - scene) * np.minimum(shine, 1)[..., None]
    scene = ndimage.gaussian_filter(scene, (0.8, 0.8, 0)) + rng.normal(0, 2.5, scene.shape)
    return np.clip(np.rint(scene), 0, 255).astype(np.uint8)


def _strokes(rng, parts, radius):
    """Four short strokes for each class, kept clear of its edge as a person would keep them."""
    marks = np.zeros(parts[1].shape, np.uint8)
    for label, depth in parts.items():
        safe = depth > 0.025 * radius
        for start in (
            rng.choice(np.flatnonzero(depth > 0.04 * radius), 4) if depth.max() > 0.04 * radius else []
        ):
            first = np.array(np.unravel_index(start, marks.shape))
            turn = rng.uniform(0, 2 * np.pi)
            last = np.clip(
                first + 0.35 * radius * np.array([np.sin(turn), np.cos(turn)]), 0, np.array(marks.shape) - 1
            )
            path = np.array(line(*first, *last.astype(int)))
            stroke = np.zeros_like(safe)
            stroke[tuple(path[:, np.cumsum(~safe[tuple(path)]) == 0])] = True
            marks[ndimage.binary_dilation(stroke, iterations=2) & safe] = label
    return marks


def _length_and_area(field):
    length = area = 0.0
    for loop in find_contours(field, 0):
        length += np.hypot(*np.diff(loop, axis=0).T).sum()
        area += 0.5 * np.sum(loop[:-1, 0] * loop[1:, 1] - loop[1:, 0] * loop[:-1, 1])
    return float(length), abs(float(area))
