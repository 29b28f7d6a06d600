"""Draws the synthetic study of sections: python -m sample_images.draw_sections"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

SIDE = 420
# The colours of muscle and of collagen.
STAINS = {"picrosirius": ((226, 200, 128), (206, 84, 146)), "trichrome": ((204, 44, 72), (92, 122, 198))}
# Picrosirius with other counterstains.
ORANGE, FAST_GREEN = ((235, 165, 30), (240, 70, 40)), ((105, 190, 160), (206, 60, 120))
GLASS = (242, 241, 243)


@dataclass(frozen=True)
class Section:
    """A synthetic section with its true masks. `left` is the left ventricle's muscle, with the septum."""

    rgb: np.ndarray
    scar: np.ndarray
    tissue: np.ndarray
    left: np.ndarray


def draw_section(stain, seed, scar_fraction=0.3, thinning=0.4, radius=120):
    """Draw both ventricles, with a scar around `scar_fraction` of the left. Collagen lines the outside.

    `stain` is one of `STAINS`, or the colours of muscle and of collagen.
    """
    rng = np.random.default_rng([3, seed])
    rows, columns = np.indices((SIDE, SIDE)) - SIDE / 2 + 5 * _noise(rng, 40, 2)
    place = (columns + 1j * rows) * np.exp(1j * rng.uniform(0, 2 * np.pi)) / radius - 0.25
    distance, angle = np.abs(place), np.abs(np.angle(place))
    in_scar = np.clip((np.pi * scar_fraction - angle) / 0.5 + 0.5, 0, 1) * (scar_fraction > 0)
    half = 0.2 * (1 - in_scar * (1 - thinning))
    left = np.abs(distance - 0.95) < half
    free_wall = (np.abs(np.abs(place + 0.62) - 0.93) < 0.075) & (distance > 1)
    tissue = left | free_wall
    scar = left & (angle + 0.04 * _noise(rng, 5) < np.pi * scar_fraction) & (scar_fraction > 0)
    lining = tissue & (ndimage.distance_transform_edt(ndimage.binary_fill_holes(tissue)) < 2)
    vessel = np.abs(place - 0.95 * np.exp(2.2j)) * radius
    tissue &= vessel > 2.5
    muscle, collagen = np.array(STAINS.get(stain, stain), float)
    flesh = np.where((scar | lining | (vessel < 5))[..., None], collagen, muscle)
    scene = np.where(tissue[..., None], flesh * (1 + 0.02 * _noise(rng, 2)[..., None]), GLASS)
    rgb = ndimage.gaussian_filter(scene, (0.7, 0.7, 0)) + rng.normal(0, 1, scene.shape)
    return Section(rgb.clip(0, 255).round().astype(np.uint8), scar & tissue, tissue, left & tissue)


def _noise(rng, sd, *count):
    values = ndimage.gaussian_filter(rng.normal(size=(*count, SIDE, SIDE)), (*[0] * len(count), sd, sd))
    return values / values.std()


def main():
    """Each heart is one slide of three sections, from apex to base. Treated hearts have shorter scars."""
    rng = np.random.default_rng(0)
    for group, fraction, thinning in (("control", 0.4, 0.35), ("treated", 0.27, 0.55)):
        for number in (1, 2, 3):
            own = rng.normal((fraction, thinning), 0.03)
            sections = [
                draw_section("picrosirius", rng.integers(1000), own[0] * factor, own[1], radius).rgb
                for factor, radius in ((1.3, 105), (1, 118), (0.7, 125))
            ]
            folder = Path(__file__).parent / "sections" / group / f"{group[0].upper()}{number}"
            folder.mkdir(parents=True, exist_ok=True)
            Image.fromarray(np.hstack(sections)).save(folder / "slide.jpg", quality=85)


if __name__ == "__main__":
    main()
