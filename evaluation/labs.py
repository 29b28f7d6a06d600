"""Synthetic slices with a wide pink border, and the tracings of labs that cut it in different places."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from evaluation.alterations import noise
from evaluation.bench import TABLES
from evaluation.measuring import save
from evaluation.scenes import SHAPE, camera, grained, lay, lobes, polar


@dataclass(frozen=True)
class PinkSlice:
    """A picture, its wall, and how far each place is on the way from red (0) to cream (1)."""

    rgb: np.ndarray
    tissue: np.ndarray
    pallor: np.ndarray

    def traced(self, cut):
        return self.tissue & (self.pallor > cut)


def pink_slice(number):
    rng = np.random.default_rng([12, number])
    distance, angle = polar(rng, rng.uniform(170, 230), 0.03)
    tissue = (distance < 1) & (distance > rng.uniform(0.33, 0.48) * (1 + lobes(rng, angle, 0.06, (2, 3, 5))))
    depth = np.minimum(0.7 * (rng.uniform(0.6, 1.4) - np.abs(angle)), (2, 0.88)[number % 2] - distance)
    pallor = np.clip(0.5 + (depth + 0.025 * noise(rng, SHAPE, 12)) / rng.uniform(0.22, 0.4), 0, 1)
    red, cream = (
        grained(rng, rng.uniform(*span), 0.02)
        for span in (((150, 35, 40), (190, 60, 62)), ((218, 196, 165), (236, 212, 188)))
    )
    table = np.array(list(TABLES.values())[number // 2 % 4], float)
    return PinkSlice(camera(rng, lay(table, red + pallor[..., None] * (cream - red), tissue)), tissue, pallor)


def carelessly(traced):
    """A tracing that lies beside the infarct, and is too fat."""
    return ndimage.binary_dilation(np.roll(traced, (45, -35), (0, 1)), iterations=14)


def traced_folder(folder, pairs):
    """Save pictures in `folder`/photos and their masks in `folder`/tracings, and return both."""
    photos, tracings = folder / "photos", folder / "tracings"
    for each in (photos, tracings):
        each.mkdir(parents=True, exist_ok=True)
    for number, (rgb, mask) in enumerate(pairs):
        save(photos / f"{number}.bmp", rgb)
        save(tracings / f"{number}.png", mask)
    return photos, tracings
