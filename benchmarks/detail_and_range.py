"""The index at a stated detail, and the likely range around it.

    python -m benchmarks.detail_and_range [ragged] [default] [calibration] [doubt] [coverage] [strokes]

All but `ragged` need CONTOUR_INDEX_DATA. Exits with 1 if a target is missed.
"""

import sys

import numpy as np

from benchmarks.targets import run_parts
from evaluation.alterations import PLAIN_INFARCTS, lesion_strokes, lesions, retakes, widened
from evaluation.families import FAMILIES, SLICES, ragged_slice
from evaluation.measuring import analysed, measure, plain_index, read, spread, true_index
from sample_images.synthetic import draw_slice

DETAILS = (0.01, 0.015, 0.02)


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
    pictures = [retakes(widened(read(data / "real" / name))).values() for name in PLAIN_INFARCTS]
    masks = [
        [draw_slice(kind, "green", seed).infarct for seed in range(10)] for kind in ("compact", "patchy")
    ]
    rough = [ragged_slice(roughness, 0, 0)[1] for roughness in (0, 3)]
    for detail in DETAILS:
        ranges = [spread(measure(lit, detail=detail)[0].contour_index for lit in taken) for taken in pictures]
        yield f"Detail {detail}: mean range over the retakes, %", 100 * np.mean(ranges), 0, np.inf
        compact, patchy = (np.mean([plain_index(mask, detail) for mask in group]) for group in masks)
        yield f"Detail {detail}: patchy over compact", patchy / compact, 0, np.inf
        yield (
            f"Detail {detail}: ragged over smooth",
            plain_index(rough[1], detail) / plain_index(rough[0], detail),
            0,
            np.inf,
        )


def _held_and_width(cases):
    """Each case is a result and its true index. One with no index has no range, and holds nothing."""
    held = [bool(r.contour_index) and r.index_low <= truth <= r.index_high for r, truth in cases]
    widths = [(r.index_high - r.index_low) / r.contour_index for r, _ in cases if r.contour_index]
    return 100 * np.mean(held), 100 * np.median(widths)


def _families(data, numbers):
    cases = (family(number, data) for family in FAMILIES.values() for number in numbers)
    return [(case, analysed(case.rgb, ventricle="both")[0].result) for case in cases]


def _range_rows(name, measured):
    cases = [(result, true_index(case.infarct, result)) for case, result in measured if case.infarct.any()]
    held, width = _held_and_width(cases)
    yield f"{name}, {len(cases)} with an infarct: the range holds the true index, %", held, 75, 100
    yield f"{name}: median width, % of the index", width, 0, 15


def calibration(data):
    """The slices that the range's constants were chosen on."""
    yield from _range_rows("Calibration slices", _families(data, range(SLICES, 2 * SLICES)))


def doubt(data):
    measured, right, wrong = _families(data, range(SLICES)), [], []
    yield from _range_rows("Reported slices", measured)
    for case, result in measured:
        is_warned = any(each.is_about_outline and each.code != "unmarked" for each in result.warnings)
        off = abs(result.infarct_pct_of_tissue - 100 * case.infarct.sum() / case.tissue.sum())
        truth = true_index(case.infarct, result) if case.infarct.any() else 0
        right += [is_warned] * int(off <= 2 and abs((result.contour_index or 0) - truth) <= 0.05 * truth)
        wrong += [is_warned] * int(off > 5)
    yield f"{len(right)} outlines within 2 points and 5%: % warned of", 100 * np.mean(right), 0, 15
    yield f"{len(wrong)} outlines over 5 points off: quiet ones", wrong.count(False), 0, 0


def _held_out_wounds(data):
    """No constant was chosen on these."""
    folder = data / "real" / "wounds"
    for path in sorted((folder / "images").iterdir()):
        yield path.stem, read(path), read(next((folder / "masks").glob(f"{path.stem}.*")), "L") > 127


def coverage(data):
    rng = np.random.default_rng(0)
    for name, pictures in (("Held-out wounds", _held_out_wounds(data)), ("Skin", lesions(data, "skin"))):
        whole = (
            (rgb, m) for _, rgb, m in pictures if m.any() and not (m[[0, -1]].any() or m[:, [0, -1]].any())
        )
        results = (
            (analysed(rgb, lesion_strokes(m, rng), keep="marked")[0].result, m)
            for rgb, m in whole
            for _ in "ab"
        )
        held, width = _held_and_width([(result, true_index(mask, result)) for result, mask in results])
        yield f"{name}, two sets of strokes each: the range holds the mask's index, %", held, 70, 100
        yield f"{name}: median width, % of the index", width, 0, 25


def strokes(data):
    rng, variation = np.random.default_rng(1), []
    for _, rgb, lesion in (each for each in _held_out_wounds(data) if each[2].any()):
        results = (analysed(rgb, lesion_strokes(lesion, rng), keep="marked")[0].result for _ in range(5))
        indices = [result.contour_index for result in results]
        variation.append(np.std(indices, ddof=1) / np.mean(indices))
    name = f"Five sets of strokes on each of {len(variation)} held-out wounds: median variation, %"
    yield name, 100 * np.median(variation), 0, 4


if __name__ == "__main__":
    sys.exit(run_parts(__doc__, (ragged, default, calibration, doubt, coverage, strokes), sys.argv[1:]))
