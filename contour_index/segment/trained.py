"""A trained model, and whether a picture is like those that it learnt from."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from contour_index.core.arrays import Bools
from contour_index.measure.provenance import ModelFacts
from contour_index.segment.close_up import CloseUp
from contour_index.segment.habits import Habits, plain_colours
from contour_index.segment.lda import Model
from contour_index.segment.photo import Photo

# A slice is unlike the training slices if its usual colour is this many ΔE from all of theirs. Lightness
# counts half, since the exposure changes it most.
_UNLIKE = 25
# Two pictures are one if their fingerprints differ in at most this many of 256 bits.
_SAME_PICTURE = 12


@dataclass(frozen=True)
class Trained:
    """What ``ci train`` or Carry over has learnt. A model of format 1 has only `colours`.

    Attributes
    ----------
    colours
        The colours of the classes. Habits in a known stain need none, since each slice gives its own.
    habits
        What whole outlines taught. Strokes teach only colours.
    stain
        The stain of the training pictures, or None if the tool does not know it.
    looks
        The usual colour of each training slice, as `look_of` gives it.
    pictures
        The `fingerprint` of each training picture.
    """

    colours: Model | None
    habits: Habits | None = None
    stain: str | None = None
    looks: tuple[tuple[float, ...], ...] = ()
    pictures: tuple[str, ...] = ()
    facts: ModelFacts | None = None

    @property
    def classifier(self) -> str:
        return self.colours.classifier if self.colours else "mixture"

    def is_like(self, look: tuple[float, ...]) -> bool:
        """Return whether a slice with this `look` is like one of the training slices."""
        if not (look and self.looks):
            return True
        return bool(np.linalg.norm(np.subtract(self.looks, look) * (0.5, 1, 1), axis=1).min() < _UNLIKE)

    def has_learnt_from(self, photo: Photo) -> bool:
        own = int(fingerprint(photo), 16)
        return any((own ^ int(each, 16)).bit_count() <= _SAME_PICTURE for each in self.pictures)


def look_of(view: CloseUp, living: Bools | None) -> tuple[float, ...]:
    """Return the median CIELAB colour of the `living` muscle or, in another stain, of the whole close-up.

    A slice with almost no living muscle has no look.
    """
    if living is not None and 20 * np.count_nonzero(living) < view.size**2:
        return ()
    lab = view.balanced[0] if view.anatomy and not view.section else plain_colours(view)
    colours = lab.reshape(-1, 3) if living is None else lab[living]
    return tuple(round(float(each), 1) for each in np.median(colours[::7], axis=0))


def fingerprint(photo: Photo) -> str:
    """Return 256 bits that stay almost the same when a picture is renamed, resized or saved again.

    They are the signs of its coarsest cosine waves, from which the picture cannot be made again.
    """
    grey = np.asarray(Image.fromarray(photo.on(photo.overview)).convert("F").resize((64, 64)))
    waves = np.cos(np.outer(np.arange(1, 17), np.arange(64) + 0.5) * np.pi / 64)
    return np.packbits(waves @ grey @ waves.T > 0).tobytes().hex()
