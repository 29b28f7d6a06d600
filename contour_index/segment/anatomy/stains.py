"""The stains of histological sections. Each is a small table that says which colours are scar.

A slide is lit from behind, so optical density measures how much of each channel a place absorbs.
"""

from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Floats

# A place is tissue from this fraction of the tissue's median density on, in its densest channel. In a dark
# stain, the second value is enough, so that pale scar is kept.
_TISSUE, _DENSE_ENOUGH = 0.42, 0.13
# The median is taken over places that are denser than this.
_SURELY_STAINED = 0.08
# A stain absorbs one channel less than another by this fraction. Dust, hair and print absorb all alike.
_COLOURED = 0.25
# The glass of a scanned slide is at least this light in every channel, from 0 to 1.
_DARKEST_GLASS = 0.68


@dataclass(frozen=True)
class SectionStain:
    """One stain.

    Attributes
    ----------
    name, title
        Its name in ``--stain``, and in words.
    scar
        The weights of the red, green and blue density. Their sum is positive in collagen, and negative in
        muscle.
    muscle
        The usual red, green and blue density of muscle, in any unit.
    looks_like_ttc
        Whether that is the colour of TTC's living muscle too.
    """

    name: str
    title: str
    scar: tuple[float, float, float]
    muscle: tuple[float, float, float]
    looks_like_ttc: bool = False

    def collagen(self, density: Floats) -> Floats:
        """Return a score from about -1 for muscle to 1 for collagen, given densities of shape (..., 3)."""
        weights = np.array(self.scar, np.float32)
        return (density @ weights) / np.maximum(np.abs(density) @ np.abs(weights), 1e-3)

    def likeness(self, density: Floats) -> Floats:
        """Return the cosine of the angle between each density and that of muscle."""
        lengths = np.linalg.norm(density, axis=-1) * np.linalg.norm(self.muscle)
        return (density @ np.array(self.muscle)) / np.maximum(lengths, 1e-6)


STAINS = {
    stain.name: stain
    for stain in (
        SectionStain("picrosirius", "picrosirius red", scar=(0, 1, -1), muscle=(0.1, 0.3, 1)),
        SectionStain(
            "trichrome", "Masson's trichrome", scar=(1, -0.7, 0), muscle=(0.2, 1, 0.75), looks_like_ttc=True
        ),
    )
}


def glass_of(colours: Floats) -> Floats:
    """Return the colour of the empty slide, given sRGB from 0 to 1 of shape (rows, columns, 3)."""
    sample = colours[::2, ::2].reshape(-1, 3)
    darkest = sample.min(axis=1)
    light = sample[darkest >= min(_DARKEST_GLASS, 0.9 * darkest.max())]
    tint = np.ptp(light, axis=1)
    # Pale muscle is light too, but has more colour than glass.
    return np.maximum(np.median(light[tint <= np.median(tint)], axis=0), 0.01)


def is_on_glass(glass: Floats) -> bool:
    """Return whether `glass` is light enough for a slide."""
    return bool(glass.min() > _DARKEST_GLASS)


def density_of(colours: Floats, glass: Floats) -> Floats:
    """Return the optical density of each channel."""
    return -np.log10(np.maximum(colours, 0.01) / glass).astype(np.float32)


def least_density(density: Floats) -> float:
    """Return the density from which a place in this picture is tissue."""
    stained = density.max(axis=-1)[is_stained(density, _SURELY_STAINED)]
    return min(_TISSUE * float(np.median(stained)), _DENSE_ENOUGH) if stained.size else _DENSE_ENOUGH


def is_stained(density: Floats, least: float) -> Bools:
    """Return the places that are denser than `least`, and are not grey."""
    densest = np.maximum(np.maximum(density[..., 0], density[..., 1]), density[..., 2])
    lightest = np.minimum(np.minimum(density[..., 0], density[..., 1]), density[..., 2])
    return (densest > least) & (lightest < (1 - _COLOURED) * densest)
