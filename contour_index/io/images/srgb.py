"""Conversion of a file's stored values to 8-bit sRGB."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.warnings import CodedWarning, note
from contour_index.io.images.label_values import FEW_LABELS, count_values, glance

Space = Literal["grey", "inverted", "palette", "rgb", "cmyk", "lab"]

_STRIP_PIXELS = 1 << 18
_SENSOR_RANGES = (255, 1023, 4095, 16383, 65535)
# A burnt-in scale bar or caption covers little of the picture. Much of it has one value, even when its
# letters have soft edges.
_MOST_CAPTION_SHARE = 0.25
_LEAST_SOLID_SHARE = 0.3
_PILLOW_MODES = {"grey": "L", "inverted": "L", "palette": "RGB", "rgb": "RGB", "cmyk": "CMYK", "lab": "LAB"}


@dataclass(frozen=True, eq=False)
class Encoding:
    """What a file's numbers mean.

    Attributes
    ----------
    space
        "inverted" is grey with 0 as white. "lab" is 8-bit, with a and b in two's complement.
    palette
        (N, 3) colours of the indices.
    full_scale
        The value of full brightness where the file states it. Otherwise it is found from the values.
    profile
        An embedded ICC profile.
    """

    space: Space
    palette: Bytes | None = None
    full_scale: int | None = None
    profile: bytes | None = None


def strips(shape: tuple[int, ...]) -> Iterator[slice]:
    """Yield slices of rows, each small enough that a working copy takes little memory."""
    rows = max(1, _STRIP_PIXELS // shape[1])
    return (slice(top, min(top + rows, shape[0])) for top in range(0, shape[0], rows))


def opaque_pixels(alpha: NDArray[Any]) -> Bools | None:
    """Return where alpha is over half its maximum, or None if that is everywhere.

    The threshold is relative so that a translucent layer keeps its shape.
    """
    opaque = alpha > (alpha.max() / 2 if alpha.dtype.kind == "f" else int(alpha.max()) // 2)
    return None if opaque.all() else opaque


def colour_warnings(name: str, encoding: Encoding) -> tuple[CodedWarning, ...]:
    """Return a note if the colours can be converted only approximately."""
    if encoding.profile and encoding.space in ("rgb", "cmyk") and _profile_transform(encoding) is None:
        cause = "has a colour profile that cannot be used"
    elif encoding.space == "cmyk" and not encoding.profile:
        cause = "is CMYK with no colour profile"
    else:
        return ()
    return (approximate_colours(name, cause),)


def approximate_colours(name: str, cause: str) -> CodedWarning:
    remedy = "Export it as sRGB if it is to share a model with other pictures."
    return note(f"{name} {cause}, so its colours are approximate. {remedy}")


def to_srgb(
    samples: NDArray[Any], encoding: Encoding, opaque: Bools | None = None, *, out: Bytes | None = None
) -> Bytes:
    """Return (H, W, 3) sRGB, white where not `opaque`, or `samples` itself if it needs no change."""
    convert = _converter(encoding)
    plain = encoding.space == "rgb" and samples.dtype == np.uint8 and encoding.full_scale in (None, 255)
    if plain and convert is None and opaque is None:
        return samples
    to_bytes = _byte_scaling(samples, encoding)
    rgb = np.empty((*samples.shape[:2], 3), np.uint8) if out is None else out
    for rows in strips(samples.shape):
        strip = to_bytes(samples[rows])
        if encoding.space == "inverted":
            strip = 255 - strip
        if convert is not None:
            strip = convert(strip)
        rgb[rows] = strip if strip.ndim == 3 else strip[..., None]
        if opaque is not None:
            rgb[rows][~opaque[rows]] = 255
    return rgb


def _byte_scaling(samples: NDArray[Any], encoding: Encoding) -> Callable[[NDArray[Any]], Bytes]:
    palette = encoding.palette
    if palette is not None:
        return lambda strip: palette.take(strip, axis=0, mode="clip")
    if samples.dtype == np.uint8 and encoding.full_scale in (None, 255):
        return lambda strip: strip
    black, white = (0.0, float(encoding.full_scale)) if encoding.full_scale else _value_range(samples)

    def scale(strip: NDArray[Any]) -> Bytes:
        # The values are halved so that the difference of two huge floats does not overflow.
        share = (np.nan_to_num(strip.astype(np.float64)).clip(black, white) / 2 - black / 2) / (
            white / 2 - black / 2
        )
        return (share * 255 + 0.5).astype(np.uint8)

    if samples.dtype == np.uint16:
        table = scale(np.arange(65536))
        return lambda strip: table[strip]
    return scale


def _value_range(samples: NDArray[Any]) -> tuple[float, float]:
    """Estimate the values of black and white from the samples.

    A camera stores 12-bit values in 16 bits without saying so, and floats may run to 1 or to 255.
    """
    low, high = 0.0, 0.0
    is_float = samples.dtype.kind == "f"
    for rows in strips(samples.shape):
        strip = samples[rows][np.isfinite(samples[rows])] if is_float else samples[rows]
        low, high = min(low, float(strip.min(initial=0))), max(high, float(strip.max(initial=0)))
    if -low > high / 4:
        return low, high
    # Sharpening and resampling overshoot the nominal range of floats a little.
    ranges, overshoot = ((1, *_SENSOR_RANGES), 1.25) if is_float else (_SENSOR_RANGES, 1.0)
    fitting = (
        top for top in ranges if high <= top * overshoot or _is_caption(samples, top * overshoot, high)
    )
    return 0.0, next(fitting, high)


def _is_caption(samples: NDArray[Any], top: float, high: float) -> bool:
    """Return whether everything above `top` is a burnt-in scale bar or caption of the value `high`."""
    # Real values continue smoothly past a `top` that is too low. Drawn values leave a gap above it.
    above = just_above = solid = 0
    for rows in strips(samples.shape):
        bright = samples[rows][samples[rows] > top]
        above += bright.size
        just_above += int(np.count_nonzero(bright < min(2 * top, high)))
        solid += int(np.count_nonzero(bright == high))
        if above > _MOST_CAPTION_SHARE * samples.size:
            return False
    if solid < _LEAST_SOLID_SHARE * above or just_above > solid / 2:
        return False
    # In a mask, the pixels of the value `high` are the region and not a caption.
    seen = glance(samples)
    return count_values(seen[seen <= top], FEW_LABELS) is None


def _converter(encoding: Encoding) -> Callable[[Bytes], Bytes] | None:
    """Return a function that converts 8-bit values to sRGB, or None if they are sRGB already."""
    mode = _PILLOW_MODES[encoding.space]
    transform = _profile_transform(encoding)
    if transform is None and mode != "CMYK":
        return None

    def convert(strip: Bytes) -> Bytes:
        image = Image.frombytes(mode, (strip.shape[1], strip.shape[0]), strip.tobytes())
        return np.asarray(image.convert("RGB") if transform is None else transform.apply(image))

    if mode == "RGB":
        # Most cameras embed sRGB itself, and converting 24 megapixels to no effect takes half a second.
        probe = (np.indices((18, 18, 18)).reshape(3, 1, -1).transpose(1, 2, 0) * 15).astype(np.uint8)
        if np.abs(convert(probe).astype(int) - probe).max() <= 1:
            return None
    return convert


def _profile_transform(encoding: Encoding) -> Any:
    if not encoding.profile and encoding.space != "lab":
        return None
    from PIL import ImageCms

    try:
        source: Any = (
            ImageCms.createProfile("LAB") if encoding.space == "lab" else io.BytesIO(encoding.profile or b"")
        )
        return ImageCms.buildTransform(
            source, ImageCms.createProfile("sRGB"), _PILLOW_MODES[encoding.space], "RGB"
        )
    except (ImageCms.PyCMSError, UnicodeDecodeError):
        return None
