"""A result's regions at the picture's own size, kept small until they are asked for."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.measure.grid import Grid
from contour_index.measure.regions import Regions


@dataclass(frozen=True)
class PackedMask:
    """A boolean array in a few kilobytes, so that a list of results takes little memory."""

    shape: tuple[int, ...]
    data: bytes

    @classmethod
    def of(cls, mask: Bools) -> "PackedMask":
        return cls(mask.shape, zlib.compress(np.packbits(mask).tobytes(), 1))

    def unpacked(self) -> Bools:
        bits = np.frombuffer(zlib.decompress(self.data), np.uint8)
        return np.unpackbits(bits, count=int(np.prod(self.shape))).view(bool).reshape(self.shape)


_Pieces = list[tuple[PackedMask, Grid]]


class PictureRegions:
    """The regions of one slice, as boolean arrays of the upright picture's shape.

    The infarct lies within the area at risk, and that within the tissue. The cavity lies outside the tissue.
    Each access makes a new array, so keep it in a variable if you use it often.

    Parameters
    ----------
    infarct
        The infarct at the picture's size: (rows, columns), or (planes, rows, columns) for a volume.
    slices
        The regions that were measured in each slice, and the working grid that they lie on. A mask has none.
    """

    def __init__(self, infarct: Bools, slices: Sequence[tuple[Regions, Grid]]) -> None:
        self._infarct = PackedMask.of(infarct)
        has_dye = any(regions.risk is not None for regions, _ in slices)
        # Beside dyed slices, one with no dye is wholly at risk.
        risks = [(each.tissue if has_dye and each.risk is None else each.risk, grid) for each, grid in slices]
        self._tissue = _packed((each.tissue, grid) for each, grid in slices)
        self._risk = _packed(risks)
        self._cavity = _packed((each.cavity, grid) for each, grid in slices)

    @property
    def infarct(self) -> Bools:
        """The infarct that was measured, as ``--save-mask`` saves it."""
        return self._infarct.unpacked()

    @property
    def tissue(self) -> Bools | None:
        """All the muscle that counts, with the infarct. It is None where the tissue is not known."""
        return self._painted(self._tissue) | self.infarct if self._tissue else None

    @property
    def risk(self) -> Bools | None:
        """The area at risk, with the infarct. It is None unless Evans blue was found or marked."""
        return self._painted(self._risk) | self.infarct if self._risk else None

    @property
    def cavity(self) -> Bools | None:
        """The spaces that the tissue encloses. It is None where the tissue is not known."""
        tissue = self.tissue
        return None if not self._cavity or tissue is None else self._painted(self._cavity) & ~tissue

    def __repr__(self) -> str:
        known = {"infarct": True, "tissue": self._tissue, "risk": self._risk, "cavity": self._cavity}
        return f"<Regions of shape {self._infarct.shape}: {', '.join(filter(known.get, known))}>"

    def _painted(self, pieces: _Pieces) -> Bools:
        rows, columns = self._infarct.shape
        painted = (grid.paint(cells.unpacked() - np.float32(0.5), (rows, columns)) for cells, grid in pieces)
        return reduce(np.logical_or, painted)


def _packed(pieces: Iterable[tuple[Bools | None, Grid]]) -> _Pieces:
    return [(PackedMask.of(cells), grid) for cells, grid in pieces if cells is not None]
