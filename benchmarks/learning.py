"""What a model learns from whole outlines, judged on pictures that it has not seen.

    python -m benchmarks.learning [labs] [sections] [lesions] [speed]

`sections` and `lesions` need CONTOUR_INDEX_DATA. Exits with 1 if a target is missed.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage.color import rgb2lab
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from benchmarks.targets import run_parts
from contour_index import InputError, train
from evaluation import alterations
from evaluation.labs import carelessly, pink_slice, traced_folder
from evaluation.measuring import analysed, analysed_file, dice, read

TAUGHT, FRESH = 8, 12
LIGHTS = ("dark", "warm", "cool", "uneven", "phone", "flat")


def _trained(folder, pairs):
    photos, tracings = traced_folder(Path(folder), pairs)
    return train(photos, Path(folder, "lab.json"), outlines_dir=tracings, save_anyway=True, jobs=1)


def _bias(slices, cut, pictures, **options):
    """The lab's share of the tissue minus the tool's, in points."""
    found = [analysed(rgb, **options)[0].result.infarct_pct_of_tissue for rgb in pictures]
    return np.mean([100 * each.traced(cut).sum() / each.tissue.sum() for each in slices]) - np.mean(found)


def labs(_):
    taught, fresh = ([pink_slice(k) for k in numbers] for numbers in (range(TAUGHT), range(100, 100 + FRESH)))
    plain = [each.rgb for each in fresh]
    relit = [alterations.retakes(rgb)[LIGHTS[k % len(LIGHTS)]] for k, rgb in enumerate(plain)]
    for cut in (0.25, 0.8):
        lab, pairs = f"A lab that cuts at {cut}", [(each.rgb, each.traced(cut)) for each in taught]
        with tempfile.TemporaryDirectory() as folder:
            training = _trained(folder, pairs)
            printed, bias = training.held_out, _bias(fresh, cut, plain, model=training.model)
            yield f"{lab}: the automatic outline's bias, points", training.automatic.bias, -np.inf, np.inf
            yield f"{lab}: the model's bias on new slices", bias, -1, 1
            yield f"{lab}: the same in other light", _bias(fresh, cut, relit, model=training.model), -1, 1
            span = printed.bias_low, printed.bias_high
            yield (
                f"{lab}: the new slices' bias, beside the printed {span[0]:.2f} to {span[1]:.2f}",
                bias,
                *span,
            )
        with tempfile.TemporaryDirectory() as folder:
            pairs[3] = pairs[3][0], carelessly(pairs[3][1])
            training = _trained(folder, pairs)
            named = [each.message for each in training.warnings if each.code == "not_learnt"]
            yield (
                f"{lab}, with one careless tracing: bias",
                _bias(fresh, cut, plain, model=training.model),
                -1,
                1,
            )
            yield f"{lab}: that tracing alone is named", len(named) == 1 and "3.bmp" in named[0], 1, 1


def _found(rgb, model):
    """The model's outline. A picture that it refuses has none."""
    try:
        return np.logical_or.reduce([each.mask() for each in analysed(rgb, model=model)])
    except InputError:
        return np.zeros(rgb.shape[:2], bool)


def sections(data):
    """The reference outlines are model-labelled."""
    masks = sorted(data.glob("real/heart-section-outlines/masks/*.png"))
    pairs = [(read(data / "real" / "heart-sections" / path.name), read(path, "L") > 0) for path in masks]
    for name, taught, others in (("odd", pairs[::2], pairs[1::2]), ("even", pairs[1::2], pairs[::2])):
        with tempfile.TemporaryDirectory() as folder:
            training = _trained(folder, taught)
            found = [(_found(rgb, training.model), truth) for rgb, truth in others]
        errors = [100 * abs(mask.sum() / truth.sum() - 1) for mask, truth in found]
        title = f"Taught the {name} six sections ({training.verdict})"
        yield f"{title}: median error of the others' area, %", np.median(errors), 0, 6
        yield f"{title}: mean Dice", np.mean([dice(*each) for each in found]), 0.91, 1


def _plain_features(rgb):
    lab = rgb2lab(rgb)
    blurs = [ndimage.gaussian_filter(lab, (sd, sd, 0)) for sd in (4, 16)]
    extremes = [each(lab, (25, 25, 1)) for each in (ndimage.maximum_filter, ndimage.minimum_filter)]
    return np.concatenate([lab, *blurs, *extremes], axis=2)


def _plain_script(taught, others):
    """scikit-learn's LDA on CIELAB, two blurs and the local extremes."""
    rng, rows, classes = np.random.default_rng(0), [], []
    for rgb, mask in taught:
        chosen = rng.choice(mask.size, 4000)
        rows.append(_plain_features(rgb).reshape(mask.size, -1)[chosen])
        classes += mask.ravel()[chosen].tolist()
    lda = LinearDiscriminantAnalysis().fit(np.concatenate(rows), classes)
    return [
        lda.predict(_plain_features(rgb).reshape(mask.size, -1)).reshape(mask.shape) for rgb, mask in others
    ]


def lesions(data):
    for kind in ("skin", "wound"):
        pairs = [(rgb, mask) for _, rgb, mask in alterations.lesions(data, kind) if mask.any()]
        for first in (0, 1):
            chosen = np.linspace(first, len(pairs) - 2 + first, TAUGHT).astype(int)
            taught, others = (
                [pairs[k] for k in chosen],
                [each for k, each in enumerate(pairs) if k not in chosen],
            )
            with tempfile.TemporaryDirectory() as folder:
                training = _trained(folder, taught)
                found = [_found(rgb, training.model) for rgb, _ in others]
            ours, plain = (
                np.mean([dice(mask, truth) for mask, (_, truth) in zip(masks, others, strict=True)])
                for masks in (found, _plain_script(taught, others))
            )
            title = f"{kind}, set {first + 1}"
            yield f"{title}: the plain script's Dice on {len(others)} others", plain, 0, np.inf
            yield f"{title}: our Dice", ours, *((plain, 1) if kind == "skin" else (0, np.inf))
            yield (
                f"{title}: pictures refused as unlike, or left empty",
                sum(not m.any() for m in found),
                0,
                np.inf,
            )
            yield f"{title}: the Dice that ci train prints", training.held_out.dice, 0, np.inf
            is_bad = kind == "wound"
            yield f"{title}: called not good enough", training.verdict == "not good enough", is_bad, is_bad


def speed(_):
    slices = [pink_slice(k) for k in range(20)]
    with tempfile.TemporaryDirectory() as folder:
        photos, tracings = traced_folder(Path(folder), ((each.rgb, each.traced(0.25)) for each in slices))
        analysed_file(photos / "0.bmp")
        began = time.process_time()
        for path in photos.iterdir():
            analysed_file(path)
        measured = time.process_time()
        train(photos, Path(folder, "lab.json"), outlines_dir=tracings, jobs=1)
        ratio = (time.process_time() - measured) / (measured - began)
    yield "Learning from 20 pictures, over measuring them, in CPU time", ratio, 0, 2


if __name__ == "__main__":
    sys.exit(run_parts(__doc__, (labs, sections, lesions, speed), sys.argv[1:]))
