"""How far the index is from the truth once a photograph has to be segmented, beside peers.

    python -m benchmarks.segmentation_accuracy [PART ...] [--seed S] [--no-peers] [--forest]

Exits with 1 if a target is missed. Of the parts synthetic, wounds and retakes, the last two need
CONTOUR_INDEX_DATA.
"""

import argparse
import io
import itertools
import os
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.measure import perimeter, perimeter_crofton

from benchmarks.segmentation_peers import marked_patches, plain_lda, random_forest
from evaluation.heart_sections import border_colour, dabs, section_model
from evaluation.measuring import dice, measure
from sample_images.synthetic import draw_slice


def ours(rgb, marks=None, **options):
    result, mask = measure(rgb, marks, **options)
    return result.contour_index or 0.0, mask


def index_of(mask, length=perimeter_crofton):
    return length(mask) / max(mask.sum(), 1) ** 0.5


def report(title, rows):
    """Print and return mean Dice, median error and worst error from rows of (Dice, relative error)."""
    print(f"\n{title}\n{'':24}{'mean Dice':>10}{'median error':>14}{'worst error':>13}")
    figures = {}
    for name, values in rows.items():
        overlap, error = np.abs(values).T
        figures[name] = overlap.mean(), np.median(error), error.max()
        print("{:24}{:10.3f}{:14.1%}{:13.1%}".format(name, *figures[name]))
    return figures


def synthetic(peers, seed):
    rows = defaultdict(list)
    recipes = list(itertools.product(("compact", "patchy"), ("black", "green", "blue", "white"), range(4)))
    for number, (kind, background, _) in enumerate(recipes):
        drawn = draw_slice(kind, background, seed + number)
        found = {"ci, a few strokes": ours(drawn.rgb, drawn.marks), "ci, no marks": ours(drawn.rgb)}
        for name, peer in peers.items():
            mask = peer(drawn.rgb, drawn.marks)
            found[name] = index_of(mask), mask
        for name, (index, mask) in found.items():
            rows[name].append((dice(mask, drawn.infarct), index / drawn.index - 1))
    figures = report(f"{len(recipes)} synthetic slices, against their true outline", rows)
    return {
        "synthetic median error at most 3%": figures["ci, a few strokes"][1] <= 0.03,
        "synthetic worst error at most 8%": figures["ci, a few strokes"][2] <= 0.08,
        "mean Dice with no marks at least 0.90": figures["ci, no marks"][0] >= 0.9,
    }


def wounds(peers, data):
    rows = defaultdict(list)
    for path in sorted((data / "wounds" / "images").glob("*.png")):
        rgb = np.asarray(Image.open(path).convert("RGB"))
        marks = np.asarray(Image.open(data / "wounds" / "marks" / path.name))
        truth = np.asarray(Image.open(data / "wounds" / "masks" / path.name).convert("L")) > 127
        found = {"ci --keep marked": ours(rgb, marks, keep="marked")}
        for name, peer in peers.items():
            mask = marked_patches(peer(rgb, marks), marks)
            found[name] = index_of(mask), mask
        for name, (index, mask) in found.items():
            rows[name].append((dice(mask, truth), index / index_of(truth) - 1))
    overlap, error, _ = report("Wound photographs, against the published masks", rows)["ci --keep marked"]
    return {"wound Dice at least 0.87": overlap >= 0.87, "wound median error at most 15%": error <= 0.15}


def retaken(rgb, marks, rng):
    """The picture and its marks as they are, turned, padded, enlarged twice, with noise and as JPEG."""
    yield rgb, marks
    yield np.rot90(rgb).copy(), np.rot90(marks).copy()
    padded = np.tile(border_colour(rgb).astype(np.uint8), (rgb.shape[0] + 150, rgb.shape[1] + 230, 1))
    padded[60:-90, 150:-80] = rgb
    yield padded, np.pad(marks, ((60, 90), (150, 80)))
    for factor in (2, 4):
        larger = Image.fromarray(rgb).resize((factor * rgb.shape[1], factor * rgb.shape[0]))
        yield np.asarray(larger), marks.repeat(factor, 0).repeat(factor, 1)
    yield np.clip(rgb + rng.normal(0, 3, rgb.shape), 0, 255).round().astype(np.uint8), marks
    buffer = io.BytesIO()
    Image.fromarray(rgb).save(buffer, "JPEG", quality=90)
    yield np.asarray(Image.open(buffer)), marks


def retakes(peers, data, seed):
    rng, ranges = np.random.default_rng(seed), defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        model = section_model(data / "heart-sections", Path(folder))
        for path in sorted((data / "heart-sections").glob("*.png")):
            original = np.asarray(Image.open(path).convert("RGB"))
            indices = defaultdict(list)
            for rgb, marks in retaken(original, dabs(ours(original, model=model)[1], original, rng), rng):
                indices["ci, one model"].append(ours(rgb, model=model)[0])
                indices["ci, each with marks"].append(ours(rgb, marks)[0])
                for name, peer in peers.items():
                    indices[name].append(index_of(peer(rgb, marks), perimeter))
            for name, values in indices.items():
                ranges[name].append(np.ptp(values) / np.mean(values))
    print("\nRetakes of real heart sections: the index's range over its mean")
    print(f"{'':24}{'median':>10}{'worst':>14}")
    for name, values in ranges.items():
        print(f"{name:24}{np.median(values):10.1%}{max(values):14.1%}")
    return {
        f"retakes within 4% ({name})": np.median(values) <= 0.04
        for name, values in ranges.items()
        if name not in peers
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["synthetic", "wounds", "retakes"])
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--forest", action="store_true", help="add a random forest, which takes far longer")
    given = parser.parse_args()
    peers, met = {} if given.no_peers else {"plain LDA": plain_lda}, {}
    peers |= {"random forest": random_forest} if given.forest else {}
    if "synthetic" in given.parts:
        met |= synthetic(peers, given.seed)
    if folder := os.environ.get("CONTOUR_INDEX_DATA"):
        if "wounds" in given.parts:
            met |= wounds(peers, Path(folder, "real"))
        if "retakes" in given.parts:
            met |= retakes(peers, Path(folder, "real"), given.seed)
    else:
        print("\nSkipped the real pictures: CONTOUR_INDEX_DATA is not set.")
    print()
    for target, holds in met.items():
        print(f"{'met' if holds else 'MISSED':8}{target}")
    return 0 if all(met.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
