"""Public pictures whose right values are known.

Each function takes the folder of data, and yields rows of a label, a value, and the least and most it may be.
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from contour_index import InputError, estimate, estimate_slices, estimate_study
from contour_index.segment.segmenter import Segmenter
from evaluation.alterations import enlarge
from evaluation.measuring import codes, measure, read


def real_stains(data):
    for pattern, stain in (
        ("heart-sections/*", "picrosirius"),
        ("more-sections/picrosirius*", "picrosirius"),
        ("more-sections/trichrome*", "trichrome"),
        ("red-sections/*", "trichrome"),
        ("ttc-*/*", "ttc"),
        ("wounds/images/*", None),
        ("more-lesions/images/*", None),
    ):
        found = [Segmenter(read(path)).stain for path in sorted((data / "real").glob(pattern))]
        yield (
            f"{pattern}: % of {len(found)} taken for {stain}",
            100 * found.count(stain) / len(found),
            100,
            100,
        )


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
        kept = measure(read(data / "real" / "ttc-hearts" / f"{name}.png"), ventricle="left")[0].regions.tissue
        yield f"{name}.png, left ventricle alone: % kept of the free wall", 100 * kept[free_wall].mean(), 0, 1
        yield f"{name}.png, left ventricle alone: % kept of the septum", 100 * kept[septum].mean(), 95, 100
    brains = [measure(read(path))[0] for path in sorted((data / "real" / "ttc-brain").iterdir())]
    yield (
        "Real TTC pictures called not TTC",
        sum("not_ttc" in codes(r) for r in (*healthy, result, *brains)),
        0,
        0,
    )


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


def hard_cases(data):
    folder = data / "cases" / "open" / "dead"
    for name, share, index in (
        ("apex", 100, 4.87),
        ("apex-black", 100, 4.87),
        ("pale-and-blue", 85, 5.14),
        ("septum", 9, 8.65),
        ("paper-15", 15, 12.6),
        ("paper-35", 35, 12.6),
        ("paper-60", 60, 10.6),
        ("paper-97", 97, 7.5),
    ):
        result = measure(read(folder / f"{name}.jpg"))[0]
        yield f"{name}.jpg, % infarct (truly {share})", result.infarct_pct_of_tissue, share - 3, share + 3
        yield f"{name}.jpg, index (truly {index})", result.contour_index or 0, 0.92 * index, 1.08 * index
    on_tray, healthy = (measure(read(folder / f"{name}.jpg"))[0] for name in ("healthy-on-tray", "paper-0"))
    muscle = (read(folder / "paper-0.truth.png", "L") == 2).sum()
    yield "healthy-on-tray.jpg, % infarct", on_tray.infarct_pct_of_tissue, 0, 2
    yield "paper-0.jpg, % infarct", healthy.infarct_pct_of_tissue, 0, 0
    yield "paper-0.jpg, warnings", len(codes(healthy) - {"unmarked"}), 0, 0
    yield "paper-0.jpg, tissue over the true one", healthy.tissue_area / muscle, 0.98, 1.02
    with tempfile.TemporaryDirectory() as scratch:
        words = "study", folder / "tray.csv", "--split", "-o", scratch, "--replications", "1"
        subprocess.run([sys.executable, "-m", "contour_index", *words], check=True, capture_output=True)
        (heart,) = csv.DictReader(Path(scratch, "hearts.csv").read_text("utf-8-sig").splitlines())
    yield "tray.csv, % of the ventricle (truly 27.7)", float(heart["infarct_pct_of_lv"]), 24.7, 30.7
    yield "tray.csv, % of the area at risk (truly 73.3)", float(heart["infarct_pct_of_risk"]), 70.3, 76.3
    yield "tray.csv, `scale_assumed`", "scale_assumed" in heart["warnings"], 0, 0


def _near(label, found, right, allowed):
    return f"{label} (truly {right})", found or 0, right - allowed, right + allowed


def bench_slices(data):
    folder = data / "cases" / "bench"

    def result_of(name, **options):
        return estimate(folder / f"{name}.jpg", n=10, replications=1, **options)

    for name, percent, index in (
        ("torn-on-white", 32.7, 4.35),
        ("torn-on-blue", 25.1, None),
        ("dye-in-cavity", 30.3, None),
        ("suture", None, 4.52),
        ("letters", None, 4.49),
        ("pink-fluid", 34.6, 4.51),
        ("red-cap", 33.4, None),
        ("red-pen", 34.6, None),
    ):
        result = result_of(name)
        if percent:
            yield _near(f"{name}.jpg, % infarct", result.infarct_pct_of_tissue, percent, 2)
        if index:
            yield _near(f"{name}.jpg, index", result.contour_index, index, 0.08 * index)
        yield f"{name}.jpg, has an area at risk", result.risk_area is not None, 0, 0
    for name in ("purple-dye", "washed-dye", "pigment"):
        yield _near(f"{name}.jpg, % of the area at risk", result_of(name).infarct_pct_of_risk, 56.6, 2)
    marked = result_of("mottled", marks=folder / "mottled.strokes.png")
    yield _near("mottled.jpg with strokes, % infarct", marked.infarct_pct_of_tissue, 35.0, 2)


def bench_trays(data):
    folder = data / "cases" / "bench"
    found = estimate_slices(folder / "touching.jpg", n=10, replications=1)
    yield "touching.jpg, slices", len(found), 5, 5
    for result, right in zip(found, (25.8, 20.5, 24.1, 22.0, 30.4), strict=False):
        yield _near(f"touching.jpg, slice {result.slice}, % infarct", result.infarct_pct_of_tissue, right, 2)
    hearts = estimate_study(folder / "tilted.csv", n=10, replications=1).tables["hearts"]
    for heart, right in zip(hearts, (28.8, 23.7), strict=True):
        yield _near(f"tilted.csv, {heart['heart']}, % infarct", heart["infarct_pct_of_lv"], right, 2)
