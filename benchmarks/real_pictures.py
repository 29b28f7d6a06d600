"""The outline in real pictures and in any light, beside the first release.

    python -m benchmarks.real_pictures [PART ...] [--no-release] [--overlays FOLDER]

Needs CONTOUR_INDEX_DATA, and exits with 1 if a target is missed. Each part yields rows of a label, a value,
and the least and the most that the value may be.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.segmentation import mark_boundaries

from benchmarks.alterations import enlarge, lesion_strokes, lesions, lights, painted_infarct, strokes
from benchmarks.heart_sections import dabs, section_model
from benchmarks.measuring import RELEASE, dice, in_release, measure, read, spread, true_index
from contour_index import InputError, estimate

PAINTED = 12


def _codes(result):
    return {warning.code for warning in result.warnings}


def hearts(data):
    normal, infarct = (read(data / "real" / "ttc-hearts" / f"{name}.png") for name in ("normal", "infarct"))
    copies = (
        normal,
        normal[:, ::-1],
        np.pad(normal, ((40, 110), (150, 60), (0, 0)), "edge"),
        enlarge(normal, 4),
    )
    healthy = [measure(copy)[0] for copy in copies]
    yield "Healthy heart, worst % infarct of four copies", max(r.infarct_pct_of_tissue for r in healthy), 0, 2
    result, mask = measure(infarct)
    # Model-labelled boxes, well inside each part.
    yield "Infarcted heart, % of the tan wall outlined", 100 * mask[15:38, 180:210].mean(), 95, 100
    yield "Infarcted heart, % outlined in fat and right ventricle", 100 * mask[:, :70].mean(), 0, 0
    brains = [measure(read(path))[0] for path in sorted((data / "real" / "ttc-brain").iterdir())]
    yield (
        "Real TTC pictures called not TTC",
        sum("not_ttc" in _codes(r) for r in (*healthy, result, *brains)),
        0,
        0,
    )


def painted(data):
    normal, rows = read(data / "real" / "ttc-hearts" / "normal.png"), {"no marks": [], "strokes": []}
    for seed in range(100, 100 + 2 * PAINTED):
        rgb, parts = painted_infarct(normal, seed)
        marks = strokes(parts.items(), np.random.default_rng(seed), 3, 30, 5)
        for name, (result, mask) in {"no marks": measure(rgb), "strokes": measure(rgb, marks)}.items():
            rows[name].append(
                (dice(mask, parts[1]), abs((result.contour_index or 0) / true_index(parts[1], result) - 1))
            )
    for (name, found), most in zip(rows.items(), (8, 5), strict=True):
        overlap, error = np.transpose(found)
        yield f"Painted infarcts, {name}: mean Dice", overlap.mean(), 0.9, 1
        yield f"Painted infarcts, {name}: median index error, %", 100 * np.median(error), 0, most


def _over_lights(rgb, marks=None, **options):
    return 100 * spread(measure(lit, marks, **options)[0].contour_index for lit in lights(rgb))


def light(data):
    normal = read(data / "real" / "ttc-hearts" / "normal.png")
    real = [
        _over_lights(read(data / "real" / name))
        for name in ("ttc-hearts/infarct.png", "ttc-brain/fig5_clear_infarct.png")
    ]
    drawn = [_over_lights(painted_infarct(normal, seed)[0]) for seed in range(PAINTED)]
    yield "Six lights, no marks: the real infarct's range, %", real[0], 0, np.inf
    yield "Six lights, no marks: the clear brain slice's range, %", real[1], 0, np.inf
    yield "Six lights, no marks: the painted infarcts' median range, %", np.median(drawn), 0, np.inf
    yield "Six lights, no marks: the median range of all those, %", np.median([*real, *drawn]), 0, 8


def sections(data):
    folder, rng, ranges = data / "real" / "heart-sections", np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as scratch:
        model = section_model(folder, Path(scratch))
        for path in sorted(folder.glob("*.png")):
            rgb = read(path)
            marks = dabs(measure(rgb, model=model)[1], rgb, rng)
            ranges.append((_over_lights(rgb, marks), _over_lights(rgb, model=model)))
    for name, values in zip(("marks", "one model"), np.transpose(ranges), strict=True):
        yield f"Six lights, heart sections with {name}: median range, %", np.median(values), 0, 4


def cases(data):
    slices, studies = data / "cases" / "slices", data / "cases" / "studies"
    for name, right, share in (
        ("cream", 18.3, "tissue"),
        ("blue-field", 18.3, "tissue"),
        ("little-red", 90.2, "risk"),
    ):
        found = getattr(measure(read(slices / f"{name}.jpg"))[0], f"infarct_pct_of_{share}")
        yield f"{name}.jpg, infarct as % of {share} (truly {right})", found or 0, right - 1.5, right + 1.5
    face = studies / "blue-dropped-by-marks" / "C1-1a.jpg"
    both = estimate(face, replications=1), measure(read(face))[0]
    marked, unmarked = (100 * (each.risk_area or each.tissue_area) / each.tissue_area for each in both)
    yield (
        "Area at risk with no stroke on the blue, points from that with no marks",
        abs(marked - unmarked),
        0,
        1.5,
    )
    try:
        healthy = estimate(
            studies / "no-infarct-cannot-be-marked" / "black_all_red.jpg"
        ).infarct_pct_of_tissue
    except InputError:
        healthy = np.nan
    yield "A slice marked as healthy, % infarct", healthy, 0, 0
    red = [measure(read(path))[0] for path in sorted((data / "real" / "red-sections").iterdir())]
    quiet = [r.infarct_pct_of_tissue for r in red if _codes(r) <= {"unmarked"}]
    yield "Red sections, worst % infarct with no warning", max(quiet, default=0), 0, 2


def wounds(data):
    for kind, least in (("wound", 0.91), ("skin", 0)):
        rng, overlaps = np.random.default_rng(0), []
        for _, rgb, lesion in lesions(data, kind):
            overlaps.append(dice(measure(rgb, lesion_strokes(lesion, rng), keep="marked")[1], lesion))
        yield f"{len(overlaps)} {kind} lesions with strokes, mean Dice", np.mean(overlaps), least, 1


def write_overlays(data, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for path in sorted([*data.glob("real/ttc-*/*"), *data.glob("real/red-sections/*")]):
        rgb = enlarge(read(path), 3)
        outlined = mark_boundaries(rgb, measure(rgb)[1], (0, 1, 1))
        Image.fromarray((255 * outlined).astype(np.uint8)).save(folder / f"{path.stem}.png")


def main():
    parts = {part.__name__: part for part in (hearts, painted, light, sections, cases, wounds)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--no-release", action="store_true")
    parser.add_argument("--overlays", type=Path)
    given, data, missed = parser.parse_args(), Path(os.environ["CONTOUR_INDEX_DATA"]).resolve(), 0
    print(f"{'':82}{'now':>8}{'' if given.no_release else RELEASE:>9}")
    for name in given.parts:
        before = None if given.no_release else in_release("benchmarks.real_pictures", name, data)
        for row, (label, value, least, most) in enumerate(parts[name](data)):
            if before and "skin" in label:
                least = before[row][1]
            missed += not least <= value <= most
            verdict = "" if most == np.inf else "met" if least <= value <= most else "MISSED"
            print(
                f"{verdict:8}{label:74}{value:8.3f}" + (f"{before[row][1]:9.3f}" if before else ""),
                flush=True,
            )
    if given.overlays:
        write_overlays(data, given.overlays)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
