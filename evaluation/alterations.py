"""What the benchmarks do to real pictures: retakes and simulated strokes."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageEnhance, ImageFilter
from scipy import ndimage

# The real TTC pictures whose infarct is plain to see.
PLAIN_INFARCTS = (
    "ttc-hearts/infarct.png",
    "ttc-brain/fig5_clear_infarct.png",
    "ttc-brain/fig3_black.png",
    "ttc-brain-2/friedlaender_fig1_1.png",
    "ttc-brain-2/friedlaender_fig1_2.png",
)


def retakes(rgb):
    """The picture as other cameras would have taken it under other lamps, by name."""
    across = np.linspace(0.5, 1.1, rgb.shape[1])[:, None]
    lamps = {"dark": 0.5, "bright": 1.25, "warm": (1.2, 1, 0.65), "cool": (0.75, 1, 1.3), "uneven": across}
    grain = np.random.default_rng(0).normal(0, 5, rgb.shape)
    return {
        "original": rgb,
        **{name: _lit(rgb, gains) for name, gains in lamps.items()},
        "phone": phone(rgb),
        "flat": flat(rgb),
        "noisy": _jpeg(Image.fromarray(_bytes((rgb + grain) / 255)), 60),
    }


def phone(rgb):
    """A phone's rendering: half a smoothstep curve, 1.2 times the saturation, sharpening and JPEG."""
    level = rgb / 255
    curved = Image.fromarray(_bytes((level + level**2 * (3 - 2 * level)) / 2))
    return _jpeg(ImageEnhance.Color(curved).enhance(1.2).filter(ImageFilter.UnsharpMask(2, 120, 2)), 78)


def flat(rgb):
    """A flat rendering: 0.85 times the contrast and the saturation."""
    return np.asarray(
        ImageEnhance.Color(Image.fromarray(_bytes(0.5 + 0.85 * (rgb / 255 - 0.5)))).enhance(0.85)
    )


def _lit(rgb, gains):
    """Gains act on linear light."""
    level = rgb / 255
    lit = np.where(level > 0.04045, ((level + 0.055) / 1.055) ** 2.4, level / 12.92) * gains
    return _bytes(np.where(lit > 0.0031308, 1.055 * lit ** (1 / 2.4) - 0.055, 12.92 * lit))


def _bytes(level):
    return np.rint(255 * np.clip(level, 0, 1)).astype(np.uint8)


def _jpeg(image, quality):
    image.save(file := io.BytesIO(), "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def widened(pixels, width=1000):
    """A picture, or an image of labels, at about the width that a camera gives a slice."""
    method = Image.Resampling.BICUBIC if pixels.ndim == 3 else Image.Resampling.NEAREST
    return np.asarray(Image.fromarray(pixels).resize((width, width * len(pixels) // pixels.shape[1]), method))


def enlarge(rgb, factor):
    return np.asarray(Image.fromarray(rgb).resize((factor * rgb.shape[1], factor * rgb.shape[0])))


def noise(rng, shape, sigma):
    field = ndimage.gaussian_filter(rng.normal(size=shape), sigma)
    return field / field.std()


def strokes(parts, rng, count, length_px, clearance_px):
    """`count` straight strokes for each (class, mask) of `parts`, kept clear of the mask's edge."""
    marks = None
    for label, mask in parts:
        marks = np.zeros(mask.shape, np.uint8) if marks is None else marks
        depth = ndimage.distance_transform_edt(mask)
        safe = depth > min(clearance_px, depth.max() / 2)
        lines = Image.new("1", mask.shape[::-1])
        for row, column in rng.choice(np.argwhere(safe), count) if safe.any() else ():
            end = column + 1j * row + length_px * np.exp(1j * rng.uniform(0, 2 * np.pi))
            ImageDraw.Draw(lines).line((column, row, end.real, end.imag), 1, 4)
        marks[np.asarray(lines) & safe] = label
    return marks


def lesion_strokes(lesion, rng):
    """Five strokes on a lesion and one more on each sizeable patch, which ``--keep marked`` needs.

    Class 2 gets six strokes on the skin around it, and six farther off.
    """
    size, outside = lesion.sum() ** 0.5, ndimage.distance_transform_edt(~lesion)
    patches, _ = ndimage.label(lesion)
    sizeable = np.flatnonzero(np.bincount(patches[lesion]) > 0.05 * size**2)
    kinds = [
        strokes([(1, lesion)], rng, 5, 0.35 * size, 0.08 * size),
        strokes([(1, patches == number) for number in sizeable], rng, 1, 0.35 * size, 0.08 * size),
        strokes([(2, (outside > 0) & (outside < 0.6 * size))], rng, 6, 0.35 * size, 0.08 * size),
        strokes([(2, outside > 0.4 * size)], rng, 6, 0.15 * len(lesion), 1),
    ]
    return np.max(kinds, axis=0)


def lesions(data, kind):
    """The name, picture and published mask of each wound or skin lesion."""
    folder = data / "real" / "more-lesions"
    for path in sorted((folder / "images").glob(f"{kind}-*")):
        mask = Image.open(next((folder / "masks").glob(f"{path.stem}.*"))).convert("L")
        yield path.stem, np.asarray(Image.open(path).convert("RGB")), np.asarray(mask) > 127
