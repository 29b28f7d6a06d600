"""What ``--exclude`` leaves out of an image."""

from contour_index.core.arrays import Bools
from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.core.warnings import CodedWarning
from contour_index.io.images.reading import Picture, Volume, read_image
from contour_index.io.masks.region_choice import select_region
from contour_index.io.outlines.regions import read_outline_mask


def read_exclusions(
    image: Picture | Volume | None, settings: Settings
) -> tuple[Bools | None, tuple[CodedWarning, ...]]:
    if not settings.exclude:
        return None, ()
    if image is None:
        raise InputError(
            f"{settings.exclude} cannot be placed on a file of outlines. Give a mask or a photograph."
        )
    if isinstance(image, Picture):
        choice = read_outline_mask(settings.exclude, image, settings.class_map)
    else:
        choice = select_region(read_image(settings.exclude, as_mask=True))
        if choice.inside.shape != image.shape:
            raise InputError(
                f"{settings.exclude} and {image.path} differ in size. Draw it on the same volume."
            )
    return choice.inside, choice.warnings
