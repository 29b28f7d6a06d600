"""The outline in real pictures and in any light.

    python -m benchmarks.real_pictures [hearts] [light] [sections] [cases] [wounds] [models] [overlays]

Needs CONTOUR_INDEX_DATA, and exits with 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.targets import run_parts
from contour_index import train
from contour_index.report.overlay import overlay_jpeg
from evaluation.alterations import lesion_strokes, lesions, lights
from evaluation.families import painted
from evaluation.heart_sections import dabs, section_model
from evaluation.known_cases import cases, hearts
from evaluation.measuring import analysed_file, dice, measure, read, save, spread, true_index


def _over_lights(rgb, marks=None, **options):
    return 100 * spread(measure(lit, marks, **options)[0].contour_index for lit in lights(rgb))


def light(data):
    real = [
        _over_lights(read(data / "real" / name))
        for name in ("ttc-hearts/infarct.png", "ttc-brain/fig5_clear_infarct.png")
    ]
    drawn = [_over_lights(painted(number, data).rgb) for number in range(12)]
    yield "Six lights, no marks: the real infarct's range, %", real[0], 0, 8
    yield "Six lights, no marks: the clear brain slice's range, %", real[1], 0, 5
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


def wounds(data):
    for kind, least in (("wound", 0.91), ("skin", 0.945)):
        rng, overlaps = np.random.default_rng(0), []
        for _, rgb, lesion in lesions(data, kind):
            overlaps.append(dice(measure(rgb, lesion_strokes(lesion, rng), keep="marked")[1], lesion))
        yield f"{len(overlaps)} {kind} lesions with strokes, mean Dice", np.mean(overlaps), least, 1


def models(data):
    """Each lesion gets a model of its own strokes, which knows their colours and not their place."""
    for kind in ("wound", "skin"):
        rng, errors = np.random.default_rng(0), []
        for _, rgb, lesion in lesions(data, kind):
            with tempfile.TemporaryDirectory() as scratch:
                save(Path(scratch, "a.marks.png"), lesion_strokes(lesion, rng))
                model = train(save(Path(scratch, "a.png"), rgb), Path(scratch, "model.json")).model
                result = measure(rgb, model=model)[0]
            errors.append(abs(result.contour_index / true_index(lesion, result) - 1) if result.area else 1)
        yield f"{kind} lesions with a model: median index error, %", 100 * np.median(errors), 0, np.inf


def overlays(data):
    """Writes each real TTC picture with its outline to the folder `overlays`, to look at."""
    Path("overlays").mkdir(exist_ok=True)
    for path in sorted([*data.glob("real/ttc-*/*"), *data.glob("real/red-sections/*")]):
        Path("overlays", f"{path.stem}.jpg").write_bytes(overlay_jpeg(analysed_file(path)))
    return ()


if __name__ == "__main__":
    named = sys.argv[1:] or ["hearts", "light", "sections", "cases", "wounds", "models"]
    sys.exit(run_parts(__doc__, (hearts, light, sections, cases, wounds, models, overlays), named))
