"""What the benchmarks do to real pictures: other lights, painted infarcts and simulated strokes."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter
from scipy import ndimage


def lights(rgb):
    """As it is, a stop darker, warm, cool, uneven, and sharpened by the camera. Gains act on linear light."""
    level = rgb / 255
    linear = np.where(level > 0.04045, ((level + 0.055) / 1.055) ** 2.4, level / 12.92)
    across = np.linspace(0.5, 1.1, rgb.shape[1])[:, None]
    yield rgb
    for gains in (0.5, (1.2, 1, 0.65), (0.75, 1, 1.3), across):
        lit = np.clip(linear * gains, 0, 1)
        yield np.rint(255 * np.where(lit > 0.0031308, 1.055 * lit ** (1 / 2.4) - 0.055, 12.92 * lit)).astype(
            np.uint8
        )
    yield np.asarray(Image.fromarray(rgb).filter(ImageFilter.UnsharpMask(2, 120, 2)))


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
