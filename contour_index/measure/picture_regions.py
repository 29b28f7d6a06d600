"""A result's regions at the picture's own size, kept small until they are asked for."""

import zlib
from dataclasses import dataclass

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


class PictureRegions:
    """The regions of one slice, as boolean arrays of the upright picture's shape.

    The infarct lies within the area at risk, and that within the tissue. The cavity lies outside the tissue.
    Each access makes a new array, so keep it in a variable if you use it often.

    Parameters
    ----------
    infarct
        The infarct at the picture's size: (rows, columns), or (planes, rows, columns) for a volume.
    regions, grid
        The regions that were measured, and the working grid that they lie on. A mask has no grid.
    """

    def __init__(self, infarct: Bools, regions: Regions, grid: Grid | None) -> None:
        self._infarct, self._grid = PackedMask.of(infarct), grid
        self._tissue, self._risk, self._cavity = (
            None if cells is None else PackedMask.of(cells)
            for cells in (regions.tissue, regions.risk, regions.cavity)
        )

    @property
    def infarct(self) -> Bools:
        """The infarct that was measured, as ``--save-mask`` saves it."""
        return self._infarct.unpacked()

    @property
    def tissue(self) -> Bools | None:
        """All the muscle that counts, with the infarct. It is None where the tissue is not known."""
        return None if self._tissue is None else self._painted(self._tissue) | self.infarct

    @property
    def risk(self) -> Bools | None:
        """The area at risk, with the infarct. It is None unless Evans blue was found or marked."""
        return None if self._risk is None else self._painted(self._risk) | self.infarct

    @property
    def cavity(self) -> Bools | None:
        """The spaces that the tissue encloses. It is None where the tissue is not known."""
        tissue = self.tissue
        return None if self._cavity is None or tissue is None else self._painted(self._cavity) & ~tissue

    def __repr__(self) -> str:
        known = {"infarct": True, "tissue": self._tissue, "risk": self._risk, "cavity": self._cavity}
        return f"<Regions of shape {self._infarct.shape}: {', '.join(filter(known.get, known))}>"

    def _painted(self, cells: PackedMask) -> Bools:
        assert self._grid
        rows, columns = self._infarct.shape
        return self._grid.paint(cells.unpacked() - np.float32(0.5), (rows, columns))
