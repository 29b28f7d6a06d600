"""The outline in real pictures and in any light.

    python -m benchmarks.real_pictures [hearts] [light] [sections] [cases] [wounds] [models] [overlays]

Needs CONTOUR_INDEX_DATA, and exits with 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.alterations import enlarge, lesion_strokes, lesions, lights
from benchmarks.families import painted
from benchmarks.heart_sections import dabs, section_model
from benchmarks.measuring import codes, dice, measure, read, run_parts, spread, true_index
from contour_index import InputError, estimate, train
from contour_index.core.settings import Settings
from contour_index.pipeline.image import analyse_file
from contour_index.report.overlay import overlay_jpeg
from tests.pictures import save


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
    for name, free_wall, septum in (
        ("normal", np.s_[30:110, 15:75], np.s_[50:95, 112:135]),
        ("infarct", np.s_[45:110, 30:55], np.s_[55:100, 85:100]),
    ):
        analysis = analyse_file(
            data / "real" / "ttc-hearts" / f"{name}.png", Settings(ventricle="left"), table=False
        )[0]
        classes, shape = analysis.outline.classes, analysis.inputs.image.shape
        kept = analysis.outline.grid.paint(np.isin(classes, (1, 2)) - 0.5, shape)
        yield f"{name}.png, left ventricle alone: % kept of the free wall", 100 * kept[free_wall].mean(), 0, 1
        yield f"{name}.png, left ventricle alone: % kept of the septum", 100 * kept[septum].mean(), 95, 100
    brains = [measure(read(path))[0] for path in sorted((data / "real" / "ttc-brain").iterdir())]
    yield (
        "Real TTC pictures called not TTC",
        sum("not_ttc" in codes(r) for r in (*healthy, result, *brains)),
        0,
        0,
    )


def _over_lights(rgb, marks=None, **options):
    return 100 * spread(measure(lit, marks, **options)[0].contour_index for lit in lights(rgb))


def light(data):
    real = [
        _over_lights(read(data / "real" / name))
        for name in ("ttc-hearts/infarct.png", "ttc-brain/fig5_clear_infarct.png")
    ]
    drawn = [_over_lights(painted(number, data).rgb) for number in range(12)]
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
    quiet = [r.infarct_pct_of_tissue for r in red if codes(r) <= {"unmarked"}]
    yield "Red sections, worst % infarct with no warning", max(quiet, default=0), 0, 2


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
        Path("overlays", f"{path.stem}.jpg").write_bytes(
            overlay_jpeg(analyse_file(path, Settings(), table=False))
        )
    return ()


if __name__ == "__main__":
    named = sys.argv[1:] or ["hearts", "light", "sections", "cases", "wounds", "models"]
    sys.exit(run_parts(__doc__, (hearts, light, sections, cases, wounds, models, overlays), named))
