"""The errors for a mask with several labels, and the options that they suggest."""

from collections.abc import Sequence

import numpy as np

from contour_index.core.errors import InputError
from contour_index.core.text import listed, quoted
from contour_index.io.drawings.names import likely_role
from contour_index.io.drawings.shapes import Role
from contour_index.io.images.picture import Picture, Segment, Volume
from contour_index.io.masks.label_values import FEW_LABELS, border_counts, contact_shares
from contour_index.io.masks.levels import Levels

# The fraction of a patch's boundary that may touch other patches. The second limit is for masks with many
# patches, which were often split from one clump.
_MOST_CONTACT, _MOST_CLUMPED_CONTACT = 0.1, 0.35
_IGNORED, _WIDEST_RIM_PX = 255, 8
_NO_GUESS = "Give the infarct's values after --label."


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
