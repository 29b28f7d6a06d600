"""What ``--exclude`` leaves out of an image."""

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.drawings.reading import read_excluded
from contour_index.io.files import read_head
from contour_index.io.images.anatomy import on_grid
from contour_index.io.images.label_values import count_values
from contour_index.io.images.picture import Picture, Volume
from contour_index.io.images.reading import image_format, read_image
from contour_index.io.masks.region_choice import select_region


def read_exclusions(
    image: Picture | Volume | None, settings: Settings
) -> tuple[Bools | None, tuple[CodedWarning, ...]]:
    if not settings.exclude:
        return None, ()
    if image is None:
        raise InputError(
            f"{settings.exclude} cannot be placed on a file of outlines. Give a mask or a photograph."
        )
    is_scan = image.position and image_format(read_head(settings.exclude)) in ("NIfTI", "NRRD")
    if isinstance(image, Picture) and not is_scan:
        return read_excluded(settings.exclude, image, settings.class_map)
    other = read_image(settings.exclude, as_mask=True)
    if isinstance(other, Volume) and not other.segments and count_values(other.values, 2) is None:
        raise InputError(
            f"{other.path} is not a mask of two values. Save what to leave out as 1, and the rest as 0."
        )
    # Every segment in the file is excluded, whatever its name.
    choice = select_region(other, labels=[segment.label for segment in other.segments])
    inside, warnings = _laid_on(image, other, choice.inside)
    return inside, choice.warnings + warnings


def _laid_on(
    image: Picture | Volume, other: Picture | Volume, inside: Bools
) -> tuple[Bools, tuple[CodedWarning, ...]]:
    """Put `other`'s mask `inside` on the image's grid, by scanner position or else voxel for voxel."""
    own, target = other.position, image.position
    fits = inside.shape == image.shape
    if own and target:
        placed = on_grid(inside.reshape(-1, *inside.shape[-2:]), own, target, (1, *image.shape)[-3:])
        is_guess = fits and own.is_nominal != target.is_nominal
        if placed is not None and not (is_guess and np.count_nonzero(placed) < np.count_nonzero(inside)):
            return placed.reshape(image.shape), ()
        if not (fits and (own.is_nominal or target.is_nominal)):
            raise InputError(
                f"{other.path} and {image.path} lie on different grids of the scanner's space. "
                "Resample the first to the second, or draw it on the same volume."
            )
    if not fits:
        raise InputError(f"{other.path} and {image.path} differ in size. Draw it on the same volume.")
    if all(position is None or position.is_nominal for position in (own, target)):
        return inside, ()
    message = (
        f"Only one of {other.path.name} and {image.path.name} states its orientation, so they were combined "
        "voxel for voxel. Check the result with --save-mask."
    )
    return inside, (Code.exclusion_unclear(message),)
