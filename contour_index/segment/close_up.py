"""The working grid around one slice, with the anatomy on it and its colours without glare."""

from functools import cached_property

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.filters import blurred, filled, grown, labelled, nearest_value
from contour_index.measure.grid import Grid
from contour_index.segment.anatomy import Anatomy, Probabilities
from contour_index.segment.network import SIDE
from contour_index.segment.patches import EDGE
from contour_index.segment.photo import Photo, chroma, lab_to_linear, relit, white_gains
from contour_index.segment.section import SectionAnatomy

# The margin around the slice, as a fraction of its width, so that the grid's edge cuts nothing off.
MARGIN = 0.06
# From this probability on, a cell is taken to lie under a thread, a pin or a letter.
_COVERED = 0.3

# A highlight has at most the area of a disc this wide, as a fraction of the slice's size.
_GLARE_WIDTH = 0.07
# A highlight is within this much L* of the lightest place in view, and has less chroma than this.
_NEAR_WHITE = 12
# It must also be this much lighter than the infarct, or clipped, so that small white infarcts are kept.
_LIGHTER, _CLIPPED = 6, 98


class CloseUp:
    """A working grid around `roi` and `also`, which are masks on the picture's overview.

    Attributes
    ----------
    size
        The √area of one slice including its cavities, in cells. Other lengths are set as fractions of it.
    predicted
        The network's probabilities on the grid. They exist only if `anatomy` is given.
    """

    def __init__(
        self, photo: Photo, roi: Bools, anatomy: Anatomy | SectionAnatomy | None, also: Bools | None = None
    ) -> None:
        self.photo, self.anatomy = photo, anatomy
        self.grid = photo.close_up(roi if also is None else roi | also, MARGIN)
        cell_ratio = np.prod(photo.overview.step_px) / np.prod(self.grid.step_px)
        slices = np.count_nonzero(np.bincount(anatomy.slices[roi])[1:]) if anatomy else 1
        self.size = float(np.sqrt(max(filled(roi).sum(), 1) * cell_ratio / max(slices, 1)))
        self._colours: dict[tuple[float, ...], tuple[Floats, Bools]] = {}

    @property
    def section(self) -> SectionAnatomy | None:
        """The anatomy, if this is a histological section."""
        return self.anatomy if isinstance(self.anatomy, SectionAnatomy) else None

    @cached_property
    def predicted(self) -> Probabilities:
        assert self.anatomy
        return self.anatomy.on(self.grid)

    @cached_property
    def white_gains(self) -> Floats:
        return white_gains(self.photo.evenly_lit(Grid(self.grid.box, (SIDE, SIDE))))

    @cached_property
    def balanced(self) -> tuple[Floats, Bools]:
        """The result of `colours` under the close-up's own white balance. It needs `anatomy`."""
        if self.section:
            return self.section.colours(self.grid), np.zeros(self.grid.shape, bool)
        pale, lining = self.predicted.dead > 0.5, self.predicted.lining
        if pale.any():
            # Lining that passes for infarct is as light as a glint, so only the surer half is judged.
            pale &= lining <= np.median(lining[pale][::3])
        return self.colours(self.white_gains, self.lightness(pale))

    @cached_property
    def light(self) -> Floats:
        """The `balanced` colours as linear light."""
        return lab_to_linear(self.balanced[0])

    def lightness(self, cells: Bools) -> float:
        """Return the upper quartile of L* in `cells` as photographed, or 0 if there are no cells."""
        return float(np.quantile(self.photo.lab(self.grid)[..., 0][cells][::3], 0.75)) if cells.any() else 0

    def colours(self, gains: Floats, infarct_lightness: float) -> tuple[Floats, Bools]:
        """Return CIELAB colours without glare or shading and with `gains` applied, and the glare's mask."""
        key = (*gains.tolist(), round(infarct_lightness))
        if key not in self._colours and self.section:
            # A slide has no glints, and its white specks are clefts.
            self._colours = {key: (relit(self.photo.lab(self.grid), gains), np.zeros(self.grid.shape, bool))}
        elif key not in self._colours:
            covered = self._covered if self.anatomy else None
            lab, glare = without_glare(self.photo.lab(self.grid), key[-1], self.size, covered)
            self._colours = {key: (relit(lab, gains, self.photo.shading(self.grid)), glare)}
        return self._colours[key]

    @property
    def _covered(self) -> Bools:
        # A grey tear looks like steel, but no tissue lies under it.
        return self.predicted.covered * (1 - self.predicted.background) > _COVERED

    def overview_colours(self, gains: Floats) -> Floats:
        """Return the picture's overview in CIELAB, with the same correction of light as in `colours`."""
        photo = self.photo
        return relit(photo.lab(photo.overview), gains, photo.shading(photo.overview, self.grid))


def without_glare(
    lab: Floats, infarct_lightness: float, size: float, covered: Bools | None = None
) -> tuple[Floats, Bools]:
    """Paint over small white highlights, and any `covered` cells, with the colours around them.

    Return the repaired colours, and the mask of the painted cells. `size` is the slice's size, in cells.
    """
    least = min(max(lab[..., 0].max() - _NEAR_WHITE, infarct_lightness + _LIGHTER), _CLIPPED)
    whiteness = np.minimum(lab[..., 0] - least, _NEAR_WHITE - chroma(lab))
    # Noise breaks a pale table into small specks at the threshold, so spots are sized at a lower threshold.
    spots, _ = labelled(whiteness > -_LIGHTER / 2)
    areas = np.bincount(spots.ravel()) / (np.pi / 4 * (_GLARE_WIDTH * size) ** 2)
    small = (areas < 1).take(spots) & (whiteness > 0)
    if not (painted := grown(small if covered is None else small | covered, EDGE * size)).any():
        return lab, painted
    mended = nearest_value(lab, ~painted)
    # The nearest colours alone would leave a notch or a spur where a glint lies on an edge.
    np.copyto(mended, blurred(mended, EDGE * size), where=painted[..., None])
    return mended, painted
