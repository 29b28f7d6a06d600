"""Synthetic photographs as large as a camera's, without the time that drawing them at that size takes."""

import numpy as np
from PIL import Image


def enlarged(drawn, factor):
    """The picture, with fresh sensor noise, and its marks."""
    size = (round(drawn.rgb.shape[1] * factor), round(drawn.rgb.shape[0] * factor))
    rgb = np.asarray(Image.fromarray(drawn.rgb).resize(size, Image.Resampling.BICUBIC))
    noise = np.random.default_rng(0).integers(-3, 4, rgb.shape, np.int16)
    marks = np.asarray(Image.fromarray(drawn.marks).resize(size, Image.Resampling.NEAREST))
    return (rgb + noise).clip(0, 255).astype(np.uint8), marks
