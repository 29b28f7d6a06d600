"""The index at a stated detail, and the likely range around it.

    python -m benchmarks.detail_and_range [ragged] [default] [coverage] [strokes]

All but `ragged` need CONTOUR_INDEX_DATA. Exits with 1 if a target is missed.
"""

import itertools
import sys

import numpy as np
from scipy import ndimage

from benchmarks.alterations import lesion_strokes, lesions, lights, noise
from benchmarks.families import painted
from benchmarks.measuring import measure, plain_index, read, run_parts, spread
from contour_index.minkowski.balls import ball_index
from contour_index.segment.region.likely_range import WIDENING
from sample_images.synthetic import draw_slice
from tests.pictures import analysed

DETAILS = (0.01, 0.015, 0.02)


def ragged_slice(roughness, seed, blur_px):
    """A synthetic photograph of an infarct that is ragged down to a few pixels, and its mask."""
    rng, shape = np.random.default_rng(seed), (900, 1000)
    place = (np.indices(shape).T - (450, 500)).T
    distance, angle = np.hypot(*place), np.arctan2(*place)
    wall = (distance < 400) & (distance > 150)
    rough = sum(sigma**0.6 * noise(rng, shape, sigma) for sigma in (2, 4, 8, 16))
    depth = np.minimum(85 - np.abs(distance - 275), (0.9 - np.abs(angle)) * 275)
    infarct = wall & (depth + roughness * rough > 0)
    scene = np.where(
        infarct[..., None], (222, 198, 170), np.where(wall[..., None], (165, 42, 48), (28, 28, 34))
    )
    scene = ndimage.gaussian_filter(scene * 1.0, (blur_px, blur_px, 0)) + rng.normal(0, 2, (*shape, 3))
    return scene.clip(0, 255).round().astype(np.uint8), infarct


def ragged(_):
    errors = {"sharp photograph": [], "soft photograph": [], "mask": []}
    for seed, roughness in enumerate((1, 2, 3, 4)):
        for name, blur_px in (("sharp photograph", 0.7), ("soft photograph", 2.5)):
            rgb, infarct = ragged_slice(roughness, seed, blur_px)
            result = measure(rgb)[0]
            errors[name].append(result.contour_index / plain_index(infarct, result.detail) - 1)
        for detail in (0.005, 0.01, 0.02, 0.04):
            errors["mask"].append(
                measure(infarct, detail=detail)[0].contour_index / plain_index(infarct, detail) - 1
            )
    for (name, found), most in zip(errors.items(), (3, 3, 1), strict=True):
        yield (
            f"Ragged infarcts, {name}: worst error against SciPy's blur, %",
            100 * np.abs(found).max(),
            0,
            most,
        )
    drawn = [draw_slice(kind, "green", seed) for kind in ("compact", "patchy") for seed in range(4)]
    widths = [
        (r.index_high - r.index_low) / r.contour_index for r, _ in (measure(d.rgb, d.marks) for d in drawn)
    ]
    yield "Clean synthetic slices: median width of the range, %", 100 * np.median(widths), 0, 8


def default(data):
    """What the default was chosen by. These rows have no target."""
    hearts = data / "real" / "ttc-hearts"
    pictures = [
        read(hearts / "infarct.png"),
        *(painted(k, data).rgb for k in range(6)),
    ]
    masks = [
        [draw_slice(kind, "green", seed).infarct for seed in range(10)] for kind in ("compact", "patchy")
    ]
    rough = [ragged_slice(roughness, 0, 0)[1] for roughness in (0, 3)]
    for detail in DETAILS:
        ranges = [
            spread(measure(lit, detail=detail)[0].contour_index for lit in lights(rgb)) for rgb in pictures
        ]
        yield f"Detail {detail}: mean range over six lights, %", 100 * np.mean(ranges), 0, np.inf
        compact, patchy = (np.mean([plain_index(mask, detail) for mask in group]) for group in masks)
        yield f"Detail {detail}: patchy over compact", patchy / compact, 0, np.inf
        yield (
            f"Detail {detail}: ragged over smooth",
            plain_index(rough[1], detail) / plain_index(rough[0], detail),
            0,
            np.inf,
        )


def _whole_lesions(data):
    for kind in ("wound", "skin"):
        for _, rgb, lesion in lesions(data, kind):
            if not (lesion[[0, -1]].any() or lesion[:, [0, -1]].any()):
                yield rgb, lesion


def _held_and_width(cases, widening):
    ranges = np.array([doubt.range_around(index, widening) for doubt, index, _ in cases])
    index, truth = np.array([case[1:] for case in cases]).T
    low, high = np.maximum(ranges[:, 0], ball_index(2)), ranges[:, 1]
    return 100 * np.mean((low <= truth) & (truth <= high)), 100 * np.median((high - low) / index)


def coverage(data):
    """Every other lesion calibrates the range, and the rest test it. Each gets three sets of strokes."""
    rng, halves = np.random.default_rng(0), ([], [])
    for number, (rgb, lesion) in enumerate(_whole_lesions(data)):
        for _ in range(3):
            analysis = analysed(rgb, lesion_strokes(lesion, rng), keep="marked")[0]
            truth = plain_index(lesion, analysis.result.detail)
            halves[number % 2].append((analysis.outline.doubt, analysis.result.contour_index, truth))
    tried = {
        each: _held_and_width(halves[0], each) for each in itertools.product(np.arange(1, 41) / 20, repeat=2)
    }
    best = min(
        (each for each in tried if tried[each][0] >= 82), key=lambda each: tried[each][1], default=(0, 0)
    )
    print(
        f"The narrowest widening that holds 82% of the first half is {best[0]}, {best[1]}. In use: {WIDENING}"
    )
    for name, cases in zip(("Calibration", "Held-out"), halves, strict=True):
        held, width = _held_and_width(cases, WIDENING)
        yield f"{name} half, {len(cases) // 3} lesions: the range holds the mask's index, %", held, 75, 90
        yield f"{name} half: median width, % of the index", width, 0, 25


def strokes(data):
    rng, variation = np.random.default_rng(1), []
    for _, rgb, lesion in lesions(data, "wound"):
        indices = [
            measure(rgb, lesion_strokes(lesion, rng), keep="marked")[0].contour_index for _ in range(5)
        ]
        variation.append(np.std(indices, ddof=1) / np.mean(indices))
    yield (
        "Five sets of strokes on one wound: median coefficient of variation, %",
        100 * np.median(variation),
        0,
        4,
    )


if __name__ == "__main__":
    sys.exit(run_parts(__doc__, (ragged, default, coverage, strokes), sys.argv[1:]))
