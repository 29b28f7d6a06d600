"""Corrects a picture for exposure, white balance and smooth shading.

Light multiplies each channel by a gain. Every estimate here scales with that gain, so a slice gets the same
corrected colours under any lamp, although they may not be its true colours.
"""

import itertools

import numpy as np

from contour_index.core.arrays import Bytes, Floats, Ints
from contour_index.segment.colour.lda import UNSEEN_SD, Model
from contour_index.segment.photo.lab import GAMMA, lab_to_linear, linear_to_lab, squared_length

# The lightest 2% of each channel are ignored, because they may be glints.
_WHITE_QUANTILE = 0.98
_WHITE_LEVEL = 0.9
# A channel's gain is at most `_STRONGEST_CAST` times that of the brightest channel. The lower limit is for a
# picture with nothing pale in it, which has no white reference and whose red would otherwise turn grey.
# `_PALE` gives the levels of both red and green at which the lower and the higher limit apply.
_STRONGEST_CAST = (1.5, 2.5)
_PALE = (0.55, 0.7)
# A picture whose white is below this level shows only noise.
_DARKEST_WHITE = 0.05

# Two places this many cells apart are taken for one material if their log colour ratios differ by less than
# _SAME_MATERIAL. A lamp changes the log level between them by less than _SHADING_STEP.
_PAIR_CELLS = 3
_SAME_MATERIAL = 0.03
_SHADING_STEP = 0.02
# Levels this near 0 or 255 are noise or clipped, and say nothing of the light.
_USABLE_LEVELS = (25, 250)

# The natural log of the widest exposure and colour cast, in linear light, that a model is carried across.
_WIDEST_EXPOSURE, _WIDEST_CAST = 2.0, 0.8
# Colours within this ΔE count as one when a picture is matched to a model.
_COLOUR_BIN = 5


def white_gains(colours: Floats) -> Floats:
    """Return the gains that bring each channel's lightest values to one level. `colours` is sRGB, 0 to 1."""
    sample = colours.reshape(-1, 3)[:: 1 + colours.size // 12_000]
    white = np.quantile(sample, _WHITE_QUANTILE, axis=0)
    level = max(white.max(), _DARKEST_WHITE)
    paleness = np.quantile(sample[:, :2].min(axis=1), _WHITE_QUANTILE) / level
    cast = float(np.interp(paleness, _PALE, _STRONGEST_CAST))
    return (_WHITE_LEVEL / np.maximum(white, level / cast)).astype(np.float32)


def fit_shading(rgb: Bytes) -> Floats:
    """Fit the coefficients of `shading` to the changes in level between nearby places of one material."""
    levels = np.log(rgb.astype(float) + _USABLE_LEVELS[0] / 2)
    level = levels.mean(axis=2)
    tint = levels - level[..., None]
    usable = np.clip(rgb.mean(axis=2) / _USABLE_LEVELS[0] - 1, 0, 1) * (rgb.max(axis=2) < _USABLE_LEVELS[1])
    terms = np.stack(np.broadcast_arrays(*_terms(*(np.linspace(-1, 1, n) for n in level.shape))), axis=-1)
    first, second = slice(_PAIR_CELLS, None), slice(None, -_PAIR_CELLS)
    pairs = [((first,), (second,)), ((slice(None), first), (slice(None), second))]

    def across(values: Floats) -> Floats:
        return np.concatenate([(values[a] - values[b]).reshape(-1, *values.shape[2:]) for a, b in pairs])

    design, change = across(terms), across(level)
    trust = np.concatenate([(usable[a] * usable[b]).ravel() for a, b in pairs])
    trust *= np.exp(-squared_length(across(tint)) / _SAME_MATERIAL**2)
    coefficients = np.zeros(terms.shape[-1])
    for _ in range(8):
        weighted = design.T * (trust / (1 + ((change - design @ coefficients) / _SHADING_STEP) ** 2) ** 2)
        # The ridge penalty, worth a few dozen pairs, keeps the light even where there is no evidence.
        coefficients = np.linalg.solve(weighted @ design + 0.1 * np.eye(len(coefficients)), weighted @ change)
    return coefficients


def shading(coefficients: Floats, rows: Floats, columns: Floats) -> Floats:
    """Return the light's brightness relative to the centre, at positions from −1 to 1 across the picture."""
    logarithm = sum(c * term for c, term in zip(coefficients, _terms(rows, columns), strict=True))
    return np.exp(logarithm, dtype=np.float32)


def _terms(rows: Floats, columns: Floats) -> tuple[Floats, ...]:
    y, x = rows[:, None], columns[None]
    return y, x, y * y, x * x, x * y


def relit(lab: Floats, gains: Floats) -> Floats:
    """Return CIELAB colours with each sRGB channel multiplied by its gain."""
    return linear_to_lab(lab_to_linear(lab) * gains**GAMMA)


def gains_to_match(model: Model, lab: Floats) -> Floats:
    """Return the gains that bring a picture into the light that `model` was trained in.

    The search adjusts the model's colours to fit the picture's. The reverse would fail, because a picture
    that is dimmed to black fits any model that has a black subclass.
    """
    colours, counts = _common_colours(lab.reshape(-1, 3)[::7])
    # The square root keeps a large background from outweighing the slice.
    colours, weights = colours @ model.whitening, np.sqrt(counts)
    means = lab_to_linear(np.array(model.means, np.float32)[np.array(model.classes) > 0])
    best, steps = np.zeros(3), np.array([_WIDEST_EXPOSURE / 8, _WIDEST_CAST / 3, _WIDEST_CAST / 3])
    for reach in [(8, 3, 3)] + 6 * [(2, 2, 2)]:
        tried = best + steps * np.array(list(itertools.product(*(range(-n, n + 1) for n in reach))))
        centres = linear_to_lab(means * np.exp(_per_channel(tried))[:, None]) @ model.whitening
        misfit = (squared_length(centres)[..., None] - 2 * centres @ colours.T).min(axis=1)
        misfit = np.minimum(misfit + squared_length(colours), UNSEEN_SD**2) @ weights / weights.sum()
        # Of lights that fit equally well, take the one nearest the model's own.
        best, steps = tried[np.argmin(misfit + tried**2 @ (0.5, 3, 3))], steps / 2.5
    return np.exp(-_per_channel(best) / GAMMA).astype(np.float32)


def _common_colours(colours: Floats) -> tuple[Floats, Ints]:
    """Return the mean colour and count of the fullest bins. Bin centres would jump as the light changes."""
    _, bins, counts = np.unique(
        np.rint(colours / _COLOUR_BIN) @ (1e4, 1e2, 1), return_inverse=True, return_counts=True
    )
    common = np.argsort(-counts, kind="stable")[:400]
    sums = np.column_stack([np.bincount(bins, channel) for channel in colours.T])
    return sums[common] / counts[common, None], counts[common]


def _per_channel(lights: Floats) -> Floats:
    """Convert an exposure and the casts of red and blue to the log gains of red, green and blue."""
    return lights @ np.array([[1, 1, 1], [1, 0, 0], [0, 0, 1]])
