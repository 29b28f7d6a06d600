"""The choice of which values of a mask are the region."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contour_index.core.arrays import Bools
from contour_index.core.errors import InputError
from contour_index.core.text import listed, quoted
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.images.label_values import (
    FEW_LABELS,
    border_counts,
    contact_shares,
    count_values,
    label_counts,
)
from contour_index.io.images.picture import Picture, Segment, Volume
from contour_index.io.limits import size_text
from contour_index.io.masks.levels import Levels, find_levels, picture_window
from contour_index.io.masks.paint import paint_colours, painted_pixels
from contour_index.io.region_names import Role, likely_role, mentions_infarct, role_named

# If the background covers less than this fraction of the border, it is only a guess.
_CLEAR_BORDER_SHARE = 0.75

# The fraction of a patch's boundary that may touch other patches. The second limit is for masks with many
# patches, which were often split from one clump.
_MOST_CONTACT, _MOST_CLUMPED_CONTACT = 0.1, 0.35
_IGNORED, _WIDEST_RIM_PX = 255, 8
_NO_GUESS = "Give the infarct's values after --label."


@dataclass(frozen=True, eq=False)
class MaskChoice:
    """The region that was chosen from a mask or an annotation file.

    Attributes
    ----------
    inside
        (H, W) or (slices, rows, columns), true in the region.
    description
        What was taken as the region and what as the background, in words.
    """

    inside: Bools
    description: str
    warnings: tuple[CodedWarning, ...] = ()


def is_mask(picture: Picture | Volume) -> bool:
    """Return whether an image is a mask or a label image, rather than a photograph to segment.

    Returns
    -------
    bool
        True for a volume, a slice of a segmentation, a picture of a few flat values or colours (even after
        JPEG compression), and a shape in the alpha channel alone.
    """
    return (
        isinstance(picture, Volume)
        or bool(picture.segments)
        or find_levels(picture, declared=False) is not None
    )


def select_region(
    image: Picture | Volume, *, labels: Sequence[float] = (), invert: bool = False
) -> MaskChoice:
    """Choose the region of a mask.

    Parameters
    ----------
    labels
        The values that make up the region. By default it is the value that fills less of the border.
    invert
        Take the complement of that region.

    Returns
    -------
    MaskChoice
        The region, as booleans of the image's shape. The image's own warnings are not repeated in it.

    Raises
    ------
    InputError
        The image has continuous tones, or it has several labels and none was chosen.
    """
    if image.segments:
        return _segment_region(image, labels, invert)
    levels, shape = _levels(image), image.shape
    is_saved = image.saved_region_count == levels.counts.get(255, 0) and set(levels.counts) <= {0, 255}
    window = picture_window(levels.values) if len(shape) == 2 and not is_saved else None
    if window:
        values = np.ascontiguousarray(levels.values[window])
        levels = replace(levels, values=values, counts=count_values(values) or {})
    if labels:
        region, warnings = _given_labels(image.path, levels, labels)
    elif len(levels.counts) > 2:
        raise several_labels(image, levels)
    elif is_saved:
        region, warnings = [value for value in levels.counts if value == 255], []
    else:
        region, warnings = _away_from_border(image.path, levels, invert)
    background = [value for value in levels.counts if value not in region]
    if invert:
        region, background = background, region
    inside = _among(levels.values, region, background)
    if window:
        inside = np.pad(
            inside, [(part.start, side - part.stop) for part, side in zip(window, shape, strict=True)]
        )
        message = (
            f"{image.path.name} has a margin or frame, so only the {size_text(levels.values.shape)} pixels "
            "within it were read. A plot may have resized them. If the rectangle is itself the region, add "
            "--invert."
        )
        warnings.append(Code.background_unclear(message))
    region_text, background_text = (
        listed([levels.name(value) for value in values]) or "none" for values in (region, background)
    )
    description = f"region: {region_text}; background: {background_text}"
    return MaskChoice(inside, description, (*_compression_warnings(image, levels), *warnings))


def _among(values: NDArray[Any], region: Sequence[float], background: Sequence[float] | None = None) -> Bools:
    if background is not None and len(background) < len(region):
        return ~_among(values, background)
    inside = np.zeros(values.shape, bool)
    for value in region:
        inside |= values == value
    return inside


def _segment_region(image: Picture | Volume, labels: Sequence[float], invert: bool) -> MaskChoice:
    """Choose the segments with these labels, or else the only segment, or else those named infarct."""
    segments = image.segments
    values = image.values if isinstance(image, Volume) else image.samples
    if labels:
        chosen = [segment for segment in segments if segment.label in labels]
    else:
        chosen = [each for each in segments if len(segments) == 1 or role_named(each.name) is Role.INFARCT]
        if not chosen or any(mentions_infarct(each.name) for each in segments if each not in chosen):
            raise several_segments(image, segments)
    region = {value for segment in chosen for value in segment.values} | ({0} & set(labels))
    warnings: tuple[CodedWarning, ...] = ()
    if absent := [f"{label:g}" for label in labels if label not in (0, *(each.label for each in chosen))]:
        message = (
            f"{image.path.name} has no label {listed(absent)}; its segments are {segment_list(segments)}."
        )
        warnings = (_absent_labels(message, is_empty=not region),)
    named = listed(["0"] * (0 in labels) + [segment_list([segment]) for segment in chosen]) or "none"
    description = (
        f"region: the rest; background: {named}" if invert else f"region: {named}; background: the rest"
    )
    return MaskChoice(_among(values, list(region)) ^ invert, description, warnings)


def _paint_levels(picture: Picture) -> Levels | None:
    """Label each colour of flat paint on a photograph from 1, and the unpainted photograph as 0."""
    colours = sorted(paint_colours(picture), key=lambda colour: (int(colour.sum()), colour.tolist()))
    values, names = np.zeros(picture.shape, np.uint8), {0.0: "0 (the photograph)"}
    for number, colour in enumerate(colours, 1):
        values[painted_pixels(picture, colour)] = number
        names[number] = f"{number} (paint of RGB {' '.join(map(str, colour))})"
    return (
        Levels(values, count_values(values) or {}, names, is_rounded=True, is_paint=True)
        if values.any()
        else None
    )


def _levels(image: Picture | Volume) -> Levels:
    if isinstance(image, Volume):
        counts = label_counts(image.values)
        if counts is None:
            raise InputError(
                f"{image.path} holds continuous values, as a scan does, not labels. "
                "Segment or threshold it first, and give the mask."
            )
        return Levels(image.values, counts)
    levels = find_levels(image, declared=True) or _paint_levels(image)
    if levels is None:
        raise InputError(
            f"{image.path} has continuous tones, as a photograph does, so it is not a mask. "
            "Threshold it first, or leave out --mask and --label to segment it."
        )
    return levels


def _compression_warnings(image: Picture | Volume, levels: Levels) -> list[CodedWarning]:
    name = image.path.name
    is_lossy = isinstance(image, Picture) and image.lossy
    if levels.is_rounded:
        cause = "was saved with lossy compression" if is_lossy else "has soft edges"
        cut = (
            "halfway between its colours"
            if levels.threshold is None
            else f"at mid-range ({levels.threshold:g})"
        )
        message = f"{name} {cause}, so it was cut {cut}. For an exact outline, save two values as PNG."
        return [note(message)]
    if is_lossy and len(levels.counts) > 1:
        message = f"{name} was saved with lossy compression, which can move labels. Save masks as PNG."
        return [note(message)]
    return []


def _given_labels(
    path: Path, levels: Levels, labels: Sequence[float]
) -> tuple[list[float], list[CodedWarning]]:
    # Labels match loosely: lossy compression shifts a level by a few values, and float32 rounds a decimal.
    gaps = np.diff(list(levels.counts))
    slack = gaps.min() / 8 if levels.is_rounded and gaps.size else 0.0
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
    values = listed([levels.name(value) for value in levels.counts])
    message = f"{path.name} has no label {listed(absent)}; its values are {values}."
    return region, [_absent_labels(message, is_empty=not region)]


def _absent_labels(message: str, *, is_empty: bool) -> CodedWarning:
    """Warn if no label was found, which a healthy heart and a mistyped label have in common."""
    if is_empty:
        return Code.label_absent(f"{message} Check --label if that is unexpected.")
    return note(f"{message} The other labels were measured.")


def _away_from_border(path: Path, levels: Levels, invert: bool) -> tuple[list[float], list[CodedWarning]]:
    low, high = min(levels.counts), max(levels.counts)
    if low == high:
        if low == 0 and not levels.names:
            return [], []
        message = (
            f"{path.name} is {levels.name(low)} everywhere, which was taken as "
            f"{'the region' if invert else 'background'}. Check that it is the right file."
        )
        return [], [Code.background_unclear(message)]
    border = border_counts(levels.values)
    low_share = border[low] / border.total()
    region, background = (high, low) if low_share >= 0.5 else (low, high)
    if max(low_share, 1 - low_share) >= _CLEAR_BORDER_SHARE:
        return [region], []
    message = (
        f"The border of {path.name} is {max(low_share, 1 - low_share):.0%} {levels.name(background)}, so the "
        f"background is in doubt. {levels.name(background if invert else region)} was taken as the region; "
        "use --invert or --label to choose."
    )
    return [region], [Code.background_unclear(message)]


def several_labels(image: Picture | Volume, levels: Levels) -> InputError:
    unit = "voxels" if isinstance(image, Volume) else "pixels"
    values = listed([f"{levels.name(value)} ({count:,} {unit})" for value, count in levels.counts.items()])
    return InputError(f"{image.path} holds several labels: {values}. {_remedy(image, levels)}")


def several_segments(image: Picture | Volume, segments: Sequence[Segment]) -> InputError:
    likely = [str(segment.label) for segment in segments if likely_role(segment.name) is Role.INFARCT]
    remedy = f"For the infarct, add: --label {' '.join(likely)}" if likely else _NO_GUESS
    return InputError(f"{image.path} holds several segments: {segment_list(segments)}. {remedy}")


def segment_list(segments: Sequence[Segment]) -> str:
    return listed([f"{segment.label} ({quoted(segment.name)})" for segment in segments])


def _is_rim(levels: Levels, value: float) -> bool:
    """Return whether a label is the thin band that some datasets draw around each object, as 255."""
    cells = levels.values == value
    edges = sum(np.count_nonzero(np.diff(cells, axis=axis)) for axis in range(cells.ndim))
    return value == _IGNORED and 2 * levels.counts[value] / max(edges, 1) < _WIDEST_RIM_PX


def _remedy(image: Picture | Volume, levels: Levels) -> str:
    """Suggest an option. Its region is never the background, nor only the largest class.

    The largest class is usually the whole muscle.
    """
    if levels.is_paint:
        return f"If they are strokes, give this file as --marks of the unpainted photograph. {_NO_GUESS}"
    background = border_counts(levels.values).most_common(1)[0][0]
    others = sorted(set(levels.counts) - {background}, key=levels.counts.__getitem__)
    contact = contact_shares(levels.values, background)
    if contact.max() <= _MOST_CONTACT or (
        len(others) > FEW_LABELS and contact.mean() <= _MOST_CLUMPED_CONTACT
    ):
        return (
            f"If each is a patch of infarct, take all but the background: --label {background:.9g} --invert"
        )
    if len(others) == 2 and _is_rim(levels, others[0]):
        return f"If {others[0]:.9g} is a rim to ignore, add: --label {others[1]:.9g}"
    if len(others) == 2:
        return f"If the smallest is the infarct, add: --label {others[0]:.9g}"
    may_be_photograph = isinstance(image, Picture) and len(levels.counts) > FEW_LABELS
    return _NO_GUESS + " If it is a photograph, export it in full colour." * may_be_photograph
