"""The infarct's place in the wall, on drawn walls, real sections and patients' shapes.

    python -m benchmarks.wall [exact] [photographs] [sections] [patients] [hearts] [overlays]

The last four need CONTOUR_INDEX_DATA. Exits with 1 if a target is missed.
"""

import io
import sys
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.targets import run_parts
from contour_index.core.errors import InputError
from contour_index.measure.measures.catalogue import values_of
from contour_index.measure.regions import Regions
from contour_index.measure.wall.finding import wall_of
from contour_index.report.overlay import overlay_jpeg
from evaluation.heart_sections import border_colour
from evaluation.measuring import analysed, codes, read
from evaluation.walls import KINDS, border_at_detail, by_spokes, drawn_wall

WALLS = 8
_NAMES = ("transmurality_pct", "infarct_pct_of_midline", "thinning_ratio")


def _errors(values, wall):
    return [np.inf if values[name] is None else abs(values[name] - wall.truth[name]) for name in _NAMES]


def _walls(count):
    """Every third wall has a right ventricle, unless the tear is in its septum."""
    for kind in KINDS:
        for number in range(count):
            yield number, drawn_wall(kind, number, right_ventricle=number % 3 == 2 and kind != "torn")


def exact(_):
    errors = [
        _errors(values_of(Regions(spacing=(1, 1), infarct=wall.infarct, tissue=wall.tissue)), wall)
        for _, wall in _walls(WALLS)
    ]
    for name, worst, most in zip(_NAMES, np.max(errors, axis=0), (1, 1, 0.05), strict=True):
        yield f"{len(errors)} exact walls: worst error of {name}", worst, 0, most


def photographs(_):
    errors = []
    for number, wall in _walls(WALLS):
        result = analysed(wall.photograph(number))[0].result
        border = 100 * abs(result.border_length / border_at_detail(wall, result.detail) - 1)
        errors.append([*_errors(result.values, wall), border])
    names = (*_NAMES, "border_length, %")
    for name, own, most in zip(names, np.transpose(errors), (3, 1.5, 0.05, 6), strict=True):
        yield f"{len(errors)} photographs of walls: median error of {name}", np.median(own), 0, np.inf
        yield f"{len(errors)} photographs of walls: worst error of {name}", own.max(), 0, most


def _altered(rgb):
    picture, glass, jpeg = Image.fromarray(rgb), tuple(border_colour(rgb).astype(int)), io.BytesIO()
    picture.save(jpeg, "JPEG", quality=90)
    padded = Image.new("RGB", (2 * picture.width, picture.height + 150), glass)
    padded.paste(picture, (260, 40))
    return {
        "turned by 35°": np.asarray(picture.rotate(35, Image.Resampling.BICUBIC, True, fillcolor=glass)),
        "padded": np.asarray(padded),
        "enlarged": np.asarray(picture.resize((3 * picture.width, 3 * picture.height))),
        "JPEG 90": read(jpeg),
    }


def sections(data):
    def share(rgb):
        return analysed(rgb, stain="picrosirius")[0].result.infarct_pct_of_midline or np.inf

    moves, named = {}, 0
    for rgb in map(read, sorted(data.glob("real/heart-sections/*.png"))):
        own = share(rgb)
        for name, copy in _altered(rgb).items():
            moves.setdefault(name, []).append(abs(share(copy) - own))
        named += _names_the_stain(rgb, "picrosirius")
    for name, own in moves.items():
        yield f"12 sections, {name}: median move of the midline's share, points", np.median(own), 0, 2
    yield "12 sections: the largest of all those moves, points", np.max(list(moves.values())), 0, np.inf
    healthy = list(map(read, sorted(data.glob("real/red-sections/*"))))
    results = [analysed(rgb, stain="trichrome")[0].result for rgb in healthy]
    yield (
        "6 healthy trichrome sections: largest infarct, %",
        max(r.infarct_pct_of_tissue for r in results),
        0,
        5,
    )
    yield "Of those, with the warning wrong_stain", sum("wrong_stain" in codes(r) for r in results), 0, 0
    named += sum(_names_the_stain(rgb, "trichrome") for rgb in healthy)
    yield "Sections given as TTC whose own stain is named, of 18", named, 18, 18


def _names_the_stain(rgb, stain):
    try:
        said = " ".join(warning.message for warning in analysed(rgb, stain="ttc")[0].result.warnings)
    except InputError as error:
        said = str(error)
    return f"--stain {stain}" in said


def patients(data):
    """Spokes from the cavity's centre are a fair method where the ventricle is round."""
    differences, missing = [], 0
    for path in sorted(data.glob("real/infarct-shapes/masks/*.png")):
        labels = np.asarray(Image.open(path))
        if not (labels == 1).any() or not (plain := by_spokes(labels == 1, labels > 1, labels > 2)):
            continue
        values = values_of(Regions(spacing=(1, 1), infarct=labels > 2, tissue=labels > 1))
        ours = values["infarct_pct_of_midline"], values["transmurality_pct"]
        missing += ours[0] is None
        if None not in (*ours, *plain):
            differences.append(np.abs(np.subtract(ours, plain)))
    yield "Patients' slices where spokes apply, and ci gives no midline", missing, 0, 0
    for name, own in zip(("midline's share", "transmurality"), np.transpose(differences), strict=True):
        yield f"{len(own)} patients' slices beside spokes, {name}: median difference", np.median(own), 0, 1.5
        yield f"{len(own)} patients' slices beside spokes, {name}: largest difference", own.max(), 0, np.inf


def hearts(data):
    walls = [
        wall_of(analysed(read(data / f"real/ttc-hearts/{n}.png"))[0].regions) for n in ("infarct", "normal")
    ]
    found = [wall for wall in walls if not isinstance(wall, str)]
    yield (
        "Real TTC hearts with a midline that has a septum",
        sum(w.on_septum.mean() > 0.08 for w in found),
        2,
        2,
    )
    depth = 0 if isinstance(walls[0], str) else np.median(walls[0].depths[walls[0].infarcted])
    yield "The tan infarct: median depth of its infarcted chords, %", 100 * depth, 75, 100


def overlays(data):
    """Writes each real section and heart with its midline to the folder `overlays`, to look at."""
    Path("overlays").mkdir(exist_ok=True)
    for folder, stain in (
        ("heart-sections", "picrosirius"),
        ("red-sections", "trichrome"),
        ("ttc-hearts", "ttc"),
    ):
        for path in sorted((data / "real" / folder).iterdir()):
            Path("overlays", f"{path.stem}.jpg").write_bytes(overlay_jpeg(analysed(read(path), stain=stain)))
    return ()


if __name__ == "__main__":
    named = sys.argv[1:] or ["exact", "photographs", "sections", "patients", "hearts"]
    sys.exit(run_parts(__doc__, (exact, photographs, sections, patients, hearts, overlays), named))
