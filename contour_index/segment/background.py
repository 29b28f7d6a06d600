"""The plain background of an unmarked photograph, whatever its colour."""

import numpy as np
from scipy import ndimage

from contour_index.arrays import Bools, Floats
from contour_index.segment.colour import BLACK_POINT, chroma, squared_length
from contour_index.segment.grid import filled, grown, shrunk

# A background in shadow keeps its hue; these bound its (L* + 16) as a share of the lit background's.
_DARKEST, _LIGHTEST = 0.82, 1.04
_TOLERANCE = 5.0


def find_background(lab: Floats, muscle: Bools) -> tuple[Bools, float]:
    """The cells that have the background's colour, and the share of the picture's border that they make up.

    `muscle` is what looks like stained muscle. It never counts, so the slice may touch the border.
    """
    border = np.ones(muscle.shape, bool)
    width = max(1, min(muscle.shape) // 50)
    border[width:-width, width:-width] = False
    free = border & ~grown(muscle, 2)
    background = _same_as_most(lab, free if free.any() else border) & ~muscle
    # A second plain colour: the corners of a turned picture, or the edge of a mat.
    rest = free & ~grown(background, 2)
    if rest.sum() > 0.12 * border.sum():
        second = _same_as_most(lab, rest) & ~muscle
        share = (second & rest).sum() / border.sum()
        if share > (0.3 if _could_be_infarct(lab[second & rest]) else 0.1):
            background |= second
    plain_share = float((background & border).sum() / max(1, free.sum()))
    return background | _dish(lab, background, muscle), plain_share


def _dish(lab: Floats, background: Bools, muscle: Bools) -> Bools:
    """A dish or card between the slice and the table: one colour, not cream, far out on every side."""
    things, _ = ndimage.label(~background)
    holder = filled(things == np.argmax(np.bincount(things[muscle], minlength=1))) if muscle.any() else muscle
    band = holder & ~shrunk(holder, 0.06 * holder.sum() ** 0.5)
    if holder.sum() < 2.5 * muscle.sum() or not band.any() or muscle[band].mean() > 0.02:
        return np.zeros_like(muscle)
    dish = _same_as_most(lab, band) & ~muscle
    colour = np.median(lab[band], axis=0)
    if dish[band].mean() < 0.6 or (_could_be_infarct(colour[None]) and chroma(colour) > 6):
        return np.zeros_like(muscle)
    return dish


def _could_be_infarct(colours: Floats) -> bool:
    if not len(colours):
        return False
    lightness, a, b = np.median(colours, axis=0)
    return bool(lightness > 50 and a > -6 and b > -6)


def _same_as_most(lab: Floats, where: Bools) -> Bools:
    """Cells of the commonest colour in `where`, followed through uneven light by a quadratic surface."""
    sample = lab[where][:: 1 + int(where.sum()) // 400]
    neighbours = (squared_length((sample[:, None] - sample) * (0.5, 1, 1)) < _TOLERANCE**2).sum(axis=1)
    expected = np.broadcast_to(sample[np.argmax(neighbours)], lab.shape)
    y, x = np.meshgrid(*(np.linspace(-1, 1, n, dtype=np.float32) for n in where.shape), indexing="ij")
    terms = np.stack([np.ones_like(x), x, y, x * y, x * x, y * y], axis=-1)
    alike = np.flatnonzero(where)
    colours, flat_terms = lab.reshape(-1, 3)[alike], terms.reshape(-1, 6)[alike]
    guess, tolerance, weights = expected.reshape(-1, 3)[:1], _TOLERANCE, np.zeros((6, 3))
    for _ in range(4):
        agree = _off_shade(colours, guess, 1.12) < 1.5 * tolerance
        if not agree.any():
            break
        # A border alone leaves the surface's middle undetermined, and the penalty keeps it level there.
        penalty = np.diag([0, 1, 1, 3, 3, 3]) * 1e-3 * agree.sum()
        weights = np.linalg.solve(
            flat_terms[agree].T @ flat_terms[agree] + penalty, flat_terms[agree].T @ colours[agree]
        )
        guess = flat_terms @ weights
        tolerance = float(
            np.clip(4 * np.median(np.sqrt(squared_length((colours - guess)[agree, 1:]))), _TOLERANCE, 12)
        )
    return _off_shade(lab, terms @ weights.astype(np.float32), _LIGHTEST) < tolerance


def _off_shade(colours: Floats, lit: Floats, lightest: float) -> Floats:
    """ΔE from the nearest shade of `lit`."""
    colours, lit = colours - BLACK_POINT, lit - BLACK_POINT
    shade = np.clip(np.einsum("...k,...k->...", colours, lit) / squared_length(lit), _DARKEST, lightest)
    return np.sqrt(squared_length(colours - shade[..., None] * lit))
