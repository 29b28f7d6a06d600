"""The stains of sections, and the two dyes of one section. `slide.py` says what a tint and a hue are."""

import math
from dataclasses import dataclass, replace

import numpy as np

from contour_index.core.arrays import Floats
from contour_index.segment.slide import Tints, hues_of

# Collagen stands out from the muscle if its hue is this far on the way to the stain's usual collagen, and
# the second value times as far as the muscle's own hues spread. Diffuse fibrosis widens that spread.
_FIBROUS, _SPREADS = 0.3, 5.5
# A section shows a dye if this fraction of it does.
_PRESENT = 0.003
# A scar has at least this fraction of the strength that is usual in its stain. Serum in a cavity has less.
_PALEST = 0.65
# A hue that is this many degrees beyond those of the two dyes is ink or dirt.
_FOREIGN = 40


@dataclass(frozen=True)
class SectionStain:
    """One stain, by the hues of its dyes in degrees.

    Attributes
    ----------
    name, title
        Its name in ``--stain``, and in words.
    collagen, strength
        The usual hue of collagen, and how many times as much dye as muscle it holds.
    muscles
        For each counterstain, the middle of the hues that muscle may have, and how far they reach.
    """

    name: str
    title: str
    collagen: float
    strength: float
    muscles: tuple[tuple[float, float], ...]


STAINS = {
    stain.name: stain
    for stain in (
        # Picric acid makes muscle orange to yellow, and fast green makes it green.
        SectionStain("picrosirius", "picrosirius red", 155, 1.5, muscles=((228, 30), (-25, 38))),
        SectionStain("trichrome", "Masson's trichrome", 25, 0.7, muscles=((162, 30),)),
    )
}


@dataclass(frozen=True)
class Dyes:
    """The tints of one section's muscle and scar, and the fraction of it that has the muscle's hue."""

    stain: SectionStain
    muscle: complex
    scar: complex
    muscle_fraction: float

    @classmethod
    def of(cls, tints: Tints, all_tints: Tints, stain: SectionStain) -> "Dyes":
        """Measure the dyes. One that the section lacks gets its usual hue.

        `tints` are those of the plainly stained cells. `all_tints` include the pale ones, where scar may be.
        """
        like = [np.abs(hues_of(tints * of_hue(-hue))) < math.radians(reach) for hue, reach in stain.muscles]
        best = int(np.argmax([cells.sum() for cells in like]))
        living = tints[like[best]]
        fraction = living.size / max(tints.size, 1)
        if fraction < _PRESENT:
            strength = np.median(np.abs(tints)) if tints.size else 1
            living = np.array([strength * of_hue(stain.muscles[best][0])])
        muscle = _typical(living)
        palest = _PALEST * stain.strength * abs(muscle)
        usual = cls(stain, muscle, palest * of_hue(stain.collagen), fraction)
        # The spread is taken on the side away from collagen, where no scar adds to it.
        spread = -float(np.quantile(usual.turn(_stronger_half(living)), 0.1))
        turn = usual.turn(dyed := all_tints[np.abs(all_tints) > palest / 2])
        fibrous = (turn > max(_FIBROUS, _SPREADS * spread)) & (turn < 1 + _FIBROUS)
        if fibrous.sum() <= _PRESENT * tints.size:
            return usual
        # The purer half is not blended with muscle, and the stronger half of that is no shadow.
        scar = _typical(_stronger_half(dyed[fibrous & (turn >= np.median(turn[fibrous]))]))
        return replace(usual, scar=scar * max(palest / abs(scar), 1))

    def turn(self, tints: Tints) -> Floats:
        """Return how far each hue lies on the way from muscle (0) to scar (1)."""
        return 0.5 + hues_of(tints * complex(np.exp(-0.5j * self._way) / self.muscle)) / self._way

    def unmixed(self, tints: Tints) -> tuple[Floats, Floats]:
        """Return how much tissue each place holds, and the fraction of that which is collagen.

        The amount is 1 in the section's usual muscle and scar, and 0 where the hue is foreign.
        """
        # Hues that are nearly opposite cannot be unmixed, since noise would pass for much of both.
        turn, way = self.turn(tints), min(abs(self._way), 0.75 * math.pi)
        blend = np.clip(turn, 0, 1)
        muscle, scar = np.sin((1 - blend) * way), np.sin(blend * way)
        amount = np.abs(tints) * (muscle / abs(self.muscle) + scar / abs(self.scar)) / math.sin(way)
        is_own = np.abs(turn - blend) * way < np.radians(_FOREIGN)
        return amount * is_own, scar / (scar + self.stain.strength * muscle)

    @property
    def _way(self) -> float:
        return float(np.angle(self.scar / self.muscle))


def of_hue(degrees: float) -> complex:
    """Return the tint of strength 1 that has this hue."""
    return complex(np.exp(1j * np.radians(degrees)))


def _typical(tints: Tints) -> complex:
    return complex(np.median(tints.real), np.median(tints.imag))


def _stronger_half(tints: Tints) -> Tints:
    return tints[np.abs(tints) >= np.median(np.abs(tints))]
