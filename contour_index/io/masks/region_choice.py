"""Which values of a mask are the region."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.errors import InputError
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.files import listed
from contour_index.io.images.picture import Picture, Volume
from contour_index.io.masks.label_values import FEW_LABELS, label_counts
from contour_index.io.masks.levels import Levels, find_levels

# Below this share of the border, the background is a guess.
_CLEAR_BORDER_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class MaskChoice:
    """A region, and in words what was taken as region and what as background."""

    inside: Bools
    description: str
    warnings: tuple[CodedWarning, ...] = ()


def is_mask(picture: Picture | Volume) -> bool:
    """Whether an image is a mask or a label image rather than something to segment.

    That is one or two values or colours (even after JPEG), a shape in the alpha channel alone, or a few
    grey values or palette indices. A drawing in three or more RGB colours is a picture.
    """
    return isinstance(picture, Volume) or find_levels(picture, declared=False) is not None


def select_region(
    image: Picture | Volume, *, labels: Sequence[float] = (), invert: bool = False
) -> MaskChoice:
    """The region of a mask: the given `labels`, or else the value that does not fill the border.

    `invert` takes the complement of either. The image's own warnings are not repeated in the result.

    Raises
    ------
    InputError
        The image has continuous tones, or several labels and none was chosen.
    """
    levels = _levels(image)
    if labels:
        region, warnings = _given_labels(image.path, levels, labels)
    elif len(levels.counts) > 2:
        raise _several_labels(image, levels)
    elif image.saved_region_count == levels.counts.get(255, 0) and set(levels.counts) <= {0, 255}:
        region, warnings = [value for value in levels.counts if value == 255], []
    else:
        region, warnings = _away_from_border(image.path, levels, invert)
    background = [value for value in levels.counts if value not in region]
    if invert:
        region, background = background, region
    inside = np.zeros(levels.values.shape, bool)
    for value in region:
        inside |= levels.values == value
    region_text, background_text = (
        listed([levels.name(value) for value in values]) or "none" for values in (region, background)
    )
    description = f"region: {region_text}; background: {background_text}"
    return MaskChoice(inside, description, (*_compression_warnings(image, levels), *warnings))


def _levels(image: Picture | Volume) -> Levels:
    if isinstance(image, Volume):
        counts = label_counts(image.values)
        if counts is None:
            raise InputError(
                f"{image.path} holds continuous values, as a scan does, not labels. "
                "Segment or threshold it first, and give the mask."
            )
        return Levels(image.values, counts)
    levels = find_levels(image, declared=True)
    if levels is None:
        raise InputError(
            f"{image.path} has continuous tones, as a photograph does, so it is not a mask. "
            "Threshold it first, or leave out --mask and --label to segment it."
        )
    return levels


def _compression_warnings(image: Picture | Volume, levels: Levels) -> list[CodedWarning]:
    name = image.path.name
    is_lossy = isinstance(image, Picture) and image.lossy
    if levels.threshold is not None:
        cause = "was saved with lossy compression" if is_lossy else "has soft edges"
        message = (
            f"{name} {cause}, so it was cut at mid-range ({levels.threshold:g}). "
            "For an exact outline, save the mask with two values as PNG."
        )
        return [Code.mask_thresholded(message)]
    if is_lossy and len(levels.counts) > 1:
        message = f"{name} was saved with lossy compression, which can move labels. Save masks as PNG."
        return [Code.mask_lossy(message)]
    return []


def _given_labels(
    path: Path, levels: Levels, labels: Sequence[float]
) -> tuple[list[float], list[CodedWarning]]:
    # Lossy compression moves a level by a few values, and float32 rounds a typed fraction.
    slack = 0.0 if levels.threshold is None else (max(levels.counts) - min(levels.counts)) / 8
    matches = {
        label: [
            value for value in levels.counts if abs(value - label) <= max(slack, 1e-6 * min(1, abs(label)))
        ]
        for label in labels
    }
    region = sorted({value for found in matches.values() for value in found})
    absent = [f"{label:g}" for label, found in matches.items() if not found]
    if not absent:
        return region, []
    message = (
        f"{path.name} has no label {listed(absent)}; its values are "
        f"{listed([levels.name(value) for value in levels.counts])}. Check --label if that is unexpected."
    )
    return region, [Code.label_absent(message)]


def _away_from_border(path: Path, levels: Levels, invert: bool) -> tuple[list[float], list[CodedWarning]]:
    low, high = min(levels.counts), max(levels.counts)
    if low == high:
        if low == 0 and not levels.names:
            return [], []
        message = (
            f"{path.name} is {levels.name(low)} everywhere, which was taken as "
            f"{'the region' if invert else 'background'}. Check that it is the right file."
        )
        return [], [Code.mask_uniform(message)]
    values = levels.values
    faces = [np.moveaxis(values, axis, 0)[end] for axis in range(values.ndim) for end in (0, -1)]
    low_share = sum(np.count_nonzero(face == low) for face in faces) / sum(face.size for face in faces)
    region, background = (high, low) if low_share >= 0.5 else (low, high)
    if max(low_share, 1 - low_share) >= _CLEAR_BORDER_SHARE:
        return [region], []
    message = (
        f"The border of {path.name} is {max(low_share, 1 - low_share):.0%} {levels.name(background)}, so the "
        f"background is in doubt. {levels.name(background if invert else region)} was taken as the region; "
        "--invert or --label decides."
    )
    return [region], [Code.background_unclear(message)]


def _several_labels(image: Picture | Volume, levels: Levels) -> InputError:
    unit = "voxels" if isinstance(image, Volume) else "pixels"
    values = listed([f"{levels.name(value)} ({count:,} {unit})" for value, count in levels.counts.items()])
    may_be_photograph = isinstance(image, Picture) and len(levels.counts) > FEW_LABELS
    return InputError(
        f"{image.path} holds several labels: {values}. "
        f"Say which make the region, such as --label {max(levels.counts):g}"
        f"{'; if it is a photograph, export it in full colour' if may_be_photograph else ''}."
    )
