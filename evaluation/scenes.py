"""What the families of test slices are painted with. None of it is shared with the network's drawings."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from evaluation.alterations import noise, strokes
from evaluation.measuring import read

SHAPE = (600, 680)
MIDDLE = np.array(SHAPE) / 2


@dataclass(frozen=True)
class Case:
    """A picture and its true masks. `free_wall` is the right ventricle's, or None where that is not known."""

    rgb: np.ndarray
    infarct: np.ndarray
    tissue: np.ndarray
    free_wall: np.ndarray | None
    remote: np.ndarray | bool = False

    def strokes(self, seed):
        """Three short strokes each on infarct, viable muscle and the table around the slice."""
        table = ndimage.distance_transform_edt(~ndimage.binary_fill_holes(self.tissue)) > 0.15 * len(self.rgb)
        parts = {1: self.infarct, 2: self.tissue & ~self.infarct & ~np.asarray(self.remote), 3: table}
        return strokes(parts.items(), np.random.default_rng(seed), 3, 30, 5)


def distance_from(point):
    return np.hypot(*(np.indices(SHAPE).T - point).T)


def polar(rng, radius, wobble):
    """Distance from the middle in units of a wobbly `radius`, and the angle from a random direction."""
    rows, columns = np.indices(SHAPE) - (MIDDLE + rng.normal(0, 8, 2))[:, None, None]
    place = (columns + 1j * rows) * np.exp(1j * rng.uniform(0, 2 * np.pi))
    angle = np.angle(place)
    return np.abs(place) / (radius * (1 + lobes(rng, angle, wobble, (2, 3, 4)))), angle


def lobes(rng, angle, size, orders):
    return sum(size * rng.normal() * np.cos(order * angle + rng.uniform(0, 7)) for order in orders)


def lay(scene, colours, mask, softness_px=0.7):
    return scene + ndimage.gaussian_filter(1.0 * mask, softness_px)[..., None] * (colours - scene)


def grained(rng, colour, amount):
    grain = noise(rng, SHAPE, 14) + 0.6 * noise(rng, SHAPE, 3) + 0.5 * noise(rng, SHAPE, 1)
    return np.asarray(colour) * rng.uniform(0.95, 1.04, 3) ** 0.5 * (1 + amount * grain[..., None])


def camera(rng, scene, cast=0.02):
    """Uneven light of some colour, a lens, noise and JPEG."""
    down, across = np.linspace(-1, 1, scene.shape[0])[:, None], np.linspace(-1, 1, scene.shape[1])
    light = rng.uniform(0.82, 1.02) * (1 + rng.normal(0, 0.04) * down + rng.normal(0, 0.04) * across)
    lit = scene * light[..., None] * np.exp(rng.normal(0, cast, 3))
    lit = ndimage.gaussian_filter(lit, (*[rng.uniform(0.6, 1.3)] * 2, 0)) + rng.normal(0, 2, lit.shape)
    stored = io.BytesIO()
    Image.fromarray(lit.clip(0, 255).round().astype(np.uint8)).save(stored, "JPEG", quality=90)
    return read(stored)
